"""CSV and its kin, and the text of word2vec, fastText and GloVe."""

import re
from dataclasses import replace
from itertools import islice
from pathlib import Path

from distr.read import limits
from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.table.layout import as_table, gathered
from distr.read.table.numbers import is_number
from distr.read.table.reading import read_table
from distr.read.table.rows import Row, Text, find_separator, open_text, split

_SIZES = re.compile(r"(\d+) (\d+)\s*")


def read_text(path: Path, options: Options) -> Contents:
    with open_text(path, options.encoding, options.max_size) as text:
        if samples := _word_vectors(text, options):
            return samples.noting(*text.notes)
        separator = find_separator(text.start, options.decimal)
        table = as_table(split(text.lines, separator), options, separator, text.total)
    return read_table(table, options).noting(*text.notes)


def _word_vectors(text: Text, options: Options) -> Contents | None:
    """Each line has a word of any text at all. Two sizes or a lone quote show it to be no CSV."""
    sizes = _SIZES.fullmatch(text.start[0]) if text.start else None
    rows = [line.rstrip().split(" ") for line in text.start[bool(sizes) :] if line.strip()]
    if not rows or not (sizes or any(row[0] == '"' for row in rows)):
        return None
    length = int(sizes[2]) if sizes else len(rows[0]) - 1
    if length < 2 or len(rows[0]) != length + 1 or not all(map(is_number, rows[0][1:])):
        return None
    limits.check_dense((text.total, length), options.max_size)
    numbered = islice(enumerate(text.lines, start=1), bool(sizes), None)
    lines = ((k, line.rstrip().rsplit(" ", length)) for k, line in numbered if line.strip())
    options = replace(options, id=options.id or "1", transpose=bool(options.transpose))
    table = gathered([""] * (length + 1), [Row(1, rows[0])], lines, options, " ", [])
    samples = read_table(table, options)
    if sizes and table.n_rows != int(sizes[1]):
        return samples.noting(
            f"Line 1 states {int(sizes[1]):,} words, but {table.n_rows:,} follow."
        )
    return samples
