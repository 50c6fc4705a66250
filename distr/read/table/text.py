"""CSV and its kin. NumPy reads the plain stretches; a doubtful one is read row by row."""

from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from distr.read import limits
from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.table import word_vectors
from distr.read.table.encodings import GUESSED
from distr.read.table.reading import Block, Table, first_rows, from_head, is_total, read_body
from distr.read.table.rows import Lines, Row, find_separator, open_lines, split

_SWAP_MARKS = str.maketrans(",.", ".,")


def read_text(path: Path, options: Options) -> Contents:
    with open_lines(path, options.encoding, options.max_size) as lines:
        if length := word_vectors.length(lines.peek()):
            samples = word_vectors.read(lines, length, options)
        else:
            samples = _read_table(lines, options)
    if not options.encoding and (name := GUESSED.get(lines.encoding)):
        return samples.noting(f"The text is not UTF-8: read as {name} (see --encoding).")
    return samples


def _read_table(lines: Lines, options: Options) -> Contents:
    separator = find_separator(lines.peek(), options.decimal)
    head = first_rows(split(lines, separator))
    table, n_rows = from_head(head, options, separator), lines.total
    rest: Iterator[Row | Block] = _rest(lines, separator, table)
    if table.columns.lengths:
        rest = split(lines, separator, lines.taken + 1)
        n_rows = n_rows * len(head) // lines.taken  # NumPy prints a vector over many lines
    limits.check_dense((n_rows, len(table.columns.feature_names)), options.max_size)
    return read_body(table, rest, options)


def _rest(lines: Lines, separator: str, table: Table) -> Iterator[Row | Block]:
    record = _record(table)
    while stretch := lines.peek():
        if block := _at_once(stretch, separator, table, record):
            lines.skip()
            yield block
            continue
        end = lines.taken + len(stretch)
        for row in split(lines, separator, lines.taken + 1):
            yield row
            if lines.taken >= end:
                break


def _record(table: Table) -> np.dtype:
    """A row's type: a field for each run of features and each other column, named by position."""
    features = set(table.columns.features)
    fields: list[tuple] = []
    for numeric, run in groupby(range(len(table.columns.names)), features.__contains__):
        names = list(map(str, run))
        fields += [(names[0], float, (len(names),))] if numeric else [(n, object) for n in names]
    return np.dtype(fields)


def _at_once(lines: list[str], separator: str, table: Table, record: np.dtype) -> Block | None:
    """The lines' values, unless reading them one by one could give anything else."""
    lines = [bare for line in lines if (bare := line.rstrip(f"{separator} \r\n"))]
    if not lines or lines[-1].count('"') % 2 or is_total(lines[-1].split(separator)[0].strip('" ')):
        return None
    # With the marks swapped, a decimal comma parses, and a point between thousands does not.
    marks = _SWAP_MARKS if table.decimal == "," else {}
    try:
        rows = np.loadtxt(
            [line.translate(marks) for line in lines] if marks else lines,
            record,
            comments=None,
            delimiter=separator.translate(marks).strip(" ") or None,
            quotechar='"',
            ndmin=1,
        )
    except ValueError:
        return None
    X = np.hstack([rows[name] for name in record.names or () if record[name].shape])
    texts = {j: [c.translate(marks).strip() for c in rows[str(j)]] for j in table.columns.texts}
    quoted = any('"' in "".join(cells) for cells in texts.values())
    return Block(X, texts) if len(X) == len(lines) and np.isfinite(X).all() and not quoted else None
