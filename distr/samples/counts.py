"""Raw counts, cells by genes."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from distr.samples.blocks import compressed, row_blocks, spans, stored_blocks, values

_MOST_SUMS = 150_000_000  # prototypes times genes, to hold as one dense array during a pass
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
        for rows, block in stored_blocks(X):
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
    return all(_are_whole(block) for _, block in stored_blocks(X))


def _are_whole(block: np.ndarray | sparse.csr_array) -> bool:
    v = values(block)
    return bool(v.min(initial=0) >= 0 and v.max(initial=0) < _LARGEST and (v == np.floor(v)).all())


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
    for rows, block in stored_blocks(X):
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
    return sparse.vstack([compressed(part) for part in parts], format="csr")


def _gathered_sums(counts: sparse.csr_array, labels: np.ndarray, n: int) -> Iterator[np.ndarray]:
    """The sums of a few prototypes at a time, from their cells' rows."""
    order = np.argsort(labels, kind="stable")
    firsts = np.searchsorted(labels[order], np.arange(n + 1))
    for own in spans(n, n * counts.shape[1]):
        ends = firsts[own.start : own.stop + 1]
        cells = counts[order[ends[0] : ends[-1]]]
        # The cells of a prototype become one row, and a gene that is stored twice in it adds up.
        joined = _summable(cells), cells.indices, cells.indptr[ends - ends[0]]
        yield sparse.csr_array(joined, (len(ends) - 1, counts.shape[1])).toarray()


def _streamed_sums(counts: Any, labels: np.ndarray, n: int) -> Iterator[np.ndarray]:
    """The same from rows that come in their own order. Each pass serves all prototypes that fit."""
    p = counts.shape[1]
    for own in spans(n, n * p, _MOST_SUMS):
        sums = np.zeros((own.stop - own.start, p), np.int64)
        for rows, block in row_blocks(counts):
            homes = labels[rows].astype(np.intp) - own.start
            if not (inside := (homes >= 0) & (homes < len(sums))).all():
                block, homes = block[inside], homes[inside]
            data = _summable(block)
            sums = sums.astype(np.promote_types(sums.dtype, data.dtype), copy=False)
            np.add.at(sums.ravel(), (p * homes).repeat(np.diff(block.indptr)) + block.indices, data)
        yield from (sums[some] for some in spans(len(sums), sums.size))


def _summable(block: sparse.csr_array) -> np.ndarray:
    return block.data.astype(np.int64 if _are_whole(block) else np.float64)
