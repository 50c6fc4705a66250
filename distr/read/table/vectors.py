"""Cells that hold a list of numbers. A column of them gives a feature for each entry."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from distr.read.names import matches
from distr.read.table.numbers import is_marked, is_missing, is_number

# Lists as Python, NumPy, torch, R, JSON and SQL print them, but no interval such as (0, 1].
_BRACKETED = re.compile(r"\[.*\]|\{.*\}|[\w.]*\(.*\)", re.DOTALL)
_WRAPPING = re.compile(r"""\b(?:dtype|device|shape)=(?:\(.*?\)|[^\s,)]+)|\b[\w.]+\(|[][(){}'"]""")
_BRACKET = re.compile(r"""[][{}'"]""")
_GAP = re.compile(r"[\s,;|]+")
_WIDE_GAP = re.compile(r",?[\s;|]+")  # between numbers that have commas within them
_GROUPS = re.compile(r"[])}]\s*,?\s*[\[({]|^\{\s*\d+ [^\s,]+\s*,")  # the second is ARFF's
_FEWEST_BARE = 5  # whole numbers without brackets; fewer may be a date or a telephone number
_FRACTION = re.compile(r"\d\.\d")
_UNQUOTED = re.compile(r"(?:\w*\()?[\[({]+\s*-?\d[\d.,eE+-]*")
_HALF = re.compile(r"-0|-?0\d+([eE].*)?")  # of a number that was cut at its decimal comma
_PAIR = r"""['"]?\d+['"]?\s*(?::|=>?)\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?"""
_SPARSE = re.compile(
    r"\w*\(\s*\d+\s*,\s*[\[{].*"  # Spark
    r"|<?(Compressed )?Sparse ?(Vector|Row|Column).*|\(\d+, \d+\)\t.*"  # SciPy
    r"""|[\w.]*[{(].*\bindices['"]?\s*[:=].*"""
    rf"|\{{\s*{_PAIR}.*\}}(/\d+)?"  # a dictionary, or pgvector
    rf"|\[?(\S+\s+)?{_PAIR}([\s,;|]+{_PAIR})+\]?|\d+:-?\d*\.\d+",  # LIBSVM
    re.DOTALL,
)
_TIMES = re.compile(r"(\S+\s+)?(\d\d?:[0-5]\d(\.\d+)?[\s,;|]*)+")
CUT = "..."  # stands for the middle of a long array that NumPy or torch has printed


def entries(cell: str, bare: bool = True) -> list[str]:
    """The numbers of a list, with any gaps among them. Any other cell has none."""
    if not _GAP.search(cell) or is_number(cell.strip("()")):  # accountants write (1,250)
        return []
    bracketed = _BRACKETED.fullmatch(cell)
    inner = (_WRAPPING if "(" in cell else _BRACKET).sub(" ", cell) if bracketed else cell
    parts = _with_commas(cell, inner) or [part for part in _GAP.split(inner) if part]
    enough = len(parts) >= _FEWEST_BARE or (len(parts) > 2 and all(map(is_marked, parts)))
    if len(parts) < 2 or not (bracketed or (bare and enough)):
        return []
    try:
        sum(map(float, parts))  # nearly every list, at a fraction of the cost
    except ValueError:
        known = all(is_number(part) or is_missing(part) or part == CUT for part in parts)
        parts = parts if known and any(map(is_number, parts)) else []
    return [] if _is_sparse(cell) else parts


def _with_commas(cell: str, inner: str) -> list[str]:
    """The numbers of a list such as [1,25; -0,5], in which something else stands between them."""
    if not re.search(r",\d", inner) or _GROUPS.search(cell):
        return []
    parts = [part for part in _WIDE_GAP.split(inner) if part]
    return parts if len(parts) > 1 and all(is_number(p) or is_missing(p) for p in parts) else []


def _is_sparse(cell: str) -> bool:
    return bool(_SPARSE.fullmatch(cell)) and not _TIMES.fullmatch(cell)


def _are_sparse(cells: Sequence[str]) -> bool:
    """Whether the cells give places and values, by their notation or by places that rise."""

    def rise(places: list[str]) -> bool:
        return all(map(str.isdecimal, places)) and all(int(a) < int(b) for a, b in pairwise(places))

    grouped = [own for cell in cells if _GROUPS.search(cell) and (own := entries(cell))]
    if 2 * len(grouped) > len(cells) and not any(len(own) % 2 for own in grouped):
        in_pairs, in_halves = (own[::2] for own in grouped), (o[: len(o) // 2] for o in grouped)
        return all(map(rise, in_pairs)) or all(map(rise, in_halves))
    return 2 * sum(map(_is_sparse, cells)) > len(cells)


def _are_cut_at_commas(cells: Sequence[str]) -> bool:
    """Whether commas serve as the decimal mark and between the numbers too, as in [0,05,-0,3]."""
    listing = (cell for cell in cells if "," in cell and "." not in cell)
    found = [entry for cell in listing for entry in entries(cell)]
    whole = not any("," in entry for entry in found)
    return whole and any(map(_HALF.fullmatch, found)) and len(set(map(len, found))) > 1


def length_in(cells: Sequence[str]) -> int:
    """The length of the vectors in a column of text, or 0 if it holds none."""
    lists = [entries(cell) for cell in cells if cell != "[]"]
    if not any(lists) or _are_sparse(cells) or _are_cut_at_commas(cells):
        return 0
    fractional = any("." in entry or "," in entry for found in lists for entry in found)
    return usual_length(np.array(list(map(len, lists))), fractional)


def usual_length(lengths: np.ndarray, fractional: bool) -> int:
    """Lists of whole numbers are tags or tokens, unless they are all alike, or long and nearly."""
    if not len(lengths):
        return 0
    length = int(np.bincount(lengths).argmax())
    share = np.mean(lengths == length)
    usual = share == 1 or (share > 0.9 and length > _FEWEST_BARE) or (share > 0.5 and fractional)
    return length if usual else 0


def odd_length(found: int, usual: int) -> str:
    return f"it has {found} numbers, but the column's vectors have {usual}. Mend or drop the row"


def entry_names(name: str, length: int) -> list[str]:
    return [f"{name}_{k + 1}" for k in range(length)]


def is_entry(name: str, of: str) -> bool:
    """Whether a column has a name such as ``vector_7``, be it ours or the file's."""
    stem = name.rstrip("0123456789")
    return stem != name and bool(matches([stem, stem.removesuffix("_"), stem.rstrip(". ")], of))


def holds_data(cell: str) -> bool:
    """Whether the cell is a list of numbers, or wraps many fractions in some other way."""
    if cell.isalnum():
        return False
    return bool(entries(cell)) or _is_sparse(cell) or _n_fractions(cell) > _FEWEST_BARE


def fault_in(cells: Sequence[str], n_features: int) -> str | None:
    """Why a column of text that holds no vectors cannot be dropped unasked, if it cannot."""
    if cells and all(map(_UNQUOTED.fullmatch, cells)):  # which the separator has cut up
        return "opens a list of numbers that is not in quotes. Put each list in quotes"
    if _are_sparse(cells):
        return "holds vectors in a sparse notation. Save them with scipy.sparse.save_npz"
    if _are_cut_at_commas(cells):
        return "has commas both within its numbers and between them. Write them with points"
    if 2 * sum(_n_fractions(cell) > max(n_features, _FEWEST_BARE) for cell in cells) > len(cells):
        return "holds many numbers, but not as plain lists of one length. Write them so"
    return None


def _n_fractions(cell: str) -> int:
    found = entries(cell)
    with_commas = sum("," in entry for entry in found)
    return with_commas + len(_FRACTION.findall(cell)) if found or _BRACKETED.fullmatch(cell) else 0
