"""From new samples and a saved fit to a folder of their places on its map."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from distr.fit import saved
from distr.fit.joint import JointFit
from distr.fit.naming import by_markers
from distr.fit.placement import Placed
from distr.fit.record import Fit
from distr.fit.traits import GENES, Traits
from distr.jobs import scoring, steps
from distr.jobs.describing import judged_traits
from distr.jobs.steps import Input, tell
from distr.prepare.screening import screened_as_new
from distr.read.contents import Contents
from distr.read.genes import symbols
from distr.runtime.cautions import recorded, warn
from distr.write import arrivals, folder


def run(path: Path, given: Input, view: int | None, output: Path) -> None:
    path = path / saved.NAME if path.is_dir() else path
    inputs = [path, *given.paths]
    folder.check(output, arrivals.FILES, inputs)
    whole = saved.load(path)
    fit = _of_view(whole, view, path)
    preparation, options = fit.preparation, given.options
    if options.precomputed not in (None, preparation.precomputed):
        raise ValueError(
            f"{path} was not fitted with --precomputed {options.precomputed}. Leave it out."
        )
    options = replace(options, like=preparation.layout, precomputed=preparation.precomputed)
    with recorded() as warned:
        samples = screened_as_new(
            replace(given, options=options).read(), preparation, given.choices
        )
        steps.announce(given.title, samples)
        if (part := preparation.layout.part or "").startswith("obsm/"):
            warn(
                f"The fit is of {part}. The result holds only if that of the new cells has the "
                "same axes, and was not computed apart from it."
            )
        with steps.in_rows_of(samples):
            found = fit.place(samples) if view is None else whole.place(samples, view)
        samples = _with_genes(samples, given)
        found = _marked_by_genes(found, samples)
        placed = found.labels[found.labels >= 0]
        n_empty = len(found.labels) - len(placed)
        which = f"{len(placed):,} of them" if n_empty else "them"
        used, n = len(np.unique(placed)), len(fit.weights_)
        tell(f"Placed {which} on {used:,} of the {n:,} prototypes.")
        summary = {
            "input": steps.described(given.title, samples) | {"n_empty": n_empty},
            "fit": path.name,
            **scoring.unfamiliar(found),
            "scores": scoring.agreement(samples.labels, found.classes),
            "warnings": warned,
        }
    # A precomputed matrix has no features to show.
    shown = (
        replace(samples, X=np.empty((len(found.labels), 0))) if preparation.precomputed else samples
    )
    traits = (
        judged_traits(shown, found.labels, fit.groups_, preparation.values) if len(placed) else []
    )
    steps.deliver(output, arrivals.files(fit, found, samples, traits, summary), summary, inputs)


def _with_genes(samples: Contents, given: Input) -> Contents:
    """A representation is read without the genes beside it, which placing does not need."""
    if not samples.derived:
        return samples
    whole = replace(given, options=replace(given.options, use=samples.part)).read()
    return replace(samples, genes=whole.genes, summands=whole.summands)


def _marked_by_genes(placed: Placed, samples: Contents) -> Placed:
    """Components and identifiers tell an analyst nothing, so the cells' own genes stand in.

    Those mark each unknown kind against the other new cells, if there are any.
    """
    kinds, rows = pd.factorize(placed.markers)[0] + 1, placed.labels >= 0
    named = not samples.derived and symbols(samples.namings) in (None, samples.features)
    if named or len(np.unique(kinds[rows])) < 2:
        return placed
    traits = Traits.of(samples, kinds, np.arange(kinds.max() + 1))
    if traits is None or traits.kind != GENES:
        return placed
    names = np.array([*by_markers(traits)], object)[kinds]
    return replace(placed, markers=np.where((kinds > 0) & (names != ""), names, placed.markers))


def _of_view(fit: Fit | JointFit, view: int | None, path: Path) -> Fit:
    if isinstance(fit, Fit):
        if view is not None:
            raise ValueError(f"{path} is a fit of one view. Leave out --view.")
        return fit
    if view is None or view >= len(fit.views):
        count = len(fit.views)
        raise ValueError(f"{path} is a fit of {count} views. Give --view, from 0 to {count - 1}.")
    return replace(fit.view(view), groups=fit.groups_)
