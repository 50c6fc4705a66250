"""Square matrices as the solvers see them: things to apply to a coupling.

Dense, sparse and low-rank forms share these methods, for C (N, N), T (N, n), H (n, n), h (N,)::

    C @ A            the product with a dense array or tensor
    apply(T)         C T
    sandwich(T, H)   C T H'
    contract(T)      T' C T
    map(f)           f(C), entry by entry, in the cheapest exact form
    expect(f, h)     h' f(C) h

The library's affinities hold NumPy arrays, and your own may hold tensors. A function f of yours is
always given tensors.
"""

from typing import Any

import numpy as np
from scipy.sparse import csr_array, issparse

from distr.runtime.devices import HOST, is_tensor, to_numpy
from distr.structures.dense import Dense
from distr.structures.elementwise import Elementwise, double, identity, square
from distr.structures.low_rank import LowRank
from distr.structures.remote import Remote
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
    """Check a square array, tensor or sparse matrix, and wrap it on the host, unchanged."""
    if isinstance(matrix, Structure):
        return matrix.to(HOST)
    if is_tensor(matrix):
        matrix = matrix.to_dense()
    if issparse(matrix):
        matrix = csr_array(matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
    else:
        matrix = to_numpy(matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise ValueError(
            f"{name} must be a square matrix with a row and a column for each point, "
            f"but its shape is {matrix.shape}."
        )
    if not np.isfinite(matrix.data if issparse(matrix) else matrix).all():
        raise ValueError(f"{name} contains NaN or infinity. Replace them with finite values.")
    if issparse(matrix):
        return Sparse(matrix, symmetric=(matrix != matrix.T).nnz == 0)
    return Dense(matrix, symmetric=np.array_equal(matrix, matrix.T))


def diagonal(C: Structure) -> np.ndarray:
    if isinstance(C, Remote):
        return diagonal(C.held)
    if isinstance(C, LowRank):
        return to_numpy((C.left * C.right).sum(axis=1))
    return to_numpy((C if isinstance(C, SparseFactors) else C.matrix).diagonal())
