"""Raw counts, cells by genes."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

_BLOCK = 1 << 22  # entries looked at, or converted, at a time
_LARGEST = 1e12  # of a count; nine million of them still sum within int64


def are_counts(X: Any) -> bool:
    """Whether every entry is a whole number that is not negative, whatever its type."""
    blocks = (block.data for _, block in row_blocks(X))
    return all(((v >= 0) & (v < _LARGEST) & (v == np.floor(v))).all() for v in blocks)


def empty_cells(n_cells: int, matrices: Iterable[tuple[Any, np.ndarray | None]]) -> np.ndarray:
    """Which cells have only zeros in each matrix, within the columns given with it, if any.

    A matrix has no say if it has been centred, or is all zeros as a placeholder is.
    """
    filled = np.zeros(n_cells, bool)
    for X, columns in matrices:
        filled |= _filled(X, columns)
        if filled.all():
            break
    return ~filled & filled.any()


def _filled(X: Any, columns: np.ndarray | None) -> np.ndarray:
    filled = np.zeros(X.shape[0], bool)
    for rows, block in row_blocks(X):
        block = block if columns is None else block[:, columns]
        if (block.data < 0).any():
            return np.zeros_like(filled)
        filled[rows] = np.diff(np.append(0, np.cumsum(block.data != 0))[block.indptr]) > 0
    return filled


def sum_by_prototype(counts: Any, labels: np.ndarray, n_prototypes: int) -> sparse.csr_array:
    """The (n_prototypes, genes) sums, in int64 if the counts are whole and else in float64.

    A cell with the label -1 is left out.
    """
    dtype = np.int64 if are_counts(counts) else np.float64
    N, cells = len(labels), np.flatnonzero(labels >= 0)
    members = sparse.csc_array(
        (np.ones(len(cells), dtype), (labels[cells], cells)), (n_prototypes, N)
    )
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
    """Runs of rows of a dense or sparse matrix, in memory, on disk or in Dask."""
    if hasattr(X, "to_delayed") or hasattr(X, "pieces"):
        first = 0
        for chunk in X.pieces() if hasattr(X, "pieces") else _computed(X):
            for rows, block in row_blocks(chunk):
                yield slice(first + rows.start, first + rows.stop), block
            first += chunk.shape[0]
        return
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


def in_memory(X: Any) -> Any:
    """A NumPy array, or a CSR array if X is sparse."""
    if hasattr(X, "to_delayed"):
        chunks = list(_computed(X))
        return sparse.vstack(chunks, "csr") if sparse.issparse(chunks[0]) else np.vstack(chunks)
    if hasattr(X, "to_memory"):
        X = X.to_memory()
    return sparse.csr_array(X) if sparse.issparse(X) else np.asarray(X)


def _computed(X: Any) -> Iterator[Any]:
    """Each row of a Dask array's chunks, as one matrix. Dask cannot join all sparse kinds."""
    for row in X.to_delayed():
        chunks = [chunk.compute() for chunk in row]
        if sparse.issparse(chunks[0]):
            yield sparse.hstack([sparse.csr_array(chunk) for chunk in chunks], "csr")
        else:
            yield np.hstack(chunks)
