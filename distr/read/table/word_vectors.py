"""The text of word2vec, fastText and GloVe: on each line a word, which may be any text at all."""

import re
from dataclasses import replace
from itertools import islice

from distr.read import limits
from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.table.numbers import is_number
from distr.read.table.reading import first_rows, from_header, read_body
from distr.read.table.rows import Lines, Row

_SIZES = re.compile(r"(\d+) (\d+)\s*")


def length(lines: list[str]) -> int:
    """That of the vectors, if a line of two sizes or a lone quote shows this to be no CSV."""
    sizes = _SIZES.fullmatch(lines[0]) if lines else None
    rows = [line.rstrip().split(" ") for line in lines[bool(sizes) :] if line.strip()]
    if not rows or not (sizes or any(row[0] == '"' for row in rows)):
        return 0
    n = int(sizes[2]) if sizes else len(rows[0]) - 1
    alike = n > 1 and len(rows[0]) == n + 1 and all(map(is_number, rows[0][1:]))
    return n if alike else 0


def read(lines: Lines, length: int, options: Options) -> Contents:
    limits.check_dense((lines.total, length), options.max_size)
    sizes = _SIZES.fullmatch(lines.peek()[0])
    rows = (
        Row(lines.taken, line.rstrip().rsplit(" ", length))
        for line in islice(lines, bool(sizes), None)
        if line.strip()
    )
    options = replace(options, id=options.id or "1")
    samples = read_body(from_header(None, first_rows(rows), options), rows, options, ends=False)
    n_words = samples.X.shape[int(bool(options.transpose))]
    if sizes and n_words != int(sizes[1]):
        return samples.noting(f"Line 1 states {int(sizes[1]):,} words, but {n_words:,} follow.")
    return samples
