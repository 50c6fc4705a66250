"""Comparisons for checks. Unlike `assert` they survive `python -O`, and NaN never passes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from verification.exact import show

ROUNDING = 1e-9


class Violation(Exception):
    """What a check set out to show is not so."""


class Unavailable(Exception):
    """A check lacks its data or its tools. The message says how to get them."""


def that(condition: object, what: str) -> None:
    """Interval comparisons give None when undecided, which counts as false."""
    if not condition:
        raise Violation(f"not true: {what}")


def below(a: Any, b: Any, left: str = "", right: str = "") -> str:
    """a < b for fractions or intervals. Returns the inequality for the ledger, where `left` and
    `right` tell the reader what each side is. Only a plain 0 needs no name."""
    sides = (f"{show(x)} ({name})" if name else show(x) for x, name in ((a, left), (b, right)))
    inequality = " < ".join(sides)
    that(a < b, inequality)
    return inequality


def close(a: ArrayLike, b: ArrayLike, scale: float, tolerance: float = ROUNDING) -> None:
    """a = b entry by entry, to `tolerance` times the size `scale` of the terms behind them."""
    if np.shape(a) != np.shape(b) and np.ndim(b):
        raise Violation(f"shapes differ: {np.shape(a)} and {np.shape(b)}")
    if not _within(np.abs(np.subtract(a, b)), tolerance * scale):
        raise Violation(f"{a!s} differs from {b!s} at scale {scale:.3g}")


def at_most(a: ArrayLike, b: ArrayLike, scale: float, tolerance: float = ROUNDING) -> None:
    """a <= b entry by entry, with the same allowance as `close`."""
    if not _within(np.subtract(a, b), tolerance * scale):
        raise Violation(f"{a!s} exceeds {b!s} at scale {scale:.3g}")


def magnitude(*arrays: ArrayLike) -> float:
    return max(float(np.abs(array).max()) for array in arrays)


def _within(excess: np.ndarray, allowance: float) -> bool:
    """An empty comparison, or an infinite allowance, would pass whatever the truth."""
    return bool(np.size(excess) and np.isfinite(allowance) and np.all(excess <= allowance))
