"""Lay out rows of text as a table, without the title above them and the remarks below."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, starmap
from statistics import mode

import numpy as np
import pandas as pd

from distr.read import limits
from distr.read.options import Options
from distr.read.table import numbers, vectors
from distr.read.table.columns import Column, Table
from distr.read.table.header import find_header
from distr.read.table.roles import asked_for, telling
from distr.read.table.rows import COMMENTS, Line, Row, trimmed
from distr.read.table.sums import without_sums

HEAD = 300  # rows in which the header is looked for
_BLOCK = 2**17  # cells that are held as text at a time
_MOST_ROWS = 300  # in a block; more would outlive a run of the garbage collector, and slow it
_MOST_REMARKS = 5
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}


def as_table(
    lines: Iterator[Line], options: Options, separator: str = "", n_lines: int = 0
) -> Table:
    """Of at most ``n_lines``, if that is known. Without a ``separator``, no row is too short."""
    first = _first_lines(lines)
    head = list(map(trimmed, first))
    header, masked = find_header(_masked(head), options)
    start = len(head) - len(masked)
    body, notes = head[start:], []
    if (top := (header or body[0]).line) > head[0].line:
        notes.append(f"Skipped the title above line {top}.")
    if header is None:
        notes.append(f"No header: the values start on line {top}.")
    below = [row.line for row in head[:start] if row.line > top]
    notes += [f"Skipped line {line}, which describes the columns." for line in below]
    names = header.cells if header else [""] * _width(body)
    limits.check_dense((n_lines, len(names)), options.max_size)
    rest = _above_footer(chain(first[start:], lines), body, notes)
    return without_sums(gathered(names, body, rest, options, separator, notes))


def gathered(
    names: list[str],
    head: list[Row],
    lines: Iterable[Line],
    options: Options,
    separator: str,
    notes: list[str],
) -> Table:
    """All the ``lines``, of which ``head`` shows the first.

    Where that has numbers, a column's cells are parsed at once, and only the others stay as text.
    This spares memory, and decides nothing: a column means the same in either form.
    """
    whole = (j for j in telling(names, options) if not _shows_fractions(head, j))
    as_written = asked_for(names, options).union(whole)
    plain = [j for j in range(len(names)) if j not in as_written and _shows_numbers(head, j)]
    decimal = options.decimal
    with suppress(ValueError):  # a mark in doubt, which later rows may settle
        marked = (c for row in head for j in plain if numbers.is_marked(c := row.cell(j)))
        decimal = decimal or numbers.decimal_mark(marked, separator)

    others = np.delete(np.arange(len(names)), plain).tolist()
    places: list[np.ndarray] = []
    parsed, odd, written, n_rows = [], [], [], 0
    ragged: dict[int, int] = {}
    lines, step = iter(lines), min(1 + _BLOCK // len(names), _MOST_ROWS)
    while block := list(islice(lines, step)):
        limits.check_dense((n_rows + len(block), len(names)), options.max_size)
        numbered, own = zip(*block, strict=True)
        for i in np.flatnonzero(np.fromiter(map(len, own), int) != len(names)).tolist():
            ragged.setdefault(len(own[i]) if separator else len(names), n_rows + i)
            _fit(numbered[i], own[i], len(names))
        grid = np.fromiter(chain.from_iterable(own), object).reshape(len(block), -1)
        values, (rows, ks), words = _parsed(grid.take(plain, axis=1), decimal)
        places.append(np.array(numbered))
        parsed.append(values.T)
        odd.append((n_rows + rows, ks, words))
        written.append(_as_cells(grid.take(others, axis=1).T))
        n_rows += len(block)
    if not n_rows:
        return Table([], 0)

    by_column = np.concatenate(parsed, axis=1, out=np.empty((len(plain), n_rows)))
    values_of = dict(zip(plain, by_column, strict=True))
    text_of = dict(zip(others, np.concatenate(written, axis=1), strict=True))
    rows, ks, words = map(np.concatenate, zip(*odd, strict=True))
    worded, ks = np.unique(ks, return_inverse=True)
    text = np.full((len(worded), n_rows), "", object)
    text[ks, rows] = words
    text_of |= {plain[k]: own for k, own in zip(worded, text, strict=True)}
    line_of = np.concatenate(places)
    return Table(
        [Column(name, values_of.get(j), text_of.get(j)) for j, name in enumerate(names)],
        n_rows,
        notes=notes,
        place=lambda row: f"line {line_of[row]}",
        decimal=decimal,
        separator=separator,
        ragged=list(ragged.items()),
    )


def _parsed(
    grid: np.ndarray, decimal: str | None
) -> tuple[np.ndarray, tuple[np.ndarray, ...], np.ndarray]:
    """The values, and the places and text of the cells that are neither numbers nor missing."""
    values = numbers.parse_all(grid.ravel(), decimal).reshape(grid.shape)
    odd = np.isnan(values)
    codes, found = pd.factorize(grid[odd])
    odd[odd] = ~np.array([numbers.is_missing(cell.strip()) for cell in found], bool)[codes]
    return values, odd.nonzero(), _as_cells(grid[odd])


def _as_cells(grid: np.ndarray) -> np.ndarray:
    return np.fromiter(map(numbers.as_cell, grid.flat), object, grid.size).reshape(grid.shape)


def _first_lines(lines: Iterator[Line]) -> list[Line]:
    """``HEAD`` of them, or as few as 20 of a table with thousands of columns."""
    head, n_cells = [], 0
    for line in islice(lines, HEAD):
        head.append(line)
        n_cells += len(line[1])
        if len(head) >= 20 and n_cells > 100_000:
            break
    if not head:
        raise ValueError("the file has no rows. Give one row per sample.")
    return head


def _masked(head: list[Row]) -> list[Row]:
    """Vectors and amounts mark a sample, as numbers do. Above plain numbers, 25% is a name."""
    late = (pair for row in head[len(head) // 2 :] for pair in enumerate(row.cells))
    amounts = {j for j, cell in late if numbers.as_amount(cell)}

    def mask(j: int, cell: str) -> str:
        return "0.5" if vectors.holds_data(cell) else numbers.bare(cell) if j in amounts else cell

    return [row._replace(cells=[*starmap(mask, enumerate(row.cells))]) for row in head]


def _width(body: list[Row]) -> int:
    """Without a header, a last column that is mostly empty shows only in trailing separators."""
    return mode(row.width for row in reversed(body))


def _shows_numbers(head: list[Row], j: int) -> bool:
    cells = [row.cell(j) for row in head[-9:]]
    return 2 * sum(not cell or numbers.is_number(cell) for cell in cells) > len(cells)


def _shows_fractions(head: list[Row], j: int) -> bool:
    return any(re.search(r"[.,]\d*[1-9]", row.cell(j)) for row in head[-9:])


def _fit(line: int, cells: list[str], width: int) -> None:
    if len(cells) > width and (n_cells := len(trimmed((line, cells)).cells)) > width:
        raise ValueError(
            f"line {line} has {n_cells} cells, but the table has {width} columns. Name every "
            "column, and quote any text that holds the separator."
        )
    cells[width:] = []
    cells += [""] * (width - len(cells))


def _above_footer(lines: Iterator[Line], head: list[Row], notes: list[str]) -> Iterator[Line]:
    """Without the last rows of totals, and the remarks such as "Source: our lab" below them."""
    last = deque(islice(lines, _MOST_REMARKS + 1))
    for line in lines:
        yield last.popleft()
        last.append(line)
    rows = list(map(trimmed, last))
    end = max((k + 1 for k, row in enumerate(rows) if not _is_remark(row)), default=len(rows))
    totals = _TOTALS - {_title(row).lower() for row in head[: -len(rows)]}  # no category
    while end > 1 and _title(rows[end - 1]).lower().rstrip(":") in totals:
        end -= 1
    notes += [f'Skipped line {row.line} at the end, "{_title(row)}".' for row in rows[end:]]
    yield from islice(last, end)


def _title(row: Row) -> str:
    return next(filter(None, row.cells), "")


def _is_remark(row: Row) -> bool:
    text = row.cells[0]
    wordy = text.startswith(COMMENTS) or ": " in text or sum(map(str.isalpha, text.split())) > 1
    return wordy and len(row.cells) == 1
