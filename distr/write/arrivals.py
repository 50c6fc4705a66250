"""The files of `distr assign`: new samples on the map of a saved fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import distr
from distr.fit.placement import Placed
from distr.fit.record import Fit
from distr.fit.traits import Traits
from distr.plots.classes import Classes, palette
from distr.read.contents import Contents
from distr.write import pictures, tables
from distr.write.page import Map, page
from distr.write.results import ASSIGNMENTS, PAGE, PICTURE

FILES = (ASSIGNMENTS, PICTURE, PAGE)
UNKNOWN = "(unknown)"


def files(
    fit: Fit, placed: Placed, read: Contents, traits: Sequence[Traits], summary: Mapping[str, Any]
) -> dict[str, bytes]:
    """If no sample got a prototype, there is nothing to draw."""
    made, rows = {ASSIGNMENTS: tables.placements(placed, read, fit)}, placed.labels >= 0
    if not rows.any():
        return made
    own = {name: values[rows] for name, values in vars(placed).items() if values is not None}
    placed, samples = replace(placed, **own), replace(read, empty=~rows).without_empty()
    title, classes = _given(fit, placed)
    drawn, source = Map.of_placed(fit, placed, (title, classes)), summary["input"]["source"]
    return made | {
        PICTURE: pictures.of_placed(fit, placed, classes, title.lower()),
        PAGE: page(drawn, samples, source, _facts(summary), summary["warnings"], traits),
    }


def _given(fit: Fit, placed: Placed) -> tuple[str, Classes]:
    """The labels, or else the groups, in the colours of the fit's own map. UNKNOWN is black."""
    if placed.classes is None or fit.majority is None:
        title, names, codes = "Nearest group", fit.group_names, fit.groups_[placed.labels]
    else:
        fitted = fit.majority if fit.classes is None or fit.transferred else fit.classes
        title, names = "Transferred label", Classes.of(fitted, len(fitted)).names
        codes = pd.Index(names).get_indexer(placed.classes)
    colors = np.insert(palette(len(names)), -1, 0, axis=0)
    return title, Classes(np.where(placed.unknown, len(names), codes), [*names, UNKNOWN], colors)


def _facts(summary: Mapping[str, Any]) -> dict[str, str]:
    read = summary["input"]
    facts = {"Input": "\n".join([f"{read['n_features']:,} features.", *read["notes"]])}
    if summary["scores"]:
        facts["Agreement"] = (
            f"{summary['scores']['agreement']:.1%} got the label that they came with"
        )
    return facts | {"Version": f"distr {distr.__version__}"}
