"""The hypotheses on L. They are known for our own losses, and sampled for any other."""

import numpy as np

from distr.losses import BCE, KL, L2, Loss
from distr.structures.elementwise import applied
from distr.theory.report import Finding

_ROUNDING = 1e-12  # of the terms that a loss adds up


@np.errstate(all="ignore")  # an overflow is judged below
def findings(loss: Loss) -> dict[str, Finding]:
    return {"l2": _equals(loss, L2), "kl": _equals(loss, KL), "divergence": _divergence(loss)}


def _pairs(low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """All pairs (a, b) of some numbers strictly inside a domain, with the plainest first."""
    sizes = np.array([1, 2, 0.5, 0.25, 0.75, 0.1, 0.9, 3, 10, 0.01, 0.99, 100, 0.001])
    values = np.concatenate([sizes, -sizes, [0]])
    if np.isfinite(high - low):
        values = low + (high - low) * values
    elif np.isfinite(low) or np.isfinite(high):
        values = values + (low if np.isfinite(low) else high)
    inside = values[(low < values) & (values < high)]
    return np.repeat(inside, len(inside)), np.tile(inside, len(inside))


def _allowance(loss: Loss, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    terms = applied(loss.f1, a), applied(loss.f2, b), applied(loss.h1, a) * applied(loss.h2, b)
    return _ROUNDING * np.abs(terms).sum(axis=0)


def _finding(
    loss: Loss, a: np.ndarray, b: np.ndarray, right: np.ndarray, instead: np.ndarray | None = None
) -> Finding:
    if right.all():
        return Finding(True, "sampled", f"no exception in {len(a)} pairs of numbers")
    first = right.argmin()
    evidence = f"L({a[first]:g}, {b[first]:g}) = {loss(a, b)[first]:.6g}"
    if instead is not None:
        evidence += f", and not {instead[first]:.6g}"
    return Finding(False, "computed", evidence, {"a": a[first], "b": b[first]})


def _equals(loss: Loss, other: Loss) -> Finding:
    if loss in (L2, KL, BCE):
        return Finding(loss == other, "known", f"it is {loss}")
    a, b = _pairs(*other.domain)
    expected = other(a, b)
    right = abs(loss(a, b) - expected) <= _allowance(other, a, b)
    return _finding(loss, a, b, right, expected)


def _divergence(loss: Loss) -> Finding:
    """L(a, b) is 0 if a = b, and positive otherwise."""
    if loss in (L2, KL, BCE):
        return Finding(True, "known", f"{loss} is 0 between equal numbers, and positive otherwise")
    a, b = _pairs(*loss.domain)
    values, allowance = loss(a, b), _allowance(loss, a, b)
    finite = np.isfinite(allowance)  # an exponential may overflow, which is nothing against it
    right = np.where(a == b, abs(values) <= allowance, values > 0)
    return _finding(loss, a[finite], b[finite], right[finite])
