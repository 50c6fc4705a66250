"""The picture of a result folder."""

import io
import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from distr import plots
from distr.fit.joint import JointFit
from distr.fit.record import Fit
from distr.plots import canvas
from distr.plots.classes import Classes
from distr.read.contents import Contents

_MOST_SPREAD = 200  # images; pushing more apart is slow


def of_fit(fit: Fit, samples: Contents) -> bytes:
    panels = len(fit.levels_) + (fit.sample_embedding_ is not None)
    if panels > 1 and not fit.geometry_.hyperbolic:
        figure = Figure(figsize=(4 * panels + 1.5, 4.4), layout="constrained")
        plots.levels(fit, samples.labels, axes=figure.subplots(1, panels))
        return as_png(figure)
    figure = Figure(figsize=(8, 6.5), layout="constrained")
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
    """A panel for each view, with its own weights on the shared prototypes."""
    figure = Figure(figsize=(4.5 * len(titles), 4.5), layout="constrained")
    points, colors = canvas.plane(fit.embedding_), Classes.of(titles, len(titles))
    diameters = 0.3 * canvas.span(points) * np.sqrt(fit.view_weights_)
    for view, ax in enumerate(figure.subplots(1, len(titles))):
        canvas.discs(ax, points, diameters[view], colors.colors[[colors.codes[view]] * len(points)])
        canvas.frame(ax, points, diameters.max(axis=0))
        canvas.outline(ax)
        ax.set_title(titles[view], parse_math=False)
    return as_png(figure)


def as_png(figure: Figure) -> bytes:
    png = io.BytesIO()
    with warnings.catch_warnings():  # one for each letter of a label that the font lacks
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(png, format="png", dpi=150, bbox_inches="tight")
    return png.getvalue()
