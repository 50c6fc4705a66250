"""Raw counts, cells by genes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

_BLOCK = 1 << 22  # entries looked at, or converted, at a time
_LARGEST = 1e12  # of a count; nine million of them still sum within int64


def are_counts(X: Any) -> bool:
    """Whether every entry is a whole number that is not negative, whatever its type."""
    blocks = (block.data for _, block in row_blocks(X))
    return all(((v >= 0) & (v < _LARGEST) & (v == np.floor(v))).all() for v in blocks)


def sum_by_prototype(counts: Any, labels: np.ndarray, n_prototypes: int) -> sparse.csr_array:
    """The (n_prototypes, genes) sums, in int64 if the counts are whole and else in float64."""
    dtype = np.int64 if are_counts(counts) else np.float64
    N = len(labels)
    members = sparse.csc_array((np.ones(N, dtype), labels, np.arange(N + 1)), (n_prototypes, N))
    sums = sparse.csr_array((n_prototypes, counts.shape[1]), dtype=dtype)
    first, waiting, entries = 0, [], 0
    for rows, block in row_blocks(counts):
        waiting.append(block.astype(dtype))
        entries += block.nnz
        if entries >= sums.nnz or rows.stop == N:  # an addition copies all the sums so far
            sums += members[:, first : rows.stop].tocsr() @ sparse.vstack(waiting, format="csr")
            first, waiting, entries = rows.stop, [], 0
    sums.sort_indices()
    return sums


def row_blocks(X: Any) -> Iterator[tuple[slice, sparse.csr_array]]:
    """Runs of rows of a dense or sparse matrix, in memory or on disk."""
    if getattr(X, "format", "csr") != "csr":  # rows are slow to cut from any other layout
        X = sparse.csr_array(X if sparse.issparse(X) else X.to_memory())
    N, p = X.shape
    step = max(1, _BLOCK * N // max(1, getattr(X, "nnz", N * p)))
    for start in range(0, N, step):
        rows = slice(start, min(start + step, N))
        block = X[rows]
        if not sparse.issparse(block):  # SciPy has no sparse float16
            block = np.asarray(block, np.promote_types(block.dtype, np.float32))
        yield rows, sparse.csr_array(block)
