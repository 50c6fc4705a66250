"""From new samples and a saved fit to a folder of their places on its map."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from distr.fit import saved
from distr.fit.joint import JointFit
from distr.fit.record import Fit
from distr.jobs import scoring, steps
from distr.jobs.steps import Input, tell
from distr.prepare.screening import screened_as_new
from distr.runtime.cautions import recorded, warn
from distr.write import folder, results, tables


def run(path: Path, given: Input, view: int | None, output: Path) -> None:
    path = path / saved.NAME if path.is_dir() else path
    inputs = [path, *given.paths]
    folder.check(output, [results.ASSIGNMENTS], inputs)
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
        placed = found.labels[found.labels >= 0]
        n_empty = len(found.labels) - len(placed)
        which = f"{len(placed):,} of them" if n_empty else "them"
        used, n = len(np.unique(placed)), len(fit.weights_)
        tell(f"Placed {which} on {used:,} of the {n:,} prototypes.")
        summary = {
            "input": steps.described(given.title, samples) | {"n_empty": n_empty},
            "fit": path.name,
            "n_novel": scoring.novel(found.novelty),
            "scores": scoring.agreement(samples.labels, found.classes),
            "warnings": warned,
        }
    made = {results.ASSIGNMENTS: tables.placements(found, samples, fit)}
    steps.deliver(output, made, summary, inputs)


def _of_view(fit: Fit | JointFit, view: int | None, path: Path) -> Fit:
    if isinstance(fit, Fit):
        if view is not None:
            raise ValueError(f"{path} is a fit of one view. Leave out --view.")
        return fit
    if view is None or view >= len(fit.views):
        count = len(fit.views)
        raise ValueError(f"{path} is a fit of {count} views. Give --view, from 0 to {count - 1}.")
    return fit.view(view)
