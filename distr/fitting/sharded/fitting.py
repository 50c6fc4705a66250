"""The fit of a Dask array: whether it can be sharded, and its `Fit` if so."""

from dataclasses import fields
from typing import cast

import dask.array
import numpy as np
from numpy.typing import ArrayLike

from distr import models
from distr.affinities import Multiscale
from distr.clustering.majority import membership
from distr.fit.assignment import Vote
from distr.fit.levels import Level
from distr.fit.record import Fit
from distr.fitting.batches import checked_batches
from distr.fitting.levels import checked_levels, groupings, stacked
from distr.fitting.posing import checked_count
from distr.fitting.rows import links_between, of_descent
from distr.fitting.settings import Settings
from distr.fitting.sharded.descent import solve_sharded
from distr.fitting.sharded.routing import Rows
from distr.read.contents import Layout
from distr.runtime.cautions import warn
from distr.runtime.cluster import watched
from distr.samples import Features, validation

_FEW_ROWS = 1000  # which are gathered without a word
_SHARDED = (
    *("n_prototypes", "n_components", "levels", "tightness", "perplexity", "metric"),
    *("rare_groups", "neighbors", "max_iter", "tol", "n_jobs", "random_state", "verbose"),
)


@watched()
def fit_in_shards(
    settings: Settings,
    X: dask.array.Array,
    sample_weight: ArrayLike | None,
    batches: ArrayLike | None,
    rng: np.random.Generator,
) -> Fit | None:
    """None, if the rows are to be gathered instead."""
    if X.ndim != 2:
        raise ValueError(f"X must have a row for each sample, but its shape is {X.shape}.")
    X = validation.with_known_shape(X)
    if X.shape[0] < _FEW_ROWS:
        return None
    weights = validation.checked_weights(sample_weight, X.shape[0])
    if obstacle := _obstacle(settings, X, weights):
        warn(f"A fit with {obstacle} cannot be sharded, so all rows are gathered here.")
        return None
    return _fit_shards(settings, X.rechunk({1: -1}), weights, batches, rng)


def _obstacle(settings: Settings, X: dask.array.Array, weights: np.ndarray) -> str | None:
    """What keeps a fit from being sharded. Only the default model and recipe can be."""
    given = {field.name: getattr(settings, field.name) for field in fields(Settings)}
    if models.name_of(settings._triplet()) == "multiscale":
        del given["model"], given["kernel"]
    if given["solver"] == "moves":
        del given["solver"]
    for name, value in given.items():
        plain = value is None or isinstance(value, str | int | float)
        usual = name in _SHARDED or (plain and value == getattr(Settings, name))
        if not usual or (plain and value == "precomputed"):
            return f"{name}={value!r}" if plain else f"this {name}"
    if not isinstance(X._meta, np.ndarray):
        return "sparse chunks"
    return None if weights.all() else "weights of zero"


def _fit_shards(
    settings: Settings,
    X: dask.array.Array,
    weights: np.ndarray,
    batches: ArrayLike | None,
    rng: np.random.Generator,
) -> Fit:
    asked, options = settings.n_prototypes, settings._options()
    codes = None if batches is None else checked_batches(batches, weights, asked)
    n = checked_count(asked, weights, codes)
    sizes = checked_levels(settings.levels, n)
    found = solve_sharded(
        Rows(X, weights, codes, settings.metric, settings.neighbors),
        cast(Multiscale, settings._triplet().affinity),
        settings._criterion(),
        (n, int(settings.n_components)),
        options,
        rng,
    )
    labels, prototypes = found.descent.end.coupling.astype(np.int64), found.contracted
    names = None if batches is None else validation.batch_names(batches, len(weights))
    alone = prototypes.membership(np.arange(len(prototypes)))
    finest = Level(labels, found.descent.end.points, prototypes.weights, found.medoids)
    return Fit(
        levels_=stacked(finest, groupings(prototypes, alone, sizes, options, rng), found.criterion),
        coupling_=membership(labels, len(prototypes), weights),
        **of_descent(found.criterion, found.descent.losses, found.descent.converged),
        batches_=None if names is None else names[found.medoids],
        preparation=settings._preparation(Layout(int(X.shape[1])), None),
        rule=Vote(found.votes, Features(found.voters, settings.neighbors)),
        links=links_between(prototypes, alone),
        n_drawn=found.n_drawn,
    )
