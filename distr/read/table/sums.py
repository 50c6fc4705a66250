"""Rows that add up other rows, and so are no samples."""

import math
import re
from dataclasses import replace
from itertools import islice, pairwise

import numpy as np

from distr.read.table.columns import Column, Table
from distr.read.table.numbers import bare, is_number

_TOTAL = re.compile(r"(?i)\b(sub)?totals?\b")
_TITLES, _TERMS = 3, 30  # the most columns in which a row's title and its sums are sought
_FEWEST_UNNAMED = 5  # terms; fewer small numbers add up to another by chance


def without_sums(table: Table) -> Table:
    """Without subtotals, and without a last row that sums all others, whatever it is called."""
    return _without_last(_without_subtotals(table))


def _without_subtotals(table: Table) -> Table:
    """Such a row is called a total, and adds up the rows since the one before."""
    titles = (column.text for column in table.columns[:_TITLES] if column.text is not None)
    named = (text for text in titles if "total" in "".join(text).lower())
    ends = sorted({row for text in named for row, cell in enumerate(text) if _TOTAL.search(cell)})
    if not ends:
        return table
    columns, found = _terms(table, ends[0]), []
    for before, end in pairwise([-1, *ends]):
        if not _ends_in_sums(columns, slice(before + 1, end + 1), named=True):
            break
        found.append(end)
    # A group may have a single row, but one term proves nothing.
    return _without(table, found) if (np.diff(found, prepend=-1) > 2).any() else table


def _without_last(table: Table) -> Table:
    last = table.n_rows - 1
    sums = _ends_in_sums(_terms(table, last), slice(None), named=False)
    return _without(table, [last]) if sums else table


def _terms(table: Table, row: int) -> list[list[np.ndarray]]:
    """The columns that have a number in that row, each as read with every possible decimal mark."""
    filled = (c for c in table.columns if is_number(bare(*c.cells(slice(row, row + 1)))))
    marks = table.decimal or ".,"
    return [[column.numbers(mark) for mark in marks] for column in islice(filled, _TERMS)]


def _ends_in_sums(columns: list[list[np.ndarray]], rows: slice, named: bool) -> bool:
    """Whether a third of the columns do, as others may hold means or ratios."""

    def ends_in_sum(values: np.ndarray) -> bool:
        terms = values[:-1][np.isfinite(values[:-1]) & (values[:-1] != 0)]
        # A last value that is also a term may be a fill value, which swamps any sum.
        telling = named or (len(terms) >= _FEWEST_UNNAMED and values[-1] not in terms)
        return bool(telling) and math.isclose(terms.sum(), values[-1], rel_tol=1e-3)

    found = sum(any(ends_in_sum(values[rows]) for values in own) for own in columns)
    return 3 * found >= max(len(columns), 1)


def _without(table: Table, rows: list[int]) -> Table:
    kept = np.delete(np.arange(table.n_rows), rows)
    more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""

    def of_kept(cells: np.ndarray | None) -> np.ndarray | None:
        return None if cells is None else cells[kept]

    return replace(
        table,
        columns=[Column(c.name, of_kept(c.values), of_kept(c.text)) for c in table.columns],
        n_rows=len(kept),
        notes=[*table.notes, f"Skipped {table.place(rows[0])}{more}, for summing other rows."],
        place=lambda row: table.place(kept[row]),
        ragged=[(n, int(kept.searchsorted(row))) for n, row in table.ragged if row not in rows],
    )
