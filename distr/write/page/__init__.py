"""A map as one web page that needs no network.

The user's text enters the page only as JSON, and the script shows it only as text nodes.
The script is our own, since datamapplot fetches deck.gl from the network and Embedding Atlas
carries a 36 MB database.
"""

import hashlib
import html
import io
import json
from base64 import b64encode
from bisect import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any, Self

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from distr import discs
from distr.clustering.majority import majority, membership
from distr.fit.joint import JointFit
from distr.fit.levels import Level, ancestors
from distr.fit.placement import Placed
from distr.fit.record import Fit
from distr.fit.spread import spreads
from distr.fit.traits import NAMELESS, Traits
from distr.plots.classes import LEAST_SLICE, Classes, palette
from distr.read.contents import Contents
from distr.write import folder
from distr.write.page import features
from distr.write.page.packing import packed, quantized
from distr.write.pictures import NOVELTY_ENDS

_MEDOID_SIDE, _MEMBER_SIDE = 96, 40  # pixels
_MOST_PICTURED = 3000  # samples; with more, only the medoids have a picture
MOST_SAMPLES = 1_000_000
_BYTES, _TEXT_BYTES = 46e6, 20e6  # what the features may fill the page up to, and the texts take
_SCRIPTS = ("data", "dom", "features", "colors", "map", "names", "panel", "search", "controls")
# The part of viridis that shows on each ground.
_RAMPS = {"light": (0, 0.95), "dark": (0.38, 1)}

SPREAD, CONFIDENCE = "Spread of the members", "Confidence of the match"
NOVELTY, SURENESS = "Novelty", "Confidence of the label"
# One with a `header` is in the CSV that the page makes.
_SCALES: dict[str, dict[str, Any]] = {
    SPREAD: {
        "ends": (0.5, 2),
        "note": "The members' distance from their mean, over that of the level's median prototype. "
        "A bright one holds its members loosely, and may mix different kinds.",
    },
    CONFIDENCE: {"ends": (0, 1), "header": "confidence"},
    NOVELTY: {
        "ends": NOVELTY_ENDS,
        "header": "novelty",
        "note": "The share of the fitted samples that look less strange.",
    },
    SURENESS: {"ends": (0, 1), "header": "label_confidence"},
}


@dataclass(frozen=True, eq=False)
class Map:
    """What a page draws.

    Attributes:
        scores: Numbers to colour by, with an array for each level.
        unmatched: The prototypes that hold only one of several views.
        groups, names: The group of each of the finest prototypes, and the name of each group.
        reference: If the samples are new to the fit, its label for each prototype, or None.
        given: A title for the classes that the new samples got, of which the last is "unknown".
        measures: Numbers to colour by, with one for each sample.
    """

    levels: Sequence[Level]
    positions: np.ndarray | None = None
    radius: float | None = None  # of the Poincaré ball
    scores: Mapping[str, Sequence[np.ndarray]] = field(default_factory=dict)
    unmatched: Sequence[int] = ()
    groups: np.ndarray | None = None
    names: Sequence[str] = ()
    reference: Sequence[str | None] | None = None
    given: tuple[str, Classes] | None = None
    measures: Mapping[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fit, X: Any = None) -> Self:
        """`X` holds the features that were fitted, if there were any."""
        levels, geometry = fit.levels_, fit.geometry_
        radius = geometry.curvature**-0.5 if geometry.hyperbolic else None
        scores = {} if X is None else {SPREAD: spreads(X, levels)}
        return cls(levels, fit.sample_embedding_, radius, scores, (), fit.groups_, fit.group_names)

    @classmethod
    def of_views(cls, fit: JointFit) -> Self:
        """The samples are those of all views, in turn."""
        level = Level(np.concatenate(fit.labels_), fit.embedding_, fit.weights_, np.empty(0, int))
        scores, unmatched = {CONFIDENCE: [fit.confidence_]}, np.flatnonzero(fit.unmatched_).tolist()
        return cls([level], None, None, scores, unmatched, fit.groups_, fit.group_names)

    @classmethod
    def of_placed(cls, fit: Fit, placed: Placed, given: tuple[str, Classes]) -> Self:
        """Each of the `placed` samples has a prototype."""
        measures = {NOVELTY: placed.novelty} if np.isfinite(placed.novelty).all() else {}
        if placed.class_confidence is not None:
            # An unknown sample has none.
            measures[SURENESS] = np.nan_to_num(placed.class_confidence)
        return replace(
            cls.of(fit),
            levels=[Level(placed.labels, fit.embedding_, fit.weights_, np.empty(0, int))],
            positions=placed.embedding,
            reference=[None] * len(fit.weights_) if fit.majority is None else fit.majority.tolist(),
            given=given,
            measures=measures,
        )


@dataclass(frozen=True, repr=False)
class Page:
    """An interactive map. A notebook shows it, and `save` writes it."""

    content: bytes

    def save(self, path: str | PathLike[str]) -> None:
        folder.write_whole(Path(path), self.content)

    def _repr_html_(self) -> str:
        return (
            '<iframe title="distr" sandbox="allow-scripts allow-downloads" '
            'style="width: 100%; height: 640px; border: 0" '
            f'srcdoc="{html.escape(self.content.decode())}"></iframe>'
        )


def page(
    drawn: Map,
    samples: Contents,
    title: str,
    facts: Mapping[str, str],
    warnings: Sequence[str] = (),
    traits: Sequence[Traits] = (),
) -> bytes:
    """The map, with the `warnings` of its run and `facts` about that beside it."""
    labels = drawn.levels[-1].labels
    medoids = np.concatenate([level.medoids for level in drawn.levels])
    rows = _shown(len(labels), medoids)
    columns, images = _columns(drawn, samples, rows), samples.images
    unlabelled = samples.labels is None and not samples.colors and drawn.given is None
    data = {
        "title": title,
        "facts": list(facts.items()),
        "warnings": list(dict.fromkeys(warnings)),
        "unmatched": list(drawn.unmatched),
        "total": len(labels),
        "radius": drawn.radius,
        "ink": discs.INK,
        "leastSlice": LEAST_SLICE,
        "levels": [_level(*each, rows) for each in zip(drawn.levels, _groups(drawn), strict=True)],
        "reference": None if drawn.reference is None else {"labels": drawn.reference},
        "measures": [
            {"name": name, "values": packed(values[rows].astype("<f4")), **_SCALES[name]}
            for name, values in drawn.measures.items()
        ],
        "texts": None if samples.texts is None else _texts(samples, rows),
        "scores": [
            {"name": name, "values": [s.round(4).tolist() for s in each], **_SCALES.get(name, {})}
            for name, each in drawn.scores.items()
        ],
        "assignments": packed(labels[rows].astype("<i4")),
        "rows": None if len(rows) == len(labels) else packed(rows.astype("<i4")),
        "names": samples.names and packed([samples.names[i] for i in rows.tolist()]),
        "positions": None if drawn.positions is None else quantized(drawn.positions[rows].T),
        "columns": columns,
        "coloring": len(columns) - 1 if unlabelled and drawn.groups is not None else 0,
        "ramp": {
            theme: _as_hex(colormaps["viridis"](np.linspace(*ends, 32)))
            for theme, ends in _RAMPS.items()
        },
        "pictures": {} if images is None else _pictures(images, rows, medoids),
        "coarse": images is not None and max(images.shape[1:]) < _MEMBER_SIDE,
    }
    # The input's own features, unless they have no names and there are words.
    shown = [own for own in traits if own.kind != NAMELESS][-1:] or (
        traits if images is None else ()
    )
    for own in shown:
        room = _BYTES - len(json.dumps(data))
        data["features"] = features.table(own, len(rows) == len(labels), room)

    def read(name: str) -> str:
        return files(__name__).joinpath(name).read_text("utf-8")

    script = "\n".join(read(f"{name}.js") for name in _SCRIPTS)
    text = Template(read("page.html")).substitute(
        style=read("page.css"),
        script=script,
        digest=b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # With no "<" in it, no label can close the element that holds the data.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c"),
    )
    return text.encode()


def _shown(size: int, medoids: np.ndarray) -> np.ndarray:
    """All samples, or the medoids and a random million."""
    if size <= MOST_SAMPLES:
        return np.arange(size)
    return np.union1d(medoids, np.random.default_rng(0).choice(size, MOST_SAMPLES, replace=False))


def _groups(drawn: Map) -> list[list[int] | None]:
    """For each level, the group that has the most weight in each prototype."""
    finest, groups = drawn.levels[-1], drawn.groups
    if groups is None:
        return [None] * len(drawn.levels)
    above = [*ancestors(drawn.levels).values(), np.arange(len(groups))]
    return [majority(groups, membership(k, k.max() + 1, finest.weights))[0].tolist() for k in above]


def _level(level: Level, groups: list[int] | None, rows: np.ndarray) -> dict[str, Any]:
    return {
        "coordinates": level.embedding.tolist(),
        "weights": level.weights.tolist(),
        "sizes": np.bincount(level.labels, minlength=len(level.weights)).tolist(),
        "medoids": np.searchsorted(rows, level.medoids).tolist(),
        "groups": groups,
        "parents": None if level.parents is None else level.parents.tolist(),
    }


def _title(flag: str, samples: Contents) -> str:
    usual = {"--labels": "Labels", "--batch": "Batches", "--text": "Text"}
    return samples.titles.get(flag, usual.get(flag, flag.removeprefix("--color ")))


def _columns(drawn: Map, samples: Contents, rows: np.ndarray) -> list[dict[str, Any]]:
    """The user's classes, and then the groups."""
    labels, given = drawn.levels[-1].labels, replace(samples, texts=None).annotations
    found = [
        _column(_title(f, samples), Classes.of(y, len(labels)), rows) for f, y in given.items()
    ]
    if drawn.given is not None:
        column = _column(*drawn.given, rows)
        column["unknown"] = code = len(column["classes"]) - 1
        column["colors"]["dark"][code] = "#ffffff"
        found.insert(0, column)
    if drawn.groups is None:
        return found
    groups = Classes(drawn.groups[labels], list(drawn.names), palette(len(drawn.names)))
    return [*found, _column("Groups", groups, rows) | {"ofGroups": True}]


def _column(name: str, classes: Classes, rows: np.ndarray) -> dict[str, Any]:
    n = len(classes.names)
    return {
        "name": name,
        "classes": classes.names,
        "sizes": np.bincount(classes.codes[rows] + 1, minlength=n + 1)[1:].tolist(),
        "colors": {"light": _as_hex(classes.colors), "dark": _as_hex(palette(n, dark=True))},
        "codes": packed(classes.codes[rows].astype("<i4")),
    }


def _texts(samples: Contents, rows: np.ndarray) -> dict[str, Any]:
    """If they are too long together, the longest are cut to one length."""
    assert samples.texts is not None
    texts = [text or "" for text in samples.texts[rows]]
    cut = longest = max(map(len, texts))
    while len(content := packed([text[:cut] for text in texts])) > _TEXT_BYTES:
        lengths = np.minimum(list(map(len, texts)), cut)
        allowed = 0.9 * lengths.sum() * _TEXT_BYTES / len(content)
        cut = bisect(range(cut), allowed, key=lambda most: lengths.clip(max=most).sum()) - 1
    return {"name": _title("--text", samples), "content": content, "cut": cut < longest and cut}


def _as_hex(colors: np.ndarray) -> list[str]:
    return [to_hex(color) for color in colors]


def _pictures(images: np.ndarray, rows: np.ndarray, medoids: np.ndarray) -> dict[int, str]:
    """Thumbnails by place in `rows`, as data URLs, on one scale of brightness."""
    members = range(len(images)) if len(images) <= _MOST_PICTURED else ()
    sides = dict.fromkeys(members, _MEMBER_SIDE) | dict.fromkeys(medoids.tolist(), _MEDOID_SIDE)
    low, high = float(images.min()), float(images.max())

    def url(pixels: np.ndarray, side: int) -> str:
        image = Image.fromarray(np.rint(255 * (pixels - low) / (high - low or 1)).astype(np.uint8))
        image.thumbnail((side, side))
        png = io.BytesIO()
        image.save(png, format="png")
        return f"data:image/png;base64,{b64encode(png.getvalue()).decode()}"

    return {
        int(rows.searchsorted(i)): url(images[i].astype(float), side) for i, side in sides.items()
    }
