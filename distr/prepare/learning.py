"""Finding the preparation that suits some samples."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from distr.prepare import doubts
from distr.prepare.batches import Correction
from distr.prepare.choices import Choices
from distr.prepare.counts import Expression
from distr.prepare.kinds import COUNTS, INTENSITIES, MEANINGS, PLAIN, TF_IDF, UNITS
from distr.prepare.preparation import Preparation
from distr.prepare.sampling import some_of_each, some_rows
from distr.prepare.screening import screened
from distr.prepare.surprise import ROWS, Surprise
from distr.prepare.units import Units
from distr.prepare.words import Words
from distr.read.chunks import Chunks
from distr.read.contents import Contents
from distr.runtime import memory
from distr.runtime.cautions import warn
from distr.samples import Matrix
from distr.samples.blocks import dense
from distr.samples.metrics import ANGLES
from distr.samples.projection import Projection

_SAMPLE_ROWS, _SAMPLE_ENTRIES = 50_000, 25_000_000  # to learn from


@dataclass(frozen=True, eq=False)
class Prepared:
    """The features `X` of the `samples`, which are the rows of `read` that take part.

    `X` is a matrix, or `Chunks` of one. `steps` tell in sentences how it was made.
    """

    read: Contents
    samples: Contents
    X: Any
    preparation: Preparation
    steps: list[str]


def prepared(read: Contents, choices: Choices) -> Prepared:
    if choices.precomputed:
        samples, some = read.without_empty(), len(read.placed) < read.X.shape[0]
        own = Preparation(read.layout, precomputed=choices.precomputed)
        X = samples.X[:, read.placed] if some else samples.X
        return Prepared(read, samples, X, replace(own, columns=read.placed), [])
    layout = read.layout
    read, values, columns, fills = screened(read, choices)
    metric = choices.metric or read.metric or ("cosine" if values == TF_IDF else "euclidean")
    if metric in ANGLES and values in (UNITS, INTENSITIES) and not choices.values:
        values = PLAIN  # an angle is asked of the rows as they are
    for doubt in doubts.about(read):
        warn(doubt)
    samples, layout = read.without_empty(), replace(layout, counts=values == COUNTS)
    blank = Preparation(layout, metric, None, values, columns, fills)
    whole = read.surveyed()[1].counts

    if isinstance(samples.X, Chunks):
        first = next(samples.X.pieces())
        per_row = getattr(first, "nnz", first.size) / first.shape[0]
        size = int(min(_SAMPLE_ROWS, _SAMPLE_ENTRIES / max(per_row, 1))) + 2
        some_X = some_rows(samples.X, size)
        preparation, features = _learnt(blank, some_X, samples, whole, choices.pca)
        X = samples.X.mapped(preparation, features.shape[1])
        steps = [_worded(preparation, samples)]
        if some_X.shape[0] < X.shape[0]:
            steps.append(f"Learnt those steps from {some_X.shape[0]:,} random samples.")
    else:
        preparation, X = _learnt(blank, samples.X, samples, whole, choices.pca)
        steps = [_worded(preparation, samples)]

    if choices.correct and samples.batches is not None and len(set(samples.batches)) > 1:
        correction, X = _corrected(X, samples.batches)
        preparation = replace(preparation, correction=correction)
        steps.append(
            f"Corrected the differences between the {len(correction.batches):,} batches "
            "(--no-correct skips this)."
        )
    return Prepared(read, samples, X, preparation, steps)


def _learnt(
    blank: Preparation, X: Matrix, samples: Contents, whole: bool, pca: int
) -> tuple[Preparation, Matrix]:
    """With the scaling and the projection that X calls for, and the features of X."""
    if blank.values == COUNTS:
        expression, scaled = Expression.fit_transform(X, whole)
        preparation = replace(blank, scaling=expression)
    else:
        preparation = replace(blank, scaling=_scaling(blank.values, X, samples.indicators))
        scaled = preparation.scaled(X)
    if not (pca and X.shape[0] > 1 and (pca < X.shape[1] or preparation.of_counts)):
        return preparation, preparation.reduced(scaled)
    counts = blank.values == COUNTS
    preparation = replace(preparation, projection=Projection.fit(scaled, pca))
    features = preparation.reduced(scaled)
    before, after = some_rows(X if counts else scaled, ROWS), dense(some_rows(features, ROWS))
    return replace(preparation, surprise=Surprise.fit(before, after, counts)), features


def _scaling(values: str | None, X: Matrix, indicators: np.ndarray | None) -> Units | Words | None:
    if values == TF_IDF:
        return Words.fit(X)
    if values not in (UNITS, INTENSITIES):
        return None
    some = some_rows(X, _SAMPLE_ROWS)
    return Units.standard(some, indicators) if values == UNITS else Units.logarithmic(some)


def _corrected(X: Any, batches: np.ndarray) -> tuple[Correction, Any]:
    if isinstance(X, Chunks):
        rows = some_of_each(batches, _SAMPLE_ROWS)
        correction = Correction.fit(_dense(some_rows(X, len(rows), rows)), batches[rows])
        each = zip(X.readers, np.split(batches, np.cumsum(X.sizes)[:-1]), strict=True)
        readers = (partial(_corrected_chunk, correction, read, own) for read, own in each)
        return correction, replace(X, readers=tuple(readers))
    correction = Correction.fit(X := _dense(X), batches)
    return correction, correction(X, batches)


def _corrected_chunk(correction: Correction, read: Any, batches: np.ndarray) -> np.ndarray:
    return correction(_dense(read()), batches)


def _dense(X: Matrix) -> np.ndarray:
    if not isinstance(X, np.ndarray):
        way_out = "Leave out --pca 0, or add --no-correct."
        memory.require("Correcting sparse features", X.shape[0], X.shape[1], 4, way_out)
    return dense(X)


def _worded(preparation: Preparation, samples: Contents) -> str:
    """What the values were taken for, and what was done to them."""
    scaling, done = preparation.scaling, []
    if isinstance(scaling, Expression):
        done += [f"scaled each cell to {scaling.total:,.0f}", "took log(1 + x)"]
        done += [f"kept the {len(scaling.genes):,} most variable genes"]
    elif isinstance(scaling, Words):
        done += ["weighted them by tf-idf"]
    elif isinstance(scaling, Units):
        done += ["took their logarithms (arcsinh)"] * bool(scaling.cofactors.any())
        done += ["standardised the columns"]
    if preparation.projection is not None:
        done += [f"projected on {preparation.projection.axes.shape[1]} principal components"]
    if preparation.metric in ANGLES:
        done += [f"compared the rows by the {preparation.metric} distance"]
    *first, last = done or ["left them as they are"]
    meaning = "pixels" if samples.images is not None else MEANINGS[preparation.values or PLAIN]
    did = f"{', '.join(first)} and {last}" if first else last
    return f"Took the values for {meaning}: {did} (see --values)."
