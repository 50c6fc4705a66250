"""A matrix of any kind as runs of rows, small enough to work on in the processor's cache."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

_BLOCK = 1 << 18  # entries
_READ = 1 << 22  # entries from disk at a time: many, since a file unpacks its own chunks whole


def row_blocks(X: Any, entries: int | None = None) -> Iterator[tuple[slice, sparse.csr_array]]:
    """Runs of rows of a dense or sparse matrix, in memory, on disk or in Dask.

    Each is a copy in float64, with about so many `entries`.
    """
    for rows, block in stored_blocks(X, entries):
        yield rows, block if sparse.issparse(block) else compressed(block)


def stored_blocks(X: Any, entries: int | None = None) -> Iterator[tuple[slice, Any]]:
    """As `row_blocks`, but dense rows stay dense, and need not be a copy."""
    first = 0
    for piece in _pieces(X):
        for rows in spans(piece.shape[0], piece.size, entries):
            yield slice(first + rows.start, first + rows.stop), _cut(piece, rows)
        first += piece.shape[0]


def blocks_by_label(X: Any, labels: np.ndarray) -> Iterator[tuple[slice | np.ndarray, Any]]:
    """As `stored_blocks`, but sparse rows in memory come in the order of their `labels`.

    The sums of one label then stay in the cache, however wide they are.
    """
    if not isinstance(X, sparse.csr_array):
        yield from stored_blocks(X)
        return
    order = labels.argsort(kind="stable")
    for span in spans(len(order), X.nnz):
        block = X[order[span]]  # which is a copy already
        block.data = block.data.astype(np.float64, copy=False)
        yield order[span], block


def spans(n_rows: int, n_entries: int, entries: int | None = None) -> Iterator[slice]:
    """Runs of the rows of a matrix with `n_entries`, each with about so many `entries`."""
    step = max(1, (entries or _BLOCK) * n_rows // max(1, n_entries))
    return (slice(start, min(start + step, n_rows)) for start in range(0, n_rows, step))


def _pieces(X: Any) -> Iterator[np.ndarray | sparse.csr_array]:
    """Runs of rows in memory. A matrix that is there already is one run."""
    if hasattr(X, "pieces"):
        found = X.pieces()
    elif hasattr(X, "to_delayed"):
        found = _computed(X)
    elif sparse.issparse(X) or isinstance(X, np.ndarray) or getattr(X, "format", "csr") != "csr":
        found = [X]  # on disk, rows are slow to cut from any other layout
    else:
        N, p = X.shape
        found = (X[rows] for rows in spans(N, getattr(X, "nnz", N * p), _READ))
    return map(in_memory, found)


def _cut(X: np.ndarray | sparse.csr_array, rows: slice) -> np.ndarray | sparse.csr_array:
    if isinstance(X, np.ndarray):
        return X[rows].astype(np.float64, copy=False)
    # SciPy's own slice tests the column of every entry, and takes several times as long.
    ends = X.indptr[rows.start : rows.stop + 1]
    stored = slice(ends[0], ends[-1])
    arrays = X.data[stored].astype(np.float64), X.indices[stored].copy(), ends - ends[0]
    return sparse.csr_array(arrays, (len(ends) - 1, X.shape[1]))


def values(X: np.ndarray | sparse.csr_array) -> np.ndarray:
    """The stored values, flat."""
    return X.ravel() if isinstance(X, np.ndarray) else X.data


def dense(X: np.ndarray | sparse.csr_array) -> np.ndarray:
    return X if isinstance(X, np.ndarray) else X.toarray()


def in_columns(block: sparse.csr_array, columns: np.ndarray) -> sparse.csr_array:
    """`block[:, columns]` for distinct columns, without SciPy's branch on every entry."""
    places = np.full(block.shape[1], -1, block.indices.dtype)
    places[columns] = np.arange(len(columns))
    moved = places.take(block.indices)
    kept = np.flatnonzero(moved >= 0)
    ends = np.searchsorted(kept, block.indptr).astype(block.indptr.dtype)
    shape = block.shape[0], len(columns)
    return sparse.csr_array((block.data.take(kept), moved.take(kept), ends), shape)


def compressed(X: np.ndarray) -> sparse.csr_array:
    """`csr_array(X)`, without SciPy's slow way round through coordinates."""
    (N, p), places = X.shape, np.flatnonzero(X != 0)
    starts = p * np.arange(N + 1)
    ends = np.searchsorted(places, starts)
    columns = places - starts[:-1].repeat(np.diff(ends))
    index = sparse.get_index_dtype(maxval=X.size)
    return sparse.csr_array((X.take(places), columns.astype(index), ends.astype(index)), X.shape)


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
