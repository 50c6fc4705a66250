"""The picture of a result folder."""

import io
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure

from distr import discs, plots
from distr.fit.joint import JointFit
from distr.fit.placement import Placed
from distr.fit.record import Fit
from distr.plots import canvas
from distr.plots.classes import Classes
from distr.plots.maps import Look
from distr.read.contents import Contents

_MOST_SPREAD = 200  # images; pushing more apart is slow
_QUICKLY = {"compress_level": 3}
NOVELTY_ENDS = 0.9, 1  # of its scale, since that of familiar samples lies anywhere below


def of_fit(fit: Fit, samples: Contents) -> bytes:
    panels = len(fit.levels_) + (fit.sample_embedding_ is not None)
    if panels > 1 and not fit.geometry_.hyperbolic:
        figure = Figure(figsize=(5.5 * panels + 1.5, 5.5), layout="constrained")
        plots.levels(fit, samples.labels, axes=figure.subplots(1, panels))
        return as_png(figure)
    figure = Figure(figsize=(10, 8), layout="constrained")
    ax = figure.subplots()
    n, d = fit.embedding_.shape
    if fit.geometry_.hyperbolic:
        plots.poincare(fit, samples.labels, ax=ax)
    elif samples.images is not None:
        plots.medoids(fit, samples.images, samples.labels, spread=n <= _MOST_SPREAD, ax=ax)
    else:
        plots.prototypes(fit, samples.labels, ax=ax)
    view = f"; first 2 of {d} dimensions" if d > 2 else ""
    ax.set_title(f"{len(fit.labels_):,} samples as {n:,} prototypes; area shows weight{view}")
    return as_png(figure)


def of_views(fit: JointFit, titles: Sequence[str]) -> bytes:
    """A panel for each view, with its own weights on the shared prototypes, by label or group."""
    figure = Figure(figsize=(6 * len(titles) + 1.5, 6), layout="constrained")
    points, majority = canvas.plane(fit.embedding_), fit.views[0].majority
    look = Look.of(fit.views[0], None, True)
    classes = Classes.of(majority, len(points))
    colors = look.classes.colors[look.groups] if majority is None else classes.colors[classes.codes]
    look = replace(look, labelled=majority is not None)
    radii = discs.radii(fit.view_weights_, points)
    for view, ax in enumerate(figure.subplots(1, len(titles))):
        canvas.discs(ax, points, radii[view], colors)
        canvas.frame(ax, points, 2 * radii.max(axis=0), room=True)
        look.write(ax, points, radii[view])
        canvas.outline(ax)
        ax.set_title(titles[view], parse_math=False)
    classes.add_legend(ax)
    return as_png(figure)


def of_placed(fit: Fit, placed: Placed, classes: Classes, title: str) -> bytes:
    """New samples over the fit's discs, by their `classes` and by their novelty.

    The last of the classes is that of the unknown samples.
    """
    figure = Figure(figsize=(15, 7), layout="constrained")
    left, right = figure.subplots(1, 2)
    points, dots = canvas.plane(fit.embedding_), canvas.plane(placed.embedding)
    radii, unknown = discs.radii(fit.weights_, points), classes.codes == len(classes.names) - 1
    look = replace(Look.of(fit, None, True), labelled=True)
    for ax in (left, right):
        canvas.discs(ax, points, radii, np.full((len(points), 3), 0.91), zorder=0.8)
        marks = np.vstack([points, dots]), np.append(2 * radii, np.zeros(len(dots)))
        canvas.frame(ax, *marks, room=True)
        canvas.outline(ax)
    order = np.argsort(unknown, kind="stable")
    canvas.dots(left, dots[order], c=classes.colors[classes.codes[order]])
    look.write(left, points, radii)
    present = np.unique(classes.codes[classes.codes >= 0])
    names, colors = [classes.names[c] for c in present], classes.colors[[*present, -1]]
    replace(classes, names=names, colors=colors).add_legend(left)
    of_unknown = f"; {unknown.sum():,} are unknown, in black" * bool(unknown.any())
    left.set_title(f"{len(dots):,} new samples by {title}{of_unknown}")
    order, (low, high) = np.argsort(placed.novelty), NOVELTY_ENDS
    by_novelty = canvas.dots(right, dots[order], c=placed.novelty[order], vmin=low, vmax=high)
    figure.colorbar(by_novelty, shrink=0.4, extend="min")
    right.set_title("By novelty; the grey discs are the reference")
    return as_png(figure)


def as_png(figure: Figure) -> bytes:
    png = io.BytesIO()
    with warnings.catch_warnings():  # one for each letter of a label that the font lacks
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(png, format="png", dpi=150, bbox_inches="tight", pil_kwargs=_QUICKLY)
    return png.getvalue()
