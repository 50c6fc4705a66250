"""Which rows and columns of the input take part, and what their values are taken for."""

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from distr.prepare import droplets
from distr.prepare.choices import Choices
from distr.prepare.gaps import Gaps, filled, usual_values
from distr.prepare.judging import judged, may_be_counts
from distr.prepare.kinds import COUNTS, PLAIN, TF_IDF
from distr.prepare.preparation import Preparation
from distr.prepare.sampling import some_rows
from distr.read import bookkeeping, matrices, names
from distr.read.chunks import Chunks
from distr.read.contents import Contents
from distr.read.options import Options

_ROWS, _ENTRIES = 4000, 4_000_000  # to judge by, and to find the usual values in
_LEAST_ROWS = 300
_MANY_COLUMNS = 200


class Screened(NamedTuple):
    """The `samples`, with `empty` rows marked and gaps filled, in the `columns` of the input."""

    samples: Contents
    values: str
    columns: np.ndarray | None
    fills: np.ndarray


def screened(read: Contents, choices: Choices) -> Screened:
    samples, columns = _without_mostly_empty(read)
    fills = usual_values(_some(samples))
    if _has_gaps(samples):
        samples = replace(samples, X=_each(samples.X, partial(filled, fills=fills)), survey=None)
    samples, survey = samples.surveyed()
    if choices.values in (COUNTS, TF_IDF) and survey.negative:
        raise ValueError(
            "There are negative values, so they are not counts. Leave out --counts and --values."
        )
    # Droplets would fill the rows that are judged, so they are left out of all that may be cells.
    cells = samples.single_cell or samples.X.shape[1] > _MANY_COLUMNS
    no_cells = _no_cells(samples, choices.min_counts) if cells else None
    values = choices.values or judged(samples, _some(samples, no_cells), survey)
    if values == COUNTS:
        genes = bookkeeping.set_aside(samples, Options(keep=choices.keep), counts=True)
        if genes is not samples:
            kept = np.flatnonzero(np.isin(samples.features or [], genes.features or []))
            columns, fills = kept if columns is None else columns[kept], fills[kept]
            samples, no_cells = genes.surveyed()[0], None
        if no_cells is None:
            no_cells = _no_cells(samples, choices.min_counts)
        samples = _without_droplets(replace(samples, counts=True, single_cell=True), no_cells)
    else:
        samples = replace(samples, counts=False, X=matrices.widened(samples.X))
    if values == TF_IDF:
        samples = _marked(samples, survey.row_totals == 0, "{:,} of the rows have no counts")
    if not len(samples.placed):
        raise ValueError(f"No sample is left. {samples.notes[-1]}")
    return Screened(samples, values, columns, fills)


def _without_droplets(samples: Contents, no_cells: np.ndarray) -> Contents:
    totals = samples.surveyed()[1].row_totals
    if not totals[no_cells].any():
        return _marked(samples, no_cells, "{:,} of the cells have no counts")
    what = f"{{:,}} rows have at most {totals[no_cells].max():,.0f} counts (see --min-counts). They"
    return _marked(samples, no_cells, f"{what} are taken for empty droplets")


def screened_as_new(read: Contents, fitted: Preparation, choices: Choices) -> Contents:
    """New samples, with their droplets marked. Counts and logarithms do not mix."""
    if fitted.precomputed or _has_gaps(read := read.surveyed()[0]):
        return read
    if fitted.values == COUNTS:
        if choices.values != COUNTS and not may_be_counts(_some(read), read.surveyed()[1]):
            raise ValueError(
                "The fit is of raw counts, and the new values seem to be logarithms or scaled. "
                "Give counts. If they are counts, add --counts."
            )
        return _without_droplets(replace(read, counts=True), _no_cells(read, choices.min_counts))
    expression = fitted.layout.part and not fitted.of_counts and not choices.values
    if choices.values == COUNTS or (expression and read.single_cell and kind_of(read) == COUNTS):
        raise ValueError(
            "The new samples were read as raw counts, and the fitted ones were not. "
            "Prepare them as those were, or add --no-counts to take them as they are."
        )
    return read


def kind_of(samples: Contents) -> str:
    samples, survey = samples.surveyed()
    return PLAIN if _has_gaps(samples) else judged(samples, _some(samples), survey)


def _without_mostly_empty(read: Contents) -> tuple[Contents, np.ndarray | None]:
    samples = read.surveyed()[0]
    if not _has_gaps(samples):
        return samples, None
    gaps, columns = Gaps.of(samples.X), None
    if gaps.columns.all():
        raise ValueError("Every column is mostly empty. Check that the file was read rightly.")
    if gaps.columns.any():
        columns, lost = np.flatnonzero(~gaps.columns), np.flatnonzero(gaps.columns)
        titles = [samples.features[j] if samples.features else f"column {j}" for j in lost]
        samples = samples.with_columns(columns).surveyed()[0]
        samples = samples.noting(f"Set aside {names.listed(titles)}: mostly empty.")
    samples = _marked(samples, gaps.rows, "{:,} of the rows are mostly empty")
    if gaps.n_filled:
        samples = samples.noting(
            f"Filled {gaps.n_filled:,} missing value{'s' * (gaps.n_filled > 1)}, each with the "
            "median of its column."
        )
    return samples, columns


def _no_cells(samples: Contents, min_counts: float | None) -> np.ndarray:
    survey = samples.surveyed()[1]
    totals = survey.row_totals
    if survey.negative or samples.derived or not totals.any():
        return np.zeros(len(totals), bool)
    least = droplets.least_counts(samples.X, totals) if min_counts is None else min_counts
    return (totals < least) | (totals == 0)


def _marked(samples: Contents, rows: np.ndarray, what: str) -> Contents:
    """With those `rows` empty too. `what` words their number."""
    new = rows if samples.empty is None else rows & ~samples.empty
    if not new.any():
        return samples
    empty = rows if samples.empty is None else rows | samples.empty
    return replace(samples, empty=empty).noting(f"{what.format(new.sum())}, and get no prototype.")


def _has_gaps(samples: Contents) -> bool:
    return bool(np.isnan(samples.surveyed()[1].row_totals).any())


def _some(samples: Contents, without: np.ndarray | None = None) -> Any:
    rows, X = samples.placed, samples.X
    if without is not None:
        rows = rows[~without[rows]]
    per_row = getattr(X, "nnz", X.shape[0] * X.shape[1]) / X.shape[0]
    most = int(np.clip(_ENTRIES / max(per_row, min(X.shape[1], 3000)), _LEAST_ROWS, _ROWS))
    return some_rows(X, most, rows if len(rows) else None)


def _each(X: Any, change: Any) -> Any:
    return X.mapped(change, X.width) if isinstance(X, Chunks) else change(X)
