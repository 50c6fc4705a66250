"""Arithmetic without rounding error, on NumPy arrays of fractions or of intervals.

A comparison of two intervals is true only if it is true of all their members.
"""

from fractions import Fraction
from typing import Any

import numpy as np
import sympy
from mpmath import iv


def matrix(text: str) -> np.ndarray:
    """From rows such as "1 1/2; 0.25 0"."""
    return np.array([vector(row) for row in text.split(";")])


def vector(text: str) -> np.ndarray:
    return np.array([Fraction(entry) for entry in text.split()], dtype=object)


def _enclose(x: Any) -> Any:
    return iv.mpf(x.numerator) / x.denominator if isinstance(x, Fraction) else iv.mpf(x)


enclose = np.frompyfunc(_enclose, 1, 1)
log = np.frompyfunc(lambda x: iv.log(_enclose(x)), 1, 1)
exp = np.frompyfunc(lambda x: iv.exp(_enclose(x)), 1, 1)
sqrt = np.frompyfunc(lambda x: iv.sqrt(_enclose(x)), 1, 1)
xlogx = np.frompyfunc(lambda x: _enclose(x) * log(x) if x != 0 else iv.mpf(0), 1, 1)


def kl(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return xlogx(a) - enclose(a) * log(b) - enclose(a) + enclose(b)


def is_psd(C: np.ndarray) -> bool:
    return bool((C == C.T).all() and sympy.Matrix(C).is_positive_semidefinite)


def is_cpd(C: np.ndarray) -> bool:
    H = np.eye(len(C), dtype=object) - Fraction(1, len(C))
    return bool((C == C.T).all()) and is_psd(H @ C @ H)


def show(x: Any) -> str:
    """A fraction in full, or the middle of an interval to six digits."""
    if isinstance(x, iv.mpf):
        return "0" if 0 in x else f"{float(x.mid):.6g}"
    return str(x)
