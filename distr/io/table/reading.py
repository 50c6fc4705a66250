"""Read every row under the layout that the first ones show."""

import math
import unicodedata
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from pathlib import Path

import numpy as np

from distr.io.samples import Samples
from distr.io.table import numbers
from distr.io.table.columns import Columns, argument, assign_roles, title
from distr.io.table.header import find_header
from distr.io.table.options import TableOptions
from distr.io.table.rows import Row, find_encoding, find_separator, split

HEAD = 300  # rows that settle the layout
_TOTALS = {"total", "totals", "grand total", "sum"}


def read_table(path: Path, options: TableOptions) -> Samples:
    """Read a CSV or similar file. A ``ValueError`` names the place, the cause and the way out."""
    try:
        encoding = options.encoding or find_encoding(path)
        with path.open(encoding=encoding, newline="") as file:
            notes = []
            if encoding == "cp1252" and not options.encoding:
                notes.append("The text is not UTF-8: read as Windows-1252 (see --encoding).")
            return _read(file, options, notes)
    except (UnicodeError, LookupError) as error:
        raise ValueError(
            f"{path}: the text cannot be decoded ({error}). Name its encoding with --encoding."
        ) from error
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error


def _read(file: Iterable[str], options: TableOptions, notes: list[str]) -> Samples:
    lines = list(islice(file, 50))
    if lines:
        lines[0] = lines[0].removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}")
    separator = find_separator(lines, options.decimal)
    rows = split(chain(lines, file), separator)
    head = list(islice(rows, HEAD))
    if not head:
        raise ValueError("the file has no rows. Give one row per sample.")

    header, body = find_header(head, options)
    start = (header or body[0]).line
    if start > head[0].line:
        notes.append(f"Skipped the title above line {start}.")
    if header is None:
        notes.append(f"No header: line {start} is the first sample.")
    columns = assign_roles(header, body[:-1] if _is_total(body[-1]) else body, options)
    cells = (row.cell(j) for row in body for j in columns.features)
    decimal = options.decimal or numbers.decimal_mark(cells, separator)
    if decimal == ",":
        notes.append("Numbers have a decimal comma.")
    if columns.identifier is not None:
        notes.append(f"Samples are named by {title(columns.names, columns.identifier)}.")
    notes += [f"Set aside {title(columns.names, j)}: {why}." for j, why in columns.aside.items()]

    values, names, labels = array("d"), [], []
    remaining = chain(body, rows)
    row = next(remaining)
    for following in chain(remaining, [None]):
        if following is None and _is_total(row):
            notes.append(f"Skipped the totals on line {row.line}.")
            break
        values.extend(_features(row, columns, decimal))
        if columns.identifier is not None:
            names.append(row.cell(columns.identifier))
        if columns.labels is not None:
            labels.append(_label(row, columns.names, columns.labels))
        row = following or row
    notes += _lookalikes(labels)
    X = np.frombuffer(values).reshape(-1, len(columns.features))
    return Samples(X, names or None, np.array(labels) if labels else None, notes=tuple(notes))


def _is_total(row: Row) -> bool:
    return row.cells[0].lower().rstrip(":") in _TOTALS


def _features(row: Row, columns: Columns, decimal: str | None) -> list[float]:
    if len(row.cells) > len(columns.names):
        raise ValueError(
            f"line {row.line} has {len(row.cells)} cells, but the table has {len(columns.names)} "
            "columns. Name every column, and quote any text that holds the separator."
        )
    if decimal != ",":
        with suppress(ValueError, IndexError):  # nearly every row, at a fraction of the cost
            cells = [row.cells[j] for j in columns.features]
            values = list(map(float, cells))
            if math.isfinite(sum(values)) and "_" not in "".join(cells):  # float("1_2") is 12
                return values

    values = [numbers.parse(row.cell(j), decimal) for j in columns.features]
    for j, value in zip(columns.features, values, strict=True):
        if not math.isfinite(value):
            cell = row.cell(j)
            cause = f'"{cell}" is not a finite number' if cell else "the value is missing"
            remedy = "Fill it in" if numbers.is_missing(cell) else "Write it as a plain number"
            if numbers.is_number(cell) and math.isnan(value):
                cause, remedy = f'"{cell}" is written unlike the rows above', "Set --decimal"
            raise ValueError(
                f"line {row.line}, {title(columns.names, j)}: {cause}. "
                f"{remedy}, or drop the column with --ignore {argument(columns.names, j)}."
            )
    return values


def _label(row: Row, names: list[str], column: int) -> str:
    if not row.cell(column):
        raise ValueError(
            f"line {row.line}, {title(names, column)}: the label is missing. "
            'Fill it in, with "unknown" if need be, or leave out --labels.'
        )
    return " ".join(unicodedata.normalize("NFKC", row.cell(column)).split())


def _lookalikes(labels: list[str]) -> Iterator[str]:
    """Labels that may be one class mistyped. They stay apart, as "CD4" and "Cd4" can differ."""
    seen: dict[str, str] = {}
    for label in dict.fromkeys(labels):
        other = seen.setdefault(label.casefold().rstrip("."), label)
        if other != label:
            yield f'The labels "{other}" and "{label}" count as two classes.'
