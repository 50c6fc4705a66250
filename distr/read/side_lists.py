"""The lists of cells and of genes that lie beside a Matrix Market file."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from distr.read import streams

Rows = list[list[str]]


class Kind(NamedTuple):
    """``words`` mark such a list in a file's name, Cell Ranger's own first, and ``look`` within."""

    noun: str
    words: tuple[str, ...]
    look: bytes


CELLS = Kind(
    "barcodes", ("barcodes", "barcode", "cells", "cell", "cellnames", "obs"), rb"[ACGT]{12}"
)
GENES = Kind(
    "features",
    ("features", "genes", "feature", "gene", "genenames", "peaks", "var"),
    rb"ENS[A-Z]*G\d{6}",
)

_LIST = re.compile(r"(?i)(?!\.)(.*)\.(?:tsv|txt|csv|bed)(?:\.gz)?")
_OF_A_SIDE = re.compile(r"(?i)(row|col)[._]?(s|names)(\.(tsv|txt|csv))?(\.gz)?$")
_FILLERS = {"all", "list", "names", "ids", "metadata"}
_HEADING = re.compile(
    r"(?i)|x|0|V1|index|ids?|names?|symbols?|chr(om)?|\D*(barcode|cell|gene|feature|bc_)\D*"
)


def beside(matrix: Path, kind: Kind) -> list[Path]:
    """The lists that may be the matrix's: their names say nothing that the matrix's does not.

    One that shares more of its name comes first, as a folder may hold several samples.
    """
    own, ranks = set(_words(matrix.name)), {}
    for path, words in _texts(matrix.parent).items():
        named = next((word for word in reversed(words) if word in CELLS.words + GENES.words), None)
        rest = set(words) - {named}
        if named in kind.words and rest <= own | _FILLERS:
            ranks[path] = -len(rest & own), len(words), kind.words.index(named)
    return sorted(ranks, key=ranks.__getitem__)


def any_of_kind(folder: Path, kind: Kind) -> list[Path]:
    """The lists that are named so, and those of rows or columns whose entries look so."""
    found = [path for path, words in _texts(folder).items() if set(words) & set(kind.words)]
    for path in sorted(folder.iterdir()):
        if _OF_A_SIDE.search(path.name) and path.is_file():
            with streams.unpacked(path) as file:
                found += [path] if re.search(kind.look, file.read(200)) else []
    return found


def _texts(folder: Path) -> dict[Path, list[str]]:
    found = ((path, _LIST.fullmatch(path.name)) for path in sorted(folder.iterdir()))
    return {path: _words(match[1]) for path, match in found if match and path.is_file()}


def _words(name: str) -> list[str]:
    return re.findall(
        r"[^\W_]+", re.sub("matrix|barcodes|features|genes", r" \g<0> ", name.lower())
    )


def read(path: Path, limit: float) -> Rows:
    streams.check_size(path, limit / 20)  # a short line takes far more room as Python objects
    with streams.unpacked(path) as file:
        lines = file.read().decode("utf-8-sig", errors="replace").splitlines()
    lines = [line.rstrip() for line in lines if line.strip()]
    last = "".join(lines[-1:])
    separator = "," if ".csv" in path.name.lower() else " " if '" "' in last else "\t"
    try:
        return list(csv.reader(lines, delimiter="\t" if "\t" in last else separator))
    except csv.Error as error:
        raise ValueError(f"{path.name} cannot be split ({error}). Check its quotes.") from error


def fitting(rows: Rows, size: int) -> Rows | None:
    """The ``size`` rows that are no header, without the row numbers of pandas or R."""
    if len(rows) == size + 1 and any(_HEADING.fullmatch(cell.strip()) for cell in rows[0][:2]):
        rows = rows[1:]
    if len(rows) != size:
        return None
    numbers = [row[0] for row in rows if len(row) > 1]
    counted = any(numbers == list(map(str, range(start, start + size))) for start in (0, 1))
    return [[cell.strip() for cell in row[counted:]] for row in rows]
