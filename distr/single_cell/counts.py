"""Raw counts, cells by genes."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

_BLOCK = 1 << 18  # entries at a time: so few that every step on them stays in the processor's cache
MOST_SUMS = 150_000_000  # prototypes times genes, to hold as one dense array during a pass
_LARGEST = 1e12  # of a count; nine million of them still sum within int64


class Survey(NamedTuple):
    """What one pass tells of a matrix. The totals are those of the entries' magnitudes."""

    counts: bool
    negative: bool
    row_totals: np.ndarray
    column_totals: np.ndarray

    @classmethod
    def of(cls, X: Any) -> Self:
        counts, negative = True, False
        of_rows, of_columns = np.zeros(X.shape[0]), np.zeros(X.shape[1])
        for rows, block in _blocks(X):
            counts = counts and _are_whole(block)
            if not counts and values(block).min(initial=0) < 0:
                negative, block = True, abs(block)
            with np.errstate(over="ignore"):  # values so large are refused later
                of_rows[rows] = block.sum(axis=1)
                of_columns += block.sum(axis=0)
        return cls(counts, negative, of_rows, of_columns)

    @property
    def empty(self) -> np.ndarray:
        """The cells without counts, as `empty_cells` finds them."""
        return (self.row_totals == 0) & (self.row_totals.any() and not self.negative)


def are_counts(X: Any) -> bool:
    """Whether every entry is a whole number that is not negative, whatever its type."""
    return all(_are_whole(block) for _, block in _blocks(X))


def _are_whole(block: np.ndarray | sparse.csr_array) -> bool:
    v = values(block)
    return bool(v.min(initial=0) >= 0 and v.max(initial=0) < _LARGEST and (v == np.floor(v)).all())


def values(X: np.ndarray | sparse.csr_array) -> np.ndarray:
    """The stored values, flat."""
    return X.ravel() if isinstance(X, np.ndarray) else X.data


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
    for rows, block in _blocks(X):
        block = block if columns is None else block[:, columns]
        if (values(block) < 0).any():
            return np.zeros_like(filled)
        filled[rows] = block.sum(axis=1) != 0
    return filled


def sum_by_prototype(counts: Any, labels: np.ndarray, n_prototypes: int) -> sparse.csr_array:
    """The (n_prototypes, genes) sums, in int64 if the counts are whole and else in float64.

    A cell with the label -1 is left out.
    """
    n, p = n_prototypes, counts.shape[1]
    if not (n and p):
        return sparse.csr_array((n, p), dtype=np.int64)
    if sparse.issparse(counts):
        parts = _gathered_sums(sparse.csr_array(counts), labels, n)
    else:
        parts = _streamed_sums(counts, labels, n)
    return sparse.vstack([_compressed(part) for part in parts], format="csr")


def _gathered_sums(counts: sparse.csr_array, labels: np.ndarray, n: int) -> Iterator[np.ndarray]:
    """The sums of a few prototypes at a time, from their cells' rows."""
    order = np.argsort(labels, kind="stable")
    firsts = np.searchsorted(labels[order], np.arange(n + 1))
    for own in _spans(n, _BLOCK // counts.shape[1]):
        ends = firsts[own.start : own.stop + 1]
        cells = counts[order[ends[0] : ends[-1]]]
        # The cells of a prototype become one row, and a gene that is stored twice in it adds up.
        joined = _summable(cells), cells.indices, cells.indptr[ends - ends[0]]
        yield sparse.csr_array(joined, (len(ends) - 1, counts.shape[1])).toarray()


def _streamed_sums(counts: Any, labels: np.ndarray, n: int) -> Iterator[np.ndarray]:
    """The same from rows that come in their own order. Each pass serves all prototypes that fit."""
    p = counts.shape[1]
    for own in _spans(n, MOST_SUMS // p):
        sums = np.zeros((own.stop - own.start, p), np.int64)
        for rows, block in row_blocks(counts):
            homes = labels[rows].astype(np.intp) - own.start
            if not (inside := (homes >= 0) & (homes < len(sums))).all():
                block, homes = block[inside], homes[inside]
            data = _summable(block)
            sums = sums.astype(np.promote_types(sums.dtype, data.dtype), copy=False)
            np.add.at(sums.ravel(), (p * homes).repeat(np.diff(block.indptr)) + block.indices, data)
        yield from (sums[some] for some in _spans(len(sums), _BLOCK // p))


def _summable(block: sparse.csr_array) -> np.ndarray:
    return block.data.astype(np.int64 if _are_whole(block) else np.float64)


def _spans(size: int, step: int) -> Iterator[slice]:
    step = max(1, step)
    return (slice(start, min(start + step, size)) for start in range(0, size, step))


def row_blocks(X: Any, entries: int | None = None) -> Iterator[tuple[slice, sparse.csr_array]]:
    """Runs of rows of a dense or sparse matrix, in memory, on disk or in Dask.

    Each is a copy in float64, with about so many `entries`.
    """
    for rows, block in _blocks(X, entries):
        yield rows, block if sparse.issparse(block) else _compressed(block)


def _blocks(X: Any, entries: int | None = None) -> Iterator[tuple[slice, Any]]:
    """As `row_blocks`, but dense rows stay dense, and need not be a copy."""
    if hasattr(X, "to_delayed") or hasattr(X, "pieces"):
        first = 0
        for chunk in X.pieces() if hasattr(X, "pieces") else _computed(X):
            for rows, block in _blocks(chunk, entries):
                yield slice(first + rows.start, first + rows.stop), block
            first += chunk.shape[0]
        return
    if getattr(X, "format", "csr") != "csr":  # rows are slow to cut from any other layout
        X = sparse.csr_array(X if sparse.issparse(X) else X.to_memory())
    N, p = X.shape
    for rows in _spans(N, (entries or _BLOCK) * N // max(1, getattr(X, "nnz", N * p))):
        yield rows, _cut(X, rows)


def _cut(X: Any, rows: slice) -> np.ndarray | sparse.csr_array:
    if not sparse.issparse(X):
        X, rows = X[rows], slice(0, rows.stop - rows.start)
    if not sparse.issparse(X):
        return np.asarray(X, np.float64)
    # SciPy's own slice tests the column of every entry, and takes ten times as long.
    ends = X.indptr[rows.start : rows.stop + 1]
    stored = slice(ends[0], ends[-1])
    arrays = X.data[stored].astype(np.float64), X.indices[stored].copy(), ends - ends[0]
    return sparse.csr_array(arrays, (len(ends) - 1, X.shape[1]))


def in_columns(block: sparse.csr_array, columns: np.ndarray) -> sparse.csr_array:
    """`block[:, columns]` for distinct columns, without SciPy's branch on every entry."""
    places = np.full(block.shape[1], -1, block.indices.dtype)
    places[columns] = np.arange(len(columns))
    moved = places.take(block.indices)
    kept = np.flatnonzero(moved >= 0)
    ends = np.searchsorted(kept, block.indptr).astype(block.indptr.dtype)
    shape = block.shape[0], len(columns)
    return sparse.csr_array((block.data.take(kept), moved.take(kept), ends), shape)


def _compressed(X: np.ndarray) -> sparse.csr_array:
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
