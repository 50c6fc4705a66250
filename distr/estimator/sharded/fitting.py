"""`DistR.fit` for a Dask array: whether it can be sharded, and the fitted attributes if so."""

import warnings
from dataclasses import replace
from typing import Any

import dask.array
import numpy as np

from distr.clustering.majority import membership
from distr.estimator import assignment
from distr.estimator.batches import checked_batches
from distr.estimator.cautions import warn_of_limit, warn_of_result
from distr.estimator.copies import Pooled
from distr.estimator.levels import checked_levels, groupings, stacked
from distr.estimator.sharded.descent import solve_sharded
from distr.estimator.sharded.routing import Rows
from distr.estimator.solving import Settings
from distr.estimator.task import Task
from distr.samples import Features, validation

_FEW_ROWS = 1000
_SHARDED = (
    *("n_prototypes", "n_components", "levels", "tightness", "perplexity", "metric"),
    *("rare_groups", "neighbors", "max_iter", "tol", "n_jobs", "random_state", "verbose"),
)
_AS_DEFAULT = {"model": "multiscale", "solver": "moves"}


def fit_chunks(fit: Any, X: Any, sample_weight: Any, batches: Any) -> None:
    """Fit the estimator, whose `labels_` get the chunks of X."""
    if X.ndim != 2:
        raise ValueError(f"X must have a row for each sample, but its shape is {X.shape}.")
    if np.isnan(X.shape).any():
        X = X.copy().compute_chunk_sizes()
    weights = validation.checked_weights(sample_weight, X.shape[0]) if X.shape[0] else None
    obstacle = None if weights is None else _obstacle(fit, X, weights)
    if weights is None or obstacle or len(weights) < _FEW_ROWS:
        if obstacle and X.shape[0] >= _FEW_ROWS:
            warnings.warn(
                f"A fit with {obstacle} cannot be sharded, so all rows are gathered here.",
                stacklevel=3,
            )
        fit._fit(X.compute(), sample_weight, batches)
    else:
        with fit._checked_settings():
            _fit_shards(fit, X.rechunk({1: -1}), weights, batches)

    def lazy(labels: np.ndarray) -> Any:
        return dask.array.from_array(labels, X.chunks[:1])

    fit.levels_ = [replace(level, labels=lazy(level.labels)) for level in fit.levels_]
    fit.labels_ = fit.levels_[-1].labels


def _obstacle(fit: Any, X: Any, weights: np.ndarray) -> str | None:
    defaults = type(fit)().get_params()
    for name, value in fit.get_params(deep=False).items():
        plain = value is None or isinstance(value, str | int | float)
        usual = plain and value in (defaults[name], _AS_DEFAULT.get(name, defaults[name]))
        if not (usual or name in _SHARDED) or (plain and value == "precomputed"):
            return f"{name}={value!r}" if plain else f"this {name}"
    if not isinstance(X._meta, np.ndarray):
        return "sparse chunks"
    return None if weights.all() else "weights of zero"


def _fit_shards(fit: Any, X: Any, weights: np.ndarray, batches: Any) -> None:
    codes = None if batches is None else checked_batches(batches, weights, fit.n_prototypes)
    n = fit._checked_count(weights, codes)
    sizes, settings = checked_levels(fit.levels, n), Settings.of(fit)

    def task_of(means: np.ndarray, masses: np.ndarray, homes: np.ndarray | None) -> Task:
        cells = Pooled.of(means, masses, np.arange(len(masses)), False, None)
        return fit._task(cells, homes)

    rows, affinity = (
        Rows(X, weights, codes, fit.metric, fit.neighbors),
        fit._triplet(fit.perplexity),
    )
    found = solve_sharded(rows, affinity.affinity, n, task_of, settings, fit._generator())

    task, (voters, votes) = found.contracted, found.voters
    vars(fit).pop("feature_names_in_", None)
    vars(fit).update(
        n_features_in_=X.shape[1],
        labels_=found.labels,
        embedding_=found.points,
        weights_=task.weights,
        coupling_=membership(found.labels, len(task.weights), weights),
        medoids_=found.medoids,
        batches_=batches
        if batches is None
        else validation.batch_names(batches, len(weights))[found.medoids],
        sample_embedding_=None,
        _rule=assignment.Vote(votes, Features(voters, fit.neighbors)),
    )
    fit._publish_descent(task, found.losses, found.converged, found.scale)
    itself = task.membership(np.arange(len(task.weights)), len(task.weights))
    fit.levels_ = stacked(fit._finest_level(), groupings(task, itself, sizes, settings))
    if not found.converged:
        warn_of_limit(settings.max_iter, stacklevel=4)
    warn_of_result(fit, task)
