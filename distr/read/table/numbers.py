"""Numbers as spreadsheets write them: 1234.5, 1,234.5, 1.234,5, 1 234,5."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

MINUS = "\N{MINUS SIGN}"
MISSING = {"", "-", "?", ".", "na", "n/a", "#n/a", "nan", "none", "null", "inf", "-inf"}
TRUTH = {"true": 1.0, "false": 0.0}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


class Stored(str):
    """A number that its file stores in binary, so that no decimal mark is in doubt."""


def as_cell(value: object) -> str:
    """A value of a workbook or of Parquet, as a text table would show it."""
    if isinstance(value, float | Decimal):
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
    """Whether the cell is a number under either decimal mark, or true or false."""
    cell = narrow(cell)
    plain = cell.removeprefix("-").replace(".", "", 1).isdecimal()  # spares most cells the patterns
    return (
        plain
        or cell.lower() in TRUTH
        or any(pattern.fullmatch(cell) for pattern in _PATTERNS.values())
    )


def is_integer(cell: str) -> bool:
    return cell.removeprefix("-").isdecimal()


def is_serial_date(cell: str) -> bool:
    """Whether a spreadsheet that counts days from 1900 could mean a date from 1954 to 2064."""
    return bool(re.fullmatch(r"[2-5]\d{4}([.,]\d+)?", cell))


def is_missing(cell: str) -> bool:
    return narrow(cell).lower() in MISSING


def parse(cell: str, decimal: str | None) -> float:
    """The cell's value, or NaN. With no known decimal mark, a comma is not guessed at."""
    if isinstance(cell, Stored):
        return float(cell)
    cell = narrow(cell)
    if not _PATTERNS[decimal or "."].fullmatch(cell) or (decimal is None and "," in cell):
        return TRUTH.get(cell.lower(), math.nan)
    plain = re.sub(rf"[^-+\deE{decimal or '.'}]", "", cell.replace(MINUS, "-"))
    return float(plain.replace(",", "."))


def decimal_mark(cells: Iterable[str], separator: str) -> str | None:
    """The mark that more of the cells call for, or ``None`` if nothing tells them apart."""
    marked = [c for c in map(narrow, cells) if ("." in c or "," in c) and not isinstance(c, Stored)]
    fits = {
        mark: [c for c in marked if pattern.fullmatch(c)] for mark, pattern in _PATTERNS.items()
    }
    if len(fits["."]) != len(fits[","]):
        return max(fits, key=lambda mark: len(fits[mark]))
    for cell in fits["."]:
        if cell in fits[","] and ("," in cell or separator == ";"):
            raise ValueError(
                f'"{cell}" is {parse(cell, "."):g} or {parse(cell, ","):g}, by the decimal mark. '
                "Name it with --decimal . or --decimal ,"
            )
    return None
