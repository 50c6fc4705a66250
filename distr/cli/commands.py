"""What each command reads, and the settings it asks for.

Modules that load torch are imported late, so that a bad file is refused without that wait.
"""

import sys
import warnings
from argparse import Namespace
from contextlib import nullcontext
from dataclasses import replace

import numpy as np

import distr
from distr.cli import inputs, settings
from distr.cli.arguments import COMPARED, PCA_COMPONENTS
from distr.read.chunks import Chunks
from distr.read.contents import Contents, Layout
from distr.read.limits import MAX_SIZE
from distr.write import folder


def demo(arguments: Namespace) -> None:
    from sklearn.datasets import load_digits

    from distr.cli import pipeline

    digits, source = load_digits(), "scikit-learn's digits"
    samples = Contents(digits.data, labels=digits.target, images=digits.images)
    estimator = distr.DistR(random_state=0, verbose=sys.stderr.isatty())
    pipeline.run(source, samples, estimator, PCA_COMPONENTS, arguments.output, arguments.warned)


def reduce(arguments: Namespace) -> None:
    sources = inputs.paths(arguments)
    folder.check(arguments.output, [], sources)
    parameters = settings.parameters(arguments)
    asked = bool(arguments.chunked or arguments.scheduler)
    # A limit that the user sets is a refusal of more.
    samples = inputs.read(
        arguments, chunked=asked or (None if arguments.max_size == MAX_SIZE else False)
    )

    from distr.cli import cluster, pipeline
    from distr.single_cell.sizing import prototype_count

    if arguments.cells_per_metacell:
        rows, size = samples.placed, arguments.cells_per_metacell
        batches = None if samples.batches is None else samples.batches[rows]
        parameters["n_prototypes"] = prototype_count(len(rows), size, batches)
    build = distr.DistR.paper if arguments.preset == "paper" else distr.DistR
    estimator = build(**parameters, verbose=sys.stderr.isatty())
    pca = 0 if arguments.precomputed else arguments.pca
    source, sharded = arguments.input.resolve().name, asked or isinstance(samples.X, Chunks)
    with cluster.running(arguments.scheduler, arguments.jobs) if sharded else nullcontext():
        pipeline.run(
            source, samples, estimator, pca, arguments.output, arguments.warned, sources, sharded
        )


def align(arguments: Namespace) -> None:
    if len(arguments.input) < 2:
        raise ValueError("Give two inputs or more. For one, use distr reduce.")
    each = inputs.each(arguments)
    sources = [path for own in each for path in inputs.paths(own)]
    sources += [arguments.anchors] if arguments.anchors else []
    folder.check(arguments.output, [], sources)
    views = [inputs.read(own, alone=True) for own in each]

    from distr.cli import alignment

    alignment.run(views, arguments, sources)


def compare(arguments: Namespace) -> None:
    read = [inputs.read(own, alone=True) for own in inputs.each(arguments)]

    from distr.cli import comparing

    comparing.run(read, arguments.method or COMPARED, arguments)


def assign(arguments: Namespace) -> None:
    from distr.cli import pipeline, scoring
    from distr.fit import saved
    from distr.write import tables

    path = arguments.fit / saved.NAME if arguments.fit.is_dir() else arguments.fit
    sources = [path, *inputs.paths(arguments)]
    folder.check(arguments.output, [pipeline.ASSIGNMENTS], sources)
    fit = saved.load(path)
    views = getattr(fit, "views", ())
    if arguments.view not in (range(len(views)) if views else [None]):
        how = f"Give --view, from 0 to {len(views) - 1}" if views else "Leave out --view"
        raise ValueError(
            f"{path} is a fit of {len(views) or 'one'} view{'s' * bool(views)}. {how}."
        )
    predictor = views[arguments.view] if views else fit
    if arguments.batch and predictor.batches is None:
        raise ValueError(f"{path} holds no batches. Leave out --batch, or fit again with it.")
    if not arguments.batch and len(set(predictor.batches or ())) > 1:
        warnings.warn(
            "The fit kept each prototype to one batch. Without --batch, a new sample may join a "
            "prototype of any.",
            stacklevel=1,
        )
        predictor = replace(predictor, batches=None)
    if arguments.precomputed not in (None, predictor.precomputed):
        raise ValueError(
            f"{path} was not fitted with --precomputed {arguments.precomputed}. Leave it out."
        )
    arguments.precomputed = predictor.precomputed
    samples = inputs.read(arguments, like=predictor.layout)
    record = pipeline.announce(arguments.input.resolve().name, samples)
    _check_kind(samples, predictor.layout)

    new = samples.without_empty()
    with settings.in_users_terms(samples.placed):
        found = predictor.place(new.X, new.features, batches=new.batches)
    found = fit.doubting(found) if views else found
    found = found.spread(np.isin(np.arange(samples.X.shape[0]), samples.placed))
    labels = found.labels
    placed = labels[labels >= 0]
    record["n_empty"] = len(labels) - len(placed)
    which = f"{len(placed):,} of them" if record["n_empty"] else "them"
    print(f"Placed {which} on {len(set(placed)):,} of the {len(predictor.weights_):,} prototypes.")
    n_novel = scoring.novel(found.novelty)
    scores = None
    if samples.labels is not None and predictor.majority is not None:
        scores = scoring.agreement(samples.labels, labels, predictor.majority)
    files = {pipeline.ASSIGNMENTS: tables.placements(found, samples, predictor)}
    summary = {
        "input": record,
        "fit": str(path),
        "n_novel": n_novel,
        "scores": scores,
        "warnings": arguments.warned,
    }
    pipeline.deliver(arguments.output, files, summary, sources)


def _check_kind(samples: Contents, fitted: Layout) -> None:
    if fitted.counts and not samples.counts:
        raise ValueError(
            "The fit is of raw counts, and the new samples were not read as such. "
            "If they are counts, add --counts."
        )
    if samples.counts and not fitted.counts:
        raise ValueError(
            "The new samples were read as raw counts, and the fitted ones were not. "
            "Prepare them as those were, or add --no-counts to take them as they are."
        )
    if (fitted.part or "").startswith("obsm/"):
        warnings.warn(
            f"The fit is of {fitted.part}. The result holds only if that of the new cells has "
            "the same axes, and was not computed apart from it.",
            stacklevel=1,
        )
