"""The hypotheses on L. They are known for our own losses, and can only be refuted for any other."""

import numpy as np
from numpy.typing import ArrayLike

from distr.losses import BCE, KL, L2, Loss
from distr.structures.elementwise import applied
from distr.theory.report import Finding

_ROUNDING = 1e-12  # of the terms that a loss adds up
_PLAIN = np.array([1, 2, 0.5, 0.25, 0.75, 0.1, 0.9, 3, 10, 0.01, 0.99, 100, 0.001])
# A similarity can take any value, so a floor or a ceiling on it matters wherever it lies.
_EXTREME = 10.0 ** np.array([-6, 6, -10, 10, -15, 15, -30, 30, -100, 100])


@np.errstate(all="ignore")  # an overflow is judged below
def findings(loss: Loss, affinities: ArrayLike = ()) -> dict[str, Finding]:
    """`affinities` are values that the first argument of the loss takes on the data."""
    return {
        "l2": _equals(loss, L2, affinities),
        "kl": _equals(loss, KL, affinities),
        "divergence": _divergence(loss, affinities),
    }


def _inside(sizes: np.ndarray, low: float, high: float) -> np.ndarray:
    """Numbers of these sizes and of both signs, moved into a domain."""
    values = np.concatenate([sizes, -sizes, [0]])
    if np.isfinite(high - low):
        values = low + (high - low) * values
    elif np.isfinite(low) or np.isfinite(high):
        values = values + (low if np.isfinite(low) else high)
    return values[(low < values) & (values < high)]


def _pairs(domain: tuple[float, float], affinities: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Pairs (a, b) strictly inside a domain, with the plainest first."""
    found = np.unique(affinities)
    a = np.append(_inside(_PLAIN, *domain), found[(domain[0] < found) & (found < domain[1])])
    b = np.append(a, _inside(_EXTREME, *domain))
    rows, columns = np.indices((len(a), len(b))).reshape(2, -1)
    order = np.maximum(rows, columns).argsort(kind="stable")
    return a[rows[order]], b[columns[order]]


def _allowance(loss: Loss, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    terms = applied(loss.f1, a), applied(loss.f2, b), applied(loss.h1, a) * applied(loss.h2, b)
    return _ROUNDING * np.abs(terms).sum(axis=0)


def _finding(
    loss: Loss, a: np.ndarray, b: np.ndarray, right: np.ndarray, instead: np.ndarray | None = None
) -> Finding:
    if right.all():
        return Finding(None, "sampled", f"no exception in {len(a):,} pairs of numbers")
    first = right.argmin()
    evidence = f"L({a[first]:g}, {b[first]:g}) = {loss(a, b)[first]:.6g}"
    if instead is not None:
        evidence += f", and not {instead[first]:.6g}"
    return Finding(False, "computed", evidence, {"a": a[first], "b": b[first]})


def _equals(loss: Loss, other: Loss, affinities: ArrayLike) -> Finding:
    if loss in (L2, KL, BCE):
        return Finding(loss == other, "known", f"it is {loss}")
    a, b = _pairs(other.domain, affinities)
    expected = other(a, b)
    right = abs(loss(a, b) - expected) <= _allowance(other, a, b)
    return _finding(loss, a, b, right, expected)


def _divergence(loss: Loss, affinities: ArrayLike) -> Finding:
    """L(a, b) is 0 if a = b, and positive otherwise."""
    if loss in (L2, KL, BCE):
        return Finding(True, "known", f"{loss} is 0 between equal numbers, and positive otherwise")
    a, b = _pairs(loss.domain, affinities)
    # A term such as log(1 - b) rounds at the size of 1, however small it is.
    values, allowance = loss(a, b), _allowance(loss, a, b) + _ROUNDING
    finite = np.isfinite(allowance)  # an exponential may overflow, which is nothing against it
    # Only the plain numbers are sure to lie too far apart for rounding to give 0.
    apart = np.isin([a, b], _inside(_PLAIN, *loss.domain)).all(axis=0)
    right = np.where(a == b, abs(values) <= allowance, values > np.where(apart, 0, -allowance))
    return _finding(loss, a[finite], b[finite], right[finite])
