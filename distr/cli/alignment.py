"""The steps of `distr align`, from the views as read to a folder of results."""

import csv
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from distr import MultiViewDistR
from distr.cli import pipeline
from distr.cli.settings import in_flags
from distr.fit import saved
from distr.fit.predictor import ViewsPredictor
from distr.fitting.views.inputs import automatic_metric
from distr.plots import canvas
from distr.plots.classes import Classes
from distr.prepare.features import features, surprise
from distr.read.contents import Contents
from distr.read.names import distinct
from distr.samples.metrics import ANGLES
from distr.write import folder, tables
from distr.write.page import Map, page

_FLAGS = {
    **{"n_prototypes": "prototypes", "n_components": "components", "n_starts": "starts"},
    **{
        "random_state": "seed",
        "n_jobs": "jobs",
        "tightness": "tightness",
        "perplexity": "perplexity",
    },
}


def run(read: Sequence[Contents], arguments: Namespace, inputs: Sequence[Path]) -> None:
    folder.check(arguments.output, pipeline.FILES, inputs)
    titles = distinct([path.resolve().name for path in arguments.input])
    views, records, matrices = [view.without_empty() for view in read], [], []
    steps: list[dict[str, Any]] = []
    for title, whole, view in zip(titles, read, views, strict=True):
        records.append(pipeline.announce(title, whole))
        metric = arguments.metric or ("euclidean" if view.counts else automatic_metric(view.X))
        angle = metric if metric in ANGLES else None
        print(f"  Its rows are compared by the {metric} distance (--metric changes this).")
        X, preparation, words = features(view, arguments.pca, angle)
        for step in words:
            print(step)
        records[-1] |= {"metric": metric, "preparation": words}
        matrices.append(X)
        steps.append({"layout": view.layout, "preparation": preparation, "angle": angle})
        steps[-1]["surprise"] = surprise(view, angle) if preparation else None

    given = {name: getattr(arguments, flag) for name, flag in _FLAGS.items()}
    given = {name: value for name, value in given.items() if value is not None}
    fit = MultiViewDistR(**given, metric="euclidean", verbose=sys.stderr.isatty())
    known = [
        np.full(view.X.shape[0], None) if view.labels is None else _text(view.labels)
        for view in views
    ]
    anchors = _anchors(arguments.anchors, views) if arguments.anchors else None
    try:
        fit.fit(matrices, anchors=anchors, anchor_labels=known if arguments.anchor_labels else None)
    except ValueError as error:
        raise ValueError(in_flags(str(error))) from error

    confidence, n = float(fit.weights_ @ fit.confidence_), len(fit.weights_)
    shared = int(fit.view_weights_.all(axis=0).sum())
    print(f"Prototypes: {n:,}, of which {shared:,} hold every view. Confidence: {confidence:.2f}.")
    source = next((v for v, view in enumerate(views) if view.labels is not None), None)
    names, scores = (None, None) if source is None else _transfer(fit, known, source, titles)

    predictor = ViewsPredictor.of(fit)
    placers = [
        replace(own, majority=names, **step)
        for own, step in zip(predictor.views, steps, strict=True)
    ]
    label_name = views[source or 0].titles.get("--labels", "Labels")
    everyone = Contents(
        np.empty((sum(map(len, known)), 0)),
        names=[name for view in views for name in tables.sample_names(view)],
        colors={"View": np.repeat(np.array(titles, object), list(map(len, known)))}
        | ({} if source is None else {label_name: np.concatenate(known)}),
    )
    facts = {"Confidence": f"{confidence:.2f}", "Loss": f"{fit.loss_:.6g}"}
    contents = (
        *_tables(fit, read, titles, names),
        _map(fit, titles),
        page(Map.of_views(fit), everyone, " + ".join(titles), facts, arguments.warned),
        saved.encode(replace(predictor, views=placers)),
    )
    summary = {
        "views": records,
        "settings": {name: value for name, value in fit.get_params().items() if name != "verbose"},
        "anchored": bool(arguments.anchors or arguments.anchor_labels),
        "n_prototypes": n,
        "loss": float(fit.loss_),
        "converged": bool(fit.converged_),
        "confidence": confidence,
        "scores": scores,
        "warnings": arguments.warned,
    }
    pipeline.deliver(
        arguments.output, dict(zip(pipeline.FILES, contents, strict=True)), summary, inputs
    )
    print(f"Open {arguments.output / 'report.html'} in a browser to explore the map.")


def _text(labels: np.ndarray) -> np.ndarray:
    """The class 1 of an array is the class "1" of a table."""
    return np.array([None if y is None else str(y) for y in labels.tolist()], object)


def _anchors(path: Path, views: Sequence[Contents]) -> np.ndarray:
    """Row numbers, from lines of names. A first line that names no sample is a header."""
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            lines = [
                (k, [cell.strip() for cell in cells])
                for k, cells in enumerate(csv.reader(file), 1)
                if cells
            ]
    except (UnicodeError, csv.Error) as error:
        raise ValueError(f"{path} cannot be read ({error}). Save it as CSV in UTF-8.") from error
    places, pairs = [pd.Index(tables.sample_names(view)) for view in views], []
    for line, cells in lines:
        if len(cells) != len(views):
            raise ValueError(
                f"{path}, line {line}: give {len(views)} names, one for each input, with commas."
            )
        found = [np.flatnonzero(names == cell) for names, cell in zip(places, cells, strict=True)]
        if line == lines[0][0] and not any(map(len, found)):
            continue
        for view, (cell, rows) in enumerate(zip(cells, found, strict=True)):
            if len(rows) != 1:
                raise ValueError(
                    f'{path}, line {line}: view {view} has {len(rows)} samples named "{cell}". Use '
                    "the names of assignments.csv, which are row numbers from 0 if it has none."
                )
        pairs.append(np.concatenate(found))
    if not pairs:
        raise ValueError(f"{path} has no anchors. Give a line of names for each.")
    return np.array(pairs)


def _transfer(
    fit: MultiViewDistR, known: Sequence[np.ndarray], source: int, titles: Sequence[str]
) -> tuple[list[str], dict[str, Any] | None]:
    """Each prototype's commonest label in `source`, and how often the other views' agree."""
    names, scores = np.full(len(fit.weights_), "", object), {}
    for view, (y, labels) in enumerate(zip(known, fit.labels_, strict=True)):
        given = fit.transfer(known[source], source, view)
        names[labels] = np.where(pd.isna(given), "", given)
        if view != source and (labelled := pd.notna(y)).any():
            share = scores[titles[view]] = float((given == y)[labelled].mean())
            print(f"{share:.1%} of {titles[view]} get their own label from {titles[source]}.")
    return names.tolist(), {"label_transfer": scores} if scores else None


def _tables(
    fit: MultiViewDistR, read: Sequence[Contents], titles: Sequence[str], names: list[str] | None
) -> tuple[bytes, bytes]:
    """assignments.csv and prototypes.csv."""
    shared: dict[str, Any] = {
        "prototype": range(len(fit.weights_)),
        **tables.coordinates(fit.embedding_),
    }
    shared |= {"confidence": fit.confidence_.tolist()} | ({} if names is None else {"label": names})
    last = {"unmatched": fit.unmatched_.astype(int).tolist()}
    lines: dict[str, list[Any]] = {}
    for title, view, labels in zip(titles, read, fit.labels_, strict=True):
        own = {
            "view": [title] * view.X.shape[0],
            **tables.by_sample(view.spread(labels), view, shared | last),
        }
        for name, values in own.items():
            lines.setdefault(name, []).extend(values)
    weights = {f"weight_{view}": row for view, row in enumerate(fit.view_weights_.tolist())}
    prototypes = {**shared, "weight": fit.weights_.tolist(), **weights, **last}
    return tables.csv(lines), tables.csv(prototypes)


def _map(fit: MultiViewDistR, titles: Sequence[str]) -> bytes:
    """A panel for each view, with its own weights on the shared prototypes."""
    figure = Figure(figsize=(4.5 * len(titles), 4.5), layout="constrained")
    points, colors = canvas.plane(fit.embedding_), Classes.of(titles, len(titles))
    diameters = 0.3 * canvas.span(points) * np.sqrt(fit.view_weights_)
    for view, ax in enumerate(figure.subplots(1, len(titles))):
        canvas.discs(ax, points, diameters[view], colors.colors[[colors.codes[view]] * len(points)])
        canvas.frame(ax, points, diameters.max(axis=0))
        canvas.outline(ax)
        ax.set_title(titles[view], parse_math=False)
    return pipeline.as_png(figure)
