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
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from os import PathLike
from pathlib import Path
from string import Template
from typing import Any, Self

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from PIL import Image

from distr.fit.joint import JointFit
from distr.fit.levels import Level
from distr.fit.record import Fit
from distr.fit.spread import spreads
from distr.fit.traits import Traits
from distr.plots.classes import Classes, palette
from distr.read.contents import Contents
from distr.write import folder
from distr.write.page import features
from distr.write.page.packing import packed, quantized

_MEDOID_SIDE, _MEMBER_SIDE = 96, 40  # pixels
_MOST_PICTURED = 3000  # samples; with more, only the medoids have a picture
MOST_SAMPLES = 1_000_000
_BYTES = 46e6  # what the features may fill the page up to
_SCRIPTS = ("data", "dom", "features", "colors", "map", "panel", "search", "controls")
# The part of viridis that shows on each ground.
_RAMPS = {"light": (0, 0.95), "dark": (0.38, 1)}

SPREAD, CONFIDENCE = "Spread of the members", "Confidence of the match"
_SCALES: dict[str, dict[str, Any]] = {
    SPREAD: {
        "ends": (0.5, 2),
        "note": "The members' distance from their mean, over that of the level's median prototype. "
        "A bright one holds its members loosely, and may mix different kinds.",
    },
    CONFIDENCE: {"ends": (0, 1)},
}


@dataclass(frozen=True, eq=False)
class Map:
    """What a page draws. `scores` are numbers to colour by, with an array for each level.

    `unmatched` are the prototypes that hold only one of several views.
    """

    levels: Sequence[Level]
    positions: np.ndarray | None = None
    radius: float | None = None  # of the Poincaré ball
    scores: Mapping[str, Sequence[np.ndarray]] = field(default_factory=dict)
    unmatched: Sequence[int] = ()

    @classmethod
    def of(cls, fit: Fit, X: Any = None) -> Self:
        """`X` holds the features that were fitted, if there were any."""
        levels, geometry = fit.levels_, fit.geometry_
        radius = geometry.curvature**-0.5 if geometry.hyperbolic else None
        scores = {} if X is None else {SPREAD: spreads(X, levels)}
        return cls(levels, fit.sample_embedding_, radius, scores)

    @classmethod
    def of_views(cls, fit: JointFit) -> Self:
        """The samples are those of all views, in turn."""
        level = Level(np.concatenate(fit.labels_), fit.embedding_, fit.weights_, np.empty(0, int))
        unmatched = np.flatnonzero(fit.unmatched_)
        return cls([level], scores={CONFIDENCE: [fit.confidence_]}, unmatched=unmatched.tolist())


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
    traits: Traits | None = None,
) -> bytes:
    """The map, with the `warnings` of its run and `facts` about that beside it."""
    labels = drawn.levels[-1].labels
    medoids = np.concatenate([level.medoids for level in drawn.levels])
    rows = _shown(len(labels), medoids)
    columns = {_title(flag, samples): y for flag, y in samples.annotations.items()}
    images = samples.images
    data = {
        "title": title,
        "facts": list(facts.items()),
        "warnings": list(dict.fromkeys(warnings)),
        "unmatched": list(drawn.unmatched),
        "total": len(labels),
        "radius": drawn.radius,
        "levels": [_level(level, rows) for level in drawn.levels],
        "scores": [
            {"name": name, "values": [s.round(4).tolist() for s in each], **_SCALES.get(name, {})}
            for name, each in drawn.scores.items()
        ],
        "assignments": packed(labels[rows].astype("<i4")),
        "rows": None if len(rows) == len(labels) else packed(rows.astype("<i4")),
        "names": samples.names and packed([samples.names[i] for i in rows.tolist()]),
        "positions": None if drawn.positions is None else quantized(drawn.positions[rows].T),
        "columns": [_column(name, Classes.of(y, len(labels)), rows) for name, y in columns.items()],
        "ramp": {
            theme: _as_hex(colormaps["viridis"](np.linspace(*ends, 32)))
            for theme, ends in _RAMPS.items()
        },
        "pictures": {} if images is None else _pictures(images, rows, medoids),
        "coarse": images is not None and max(images.shape[1:]) < _MEMBER_SIDE,
    }
    if images is None and traits:
        room = _BYTES - len(json.dumps(data))
        data["features"] = features.table(traits, len(rows) == len(labels), room)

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


def _level(level: Level, rows: np.ndarray) -> dict[str, Any]:
    return {
        "coordinates": level.embedding.tolist(),
        "weights": level.weights.tolist(),
        "sizes": np.bincount(level.labels, minlength=len(level.weights)).tolist(),
        "medoids": np.searchsorted(rows, level.medoids).tolist(),
        "parents": None if level.parents is None else level.parents.tolist(),
    }


def _title(flag: str, samples: Contents) -> str:
    usual = {"--labels": "Labels", "--batch": "Batches"}.get(flag, flag.removeprefix("--color "))
    return samples.titles.get(flag, usual)


def _column(name: str, classes: Classes, rows: np.ndarray) -> dict[str, Any]:
    n = len(classes.names)
    return {
        "name": name,
        "classes": classes.names,
        "sizes": np.bincount(classes.codes[rows] + 1, minlength=n + 1)[1:].tolist(),
        "colors": {"light": _as_hex(classes.colors), "dark": _as_hex(palette(n, dark=True))},
        "codes": packed(classes.codes[rows].astype("<i4")),
    }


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
