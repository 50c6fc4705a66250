"""The fit of one data set, from its settings and its features."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from distr.fit.record import Fit
from distr.fitting import positions
from distr.fitting.cautions import finished
from distr.fitting.levels import checked_levels, groupings, stacked
from distr.fitting.posing import Posed, pose
from distr.fitting.rows import extended
from distr.fitting.settings import Settings
from distr.recipes.choice import choose_recipe
from distr.runtime.cautions import recorded
from distr.samples import validation


def fitted(
    settings: Settings, X: Any, weights: ArrayLike | None = None, batches: ArrayLike | None = None
) -> Fit:
    """For input as `DistR.fit` takes it."""
    with settings._running(), recorded() as warned:
        options, rng = settings._options(), settings._generator()
        if batches is not None and (options.soft or not options.starts_itself):
            raise ValueError(
                "Only the default solver and starts keep prototypes within batches. Leave "
                "solver, init and embedding_init unset."
            )
        fit = None
        if validation.is_lazy(X):
            from distr.fitting.sharded.fitting import fit_in_shards

            fit = fit_in_shards(settings, X, weights, batches, rng)
            X = X.compute() if fit is None else None
        if fit is None:
            posed = pose(settings, X, weights, batches, options=options, rng=rng)
            fit = solved(settings, posed, rng)
        return replace(finished(fit, settings), warnings=warned)


def solved(settings: Settings, posed: Posed, rng: np.random.Generator) -> Fit:
    problem, pooled, options = posed.problem, posed.pooled, settings._options()
    sizes = checked_levels(settings.levels, problem.n_prototypes)
    solution = choose_recipe(options, problem).solve(problem, rng)
    fit = extended(posed, solution)

    groups = problem.membership(fit.labels_[pooled.rows])
    levels = stacked(
        fit.levels_[-1], groupings(problem, groups, sizes, options, rng), solution.criterion
    )
    if not settings.embed_samples:
        return replace(fit, levels_=levels)
    own = positions.sample_positions(problem, groups, fit.embedding_, rng)
    of_weightless = fit.embedding_[fit.labels_[~pooled.weighted]]
    return replace(fit, levels_=levels, sample_embedding_=pooled.spread(own, of_weightless))
