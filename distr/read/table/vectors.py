"""Cells that hold a list of numbers. A column of them gives a feature for each entry."""

import re
from collections import Counter
from collections.abc import Sequence

from distr.read.names import matches
from distr.read.table.numbers import is_missing, is_number

# Lists as Python, NumPy, torch, R, JSON and SQL print them, but no interval such as (0, 1].
_BRACKETED = re.compile(r"\[.*\]|\{.*\}|[\w.]*\(.*\)", re.DOTALL)
_WRAPPING = re.compile(r"""\b(?:dtype|device|shape)=(?:\(.*?\)|[^\s,)]+)|\b[\w.]+\(|[][(){}'"]""")
_GAP = re.compile(r"[\s,;|]+")
_FEWEST_BARE = 5  # whole numbers without brackets; fewer may be a date or a telephone number
_FRACTION = re.compile(r"\d\.\d")
_UNQUOTED = re.compile(r"(?:\w*\()?[\[({]+\s*-?\d[\d.eE+-]*")
CUT = "..."  # stands for the middle of a long array that NumPy or torch has printed


def entries(cell: str, bare: bool = True) -> list[str]:
    """The numbers of a list, with any gaps among them. Any other cell has none."""
    if not _GAP.search(cell) or is_number(cell.strip("()")):  # accountants write (1,250)
        return []
    bracketed = _BRACKETED.fullmatch(cell)
    parts = [part for part in _GAP.split(_WRAPPING.sub(" ", cell) if bracketed else cell) if part]
    enough = len(parts) >= _FEWEST_BARE or (len(parts) > 2 and all("." in part for part in parts))
    if len(parts) < 2 or not (bracketed or (bare and enough)):
        return []
    try:
        sum(map(float, parts))  # nearly every list, at a fraction of the cost
    except ValueError:
        known = all(is_number(part) or is_missing(part) or part == CUT for part in parts)
        return parts if known and any(map(is_number, parts)) else []
    return parts


def length_in(cells: Sequence[str]) -> int:
    """The length of the vectors in a column of text, or 0 if it holds none."""
    lists = [entries(cell) for cell in cells]
    fractional = any("." in entry for found in lists for entry in found)
    return usual_length([len(found) for found in lists], fractional)


def usual_length(lengths: Sequence[int], fractional: bool) -> int:
    """Lists of whole numbers are tags or tokens, unless they are all alike, or long and nearly."""
    for length, count in Counter(lengths).most_common(1):
        share = count / len(lengths)
        if share == 1 or (share > 0.9 and length > _FEWEST_BARE) or (share > 0.5 and fractional):
            return length
    return 0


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
    return bool(entries(cell)) or _n_fractions(cell) > _FEWEST_BARE


def opens_lists(cells: Sequence[str]) -> bool:
    """Whether the cells are the starts of lists, which the separator has cut up."""
    return all(map(_UNQUOTED.fullmatch, cells))


def outnumber(cells: Sequence[str], n_features: int) -> bool:
    """Whether most cells of a column of text wrap more numbers than there are features."""
    most = max(n_features, _FEWEST_BARE)
    return 2 * sum(_n_fractions(cell) > most for cell in cells) > len(cells)


def _n_fractions(cell: str) -> int:
    return len(_FRACTION.findall(cell)) if _BRACKETED.fullmatch(cell) or entries(cell) else 0
