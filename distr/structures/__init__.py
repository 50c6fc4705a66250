"""Square matrices as the solvers see them: things to apply to a coupling.

Dense, sparse and low-rank forms share these methods, for C (N, N), T (N, n), H (n, n), h (N,)::

    C @ A            the product with a dense tensor
    apply(T)         C T
    sandwich(T, H)   C T H'
    contract(T)      T' C T
    map(f)           f(C), entry by entry, in the cheapest exact form
    expect(f, h)     h' f(C) h
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse
from torch import Tensor

from distr.runtime.devices import HOST, to_numpy
from distr.structures.dense import Dense
from distr.structures.elementwise import Elementwise, double, identity, square
from distr.structures.low_rank import LowRank
from distr.structures.sparse import Sparse
from distr.structures.sparse_factors import SparseFactors

__all__ = [
    "Dense",
    "Elementwise",
    "LowRank",
    "Sparse",
    "SparseFactors",
    "Structure",
    "as_structure",
    "diagonal",
    "double",
    "identity",
    "square",
]

Structure = Dense | LowRank | Sparse | SparseFactors


def as_structure(matrix: Any, name: str = "The affinity") -> Structure:
    """Check a square array, tensor or sparse matrix, and wrap it without changing it."""
    if isinstance(matrix, Structure):
        return matrix
    if isinstance(matrix, Tensor):
        matrix = matrix.detach().cpu().to_dense().double().numpy()
    if issparse(matrix):
        matrix = csr_array(matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
    else:
        matrix = np.asarray(matrix, dtype=np.float64)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise ValueError(
            f"{name} must be a square matrix with a row and a column for each point, "
            f"but its shape is {matrix.shape}."
        )
    if not np.isfinite(matrix.data if issparse(matrix) else matrix).all():
        raise ValueError(f"{name} contains NaN or infinity. Replace them with finite values.")
    if issparse(matrix):
        return Sparse(matrix, symmetric=(matrix != matrix.T).nnz == 0)
    return Dense(HOST.tensor(matrix), symmetric=np.array_equal(matrix, matrix.T))


def diagonal(C: Structure) -> np.ndarray:
    if isinstance(C, LowRank):
        return to_numpy((C.left * C.right).sum(dim=1))
    return np.asarray((C if isinstance(C, SparseFactors) else C.matrix).diagonal())
