"""Similarities between embedded points, from their definitions."""

from collections.abc import Callable

import numpy as np

Kernel = Callable[[np.ndarray], np.ndarray]


def squared_distances(Z: np.ndarray) -> np.ndarray:
    return ((Z[:, None] - Z) ** 2).sum(axis=-1)


def gram(Z: np.ndarray) -> np.ndarray:
    return Z @ Z.T


def gaussian(Z: np.ndarray) -> np.ndarray:
    return np.exp(-squared_distances(Z))


def student(Z: np.ndarray) -> np.ndarray:
    return 1 / (1 + squared_distances(Z))


def scalar(K: np.ndarray) -> np.ndarray:
    return K / K.sum()


def row(K: np.ndarray) -> np.ndarray:
    return K / K.sum(axis=1, keepdims=True)


def sinkhorn(K: np.ndarray) -> np.ndarray:
    """The doubly stochastic scaling of a symmetric K."""
    while np.abs((sums := K.sum(axis=1)) - 1).max() > 1e-14:
        K = K / np.sqrt(np.outer(sums, sums))
    return K


NORMALIZATIONS: dict[str, Kernel] = {
    "none": np.asarray,
    "scalar": scalar,
    "row": row,
    "sinkhorn": sinkhorn,
}
