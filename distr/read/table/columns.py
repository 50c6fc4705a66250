"""A table as whole columns, whatever it was read from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distr.read.table import vectors
from distr.read.table.numbers import (
    TRUTH,
    Amount,
    as_amount,
    bare,
    is_missing,
    is_number,
    parse,
    parse_all,
)

SAMPLE = 300  # cells, spread over a column, that show what most of it is
CATEGORIES, DATES, TRUTHS, KEY = "categories", "dates", "true or false", "a partition key"


class Lists(NamedTuple):
    """The numbers of a column of lists, end to end, and how many each row has."""

    values: np.ndarray
    lengths: np.ndarray


@dataclass(frozen=True, eq=False)
class Column:
    """Each cell is among the ``values`` if that is not NaN, and else in ``text``, or it is empty.

    A typed table may hold ``lists`` instead, and may have ``declared`` what the column is.
    """

    name: str
    values: np.ndarray | None = None
    text: np.ndarray | None = None
    lists: Lists | None = None
    declared: str | None = None

    def __len__(self) -> int:
        held = (self.values, self.text, self.lists and self.lists.lengths)
        return next((len(own) for own in held if own is not None), 0)

    def cells(self, rows: np.ndarray | slice = slice(None)) -> list[str]:
        """As a text table would show them."""
        if self.lists is not None:
            ends = np.append(0, np.cumsum(self.lists.lengths))
            own = (self.lists.values[ends[i] : ends[i + 1]] for i in np.arange(len(self))[rows])
            return [str(values.tolist()) if len(values) else "" for values in own]
        text = None if self.text is None else self.text[rows].tolist()
        if self.values is None:
            return text or []
        numbers = ["" if value != value else str(value) for value in self.values[rows].tolist()]
        return [a or b for a, b in zip(numbers, text, strict=True)] if text else numbers

    @cached_property
    def worded(self) -> np.ndarray:
        """The rows with text that does not stand for a missing value."""
        if self.text is None:
            return np.empty(0, int)
        rows = np.flatnonzero(self.text.astype(bool))
        return rows[~np.fromiter(map(is_missing, self.text[rows]), bool, len(rows))]

    @cached_property
    def n_values(self) -> int:
        return 0 if self.values is None else int(np.count_nonzero(self.values == self.values))

    @cached_property
    def words(self) -> list[str]:
        """A sample of the text, or of the lists as text."""
        if self.lists is None:
            return self.cells(spread(self.worded)) if len(self.worded) else []
        held = np.cumsum(self.lists.lengths) <= len(self.lists.values)
        return self.cells(spread(np.flatnonzero(held & (self.lists.lengths > 0))))

    @cached_property
    def present(self) -> list[str]:
        """All the cells that are not missing."""
        if self.values is None:
            return self.cells(self.worded)
        return self.cells(np.union1d(self.worded, np.flatnonzero(self.values == self.values)))

    @property
    def is_empty(self) -> bool:
        return not (self.n_values or len(self.worded) or (self.lists and self.lists.lengths.any()))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most cells are numbers, in a column that is not declared to be otherwise."""
        if self.lists is not None or self.declared not in (None, TRUTHS):
            return False
        if self.n_values >= len(self.worded):
            return True
        numbers = [cell for cell in self.words if is_number(bare(cell))]
        if not self.n_values and all(a and a.limit for a in map(as_amount, numbers)):
            return False  # bands such as <18 and >65 are categories
        return self.n_values + (2 * len(numbers) / len(self.words) - 1) * len(self.worded) >= 0

    @cached_property
    def amounts(self) -> dict[int, Amount]:
        """By their rows."""
        found = map(as_amount, self.cells(self.worded)) if len(self.worded) else ()
        return {row: own for row, own in zip(self.worded.tolist(), found, strict=True) if own}

    @property
    def is_truth(self) -> bool:
        spelled = not self.n_values and all(cell.lower() in TRUTH for cell in self.words)
        return self.declared == TRUTHS or (spelled and not self.is_empty)

    @cached_property
    def is_unique(self) -> bool:
        return len(set(self.cells())) == len(self)

    @cached_property
    def length(self) -> int:
        """That of its vectors, or 0 if it holds none."""
        if self.lists is not None:
            lengths = self.lists.lengths[self.lists.lengths > 0]
            return vectors.usual_length(lengths, self.lists.values.dtype.kind == "f")
        return 0 if self.is_numeric or self.declared else vectors.length_in(self.words)

    def numbers(self, decimal: str | None) -> np.ndarray:
        """NaN where a cell is missing or no number. 12% is 0.12, as a workbook stores it."""
        if self.values is not None and not len(self.worded):
            return self.values
        values = np.full(len(self), np.nan) if self.values is None else self.values.astype(float)
        if self.text is not None:
            values[self.worded] = parse_all(self.text[self.worded], decimal, TRUTH)
        for row, (number, unit, _) in self.amounts.items():
            values[row] = parse(number, decimal) / (100 if unit == "%" else 1)
        return values


def spread(rows: np.ndarray, most: int = SAMPLE) -> np.ndarray:
    """Some of them at random, as even steps could fall in with a pattern."""
    if len(rows) <= most:
        return rows
    return rows[np.sort(np.random.default_rng(0).choice(len(rows), most, replace=False))]


@dataclass(frozen=True, eq=False)
class Table:
    """``index`` are the columns that the source declares to be identifiers.

    ``place`` says where a row lies in the source. ``decimal`` is the mark, if that is settled, and
    ``separator`` what stood between the cells. ``ragged`` gives, by their number of cells, the
    first of the rows that stop short of the last column.
    """

    columns: list[Column]
    n_rows: int
    index: Sequence[int] = ()
    notes: Sequence[str] = ()
    place: Callable[[int], str] = lambda row: f"row {row + 1}"
    decimal: str | None = None
    separator: str = ""
    ragged: Sequence[tuple[int, int]] = ()

    @cached_property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def title(self, j: int) -> str:
        unnamed = "the index" if j in self.index else f"column {j + 1}"
        return f'column "{self.names[j]}"' if self.names[j] else unnamed

    def argument(self, j: int) -> str:
        """The column as it is typed after a flag."""
        name = self.names[j] or str(j + 1)
        return name if name.isidentifier() or name.isdecimal() else f'"{name}"'

    def refusal(self, row: int, j: int, fault: str) -> ValueError:
        return ValueError(
            f"{self.place(row)}, {self.title(j)}: {fault}, or drop the column with "
            f"--ignore {self.argument(j)}."
        )
