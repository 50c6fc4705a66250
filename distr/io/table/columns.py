"""Decide what each column is for."""

import re
from dataclasses import dataclass

from distr.io.table.numbers import is_integer, is_missing, is_number
from distr.io.table.options import TableOptions
from distr.io.table.rows import Row, usual_width

_IDENTIFIER = re.compile(
    r"(?i:id|index|row|no\.?|sample|barcode|name|unnamed: \d+|.*[\W_]id|id[\W_].*)|.*[a-z]I[dD]"
)
_LABEL = re.compile(r"(?i)labels?|class|target|cluster")


@dataclass(frozen=True)
class Columns:
    """Positions in a row, by role. ``aside`` gives the reason for each column that is unused."""

    names: list[str]
    features: list[int]
    identifier: int | None
    labels: int | None
    aside: dict[int, str]


def title(names: list[str], column: int) -> str:
    return f'column "{names[column]}"' if names[column] else f"column {column + 1}"


def argument(names: list[str], column: int) -> str:
    """The column as it is typed after a flag."""
    name = names[column] or str(column + 1)
    return name if name.isidentifier() or name.isdecimal() else f'"{name}"'


def assign_roles(header: Row | None, body: list[Row], options: TableOptions) -> Columns:
    """Follow the flags, then take as features the columns of numbers that measure something."""
    names = header.cells if header else [""] * usual_width(body)
    labels = _position(names, "--labels", options.labels) if options.labels else None
    identifier = _position(names, "--id", options.id) if options.id else None
    ignored = {_position(names, "--ignore", name) for name in options.ignore}
    kept = {_position(names, "--keep", name) for name in options.keep}

    features, aside = [], {}
    for j, name in enumerate(names):
        if j in (labels, identifier):
            continue
        cells = [row.cell(j) for row in body]
        present = [cell for cell in cells if not is_missing(cell)]
        # "12%" counts as a number here, so that it is refused later rather than dropped as text.
        numeric = 2 * sum(is_number(cell.strip("%$€£¥ ")) for cell in present) >= len(present)
        distinct = len(set(cells)) == len(cells)
        first = j == 0 and len(names) > 1
        if j in ignored:
            aside[j] = "ignored"
        elif j in kept:
            features.append(j)
        elif not present:
            aside[j] = "empty"
        elif (
            (_IDENTIFIER.fullmatch(name) and (not numeric or all(map(is_integer, present))))
            or (header and not name and (first or (distinct and all(map(is_integer, cells)))))
            or (first and not numeric and distinct)
            or (first and not options.matrix and _numbers_rows(names, cells, body))
        ):
            if identifier is None and (distinct or first):
                identifier = j
            else:
                aside[j] = "an identifier"
        elif not numeric:
            aside[j] = "text"
        elif _LABEL.fullmatch(name):
            aside[j] = f"named like a label; --keep {name} makes it a feature"
        else:
            features.append(j)
    if not features:
        raise ValueError("no column is left as a feature. Name one with --keep COLUMN.")
    return Columns(names, features, identifier, labels, aside)


def _numbers_rows(names: list[str], cells: list[str], body: list[Row]) -> bool:
    """Whether a first column is a count of the rows. One that only may be is refused."""
    if not all(map(is_integer, cells)) or len(set(cells)) < len(cells) or len(cells) < 4:
        return False
    values = list(map(int, cells))
    if max(values) - min(values) == len(values) - 1:
        return True
    like_codes = values == sorted(values) or len(set(map(len, cells))) == 1
    if len(cells) >= 20 and like_codes and not all(is_integer(row.cell(1)) for row in body):
        raise ValueError(
            f"{title(names, 0)} holds distinct whole numbers, which may name the samples. "
            f"Say so with --id {argument(names, 0)}, or use it with --keep {argument(names, 0)}."
        )
    return False


def _position(names: list[str], flag: str, name: str) -> int:
    """The column of that name, else of that name in any case, else of that number from 1."""
    matches = [j for j, other in enumerate(names) if other == name] or [
        j for j, other in enumerate(names) if other.casefold() == name.strip().casefold()
    ]
    if len(matches) == 1:
        return matches[0]
    if matches:
        numbers = " or ".join(str(j + 1) for j in matches)
        raise ValueError(f'{flag}: several columns are named "{name}". Give a number: {numbers}.')
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    known = [f'"{other}"' for other in names if other]
    listed = ", ".join(known if len(known) <= 12 else [*known[:6], "...", *known[-6:]])
    raise ValueError(
        f'{flag}: there is no column "{name}". '
        f"Give a number from 1 to {len(names)}{f', or one of {listed}' if known else ''}."
    )
