"""From a table to its samples."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from distr.read import limits
from distr.read.contents import Contents
from distr.read.names import listed
from distr.read.options import Options
from distr.read.table import features, transposed
from distr.read.table.columns import Table
from distr.read.table.roles import Feature, Roles, assign_roles

Maker = Callable[[list[Feature], str | None], Any]


def read_table(table: Table, options: Options, on_disk: Maker | None = None) -> Contents:
    """``on_disk`` makes the matrix from the features and the decimal mark, if it is not held."""
    if not table.n_rows:
        raise ValueError("the file has no rows of samples. Give one row per sample.")
    turned = transposed.is_turned(table, options)
    if turned and not options.transpose:
        note = "The rows are genes, so the columns are the samples (see --no-transpose)."
        table, options = (
            replace(table, notes=[*table.notes, note]),
            replace(options, transpose=True),
        )
    roles = assign_roles(table, transposed.for_columns(options, table.names) if turned else options)
    _check_ragged(table, roles)
    decimal = features.decimal_of(table, roles.features)
    notes = (*table.notes, *["Numbers have a decimal comma."] * (decimal == ","))
    notes += tuple(_notes(table, roles, "Features" if turned else "Samples"))
    if turned:
        return transposed.turn(table, roles, decimal, options, notes)

    names = [name for feature in roles.features for name in feature.names]
    if on_disk is None:
        limits.check_dense((table.n_rows, len(names)), options.max_size)
    indicators = np.repeat(
        [f.categories is not None or table.columns[f.j].is_truth for f in roles.features],
        [len(feature.names) for feature in roles.features],
    )
    named = any(table.names) or any(f.categories is not None for f in roles.features)
    return Contents(
        (on_disk or partial(features.matrix, table))(roles.features, decimal),
        names=None if roles.identifier is None else table.columns[roles.identifier].cells(),
        features=names if named else None,
        indicators=indicators if indicators.any() else None,
        notes=notes,
    ).annotated({flag: table.columns[j].cells() for flag, j in roles.annotations.items()})


def _check_ragged(table: Table, roles: Roles) -> None:
    """A row that stops short may have been cut off, or have lost a cell at any place."""
    for n_cells, row in table.ragged:
        if n_cells <= roles.features[-1].j:
            raise ValueError(
                f"{table.place(row)} has {n_cells} of the table's {len(table.columns)} cells. "
                "Complete it, with NA for each value that is missing."
            )


def _notes(table: Table, roles: Roles, rows: str) -> Iterator[str]:
    if roles.identifier is not None:
        yield f"{rows} are named by {table.title(roles.identifier)}."
    coded = [feature for feature in roles.features if feature.categories is not None]
    if coded:
        titles = listed(feature.name for feature in coded)
        yield f"Made a feature of each category in {titles}."
    for j, _, length, categories in roles.features:
        if length:
            yield f"Took the {length:,} entries of {table.title(j)} as features."
        elif categories is None:
            if k := sum(amount.limit for amount in table.columns[j].amounts.values()):
                yield f"Values with < or > in {table.title(j)}: {k:,}. They count as their limit."
        else:
            codes = features.codes(table.columns[j], categories)
            for code, what in ((-1, "a category that the fit lacks"), (-2, "no category")):
                if n := np.count_nonzero(codes == code):
                    yield f"Samples with {what} in {table.title(j)}: {n:,}. They count as in none."
    for j, why in roles.aside.items():
        if why != "empty" or table.names[j]:
            yield f"Set aside {table.title(j)}: {why}."
