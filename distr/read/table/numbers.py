"""Numbers as spreadsheets write them: 1234.5, 1,234.5, 1.234,5, 1 234,5, ($1,234.50), 12%."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import repeat
from typing import NamedTuple

import numpy as np
import pandas as pd

MINUS = "\N{MINUS SIGN}"
MISSING = {"", "-", "?", ".", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "none", "null", "\\n"}
TRUTH = {"true": 1.0, "false": 0.0}
_INFINITE = re.compile(rf"(?i)[-+{MINUS}]?(inf(inity)?|∞)")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_CURRENCY = r"[A-Z]{0,2}[$€£¥₹₩₽]|EUR|USD|GBP|CHF|kr\.?|zł"
_MEASURE = r"(?:(?<=[\d\s])(?:[kcmµμn][gmlL]|°[CF]|pp[mb]|lbs?)|(?<=\s)[gmlL])(?:/\w+)?$"
_UNIT = re.compile(rf"\s?(%|{_CURRENCY}|{_MEASURE})\s?")
_SIGNS = re.compile(r"([<>≤≥]=?)?(?:\((.+)\)|(.+)-|(.*))")  # accountants write (5) or 5- for -5
_SHORT = 5  # characters; such cells repeat, as counts and pixels do


class Stored(str):
    """A number that its file stores in binary, so that no decimal mark is in doubt."""


def as_cell(value: object) -> str:
    """A value of any type, as a text table would show it."""
    if type(value) is str:
        return value.strip()
    if isinstance(value, float | Decimal | Stored):
        return Stored(value)
    return "" if value is None else str(value).strip()


def narrow(cell: str) -> str:
    """Full-width digits and signs as ASCII. Unicode's normal form would also read 5² as 52."""
    return cell if cell.isascii() else cell.translate(_FULL_WIDTH)


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{thousands}\s'\N{{RIGHT SINGLE QUOTATION MARK}}]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+{MINUS}]?(?:{digits})(?:[eE][-+{MINUS}]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark, true or false, or infinite."""
    cell = narrow(cell)
    plain = cell.removeprefix("-").replace(".", "", 1).isdecimal()  # spares most cells the patterns
    return (
        plain
        or cell.lower() in TRUTH
        or bool(_INFINITE.fullmatch(cell))
        or any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())
    )


class Amount(NamedTuple):
    """A plain ``number``, the ``unit`` that it had, and whether it was a ``limit`` as in <0.01."""

    number: str
    unit: str
    limit: bool


def as_amount(cell: str) -> Amount | None:
    """What the cell says, if it is a number with more around it."""
    if not cell.removeprefix("-").strip("0123456789.,"):
        return None  # spares most cells the patterns
    before, unit, after = [*_UNIT.split(cell := narrow(cell), maxsplit=1), "", ""][:3]
    signs = _SIGNS.fullmatch(before + after)
    if not signs or signs[4] == cell or (before[-1:].isdigit() and after[:1].isdigit()):
        return None
    number = (signs[4] or "-" + (signs[2] or signs[3] or "").strip()).strip()
    if signs[4] == "-" and re.fullmatch(_CURRENCY, unit):  # an accountant's zero
        number = "0"
    return Amount(number, unit, bool(signs[1])) if is_number(number) else None


def bare(cell: str) -> str:
    return amount.number if (amount := as_amount(cell)) else cell


def is_integer(cell: str) -> bool:
    return cell.removeprefix("-").isdecimal()


def is_serial_date(cell: str) -> bool:
    """Whether it could be a recent date, in a spreadsheet's days or in Unix's (milli)seconds."""
    return bool(re.fullmatch(r"([2-5]\d{4}|1\d{9}(\d{3})?)([.,]\d+)?", cell))


def is_missing(cell: str) -> bool:
    return len(cell) < 5 and narrow(cell).lower() in MISSING


def is_marked(cell: str) -> bool:
    """Whether the value of the cell may depend on the decimal mark."""
    return not isinstance(cell, Stored) and ("." in (cell := narrow(cell)) or "," in cell)


def parse(cell: str, decimal: str | None) -> float:
    """The cell's value, or NaN. With no known decimal mark, neither is guessed at."""
    if isinstance(cell, Stored):
        return float(cell)
    if decimal is None and is_marked(cell):
        return math.nan
    if "_" not in cell and (decimal != "," or "." not in cell):  # float("1_2") is 12
        try:
            return float(cell.replace(",", ".") if decimal == "," else cell)
        except ValueError:
            pass
    cell = narrow(cell).strip()
    if not _PATTERNS[decimal or "."].fullmatch(cell):
        return math.nan
    plain = re.sub(rf"[^-+\deE{decimal or '.'}]", "", cell.replace(MINUS, "-"))
    return float(plain.replace(",", "."))


def parse_all(
    given: Sequence[str] | np.ndarray, decimal: str | None, words: Mapping[str, float] | None = None
) -> np.ndarray:
    """As ``parse`` would, in a fraction of its time. ``words`` stand for further values."""
    codes: np.ndarray | slice = slice(None)
    cells = np.asarray(given, object)
    if len(cells) > 1000 and sum(map(len, cells[:100])) < 100 * _SHORT:
        codes, cells = pd.factorize(cells)
    joined = "".join(cells.tolist())
    if "_" not in joined and (decimal == "." or "." not in joined):
        with suppress(ValueError):
            pointed = [cell.replace(",", ".") for cell in cells] if decimal == "," else cells
            return np.array(pointed, float)[codes]
    values = np.fromiter(map(parse, cells, repeat(decimal)), float, len(cells))
    if words:
        gaps = np.isnan(values)
        values[gaps] = [words.get(cell.lower(), math.nan) for cell in cells[gaps]]
    return values[codes]


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that more of the marked cells call for, or ``None`` if none of them is a number."""
    marked = [narrow(bare(cell)) for cell in cells]
    fits = {mark: [*filter(pattern.fullmatch, marked)] for mark, pattern in _PATTERNS.items()}
    if len(fits["."]) != len(fits[","]):
        return max(fits, key=lambda mark: len(fits[mark]))
    for cell in filter(set(fits[","]).__contains__, fits["."]):
        if "," in cell or separator == ";":
            raise ValueError(
                f'"{cell}" is {parse(cell, "."):g} or {parse(cell, ","):g}, by the decimal mark. '
                "Name it with --decimal . or --decimal ,"
            )
    return "." if fits["."] else None
