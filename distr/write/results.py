"""The files of a result folder."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import distr
from distr.fit import saved
from distr.fit.joint import JointFit
from distr.fit.record import Fit
from distr.fit.traits import Traits
from distr.prepare.learning import Prepared
from distr.read.contents import Contents
from distr.runtime.threads import map_blocks
from distr.write import pictures, tables
from distr.write.page import SPREAD, Map, page

ASSIGNMENTS, LEVELS, METACELLS = "assignments.csv", "levels.csv", "metacells.h5ad"
GROUPS, MARKERS, PICTURE, PAGE = "groups.csv", "markers.csv", "map.png", "report.html"
FILES = (ASSIGNMENTS, "prototypes.csv", GROUPS, MARKERS, PICTURE, PAGE, saved.NAME)


def names(levels: bool, metacells: bool) -> list[str]:
    return [*FILES, *[LEVELS] * levels, *[METACELLS] * metacells]


def of_fit(
    wanted: Sequence[str],
    fit: Fit,
    found: Prepared,
    X: Any,
    traits: Sequence[Traits],
    summary: Mapping[str, Any],
) -> dict[str, bytes]:
    """The `fit` is of the features X of the samples that took part."""
    read, samples, pairwise = found.read, found.samples, bool(fit.preparation.precomputed)
    whole = fit.spread(read.placed, read.X.shape[0])
    sums = traits[-1].profiles.counts if traits else None
    drawn = Map.of(fit, None if pairwise else X)
    spreads, title = drawn.scores.get(SPREAD, ()), summary["input"]["source"]
    picture = pictures.of_fit(fit, samples)  # not on a thread, as it changes the warnings' filters
    makers: dict[str, Callable[[], bytes]] = {
        ASSIGNMENTS: lambda: tables.assignments(whole, read),
        "prototypes.csv": lambda: tables.prototypes(fit, samples, spreads),
        GROUPS: lambda: tables.csv(tables.of_groups(fit)),
        MARKERS: lambda: tables.csv(tables.of_markers(fit.naming)),
        PICTURE: lambda: picture,
        PAGE: lambda: page(drawn, samples, title, _facts(summary), fit.warnings, traits),
        saved.NAME: lambda: saved.encode(whole),
        LEVELS: lambda: tables.levels(fit, samples, spreads),
        METACELLS: lambda: tables.metacells(fit, samples, spreads, sums),
    }
    made = map_blocks(lambda i, _: makers[wanted[i]](), len(wanted), 1)
    return dict(zip(wanted, made, strict=True))


def of_views(
    fit: JointFit, found: Sequence[Prepared], titles: Sequence[str], agreements: Mapping[str, float]
) -> dict[str, bytes]:
    """`agreements` tell how often the transferred labels are a view's own, by its title."""
    views, sizes = [own.samples for own in found], list(map(len, fit.labels_))
    everyone = Contents(
        np.empty((sum(sizes), 0)),
        names=[name for view in views for name in tables.sample_names(view)],
        colors={"View": np.repeat(np.array(titles, object), sizes), **_labels(fit, views, titles)},
    )
    facts = {"Confidence": f"{fit.weights_ @ fit.confidence_:.2f}"}
    for title, share in agreements.items():
        facts[f"Agreement in {title}"] = f"{share:.1%} have the transferred label as their own"
    facts["Loss"] = f"{fit.loss_:.6g}"
    for title, own in zip(titles, found, strict=True):
        facts[f"Preparation of {title}"] = "\n".join(own.steps)
    read = [own.read for own in found]
    spread = [v.spread(r.placed, r.X.shape[0]) for v, r in zip(fit.views, read, strict=True)]
    whole = replace(fit, views=spread)
    made = (
        *tables.of_views(whole, read, titles),
        tables.csv(tables.of_groups(fit, titles)),
        tables.markers_of_views(fit, titles),
        pictures.of_views(fit, titles),
        page(Map.of_views(fit), everyone, " + ".join(titles), facts, fit.warnings),
        saved.encode(whole),
    )
    return dict(zip(FILES, made, strict=True))


def _labels(fit: JointFit, views: Sequence[Contents], titles: Sequence[str]) -> dict[str, Any]:
    """The transferred labels of all samples, each view's own, and whether the two agree."""
    if (majority := fit.views[0].majority) is None:
        return {}
    labelled = [v for v, view in enumerate(views) if view.labels is not None]
    homes = np.arange(len(views)).repeat(list(map(len, fit.labels_)))
    given = majority[np.concatenate(fit.labels_)]
    own = np.concatenate([np.asarray(view.classes) for view in fit.views])
    nothing = np.full(len(own), None)
    columns = {f"Label transferred from {titles[labelled[0]]}": given}
    for v in labelled:
        name = views[v].titles.get("--labels", "Labels")
        columns[f"{name} of {titles[v]}"] = np.where(homes == v, own, nothing)
    if len(labelled) > 1:
        compared = (homes != labelled[0]) & pd.notna(own)
        columns["Agreement"] = np.where(
            compared, np.where(own == given, "agrees", "differs"), nothing
        )
    return columns


def _facts(summary: Mapping[str, Any]) -> dict[str, str]:
    read, settings = summary["input"], summary["settings"]
    ending = "converged" if summary["converged"] else "not converged"
    facts = {
        "Input": "\n".join([f"{read['n_features']:,} features.", *read["notes"]]),
        "Preparation": "\n".join(summary["preparation"]) or "None",
        "Model": f"{settings.get('model', 'your own')}, seed {settings.get('random_state')}",
        "Loss": f"{summary['loss']:.6g}, {ending} in round {summary['n_iter']}",
    }
    for name, value in summary["structure"].items():
        facts[f"{name.capitalize()} score"] = "None" if value is None else f"{value:.3f}"
    for name, value in (summary["scores"] or {}).items():
        facts["k-means NMI" if name == "kmeans_nmi" else name.capitalize()] = f"{value:.3f}"
    return facts | {"Version": f"distr {distr.__version__}"}
