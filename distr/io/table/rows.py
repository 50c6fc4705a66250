"""From bytes to rows of cells."""

import codecs
import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from distr.io.table.numbers import is_number

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


class Row(NamedTuple):
    """A line of the file, counted from 1. ``padded`` if trailing empty cells were dropped."""

    line: int
    cells: list[str]
    padded: bool = False

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def find_encoding(path: Path) -> str:
    """What the byte-order mark says, else UTF-16 or UTF-8 if the bytes fit, else Windows-1252."""
    with path.open("rb") as file:
        start = file.read(4096)
        for mark, encoding in _MARKS.items():
            if start.startswith(mark):
                return encoding
        for offset, encoding in enumerate(("utf-16-be", "utf-16-le")):
            if start[offset::2].count(0) > len(start) / 4 > 4 * start[1 - offset :: 2].count(0):
                return encoding
        if b"\0" in start:
            raise ValueError("this is not a text file. Save it as CSV or .npy.")
        file.seek(0)
        lines = {  # for each of "is UTF-8" and "is not", a line that shows it
            line.decode(errors="ignore").encode() == line: number
            for number, line in enumerate(file, start=1)
            if not line.isascii()
        }
    if len(lines) == 2:
        raise ValueError(
            f"line {lines[True]} is UTF-8, but line {lines[False]} is not. "
            "Mend that line, or name the encoding with --encoding."
        )
    return "cp1252" if False in lines else "utf-8"


def find_separator(lines: list[str], decimal: str | None) -> str:
    """Of the separators that split most lines, the one that leaves the most text as numbers."""
    candidates = "\t;|" if decimal == "," and '"' not in "".join(lines) else "\t;|,"
    scores = {}
    for separator in candidates:
        rows = list(split(lines, separator, strict=False))
        if usual_width(rows) > 1:
            scores[separator] = sum(len(c) for row in rows for c in row.cells if is_number(c))
    if scores:
        return max(scores, key=scores.__getitem__)
    return " " if usual_width(list(split(lines, " ", strict=False))) > 1 else "\t"


def split(lines: Iterable[str], separator: str, *, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank. A space as the separator stands for any run of spaces."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for fields in reader:
            cells = [field.strip() for field in fields]
            while cells and cells[-1] in ("", "\x1a"):  # DOS ends a file with Ctrl-Z
                cells.pop()
            if cells:
                yield Row(line, cells, len(cells) < len(fields))
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be split ({error}). Check its quotes.") from error


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells; on a tie, that of the later rows, as titles come first."""
    widths = Counter(len(row.cells) for row in reversed(rows))
    return max(widths, key=widths.__getitem__, default=0)
