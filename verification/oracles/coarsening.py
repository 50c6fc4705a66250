"""A graph as a coupling coarsens it. Couplings may be stacked, and entries may be fractions."""

from typing import Any

import numpy as np

from verification.oracles.losses import L2, Function


def barycenter(C: np.ndarray, T: np.ndarray) -> np.ndarray:
    """The mean of C over each pair of clusters, and 0 where one is empty."""
    masses = T.sum(axis=-2, keepdims=True)
    shares = T / np.where(masses == 0, 1, masses)
    return shares.mT @ C @ shares


def distortion(C: np.ndarray, T: np.ndarray, loss: Function = L2) -> Any:
    """G(T): the four-index sum at the barycenter."""
    mass = T[..., :, None, :, None] * T[..., None, :, None, :]
    terms = loss(C[:, :, None, None], barycenter(C, T)[..., None, None, :, :])
    return (np.where(mass == 0, 0, terms) * mass).sum(axis=(-4, -3, -2, -1))


def inertia(C: np.ndarray, T: np.ndarray) -> Any:
    """The objective of weighted kernel k-means, from distances in feature space."""
    distances = C.diagonal()[:, None] + C.diagonal() - 2 * C
    return (barycenter(distances, T).diagonal(axis1=-2, axis2=-1) * T.sum(axis=-2)).sum(axis=-1) / 2
