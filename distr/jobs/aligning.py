"""From several inputs to their joint fit, and to a folder of results."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from distr.fit.assignment import as_text
from distr.fit.joint import JointFit
from distr.fit.naming import Naming
from distr.fit.traits import Traits
from distr.fitting.views.whole import ViewSettings, automatic_metric, fitted_views
from distr.jobs import steps
from distr.jobs.steps import Input, tell
from distr.prepare.choices import Choices
from distr.prepare.kinds import INTENSITIES, PLAIN
from distr.prepare.learning import Prepared
from distr.prepare.screening import kind_of
from distr.read.contents import Contents
from distr.read.names import distinct
from distr.runtime.cautions import recorded
from distr.runtime.threads import threads
from distr.write import folder, results, tables


def run(
    given: Sequence[Input],
    settings: ViewSettings,
    output: Path,
    anchors: Path | None = None,
    anchor_labels: bool = False,
) -> None:
    if len(given) < 2:
        raise ValueError("Give two inputs or more. For one, use distr reduce.")
    inputs = [path for own in given for path in own.paths] + ([anchors] if anchors else [])
    folder.check(output, results.FILES, inputs)
    titles = distinct([own.title for own in given])
    with recorded() as warned, threads(settings.n_jobs or None):  # the fit refuses 0
        each = zip(titles, given, [own.read() for own in given], strict=True)
        found, records = zip(
            *(steps.prepare(title, read, _choices(own, read)) for title, own, read in each),
            strict=True,
        )
        views = [own.samples for own in found]
        known = [
            np.full(view.X.shape[0], None) if view.labels is None else as_text(view.labels)
            for view in views
        ]
        pairs = _anchors(anchors, views) if anchors else None
        with steps.in_rows_of(None):
            matrices, euclidean = [own.X for own in found], replace(settings, metric="euclidean")
            fit = fitted_views(euclidean, matrices, pairs, known if anchor_labels else None)

    confidence, n = float(fit.weights_ @ fit.confidence_), len(fit.weights_)
    shared = int(fit.view_weights_.all(axis=0).sum())
    tell(f"Prototypes: {n:,}, of which {shared:,} hold every view. Confidence: {confidence:.2f}.")
    source = next((v for v, view in enumerate(views) if view.labels is not None), None)
    names, scores = (None, None) if source is None else _transfer(fit, known, source, titles)
    shared_by_all: dict[str, Any] = {"majority": names, "transferred": True, "warnings": warned}
    with threads(settings.n_jobs):
        shared_by_all["groups"], namings = fit.groups_, _namings(fit, found)
    steps.announce_groups(namings[0].names)
    fits = [
        replace(view, preparation=own.preparation, classes=y, naming=naming, **shared_by_all)
        for view, own, y, naming in zip(fit.views, found, known, namings, strict=True)
    ]
    fits = [own.acquainted(view.X) for own, view in zip(fits, views, strict=True)]
    summary = {
        "views": [
            record | {"metric": own.preparation.metric, "preparation": own.steps}
            for record, own in zip(records, found, strict=True)
        ],
        "settings": fit.settings,
        "anchored": bool(anchors or anchor_labels),
        "n_prototypes": n,
        "loss": fit.loss_,
        "converged": bool(fit.converged_),
        "confidence": confidence,
        "scores": scores,
        "warnings": warned,
    }
    agreements = scores["label_transfer"] if scores else {}
    made = results.of_views(replace(fit, views=fits), found, titles, agreements)
    steps.deliver(output, made, summary, inputs)


def _choices(given: Input, read: Contents) -> Choices:
    """Views must have like shapes, which the totals of their rows would hide."""
    choices = given.choices
    if (
        choices.metric
        or read.metric
        or (choices.values or kind_of(read)) not in (PLAIN, INTENSITIES)
    ):
        return choices
    return replace(choices, metric=automatic_metric(read.without_empty().X))


def _namings(fit: JointFit, found: Sequence[Prepared]) -> list[Naming]:
    each = []
    for view, own in zip(fit.views, found, strict=True):
        traits = Traits.of(own.samples, view.labels_, fit.groups_, own.preparation)
        each.append(
            Naming.of([traits] if traits else [], own.samples, view.levels_[-1], fit.groups_)
        )
    return Naming.shared(each)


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
    fit: JointFit, known: Sequence[np.ndarray], source: int, titles: Sequence[str]
) -> tuple[np.ndarray, dict[str, Any] | None]:
    """Each prototype's commonest label in `source`, and how often the other views' agree."""
    names, scores = np.full(len(fit.weights_), None), {}
    for view, (y, labels) in enumerate(zip(known, fit.labels_, strict=True)):
        given = fit.transfer(known[source], source, view)
        names[labels] = given
        if view != source and (labelled := pd.notna(y)).any():
            share = scores[titles[view]] = float((given == y)[labelled].mean())
            tell(f"{share:.1%} of {titles[view]} get their own label from {titles[source]}.")
    return names, {"label_transfer": scores} if scores else None
