"""`DistR.fit` for a Dask array: whether it can be sharded, and the fit either way."""

from dataclasses import replace
from typing import TYPE_CHECKING, cast

import dask.array
import numpy as np
from numpy.typing import ArrayLike

from distr import models
from distr.affinities import Multiscale
from distr.clustering.majority import membership
from distr.fit.assignment import Vote
from distr.fitting.batches import checked_batches
from distr.fitting.levels import checked_levels, groupings, stacked
from distr.fitting.posing import Columns, checked_count
from distr.fitting.rows import Fit, links_between
from distr.fitting.sharded.descent import solve_sharded
from distr.fitting.sharded.routing import Rows
from distr.runtime.cautions import warn
from distr.runtime.cluster import watched
from distr.samples import Features, validation

if TYPE_CHECKING:
    from distr.estimator import DistR

_FEW_ROWS = 1000  # which are gathered without a word
_SHARDED = (
    *("n_prototypes", "n_components", "levels", "tightness", "perplexity", "metric"),
    *("rare_groups", "neighbors", "max_iter", "tol", "n_jobs", "random_state", "verbose"),
)


@watched()
def fit_chunks(
    estimator: "DistR",
    X: dask.array.Array,
    sample_weight: ArrayLike | None,
    batches: ArrayLike | None,
) -> Fit:
    """A fit whose labels have the chunks of X."""
    if X.ndim != 2:
        raise ValueError(f"X must have a row for each sample, but its shape is {X.shape}.")
    X = validation.with_known_shape(X)
    if X.shape[0] < _FEW_ROWS:
        fit = estimator._fit_rows(X.compute(), sample_weight, batches)
    elif obstacle := _obstacle(
        estimator, X, weights := validation.checked_weights(sample_weight, X.shape[0])
    ):
        warn(f"A fit with {obstacle} cannot be sharded, so all rows are gathered here.")
        fit = estimator._fit_rows(X.compute(), sample_weight, batches)
    else:
        fit = _fit_shards(estimator, X.rechunk({1: -1}), weights, batches)
    return fit.with_levels(
        [
            replace(level, labels=dask.array.from_array(level.labels, X.chunks[:1]))
            for level in fit.levels or [fit.finest]
        ]
    )


def _obstacle(estimator: "DistR", X: dask.array.Array, weights: np.ndarray) -> str | None:
    """What keeps a fit from being sharded. Only the default model and recipe can be."""
    given, defaults = estimator.get_params(deep=False), type(estimator)().get_params()
    if models.name_of(estimator._triplet()) == "multiscale":
        del given["model"], given["kernel"]
    if given["solver"] == "moves":
        del given["solver"]
    for name, value in given.items():
        plain = value is None or isinstance(value, str | int | float)
        usual = name in _SHARDED or (plain and value == defaults[name])
        if not usual or (plain and value == "precomputed"):
            return f"{name}={value!r}" if plain else f"this {name}"
    if not isinstance(X._meta, np.ndarray):
        return "sparse chunks"
    return None if weights.all() else "weights of zero"


def _fit_shards(
    estimator: "DistR", X: dask.array.Array, weights: np.ndarray, batches: ArrayLike | None
) -> Fit:
    asked, options, rng = estimator.n_prototypes, estimator._options(), estimator._generator()
    codes = None if batches is None else checked_batches(batches, weights, asked)
    n = checked_count(asked, weights, codes)
    sizes = checked_levels(estimator.levels, n)
    found = solve_sharded(
        Rows(X, weights, codes, estimator.metric, estimator.neighbors),
        cast(Multiscale, estimator._triplet().affinity),
        estimator._criterion(),
        (n, int(estimator.n_components)),
        options,
        rng,
    )
    labels, prototypes = found.descent.end.coupling.astype(np.int64), found.contracted
    names = None if batches is None else validation.batch_names(batches, len(weights))
    alone = prototypes.membership(np.arange(len(prototypes)))
    fit = Fit(
        embedding=found.descent.end.points,
        weights=prototypes.weights,
        criterion=found.criterion,
        losses=found.descent.losses,
        converged=found.descent.converged,
        labels=labels,
        coupling=membership(labels, len(prototypes), weights),
        medoids=found.medoids,
        batches=None if names is None else names[found.medoids],
        rule=Vote(found.votes, Features(found.voters, estimator.neighbors)),
        columns=Columns(int(X.shape[1])),
        links=links_between(prototypes, alone),
        n_drawn=found.n_drawn,
    )
    return fit.with_levels(stacked(fit.finest, groupings(prototypes, alone, sizes, options, rng)))
