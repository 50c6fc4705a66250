"""Double centring, which turns squared distances into inner products."""

import numpy as np

from distr.runtime import memory
from distr.runtime.devices import placement_of, to_numpy
from distr.structures import Dense, LowRank, Structure


def double_centre(A: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """H' A H for H = I - h 1', in place. The `weights` h sum to 1, and are equal by default."""
    h = np.full(len(A), 1 / len(A)) if weights is None else weights
    rows = A @ h
    columns = rows if np.array_equal(A, A.T) else h @ A
    middle = h @ rows / 2
    for row, shift in zip(A, rows - middle, strict=True):
        row -= shift + (columns - middle)
    return A


def inner_products(D: Structure) -> Structure:
    """-H' D H / 2, for squared distances D."""
    if isinstance(D, LowRank):
        return LowRank((D.left.mean(axis=0) - D.left) / 2, D.right - D.right.mean(axis=0), True)
    memory.require("Centring the distances", len(D), len(D), copies=2)
    G = D.dense() / -2
    return Dense(placement_of(G).array(double_centre(to_numpy(G))), D.symmetric)
