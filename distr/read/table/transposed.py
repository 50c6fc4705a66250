"""A table with a column per sample, where ``--labels`` and ``--batch`` name rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from distr.read import bookkeeping, genes, limits, names
from distr.read.contents import Contents
from distr.read.options import Options
from distr.read.table.columns import Table
from distr.read.table.features import check_numbers
from distr.read.table.roles import GENE, LABEL, Roles

_MANY_CELLS = 50  # with fewer columns, a table of genes may well be meant to map the genes


def is_turned(table: Table, options: Options) -> bool:
    """As the flag says. Without it, by the names of genes and cells, which may call for it."""
    if options.transpose is not None or options.precomputed:
        return bool(options.transpose)
    columns, fitted = table.columns, set(options.fitted)
    labelled = any(names.matches(table.names, name) for name in options.annotations.values())
    if labelled or options.use or fitted.intersection(table.names) or genes.are_genes(table.names):
        return False
    numeric = [column for column in columns if column.is_numeric and not column.is_empty]
    if len(numeric) < 2 or any(column.length for column in columns):
        return False
    keys = [columns[j] for j in (*table.index, 0, 1) if len(columns[j].worded)]
    keys = [key for key in keys if 2 * len(set(key.words)) > len(key.words)]
    if any(2 * len(fitted.intersection(key.cells())) > len(fitted) > 0 for key in keys):
        return True
    of_genes = any(genes.are_genes(k.cells()) or bookkeeping.summaries(k.cells()) for k in keys)
    of_cells = genes.are_barcodes(table.names)
    if of_genes and not of_cells and len(numeric) >= _MANY_CELLS:
        of_cells = not any((column.numbers(table.decimal) < 0).any() for column in numeric)
    if of_genes != of_cells and not any(genes.are_barcodes(key.words) for key in keys):
        seem = "its rows are named as genes" if of_genes else "its columns are named as cells"
        raise ValueError(
            f"{seem} are. If its columns are the samples, add --transpose. If its rows are, "
            "add --no-transpose."
        )
    return of_genes and of_cells


def for_columns(options: Options, titles: list[str]) -> Options:
    """The options without the names that are meant for rows."""
    return replace(
        options.without(options.classes),
        ignore=[name for name in options.ignore if _is_column(name, titles)],
        keep=[name for name in options.keep if _is_column(name, titles)],
    )


def turn(
    table: Table, roles: Roles, decimal: str | None, options: Options, notes: tuple[str, ...]
) -> Contents:
    """Rows as features, but for text and for what a flag or a name such as label sets apart."""
    used = [table.columns[feature.j] for feature in roles.features]
    limits.check_dense((len(used), table.n_rows), options.max_size)
    X, worded = np.empty((len(used), table.n_rows)), np.zeros(table.n_rows, bool)
    for k, column in enumerate(used):
        X[k], worded[column.worded] = column.numbers(decimal), True
    titles = [] if roles.identifier is None else table.columns[roles.identifier].cells()

    def find(flag: str, name: str) -> int:
        return titles.index(names.find(titles, name, flag, "row"))

    def find_all(flag: str, given: Sequence[str]) -> list[int]:
        return [find(flag, name) for name in given if not _is_column(name, table.names)]

    asked = {flag: find(flag, name) for flag, name in options.annotations.items()}
    aside = dict.fromkeys(np.flatnonzero(worded & np.isnan(X).all(axis=0)).tolist(), "text")
    aside |= dict.fromkeys(find_all("--ignore", options.ignore), "ignored")
    kept = find_all("--keep", options.keep)
    for i, name in enumerate(titles):
        if LABEL.fullmatch(name) and i not in kept:
            aside.setdefault(i, f"named like a label; --keep {name} makes it a feature")
    dropped = [*aside, *asked.values()]
    for feature, values in zip(roles.features, X, strict=True):
        check_numbers(table, feature.j, values, dropped)
    rows = np.delete(np.arange(table.n_rows), dropped)
    if not len(rows):
        raise ValueError("no row is left as a feature. Check --ignore, or add --no-transpose.")

    others = (table.columns[j] for j in roles.aside if GENE.fullmatch(table.names[j]))
    namings = names.namings(titles, (other.cells() for other in others)) if titles else []
    samples = Contents(
        X.take(rows, axis=1) if dropped else X,
        names=[feature.name for feature in roles.features] if any(table.names) else None,
        notes=notes,
        single_cell=any(map(genes.are_genes, namings)),
    ).named([naming[i] for i in rows] for naming in namings)
    classes = {flag: [c.cells(slice(i, i + 1))[0] for c in used] for flag, i in asked.items()}
    return samples.annotated(classes).noting(
        *(
            f'Set aside row "{titles[i] if titles else table.place(i)}": {why}.'
            for i, why in aside.items()
            if i not in asked.values()
        )
    )


def _is_column(name: str, titles: list[str]) -> bool:
    return name.isdecimal() or bool(names.matches(titles, name))
