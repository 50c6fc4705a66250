"""Decide what each column is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from distr.io.names import distinct, listed, matches
from distr.io.options import Options
from distr.io.table.numbers import is_integer, is_missing, is_number
from distr.io.table.rows import Row, usual_width

_IDENTIFIER = re.compile(
    r"(?i:id|index|row|no\.?|sample|barcode|name|unnamed: \d+|.*[\W_]id|id[\W_].*)|.*[a-z]I[dD]"
)
LABEL = re.compile(r"(?i)labels?|class|target|cluster")


@dataclass(frozen=True)
class Columns:
    """Positions in a row, by role. ``aside`` gives the reason for each column that is unused."""

    names: list[str]
    features: list[int]
    identifier: int | None
    annotations: dict[str, int]
    aside: dict[int, str]

    @property
    def texts(self) -> list[int]:
        """The columns that are kept as text."""
        return [j for j in {self.identifier, *self.annotations.values()} if j is not None]


def title(names: list[str], column: int) -> str:
    return f'column "{names[column]}"' if names[column] else f"column {column + 1}"


def argument(names: list[str], column: int) -> str:
    """The column as it is typed after a flag."""
    name = names[column] or str(column + 1)
    return name if name.isidentifier() or name.isdecimal() else f'"{name}"'


def feature_names(names: list[str], columns: Sequence[int]) -> list[str]:
    return [names[j] or f"column {j + 1}" for j in columns]


def assign_roles(
    header: Row | None, body: list[Row], options: Options, index: Sequence[int] = ()
) -> Columns:
    """Follow the flags, then take as features the columns of numbers that measure something.

    ``index`` are the columns that the file itself declares to be identifiers.
    """
    names = header.cells if header else [""] * usual_width(body)
    annotations = {flag: _position(names, flag, name) for flag, name in options.annotations.items()}
    identifier = _position(names, "--id", options.id) if options.id else next(iter(index), None)
    ignored = {_position(names, "--ignore", name) for name in options.ignore}
    kept = {_position(names, "--keep", name) for name in options.keep}
    fitted = _fitted(names, options)
    leftmost = next((j for j in range(len(names)) if names[j] or any(r.cell(j) for r in body)), 0)

    features, aside = [], {}
    for j, name in enumerate(names):
        if j in annotations.values() or (j == identifier and j not in kept | fitted):
            continue
        cells = [row.cell(j) for row in body]
        present = [cell for cell in cells if not is_missing(cell)]
        # "12%" counts as a number here, so that it is refused later rather than dropped as text.
        numeric = 2 * sum(is_number(cell.strip("%$€£¥ ")) for cell in present) >= len(present)
        unique = len(set(cells)) == len(cells)
        first = j == leftmost < len(names) - 1
        if j in ignored:
            aside[j] = "ignored"
        elif j in kept or j in fitted:
            features.append(j)
        elif not present:
            aside[j] = "empty"
        elif (
            j in index
            or (_IDENTIFIER.fullmatch(name) and (not numeric or all(map(is_integer, present))))
            or (header and not name and (first or (unique and all(map(is_integer, cells)))))
            or (first and not numeric and (unique or options.transpose))
            or (first and not options.precomputed and _numbers_rows(names, j, body, bool(fitted)))
        ):
            if identifier is None and (unique or first):
                identifier = j
            else:
                aside[j] = "an identifier"
        elif not numeric:
            aside[j] = "text"
        elif fitted and not (options.like and options.like.counts):
            aside[j] = "not a feature of the fit"
        elif LABEL.fullmatch(name):
            aside[j] = f"named like a label; --keep {name} makes it a feature"
        else:
            features.append(j)
    if not features:
        raise ValueError("no column is left as a feature. Name one with --keep COLUMN.")
    return Columns(names, features, identifier, annotations, aside)


def _fitted(names: list[str], options: Options) -> set[int]:
    """The columns of a saved fit's features, if the table has them all."""
    wanted = set(options.like.features or ()) if options.like and not options.transpose else set()
    ours = distinct(feature_names(names, range(len(names))))
    found = {j for j, name in enumerate(ours) if name in wanted}
    return found if len(found) == len(wanted) else set()


def _numbers_rows(names: list[str], j: int, body: list[Row], no_feature: bool) -> bool:
    """Whether a first column is a count of the rows. One that only may be is refused."""
    cells = [row.cell(j) for row in body]
    if not all(map(is_integer, cells)) or len(set(cells)) < len(cells) or len(cells) < 4:
        return False
    values = list(map(int, cells))
    if no_feature or max(values) - min(values) == len(values) - 1:
        return True
    like_codes = values == sorted(values) or len(set(map(len, cells))) == 1
    if len(cells) >= 20 and like_codes and not all(is_integer(row.cell(j + 1)) for row in body):
        raise ValueError(
            f"{title(names, j)} holds distinct whole numbers, which may name the samples. "
            f"Say so with --id {argument(names, j)}, or use it with --keep {argument(names, j)}."
        )
    return False


def _position(names: list[str], flag: str, name: str) -> int:
    """The column of that name, else of that name in any case, else of that number from 1."""
    found = matches(names, name)
    if len(found) == 1:
        return found[0]
    if found:
        numbers = " or ".join(str(j + 1) for j in found)
        raise ValueError(f'{flag}: several columns are named "{name}". Give a number: {numbers}.')
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return int(name) - 1
    known = f", or one of {listed(names)}" if any(names) else ""
    raise ValueError(
        f'{flag}: there is no column "{name}". Give a number from 1 to {len(names)}{known}.'
    )
