"""A run as a Dask graph.

A task's key is made of only the settings that matter to it, so runs that agree on those share it:
one affinity for each perplexity, one basis for all n and seeds, one embedding for all of DR→C's n,
and one partition for C→DR and for each solver of DistR.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from dask import delayed
from dask.delayed import Delayed

from distr.models import PUBLISHED_NORMALIZATION
from reports.experiments import fits
from reports.experiments.profiles import SAME_SAMPLES
from reports.experiments.run import Run


def outcome(run: Run, largest: int) -> Delayed:
    """`largest` is the greatest n on this data set, for which the bases are computed."""
    if run.method == "coot":
        return _task(fits.coot, run)
    if run.method == "default":
        return _task(fits.default, run, _task(fits.default_affinity, _input(run)))

    affinity = _task(fits.affinity, _input(run), largest)
    if run.method == "drc":
        seed = 0 if run.model == "pca" else run.seed  # principal components need none
        embedded = replace(run, clustering="none", n_init=1, n=0, seed=seed)
        embedded = replace(embedded, dataset=_input(run).dataset)
        return _task(fits.embed_then_cluster, run, _task(fits.layout, embedded, affinity))

    spectral = run.clustering == "spectral"
    pieces = _task(fits.basis, _input(run), affinity) if spectral else affinity
    baseline = _task(fits.cluster_then_embed, replace(run, method="cdr", solver="none"), pieces)
    if run.method == "cdr":
        return baseline[0]
    epsilon = None
    if run.solver != "cg":
        stable = _task(fits.epsilons, replace(run, solver="md"), affinity, baseline[1])
        epsilon = stable[("md1", "md2").index(run.solver)]
    return _task(fits.recipe, run, affinity, baseline[1], baseline[2], epsilon)


def _input(run: Run) -> Run:
    """The settings of C_X. The hyperbolic model has that of "sea"."""
    model = "sea" if run.model == "hyperbolic" else run.model
    return Run(
        dataset=SAME_SAMPLES.get(run.dataset, run.dataset),
        samples=run.samples,
        model=model,
        dimension=2,
        perplexity=run.perplexity,
        method="none",
        normalization=PUBLISHED_NORMALIZATION.get(model, "none"),
        dense=run.dense,
        n=0,
        seed=0,
    )


def _task(function: Callable[..., Any], run: Run, *arguments: Any) -> Any:
    return delayed(function, pure=True)(delayed(run, pure=True, traverse=False), *arguments)
