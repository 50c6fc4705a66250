"""Read every row under the layout that the first ones show."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from typing import NamedTuple

import numpy as np

from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.table import numbers, transposed, vectors
from distr.read.table.columns import Columns, argument, assign_roles, title
from distr.read.table.header import find_header
from distr.read.table.rows import COMMENTS, Row

HEAD = 300  # rows that settle the layout
_TOTALS = {"total", "totals", "grand total", "sum"}


class Block(NamedTuple):
    """Many sound rows read at once: their features, and their text by column."""

    X: np.ndarray
    texts: dict[int, list[str]]


@dataclass(frozen=True)
class Table:
    """What the first rows show. ``body`` holds the samples among them."""

    body: list[Row]
    columns: Columns
    decimal: str | None
    notes: list[str]


def first_rows(rows: Iterator[Row]) -> list[Row]:
    """``HEAD`` rows, or as few as 20 of a table with thousands of columns."""
    head, n_cells = [], 0
    for row in islice(rows, HEAD):
        head.append(row)
        n_cells += len(row.cells)
        if len(head) >= 20 and n_cells > 100_000:
            break
    if not head:
        raise ValueError("the file has no rows. Give one row per sample.")
    return head


def from_head(head: list[Row], options: Options, separator: str = "") -> Table:
    """The layout of a table that may have a title, and may lack a header."""
    header, masked = find_header([_masked(row) for row in head], options)
    body = head[len(head) - len(masked) :]
    table = from_header(header, body, options, separator)
    start = (header or body[0]).line
    if header is None:
        table.notes.insert(0, f"No header: the values start on line {start}.")
    if start > head[0].line:
        table.notes.insert(0, f"Skipped the title above line {start}.")
    return table


def _masked(row: Row) -> Row:
    """A vector marks a row as a sample, as a number does."""
    return row._replace(cells=["0.5" if vectors.holds_data(cell) else cell for cell in row.cells])


def from_header(
    header: Row | None,
    body: list[Row],
    options: Options,
    separator: str = "",
    index: Sequence[int] = (),
) -> Table:
    shown = body[:-1] if len(body) > 1 and _is_footer(body[-1]) else body
    if options.transpose:
        options = transposed.for_columns(options, header)
    columns = assign_roles(header, shown, options, index)
    cells = (row.cell(j) for row in body for j in columns.features)
    decimal = options.decimal or numbers.decimal_mark(cells, separator)

    notes = ["Numbers have a decimal comma."] if decimal == "," else []
    if columns.identifier is not None:
        rows = "Features" if options.transpose else "Samples"
        notes.append(f"{rows} are named by {title(columns.names, columns.identifier)}.")
    notes += [
        f"Took the {length:,} entries of {title(columns.names, j)} as features."
        for j, length in columns.lengths.items()
    ]
    notes += [f"Set aside {title(columns.names, j)}: {why}." for j, why in columns.aside.items()]
    return Table(body, columns, decimal, notes)


def read_body(
    table: Table, rest: Iterable[Row | Block], options: Options, ends: bool | None = None
) -> Contents:
    """The samples of ``table``, and of the rows that follow those it has seen.

    ``ends`` says whether the last of them may be a footer. By default it may, unless it is alone.
    """
    ends = len(table.body) > 1 if ends is None else ends
    columns, notes = table.columns, list(table.notes)
    values, text_rows = array("d"), {}
    texts: dict[int, list[str]] = {j: [] for j in columns.texts}
    for part, following in pairwise(chain(table.body, rest, [None])):
        assert part is not None
        if isinstance(part, Block):
            values.frombytes(part.X.tobytes())
            for j, cells in texts.items():
                cells += part.texts[j]
        elif following is None and ends and _is_footer(part):
            notes.append(f'Skipped the last line, "{part.cells[0]}".')
        elif options.transpose and (name := transposed.text_row(part, columns, options)):
            text_rows[name] = [part.cell(j) for j in columns.features]
        else:
            values.extend(_features(part, columns, table.decimal))
            for j, cells in texts.items():
                cells.append(part.cell(j))

    features = columns.feature_names
    samples = Contents(
        np.frombuffer(values).reshape(-1, len(features)),
        names=None if columns.identifier is None else texts[columns.identifier],
        features=features if any(columns.names) else None,
        notes=tuple(notes),
    )
    if options.transpose:
        return transposed.turn(samples, text_rows, columns, options)
    return samples.annotated({flag: texts[j] for flag, j in columns.annotations.items()})


def is_total(first_cell: str) -> bool:
    return first_cell.lower().rstrip(":") in _TOTALS


def _is_footer(row: Row) -> bool:
    """Totals, or a remark such as "Source: our lab"."""
    text = row.cells[0]
    remark = text.startswith(COMMENTS) or sum(word.isalpha() for word in text.split()) > 1
    return is_total(text) or (len(row.cells) == 1 and (remark or ": " in text))


def _features(row: Row, columns: Columns, decimal: str | None) -> list[float]:
    if len(row.cells) > len(columns.names):
        raise ValueError(
            f"line {row.line} has {len(row.cells)} cells, but the table has {len(columns.names)} "
            "columns. Name every column, and quote any text that holds the separator."
        )
    if decimal != "," and not columns.lengths:
        with suppress(IndexError):
            if values := _plain([row.cells[j] for j in columns.features]):
                return values
    return [value for j in columns.features for value in _values(row, j, columns, decimal)]


def _plain(cells: list[str]) -> list[float] | None:
    """Finite numbers as Python writes them: nearly every row, at a fraction of the cost."""
    with suppress(ValueError):
        values = list(map(float, cells))
        if math.isfinite(sum(values)) and "_" not in "".join(cells):  # float("1_2") is 12
            return values
    return None


def _values(row: Row, j: int, columns: Columns, decimal: str | None) -> list[float]:
    """The number in a cell, or the entries of its vector."""
    cells, fault = [row.cell(j)], None
    if j in columns.lengths:
        cells, decimal = vectors.entries(row.cell(j)), None
        if vectors.CUT in cells:
            fault = 'the vector was cut short with "..." when it was printed. Save it as Parquet'
        elif len(cells) != columns.lengths[j]:
            fault = vectors.odd_length(len(cells), columns.lengths[j])
        elif values := _plain(cells):
            return values
    values = [numbers.parse(cell, decimal) for cell in cells]
    for cell, value in zip(cells, values, strict=True):
        if fault is None and not math.isfinite(value):
            fault = _why_no_number(cell, value)
    if fault:
        raise ValueError(
            f"line {row.line}, {title(columns.names, j)}: {fault}, or drop the column with "
            f"--ignore {argument(columns.names, j)}."
        )
    return values


def _why_no_number(cell: str, value: float) -> str:
    if numbers.is_number(cell) and math.isnan(value):
        return f'"{cell}" is written unlike the rows above. Set --decimal'
    cause = f'"{cell}" is not a finite number' if cell else "the value is missing"
    return f"{cause}. {'Fill it in' if numbers.is_missing(cell) else 'Write it as a plain number'}"
