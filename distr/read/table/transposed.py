"""A table with a column per sample, where ``--labels`` and ``--batch`` name rows."""

from dataclasses import replace

import numpy as np

from distr.read import names
from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.table.columns import LABEL, Columns
from distr.read.table.numbers import is_missing, is_number
from distr.read.table.rows import Row


def for_columns(options: Options, header: Row | None) -> Options:
    """The options without the names that are meant for rows."""
    titles = header.cells if header else []
    return replace(
        options,
        labels=None,
        batch=None,
        color=(),
        ignore=[name for name in options.ignore if _is_column(name, titles)],
        keep=[name for name in options.keep if _is_column(name, titles)],
    )


def text_row(row: Row, columns: Columns, options: Options) -> str | None:
    """The name of a row that is no feature, and so need not hold numbers."""
    name = "" if columns.identifier is None else row.cell(columns.identifier)
    asked = (*options.annotations.values(), *options.ignore)
    cells = (row.cell(j) for j in columns.features)
    if any(names.matches([name], other) for other in asked) or (
        not any(map(is_number, cells))
        and not all(is_missing(row.cell(j)) for j in columns.features)
    ):
        return name or f"line {row.line}"
    return None


def turn(
    samples: Contents, text_rows: dict[str, list[str]], columns: Columns, options: Options
) -> Contents:
    """Rows as features, but for those that a flag, or a name such as ``label``, sets apart."""
    numeric = samples.names or []

    def find(flag: str, name: str) -> str:
        return names.find([*text_rows, *numeric], name, flag, "row")

    def find_all(flag: str, given: list[str]) -> set[str]:
        return {find(flag, name) for name in given if not _is_column(name, columns.names)}

    asked = {flag: find(flag, name) for flag, name in options.annotations.items()}
    aside = dict.fromkeys(text_rows, "text")
    for name in sorted(set(filter(LABEL.fullmatch, numeric)) - find_all("--keep", [*options.keep])):
        aside[name] = f"named like a label; --keep {name} makes it a feature"
    aside |= dict.fromkeys(sorted(find_all("--ignore", [*options.ignore])), "ignored")

    dropped = {*aside, *asked.values()}
    X = samples.X
    if dropped.intersection(numeric):
        X = X[[name not in dropped for name in numeric]]
    if not X.shape[0]:
        raise ValueError("no row is left as a feature. Check --ignore, or leave out --transpose.")
    turned = Contents(
        np.ascontiguousarray(X.T),
        names=samples.features,
        features=[name for name in numeric if name not in dropped] or None,
        notes=samples.notes,
    )
    classes = {f: text_rows.get(n) or samples.X[numeric.index(n)] for f, n in asked.items()}
    return turned.annotated(classes).noting(
        *(f'Set aside row "{n}": {why}.' for n, why in aside.items() if n not in asked.values())
    )


def _is_column(name: str, titles: list[str]) -> bool:
    return name.isdecimal() or bool(names.matches(titles, name))
