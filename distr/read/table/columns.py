"""Decide what each column is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from distr.read.bookkeeping import OF_GENES
from distr.read.names import distinct, listed, matches
from distr.read.options import Options
from distr.read.table import vectors
from distr.read.table.numbers import (
    TRUTH,
    is_integer,
    is_missing,
    is_number,
    is_serial_date,
    narrow,
)
from distr.read.table.rows import Row, usual_width

_UNIT = r"(cell|row|sample|barcode|spot|event|obs|doc|item|record)"
_IDENTIFIER = re.compile(
    r"(?i:id|index|row|no\.?|sample|barcode|name|unnamed: \d+|.*[\W_]id|id[\W_].*)|.*[a-z]I[dD]"
    rf"|(?i:{_UNIT}[\W_]?(id|idx|index))"
)
# Only in a first column of distinct whole numbers: elsewhere, a cell number may be a count.
_CODE = re.compile(rf"(?i){_UNIT}[\W_]?(label|no\.?|nr|num|number|code|key)?|idx|key")
_GENE = re.compile(r"(?i)gene.*|entrez.*|feature|probe")
_DATE = re.compile(
    r"(?i:(.*[\W_])?(dates?|datetime|datum|fecha|day|timestamp|when|created|updated|"
    r"modified|born|dob)([\W_].*)?)|.*[a-z](Date|Day|At)"
)
LABEL = re.compile(r"(?i)labels?|class|target|cluster")


@dataclass(frozen=True)
class Columns:
    """Positions in a row, by role. ``aside`` gives the reason for each column that is unused.

    ``lengths`` are those of the vectors that some of the features hold as text.
    """

    names: list[str]
    features: list[int]
    identifier: int | None
    annotations: dict[str, int]
    aside: dict[int, str]
    lengths: dict[int, int]

    @property
    def feature_names(self) -> list[str]:
        names = ((_name(self.names, j), self.lengths.get(j, 0)) for j in self.features)
        return [each for name, n in names for each in vectors.entry_names(name, n) or [name]]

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


def _name(names: list[str], column: int) -> str:
    return names[column] or f"column {column + 1}"


def assign_roles(
    header: Row | None, body: list[Row], options: Options, index: Sequence[int] = ()
) -> Columns:
    """Follow the flags, then take as features the columns of numbers that measure something.

    ``index`` are the columns that the file itself declares to be identifiers.
    """
    names = header.cells if header else [""] * _width(body)
    annotations = {flag: _position(names, flag, name) for flag, name in options.annotations.items()}
    identifier = _position(names, "--id", options.id) if options.id else next(iter(index), None)
    ignored = {_position(names, "--ignore", name) for name in options.ignore}
    leftmost = next((j for j in range(len(names)) if names[j] or any(r.cell(j) for r in body)), 0)
    cells = [[row.cell(j) for row in body] for j in range(len(names))]
    columns = [
        _Column(names, j, j == leftmost < len(names) - 1, own) for j, own in enumerate(cells)
    ]
    lengths = {} if options.transpose else {c.j: c.length for c in columns if c.length}
    chosen = _used(names, lengths, options.use) if options.use else _fitted(names, lengths, options)
    kept = chosen | {_position(names, "--keep", name) for name in options.keep}
    closed = bool(options.use or (chosen and not (options.like and options.like.counts)))
    unchosen = "not named by --use" if options.use else "not a feature of the fit"

    features, truths, aside = [], [], {}
    for j, (name, column) in enumerate(zip(names, columns, strict=True)):
        if j in annotations.values() or (j == identifier and j not in kept):
            continue
        if j in ignored:
            aside[j] = "ignored"
        elif j in kept:
            features.append(j)
        elif closed and (j in lengths or not column.present):
            aside[j] = unchosen
        elif not column.present:
            aside[j] = "empty"
        elif j in lengths and j not in index:
            features.append(j)
        elif j in index or _identifies(column, body, options, closed):
            if identifier is None and (column.unique or column.first):
                identifier = j
            else:
                aside[j] = "an identifier"
        elif not column.numeric:
            aside[j] = "text"
        elif closed:
            aside[j] = unchosen
        elif options.transpose and OF_GENES.fullmatch(name):
            aside[j] = f"a fact about each gene; --keep {argument(names, j)} makes it a sample"
        elif LABEL.fullmatch(name):
            aside[j] = f"named like a label; --keep {name} makes it a feature"
        elif _DATE.fullmatch(name) and all(map(is_serial_date, column.present)):
            aside[j] = f"dates as numbers; --keep {argument(names, j)} makes it a feature"
        elif all(cell.lower() in TRUTH for cell in column.present):
            truths.append(j)
            aside[j] = f"true or false; --keep {argument(names, j)} makes it a feature"
        else:
            features.append(j)
    lengths = {j: lengths[j] for j in features if j in lengths}
    if not closed:
        texts = [j for j, why in aside.items() if why == "text"]
        texts += [] if identifier is None or options.id else [identifier]
        _check_no_data_in([columns[j] for j in texts], len(features) + sum(lengths.values()))
    if not features:
        features, aside = truths, {j: why for j, why in aside.items() if j not in truths}
    if not features:
        raise ValueError("no column is left as a feature. Name one with --keep COLUMN.")
    return Columns(names, features, identifier, annotations, aside, lengths)


class _Column:
    """The first cells of column ``j``."""

    def __init__(self, names: list[str], j: int, first: bool, cells: list[str]) -> None:
        self.names, self.j, self.first, self.cells = names, j, first, cells
        self.present = [cell for cell in cells if not is_missing(cell)]
        self.unique = len(set(cells)) == len(cells)
        self.whole = all(map(is_integer, self.present))
        # "12%", "(12)" and "12-" count here, to be refused later rather than dropped as text.
        n_numbers = sum(is_number(narrow(cell).strip("%$€£¥ ()-")) for cell in self.present)
        self.numeric = 2 * n_numbers >= len(self.present)
        self.length = 0 if self.numeric else vectors.length_in(self.present)


def _check_no_data_in(texts: list[_Column], n_features: int) -> None:
    for column in texts:
        where = title(column.names, column.j)
        if column.present and vectors.opens_lists(column.present):
            raise ValueError(
                f"{where} opens a list of numbers that is not in quotes. Put each list in quotes, "
                "or remove the brackets."
            )
        if vectors.outnumber(column.present, n_features):
            raise ValueError(
                f"{where} holds many numbers, but not as plain lists of one length. Write them "
                f"so, or drop the column with --ignore {argument(column.names, column.j)}."
            )


def _width(body: list[Row]) -> int:
    """Without a header, a last column that is mostly empty shows only in trailing separators."""
    widest = max(len(row.cells) for row in body)
    return widest if all(r.padded or len(r.cells) == widest for r in body) else usual_width(body)


def _identifies(column: _Column, body: list[Row], options: Options, no_feature: bool) -> bool:
    names, j, turned = column.names, column.j, bool(options.transpose)
    if any(names) and not names[j] and (not any(names[:j]) or (column.unique and column.whole)):
        return True  # the index of pandas or R
    named = bool(_IDENTIFIER.fullmatch(names[j]) or (turned and _GENE.fullmatch(names[j])))
    if not column.numeric:
        return named or (column.first and (column.unique or turned))
    if turned and not column.first:  # a cell may be named "ID_7"
        return False
    if named:
        return all(is_integer(re.sub(r"[.,]0+$", "", cell)) for cell in column.present)
    candidate = column.whole and column.first and column.unique and len(column.present) >= 4
    if options.precomputed or not candidate:
        return False

    values = list(map(int, column.present))
    counts_rows = max(values) - min(values) == len(values) - 1
    if no_feature or counts_rows or _CODE.fullmatch(names[j]):
        return True
    beside = [row.cell(j + 1) for row in body]
    if all(map(is_integer, beside)):  # among whole numbers, codes stand out only by their order
        like_codes = values == sorted(values) and beside != sorted(beside, key=int)
    else:
        like_codes = values == sorted(values) or len(set(map(len, column.cells))) == 1
    if like_codes and len(values) >= 20:
        raise ValueError(
            f"{title(names, j)} holds distinct whole numbers, which may name the rows. "
            f"Say so with --id {argument(names, j)}, or use it with --keep {argument(names, j)}."
        )
    return False


def _used(names: list[str], lengths: dict[int, int], use: str) -> set[int]:
    """A column of vectors, or the columns that are named as its entries."""
    if found := {j for j, name in enumerate(names) if vectors.is_entry(name, use)}:
        return found
    if (j := _position(names, "--use", use)) not in lengths:
        raise ValueError(f"--use: {title(names, j)} holds no vectors. Leave the flag out.")
    return {j}


def _fitted(names: list[str], lengths: dict[int, int], options: Options) -> set[int]:
    """The columns of a saved fit's features, if the table has them all."""
    wanted = set(() if options.transpose else options.fitted)
    ours = distinct([_name(names, j) for j in range(len(names))])
    given = [vectors.entry_names(name, lengths.get(j, 0)) or [name] for j, name in enumerate(ours)]
    found = {j for j, own in enumerate(given) if wanted.issuperset(own)}
    return found if sum(len(given[j]) for j in found) == len(wanted) else set()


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
