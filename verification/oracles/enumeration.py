"""Every permutation, and every membership matrix."""

from collections.abc import Iterator
from itertools import permutations, product

import numpy as np


def orders(N: int) -> Iterator[list[int]]:
    return map(list, permutations(range(N)))


def relabellings(C: np.ndarray) -> list[np.ndarray]:
    """P C P' for every permutation matrix P."""
    return [C[np.ix_(order, order)] for order in orders(len(C))]


def membership(labels: np.ndarray, h: np.ndarray, n: int) -> np.ndarray:
    """The coupling that sends sample i to `labels[..., i]`."""
    return h[:, None] * np.eye(n, dtype=int)[labels]


def memberships(h: np.ndarray, n: int) -> np.ndarray:
    """All n^N vertices of the semi-relaxed polytope, stacked."""
    return membership(np.array(list(product(range(n), repeat=len(h)))), h, n)


def halves(h: np.ndarray) -> np.ndarray:
    """All 3^N couplings to two clusters in which each sample is whole or split evenly."""
    first = np.array(list(product([0, 0.5, 1], repeat=len(h))))
    return h[:, None] * np.stack([first, 1 - first], axis=-1)
