"""From bytes to rows of cells."""

import csv
import io
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self, TextIO

from distr.read import limits, streams
from distr.read.table import encodings, vectors
from distr.read.table.numbers import is_number

LONGEST_LINE = 2**25
COMMENTS = ("#", "!")  # GEO writes the second


class Row(NamedTuple):
    """A line of the file, counted from 1. ``padded`` if trailing empty cells were dropped."""

    line: int
    cells: list[str]
    padded: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Lines:
    """A text's lines, with a view ahead. ``taken`` counts those handed out, of about ``total``."""

    def __init__(self, file: TextIO, total: int) -> None:
        self.encoding, self.total, self.taken = file.encoding, total, 0
        self._source = _bounded(file)
        self._ahead: deque[str] = deque()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        line = self._ahead.popleft() if self._ahead else next(self._source)
        self.taken += 1
        return line

    def peek(self, n_characters: int = 2**19) -> list[str]:
        """The next lines, without taking them."""
        n_characters -= sum(map(len, self._ahead))
        while (n_characters > 0 or len(self._ahead) < 5) and (line := next(self._source, "")):
            self._ahead.append(line)
            n_characters -= len(line)
        return list(self._ahead)

    def skip(self) -> None:
        """Take the lines last peeked at."""
        self.taken += len(self._ahead)
        self._ahead.clear()


@contextmanager
def open_lines(path: Path, encoding: str | None, limit: float) -> Iterator[Lines]:
    """Check the file's size, then decode it."""
    total, is_ascii = 0, True
    encoding = encoding or encodings.marked(path)
    for chunk in streams.chunks(path, limit):
        total += chunk.count(b"\n") or chunk.count(b"\r")
        limits.check(f"a text of {total:,} lines or more", limits.PER_ROW * total, limit)
        is_ascii &= chunk.isascii()
    encoding = encoding or ("utf-8" if is_ascii else encodings.unmarked(path))
    with streams.unpacked(path) as binary:
        try:
            file = io.TextIOWrapper(binary, encoding, newline="")
        except LookupError as error:
            raise ValueError(f"--encoding: {error}. Give a name such as cp1251.") from error
        yield Lines(file, total)


def _bounded(file: TextIO) -> Iterator[str]:
    while line := file.readline(LONGEST_LINE):
        if len(line) == LONGEST_LINE:
            raise ValueError(
                f"a line is past the limit of {LONGEST_LINE:,} characters. Save it as .npy."
            )
        yield line.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}")


def find_separator(lines: list[str], decimal: str | None) -> str:
    """Of the separators that split most lines, the one that leaves the most text as numbers."""
    lines = [line for line in lines if line.strip() and line[0] not in COMMENTS][:50] or lines
    candidates = "\t;|" if decimal == "," and '"' not in "".join(lines) else "\t;|,"
    for group in (candidates, " "):
        scores = {}
        for separator in group:
            rows = list(split(lines, separator, strict=False))
            if usual_width(rows) > 1:
                scores[separator] = _numeric_text(rows, separator)
        if scores:
            return max(scores, key=scores.__getitem__)
    for separator in candidates:  # two columns, the second mostly empty
        if 2 * sum(row.padded for row in split(lines, separator, strict=False)) >= len(lines):
            return separator
    return "\t"


def _numeric_text(rows: list[Row], separator: str) -> int:
    """The characters in numbers, or in lists of them, over the rows of the usual width."""
    width = usual_width(rows)
    cells = [cell for row in rows if len(row.cells) == width for cell in row.cells]
    # A list without brackets may be the row's own cells, unless a tab or a header shows otherwise.
    headed = len(rows[0].cells) == width and not any(map(vectors.entries, rows[0].cells))
    bare = headed or separator == "\t"
    numbers = ([cell] if is_number(cell) else vectors.entries(cell, bare) for cell in cells)
    return sum(len(number) for found in numbers for number in found)


def split(
    lines: Iterable[str], separator: str, first: int = 1, *, strict: bool = True
) -> Iterator[Row]:
    """The rows that are not blank. A space as the separator stands for any run of spaces."""
    csv.field_size_limit(LONGEST_LINE)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = first
    try:
        for fields in reader:
            cells = [field.strip() for field in fields]
            while cells and cells[-1] in ("", "\x1a"):  # DOS ends a file with Ctrl-Z
                cells.pop()
            if cells:
                yield Row(line, cells, len(cells) < len(fields))
            line = first + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be split ({error}). Check its quotes.") from error


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells; on a tie, that of the later rows, as titles come first."""
    widths = Counter(len(row.cells) for row in reversed(rows))
    return max(widths, key=widths.__getitem__, default=0)
