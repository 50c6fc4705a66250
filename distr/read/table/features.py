"""From the columns that were chosen to a matrix: NaN at a gap, and an error at any other fault."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import pandas as pd

from distr.read.table import numbers, vectors
from distr.read.table.columns import Column, Table
from distr.read.table.roles import Feature, category_of

_ENOUGH = 100_000  # cells to tell the decimal mark by


def decimal_of(table: Table, features: Sequence[Feature]) -> str | None:
    """The table's mark, or else the one that its numbers in text call for."""
    columns = (table.columns[f.j] for f in features if f.categories is None and not f.length)
    cells = (cell for column in columns for cell in _text(column, column.worded))
    marked = islice(filter(numbers.is_marked, cells), _ENOUGH)
    return table.decimal or numbers.decimal_mark(marked, table.separator)


def matrix(table: Table, features: Sequence[Feature], decimal: str | None) -> np.ndarray:
    widths = [len(feature.names) for feature in features]
    X, ends = np.empty((table.n_rows, sum(widths))), np.cumsum(widths).tolist()
    for feature, end, width in zip(features, ends, widths, strict=True):
        column, own = table.columns[feature.j], X[:, end - width : end]
        if feature.categories is not None:
            own[:] = codes(column, feature.categories)[:, None] == np.arange(width)
        elif feature.length:
            _fill_with_vectors(own, table, feature.j, decimal)
        else:
            own[:, 0] = values = column.numbers(decimal)
            check_numbers(table, feature.j, values)
            _check_one_unit(table, feature.j, values)
    return X


def codes(column: Column, categories: Sequence[str]) -> np.ndarray:
    """The place of each cell among the categories: -1 for another, and -2 for a gap."""
    own, found = pd.factorize(np.array(column.cells(), object))
    places = {category_of(category): k for k, category in enumerate(categories)} | {"": -2}
    return np.array([places.get(category_of(cell), -1) for cell in found])[own]


def check_numbers(table: Table, j: int, values: np.ndarray, skipped: Sequence[int] = ()) -> None:
    column, faults = table.columns[j], np.isinf(values)
    faults[column.worded] |= np.isnan(values[column.worded])
    faults[list(skipped)] = False
    if faults.any():
        row = int(faults.argmax())
        raise table.refusal(row, j, _why_no_number(column.cells(slice(row, row + 1))[0]))


def _check_one_unit(table: Table, j: int, values: np.ndarray) -> None:
    """A bare number may be in the column's unit, but among percentages it has two meanings."""
    units = {row: own.unit for row, own in table.columns[j].amounts.items() if own.unit}
    unit = next(iter(units.values()), "")
    for row in np.flatnonzero(abs(values) > 0).tolist() if unit == "%" else units:
        if units.get(row) != unit:
            fault = f'it is not in "{unit}", as other cells are. Write them all in one unit'
            raise table.refusal(row, j, fault)


def _fill_with_vectors(X: np.ndarray, table: Table, j: int, decimal: str | None) -> None:
    column, length = table.columns[j], X.shape[1]
    if column.lists is not None:
        lengths = column.lists.lengths
        if (odd := (lengths != length) & (lengths > 0)).any():
            row = int(odd.argmax())
            raise table.refusal(row, j, vectors.odd_length(lengths[row], length))
        X[lengths == 0] = np.nan
        X[slice(None) if lengths.all() else lengths > 0] = column.lists.values.reshape(-1, length)
    else:
        X[:] = np.nan
        entries = (entry for cell in column.words for entry in vectors.entries(cell))
        marked = islice(filter(numbers.is_marked, entries), _ENOUGH // 10)
        mark = decimal if decimal == "," and not any("." in w for w in column.words) else None
        mark = mark or numbers.decimal_mark(marked, "") or "."
        rows = column.worded if not column.n_values else np.arange(len(column))
        for row, cell in zip(rows.tolist(), column.cells(rows), strict=True):
            if cell not in ("", "[]"):
                X[row] = _vector(table, row, j, vectors.entries(cell), length, mark)
    if (infinite := np.isinf(X).any(axis=1)).any():
        raise table.refusal(int(infinite.argmax()), j, "an entry is infinite. Replace it")


def _vector(table: Table, row: int, j: int, cells: list[str], length: int, mark: str) -> np.ndarray:
    if vectors.CUT in cells:
        fault = 'the vector was cut short with "..." when it was printed. Save it as Parquet'
        raise table.refusal(row, j, fault)
    if len(cells) != length:
        raise table.refusal(row, j, vectors.odd_length(len(cells), length))
    values = numbers.parse_all(cells, mark)
    for k in np.flatnonzero(np.isnan(values)):
        if not numbers.is_missing(cells[k]):
            raise table.refusal(row, j, _why_no_number(cells[k]))
    return values


def _text(column: Column, rows: np.ndarray) -> Sequence[str]:
    return () if column.text is None else column.text[rows].tolist()


def _why_no_number(cell: str) -> str:
    if numbers.is_number(numbers.bare(cell)) and not np.isinf(numbers.parse(cell, ".")):
        return f'"{cell}" is written unlike the other numbers. Set --decimal'
    return f'"{cell[:80]}" is not a finite number. Write it as a plain one, empty the cell'
