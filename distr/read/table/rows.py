"""From bytes to rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, filterfalse, islice, repeat
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from distr.read import limits, streams
from distr.read.table import vectors
from distr.read.table.numbers import as_cell, bare, is_number

LONGEST_LINE = 2**25
COMMENTS = ("#", "!")  # GEO writes the second
_BLANK = " \t\r\n\xa0\u3000\x1a"  # DOS ends a file with Ctrl-Z
# Those in which spreadsheets save text. Offered all that it knows, the detector errs more often.
_ENCODINGS = ["utf-8", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
_ENCODINGS += ["cp932", "euc-jp", "gb18030", "big5", "cp949", *(f"cp125{k}" for k in range(7))]
_LEAST_CONFIDENCE = 0.02  # an accent or two fit all of Windows' code pages, and mean the Western
_WORD = re.compile(rb"[\x40-\xff]+")  # Shift-JIS has no byte below these in a wide character

Line = tuple[int, list[str]]  # its number from 1, and its cells as they stand


class Row(NamedTuple):
    """A line without spaces around its cells, and without the empty ones that end its ``width``."""

    line: int
    cells: list[str]
    width: int = 0

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Text(NamedTuple):
    """The ``lines`` of a file, about ``total`` in all. ``start`` shows the first of them."""

    lines: Iterator[str]
    start: list[str]
    total: int
    notes: list[str]


@contextmanager
def open_text(path: Path, encoding: str | None, limit: float) -> Iterator[Text]:
    """Check the file's size, then decode it."""
    total, unbroken, notes = 0, 0, []
    for chunk in streams.chunks(path, limit):
        if encoding is None and (b"\0" in chunk[:4096] or not chunk.isascii()):
            encoding = _detected(chunk)
            notes += [f"Read the text as {encoding} (see --encoding)."] * (encoding != "utf-8")
        total += (n_lines := chunk.count(b"\n") or chunk.count(b"\r"))
        limits.check(f"a text of {total:,} lines or more", limits.PER_ROW * total, limit)
        if (unbroken := 0 if n_lines else unbroken + len(chunk)) >= LONGEST_LINE:
            raise ValueError(
                f"a line is past the limit of {LONGEST_LINE:,} bytes. Save it as .npy."
            )
    with streams.unpacked(path) as binary:
        try:
            file = io.TextIOWrapper(binary, encoding or "utf-8", newline="")
        except LookupError as error:
            raise ValueError(f"--encoding: {error}. Give a name such as cp1251.") from error
        lines = map(str.removeprefix, file, repeat("\N{ZERO WIDTH NO-BREAK SPACE}"))
        start: list[str] = []
        size = 0
        while (size < 2**19 or len(start) < 5) and (line := next(lines, "")):
            start.append(line)
            size += len(line)
        yield Text(chain(start, lines), start, total, notes)


def _detected(chunk: bytes) -> str:
    """The detector knows languages, so it is shown the words and not the numbers around them."""
    if b"\0" not in chunk[:4096]:
        words = {*islice(filterfalse(bytes.isascii, _WORD.findall(chunk)), 50_000)}
        if 2 * sum(word.decode(errors="ignore").encode() == word for word in words) >= len(words):
            return "utf-8"  # and any word that is not will stop the run
        chunk = b" ".join(sorted(words))
    import chardet

    found = chardet.detect(chunk, include_encodings=_ENCODINGS, compat_names=False)
    if found["encoding"] is None:
        raise ValueError(
            "this is not a text file, nor in a known format. Save it as CSV or .npy. "
            "If it is text, name its encoding with --encoding."
        )
    weak = found["confidence"] < _LEAST_CONFIDENCE and found["encoding"].startswith("cp125")
    return "cp1252" if weak else found["encoding"]


def find_separator(lines: list[str], decimal: str | None) -> str:
    """Of the separators that split most lines, the one that leaves the most text as numbers."""
    lines = [line for line in lines if line.strip() and line[0] not in COMMENTS][:50] or lines
    candidates = "\t;|" if decimal == "," and '"' not in "".join(lines) else "\t;|,"
    rows = {s: list(map(trimmed, split(lines, s, strict=False))) for s in candidates + " "}
    for group in (candidates, " "):
        if splitting := [separator for separator in group if usual_width(rows[separator]) > 1]:
            return max(splitting, key=lambda separator: _numeric_text(rows[separator], separator))
    for separator in candidates:  # the columns after the first are mostly empty
        if 2 * sum(row.width > 1 for row in rows[separator]) >= len(lines):
            return separator
    return "\t"


def _numeric_text(rows: list[Row], separator: str) -> int:
    """The characters in numbers, or in lists of them, over the rows of the usual width."""
    width = mode(row.width for row in reversed(rows))
    cells = [cell for row in rows if row.width == width for cell in row.cells]
    # A list without brackets may be the row's own cells, unless a tab or a header shows otherwise.
    headed = rows[0].width == width and not any(map(vectors.entries, rows[0].cells))
    loose = headed or separator == "\t"
    numbers = ([c] if is_number(bare(c)) else vectors.entries(c, loose) for c in cells)
    return sum(len(number) for found in numbers for number in found)


def split(lines: Iterable[str], separator: str, *, strict: bool = True) -> Iterator[Line]:
    """The lines that are not blank. A space as the separator stands for any run of spaces."""
    csv.field_size_limit(LONGEST_LINE)
    lines = map(str.rstrip, lines) if separator == " " else lines
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if cells and (cells[0].strip(_BLANK) or "".join(cells).strip(_BLANK)):
                yield line, cells
            line = 1 + reader.line_num
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be split ({error}). Check its quotes.") from error


def trimmed(line: Line) -> Row:
    cells = list(map(as_cell, line[1]))
    while len(cells) > 1 and not cells[-1].strip(_BLANK):
        cells.pop()
    return Row(line[0], cells, len(line[1]))


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells; on a tie, that of the later rows, as titles come first."""
    return mode(len(row.cells) for row in reversed(rows)) if rows else 0
