"""Decide what each column is for."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distr.read.bookkeeping import OF_GENES
from distr.read.names import as_class, distinct, folded, listed, matches
from distr.read.options import Options
from distr.read.table import vectors
from distr.read.table.columns import CATEGORIES, Column, Table
from distr.read.table.numbers import bare, is_integer, is_number, is_serial_date

_UNIT = r"(cell|row|sample|barcode|spot|event|obs|doc|item|record)"
IDENTIFIER = re.compile(
    r"(?i:id|index|row|no\.?|sample|barcode|name|unnamed: \d+|.*[\W_]id|id[\W_].*)|.*[a-z]I[dD]"
    rf"|(?i:{_UNIT}[\W_]?(id|idx|index))"
)
# Only in a first column of distinct whole numbers: elsewhere, a cell number may be a count.
CODE = re.compile(rf"(?i){_UNIT}[\W_]?(label|no\.?|nr|num|number|code|key)?|idx|key")
GENE = re.compile(r"(?i)gene.*|entrez.*|feature|probe|symbol")
_DATE = re.compile(
    r"(?i:(.*[\W_])?(dates?|datetime|datum|fecha|day|timestamp|when|created|updated|"
    r"modified|born|dob)([\W_].*)?)|.*[a-z](Date|Day|At)"
)
_COMPACT_DAY = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\.0)?")
_NUMBERING = re.compile(
    r"(?i:(?P<postal>.*(zip|post(al)?[\W_]?code|postal|plz)([\W_]?code)?)|"
    r"(.*(phone|code|number|nummer|#)|(.*[\W_])?(tel|telefon|mobile|fax|no|nr|num|ssn|ean|isbn|sku))"
    r"[\W_]?\d?)|.*[a-z](No|Nr|Num)"
)
DAY = re.compile(r"\d+[-/.]\d+[-/.]\d+.*|\d+:\d\d.*")
LABEL = re.compile(r"(?i)labels?|class|target|cluster")
_TEXT = re.compile(
    r"(?i)(.*[\W_])?(text|body|content|message|post|tweet|review|comment|note|remark|answer|"
    r"response|question|sentence|abstract|summary|description|feedback)s?([\W_].*)?"
)
_WORD = re.compile(r"[\u3040-\u30ff\u4e00-\u9fff]{2}|\S+")  # Chinese and Japanese have no spaces
_PROSE = 5  # words in a typical cell
_ADDRESS = re.compile(r"\w@[\w-]+\.[^\W\d]{2}")
_MOST_CATEGORIES = 100  # of a column that is used unasked
_FEWEST_ITEMS = 4  # columns that share their answers, as a questionnaire's do
_MOST_GRADES = 20  # of a column such as 1, 2, 3+


class Feature(NamedTuple):
    """Column ``j`` as one feature, as the ``length`` entries of a vector, or as indicators."""

    j: int
    name: str
    length: int = 0
    categories: Sequence[str] | None = None

    @property
    def names(self) -> list[str]:
        if self.categories is not None:
            return [f"{self.name}={category}" for category in self.categories]
        return vectors.entry_names(self.name, self.length) or [self.name]


@dataclass(frozen=True)
class Roles:
    """Columns by their positions. ``aside`` gives the reason for each one that is unused."""

    features: list[Feature]
    identifier: int | None
    annotations: dict[str, int]
    aside: dict[int, str]


def asked_for(names: Sequence[str], options: Options) -> set[int]:
    """The columns that the flags, or a saved fit's indicators, may take as text."""
    given = {*options.annotations.values(), options.id or "", *options.keep}
    given |= stems(options.fitted).difference(options.fitted)
    if not (asked := set(map(folded, filter(None, given)))):
        return set()
    ways = ({folded(name), str(j + 1), f"column {j + 1}"} for j, name in enumerate(names))
    return {j for j, own in enumerate(ways) if own & asked}


def telling(names: Sequence[str], options: Options) -> set[int]:
    """The columns whose role or use depends on their cells, even if all those are numbers."""
    first, headed = next((j for j, name in enumerate(names) if name), 0), any(names)
    patterns = IDENTIFIER, _DATE, _NUMBERING, GENE
    return {0, first, *asked_for(names, options)} | {
        j
        for j, name in enumerate(names)
        if (headed and not name) or any(own.fullmatch(name) for own in patterns)
    }


def assign_roles(table: Table, options: Options) -> Roles:
    """Follow the flags, then take as features the columns of numbers that measure something."""
    names, columns, turned = table.names, table.columns, bool(options.transpose)
    annotations = {flag: _position(names, flag, name) for flag, name in options.annotations.items()}
    identifier = _position(names, "--id", options.id) if options.id else [*table.index, None][0]
    ignored = {_position(names, "--ignore", name) for name in options.ignore}
    first = next((j for j, c in enumerate(columns) if c.name or not c.is_empty), 0)
    own = [name or f"column {j + 1}" for j, name in enumerate(names)]
    plain = [Feature(j, own[j], 0 if turned else c.length) for j, c in enumerate(columns)]
    fitted, complete = _fitted(plain, () if turned else options.fitted)
    chosen = _used(table, options.use) if options.use else set(fitted if complete else ())
    kept = chosen | {_position(names, "--keep", name) for name in options.keep}
    kept |= {j for j, feature in fitted.items() if feature.categories is not None}
    closed = bool(options.use or (chosen and not (options.like and options.like.counts)))
    unchosen = "not named by --use" if options.use else "not a feature of the fit"

    features: dict[int, Feature] = {}
    reserves, texts, aside = [], [], {}
    for j, (name, column) in enumerate(zip(names, columns, strict=True)):
        keep = f"--keep {table.argument(j)} makes"
        if j in annotations.values() or (j == identifier and j not in kept):
            continue
        if j in ignored:
            aside[j] = "ignored"
        elif j in kept:
            features[j] = fitted.get(j, plain[j])
            if not (j in fitted or turned or column.length) and _may_be_categories(column):
                _check_no_data_in(table, j, 0)
                features[j] = _as_categories(plain[j], column)
        elif closed and (plain[j].length or column.is_empty):
            aside[j] = unchosen
        elif column.is_empty and not column.declared:
            aside[j] = "empty"
        elif plain[j].length and j not in table.index:
            features[j] = plain[j]
        elif j in table.index or _identifies(table, j, j == first, options, closed):
            if identifier is None and (j == first or column.is_unique):
                identifier = j
            else:
                aside[j] = "an identifier"
        elif not column.is_numeric:
            aside[j] = column.declared or "text"
            texts.append(j)
            if not (closed or turned or LABEL.fullmatch(name)) and _holds_categories(column):
                reserves.append(j)
                aside[j] = f"categories; {keep} features of them"
            if options.fitted:
                aside[j] = unchosen
            elif aside[j] == "text" and not turned and not all(map(DAY.fullmatch, column.words)):
                aside[j] += f"; --text {table.argument(j)} shows it, and names the groups by it"
        elif closed:
            aside[j] = unchosen
        elif turned and OF_GENES.fullmatch(name):
            aside[j] = f"a fact about each gene; {keep} it a sample"
        elif LABEL.fullmatch(name):
            aside[j] = f"named like a label; {keep} it a feature"
        elif _holds_dates(column):
            aside[j] = f"dates as numbers; {keep} it a feature"
        elif not turned and _holds_numbering(column):
            aside[j] = f"codes, which measure nothing; {keep} it a feature"
        elif column.is_truth:
            reserves.append(j)
            aside[j] = f"true or false; {keep} it a feature"
        else:
            features[j] = plain[j]

    if not closed:
        n_features = sum(len(feature.names) for feature in features.values())
        for j in texts + ([] if identifier is None or options.id else [identifier]):
            _check_no_data_in(table, j, n_features)
    if reserves and all(_holds_grades(columns[j]) and j not in kept for j in features):
        taken = [*features, *reserves]  # the table has nothing else
    else:
        taken = _items(table, reserves, sum(len(feature.names) for feature in features.values()))
    for j in taken:
        features[j] = plain[j] if columns[j].is_truth else _as_categories(plain[j], columns[j])
    if not features:
        raise ValueError(
            "no column of numbers or of categories is left as a feature. Give one row per "
            "sample, or name a column with --keep COLUMN."
        )
    aside = {j: why for j, why in aside.items() if j not in features}
    return Roles([features[j] for j in sorted(features)], identifier, annotations, aside)


def category_of(cell: str) -> str:
    """The same for a word however it is typed. Codes such as A and a stay apart."""
    text = as_class(cell)
    return folded(text).rstrip(".") or text if len(text) > 2 else text


def _categories(column: Column) -> Counter[str]:
    """Their sizes, each under its commonest spelling."""
    sizes: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for cell, size in Counter(column.cells()).most_common():
        sizes[spellings.setdefault(category_of(cell), as_class(cell))] += size
    del sizes[""]
    return sizes


def _as_categories(feature: Feature, column: Column) -> Feature:
    return feature._replace(categories=sorted(_categories(column)))


def _holds_categories(column: Column) -> bool:
    """Whether a column that is not numeric takes a few values, again and again."""
    if column.lists is not None or column.declared not in (None, CATEGORIES):
        return False
    if len(set(column.words)) > 2 * _MOST_CATEGORIES or all(map(DAY.fullmatch, column.words)):
        return False
    most = _MOST_CATEGORIES if column.declared else min(_MOST_CATEGORIES, len(column) / 2)
    return 2 <= len(_categories(column)) <= most


def _items(table: Table, reserves: list[int], n_features: int) -> list[int]:
    """The columns that mostly draw on one set of answers, if they are a third of the table."""
    answers = {j: [*map(category_of, _categories(table.columns[j]))] for j in reserves}
    uses = Counter(answer for own in answers.values() for answer in own)
    items = [j for j, own in answers.items() if np.median([uses[a] for a in own]) >= _FEWEST_ITEMS]
    return items if 2 * len(items) >= n_features else []


def _holds_dates(column: Column) -> bool:
    """Numbers such as 20240131 speak for themselves. The first cells spare most columns a look."""
    start = [*filter(None, column.cells(slice(5)))]
    if start and all(map(_COMPACT_DAY.fullmatch, start)):
        return all(map(_COMPACT_DAY.fullmatch, column.present))
    return bool(_DATE.fullmatch(column.name)) and all(map(is_serial_date, column.present))


def _holds_numbering(column: Column) -> bool:
    """Whether it is named as postcodes, telephones or accounts are, and has their fixed length.

    Postcodes lose their leading zeros, and the longest numbers vary, so digits count up to a cap.
    """
    if not (named := _NUMBERING.fullmatch(column.name)):
        return False
    cells = [re.sub(r"\.0$|[-+() /]", "", cell) for cell in column.present]
    lengths = Counter(min(len(c), 4 if named["postal"] else 9) * c.isdecimal() for c in cells)
    return any(length >= 4 and size > 0.8 * len(cells) for length, size in lengths.items())


def _holds_grades(column: Column) -> bool:
    """Whether a numeric column takes a few values, among them such as "3+" that are no slip."""
    if not column.is_numeric or all(is_number(bare(cell)) for cell in column.words):
        return False
    sizes = _categories(column)
    odd = (size for category, size in sizes.items() if not is_number(category))
    return len(sizes) <= _MOST_GRADES and min(odd, default=0) > 1


def _may_be_categories(column: Column) -> bool:
    return not column.is_numeric or _holds_grades(column)


def _check_no_data_in(table: Table, j: int, n_features: int) -> None:
    """Refuse text that wraps numbers, rather than drop it."""
    if fault := vectors.fault_in(table.columns[j].words, n_features):
        raise ValueError(
            f"{table.title(j)} {fault}, or drop the column with --ignore {table.argument(j)}."
        )


def _identifies(table: Table, j: int, first: bool, options: Options, no_feature: bool) -> bool:
    names, column, turned = table.names, table.columns[j], bool(options.transpose)
    first = first and j < len(names) - 1
    if not names[j] and any(names) and (not any(names[:j]) or _are_codes(column)):
        return True  # the index of pandas or R
    named = bool(IDENTIFIER.fullmatch(names[j]) or (turned and GENE.fullmatch(names[j])))
    if not column.is_numeric:
        return named or (first and (turned or (column.is_unique and not _is_private(column))))
    if turned and not first:  # a cell may be named "ID_7"
        return False
    if named:
        return all(is_integer(re.sub(r"[.,]0+$", "", cell)) for cell in column.present)
    if options.precomputed or not first or not _are_codes(column) or len(column.present) < 4:
        return False

    values = list(map(int, column.present))
    counts_rows = max(values) - min(values) == len(values) - 1
    if no_feature or counts_rows or CODE.fullmatch(names[j]):
        return True
    beside = table.columns[j + 1].values
    if beside is not None and (beside == np.floor(beside)).all():
        # Among whole numbers, codes stand out only by their order.
        like_codes = values == sorted(values) and bool((beside[1:] < beside[:-1]).any())
    else:
        like_codes = values == sorted(values) or len(set(map(len, column.present))) == 1
    if like_codes and len(values) >= 20:
        raise ValueError(
            f"{table.title(j)} holds distinct whole numbers, which may name the rows. Say so "
            f"with --id {table.argument(j)}, or use it with --keep {table.argument(j)}."
        )
    return False


def _is_private(column: Column) -> bool:
    """Sentences and e-mail addresses must not leave the input as the names of its rows."""
    if any(map(_ADDRESS.search, column.words)):
        return True
    words = [len(_WORD.findall(cell)) for cell in column.words] or [0]
    return bool(np.median(words) >= (2 if _TEXT.fullmatch(column.name) else _PROSE))


def _are_codes(column: Column) -> bool:
    """Distinct whole numbers. The first cells spare most columns a look at all."""
    start = column.cells(slice(20))
    if not all(map(is_integer, start)) or len(set(start)) < len(start):
        return False
    return column.is_unique and all(map(is_integer, column.present))


def _used(table: Table, use: str) -> set[int]:
    """A column of vectors, or the columns that are named as its entries."""
    if found := {j for j, name in enumerate(table.names) if vectors.is_entry(name, use)}:
        return found
    if not table.columns[j := _position(table.names, "--use", use)].length:
        _check_no_data_in(table, j, 0)
        raise ValueError(f"--use: {table.title(j)} holds no vectors. Leave the flag out.")
    return {j}


def _fitted(plain: list[Feature], wanted: Sequence[str]) -> tuple[dict[int, Feature], bool]:
    """The columns that give a saved fit's features, and whether they give them all."""
    if not wanted:
        return {}, False
    places, left = {name: j for j, name in enumerate(distinct([f.name for f in plain]))}, {*wanted}
    found = {}
    for name, j in places.items():
        if left.issuperset(own := plain[j]._replace(name=name).names):
            found[j] = plain[j]
            left.difference_update(own)
    categories = defaultdict(list)
    for feature in filter(left.__contains__, wanted):
        for name, category in [split for split in _splits(feature) if split[0] in places][:1]:
            categories[places[name]].append(category)
            left.remove(feature)
    found |= {j: Feature(j, plain[j].name, 0, own) for j, own in categories.items()}
    return found, not left


def _splits(feature: str) -> list[tuple[str, str]]:
    """Each way to read the name of an indicator as a column and a category."""
    return [(feature[: sign.start()], feature[sign.end() :]) for sign in re.finditer("=", feature)]


def stems(features: Sequence[str]) -> set[str]:
    """The names of the columns that the features may have come from."""
    return {*features, *(name for feature in features for name, _ in _splits(feature))}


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
