"""Weak isomorphism of weighted graphs, decided by merging twins and trying every matching."""

from itertools import permutations

import numpy as np


def canonical(C: np.ndarray, h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Drop the nodes without weight, then merge those with the same row and the same column."""
    C, h = C[np.ix_(h > 0, h > 0)], h[h > 0]
    _, first, twin = np.unique(np.hstack([C, C.T]), axis=0, return_index=True, return_inverse=True)
    return C[np.ix_(first, first)], np.bincount(twin.ravel(), h)


def _copies(small: np.ndarray, large: np.ndarray) -> list[list[int]]:
    choices = map(list, permutations(range(len(large)), len(small)))
    return [nodes for nodes in choices if np.array_equal(large[np.ix_(nodes, nodes)], small)]


def weakly_isomorphic(C: np.ndarray, h: np.ndarray, D: np.ndarray, g: np.ndarray) -> bool:
    (C, h), (D, g) = canonical(C, h), canonical(D, g)
    return len(h) == len(g) and any(np.abs(g[nodes] - h).max() < 1e-12 for nodes in _copies(C, D))


def isomorphic_for_some_weights(C: np.ndarray, h: np.ndarray, D: np.ndarray) -> bool:
    return bool(_copies(canonical(C, h)[0], D))
