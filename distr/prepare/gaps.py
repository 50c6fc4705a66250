"""Missing values: set aside where they prevail, and else filled."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from distr.samples import Matrix
from distr.samples.blocks import stored_blocks, values


class Gaps(NamedTuple):
    """The `rows` (N,) and `columns` (p,) that are mostly empty, and the gaps in all others."""

    rows: np.ndarray
    columns: np.ndarray
    n_filled: int

    @classmethod
    def of(cls, X: Any) -> "Gaps":
        """Blank rows count against no column, and a column that is set aside against no row."""
        size, width = X.shape
        of_rows, of_columns = _tallies(X, np.ones(width, bool))
        blank = np.count_nonzero(of_rows == width)
        columns = 2 * (of_columns - blank) > size - blank
        return cls.beside(X, columns, None if columns.any() else of_rows)

    @classmethod
    def beside(cls, X: Any, columns: np.ndarray, of_rows: np.ndarray | None = None) -> "Gaps":
        """In the columns other than those given."""
        of_rows = _tallies(X, ~columns)[0] if of_rows is None else of_rows
        rows = 2 * of_rows > np.count_nonzero(~columns)
        return cls(rows, columns, int(of_rows[~rows].sum()))


def usual_values(X: Matrix) -> np.ndarray:
    """What fills a gap in each column: its median, which in a sparse matrix is taken to be 0."""
    if sparse.issparse(X):
        return np.zeros(X.shape[1])
    known = np.where(np.isnan(X).all(axis=0), 0, X)
    return (np.nanmedian if np.isnan(known).any() else np.median)(known, axis=0).astype(np.float64)


def filled(X: Matrix, fills: np.ndarray) -> Matrix:
    if isinstance(X, np.ndarray):
        return np.where(gaps, fills, X) if (gaps := np.isnan(X)).any() else X
    if not (gaps := np.isnan(X.data)).any():
        return X
    return sparse.csr_array(
        (np.where(gaps, fills[X.indices], X.data), X.indices, X.indptr), X.shape
    )


def gaps_by_row(X: Matrix) -> np.ndarray:
    if not np.isnan(values(X).sum()):
        return np.zeros(X.shape[0])
    return _tallies(X, np.ones(X.shape[1], bool))[0]


def _tallies(X: Any, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The number of gaps in each row, within those `columns`, and in each column."""
    of_rows, of_columns = np.zeros(X.shape[0]), np.zeros(X.shape[1])
    for rows, block in stored_blocks(X):
        if isinstance(block, np.ndarray):
            gaps = np.isnan(block).astype(float)
        else:
            gaps, block.data = block, np.isnan(block.data).astype(float)
        of_rows[rows] = gaps @ columns
        of_columns += gaps.sum(axis=0)
    return of_rows, of_columns
