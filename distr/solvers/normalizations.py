"""Normalisations: from a kernel K to C_Z = diag(alpha) K diag(beta)."""

import numpy as np

from distr.kernels import Exponential, Similarity
from distr.runtime.devices import Array, namespace
from distr.structures import Dense

NAMES = ("mass", "scalar", "row", "sinkhorn", "none")


@np.errstate(all="ignore")  # as below
def rescale(K: Similarity, rows: Array, columns: Array, symmetric: bool) -> Similarity:
    """diag(rows) K diag(columns), for positive factors that are vectors or scalars."""
    xp, size = namespace(rows), len(K.log if isinstance(K, Exponential) else K)
    rows, columns = xp.broadcast_to(rows, (size,)), xp.broadcast_to(columns, (size,))
    if isinstance(K, Exponential):
        return K.scaled(xp.log(rows), xp.log(columns), symmetric)
    return Dense(rows[:, None] * K.dense() * columns, symmetric and K.symmetric)


def scale(K: Similarity, factor: Array) -> Similarity:
    return rescale(K, factor, namespace(factor).ones_like(factor), symmetric=True)


@np.errstate(all="ignore")  # a loss that is not finite gets an error of its own
def normalize(K: Similarity, name: str) -> Similarity:
    """Apply one of the paper's normalisations, all of which count the diagonal.

    "scalar" makes the whole sum 1, "row" each row's, and "sinkhorn" each row's and each column's.
    """
    if name == "none":
        return K
    values = K.dense()
    if name == "scalar":
        return scale(K, 1 / values.sum())
    if name == "row":
        sums = values.sum(axis=1)
        return rescale(K, 1 / sums, namespace(sums).ones_like(sums), symmetric=False)
    if name == "sinkhorn":
        return rescale(K, *_sinkhorn(values), symmetric=True)
    raise ValueError(f'{name!r} is not one of "scalar", "row", "sinkhorn" and "none".')


def _sinkhorn(K: Array) -> tuple[Array, Array]:
    """Averaged Sinkhorn steps, each of which halves the error for a positive definite K.

    Their number is fixed, so that C_Z is a smooth function of Z and no device has to synchronise.
    """
    rows = columns = namespace(K).ones_like(K[0])
    for _ in range(32):
        rows, columns = (rows / (K @ columns)) ** 0.5, (columns / (rows @ K)) ** 0.5
    return rows, columns
