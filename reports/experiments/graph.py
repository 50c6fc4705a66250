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

import distr
from distr.comparison.provenance import stamp
from distr.comparison.store import Row
from distr.models import PUBLISHED_NORMALIZATION
from reports.experiments import fits
from reports.experiments.choices import CHOICES
from reports.experiments.profiles import SAME_SAMPLES, Profile
from reports.run import Run


def in_profile(profile: Profile, run: Run) -> Delayed:
    return outcome(profile.sourced(run), profile.largest(run.dataset))


def outcome(run: Run, largest: int) -> Delayed:
    """`largest` is the greatest n on this data set, for which the bases are computed."""
    if run.method == "coot":
        return _last(fits.limited_coot if run.study == "limited" else fits.coot, run)
    if run.method == "default":
        return _last(fits.default, run, _task(fits.default_affinity, _input(run)))

    affinity = _task(fits.affinity, _input(run), largest)
    if run.method == "drc":
        seed = 0 if run.model == "pca" else run.seed  # principal components need none
        embedded = replace(_embedded(run), clustering="none", n_init=1, n=0, seed=seed)
        embedded = replace(embedded, dataset=_input(run).dataset)
        return _last(fits.embed_then_cluster, run, _task(fits.layout, embedded, affinity))

    spectral = run.clustering == "spectral"
    pieces = _task(fits.basis, _input(run), affinity) if spectral else affinity
    cut = replace(_input(run), dataset=run.dataset, n=run.n, seed=run.seed, n_init=run.n_init)
    cut = replace(cut, study="rank" if run.study == "rank" else "main", clustering=run.clustering)
    pieces = _task(fits.partition, cut, pieces)
    return _last(fits.cluster_then_embed if run.method == "cdr" else fits.recipe, run, pieces)


def _embedded(run: Run) -> Run:
    """The run as far as its embedding goes, which most studies leave as it is."""
    return run if run.study in CHOICES and CHOICES[run.study].fit else replace(run, study="main")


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


def signature() -> dict[str, str]:
    """The library, the commit and the machine of this process."""
    return stamp() | {"library": f"distr {distr.__version__}"}


def _signed(run: Run, function: Callable[..., Row], *arguments: Any) -> Row:
    return function(run, *arguments) | signature()


def _last(function: Callable[..., Row], run: Run, *arguments: Any) -> Delayed:
    return _task(_signed, run, function, *arguments)


def _task(function: Callable[..., Any], run: Run, *arguments: Any) -> Any:
    return delayed(function, pure=True)(delayed(run, pure=True, traverse=False), *arguments)
