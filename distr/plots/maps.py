"""The prototypes of a fit, with area in proportion to weight."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Rectangle
from numpy.typing import ArrayLike

from distr.clustering.majority import membership
from distr.plots import canvas
from distr.plots.classes import Classes

if TYPE_CHECKING:
    from distr.estimator import DistR
    from distr.fit.record import Fit


def prototypes(fit: DistR | Fit, y: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw each prototype as a disc, in the colour of its commonest label in ``y`` (N,)."""
    classes = Classes.of(y, len(fit.labels_))
    ax, points = canvas.axes(ax), canvas.plane(fit.embedding_)
    diameters = 0.3 * canvas.span(points) * np.sqrt(fit.weights_)
    canvas.discs(ax, points, diameters, classes.colors[classes.majority(fit.coupling_)])
    canvas.frame(ax, points, diameters)
    classes.add_legend(ax)
    return ax


def levels(
    fit: DistR | Fit, y: ArrayLike | None = None, *, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """Draw each level side by side in one frame, and then the samples if they have positions."""
    classes, own = Classes.of(y, len(fit.labels_)), fit.sample_embedding_
    count = len(fit.levels_) + (own is not None)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(1, count, figsize=(4 * count, 4), squeeze=False)[1][0]
    if len(axes) != count:
        raise ValueError(f"This fit needs {count} axes, but {len(axes)} were given.")
    placed = np.asarray(fit.labels_) >= 0
    finest = canvas.plane(fit.embedding_ if own is None else own[placed])
    for ax, level in zip(axes, fit.levels_, strict=False):
        labels = np.asarray(level.labels)
        votes = membership(labels.clip(0), len(level.weights), labels >= 0)
        diameters = 0.3 * canvas.span(finest) * np.sqrt(level.weights)
        canvas.discs(
            ax, canvas.plane(level.embedding), diameters, classes.colors[classes.majority(votes)]
        )
        ax.set_title(f"{len(level.weights):,} prototypes")
    if own is not None:
        size, colors = min(8000 / len(own), 10), classes.colors[classes.codes[placed]]
        axes[-1].scatter(
            finest[:, 0], finest[:, 1], s=size, c=colors, linewidths=0, rasterized=True
        )
        axes[-1].set_title(f"{len(finest):,} samples")
    for ax in axes:
        canvas.frame(ax, finest, np.full(len(finest), 0.08 * canvas.span(finest)))
        canvas.outline(ax)
    classes.add_legend(axes[-1])
    return list(axes)


def poincare(fit: DistR | Fit, y: ArrayLike | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a hyperbolic fit in its disc, with rings at equal hyperbolic distances."""
    if not fit.geometry_.hyperbolic:
        raise ValueError('This fit is Euclidean. Use plots.prototypes, or fit model="hyperbolic".')
    classes = Classes.of(y, len(fit.labels_))
    ax, radius = canvas.axes(ax), fit.geometry_.curvature**-0.5
    ax.add_patch(Circle((0, 0), radius, facecolor="0.98", edgecolor="0.3", zorder=0))
    for ring in radius * np.tanh(np.arange(1, 5) / 2):
        ax.add_patch(Circle((0, 0), ring, fill=False, edgecolor="0.87", linewidth=0.6, zorder=0))
    points, diameters = canvas.plane(fit.embedding_), 0.5 * radius * np.sqrt(fit.weights_)
    canvas.discs(ax, points, diameters, classes.colors[classes.majority(fit.coupling_)])
    canvas.frame(ax, np.vstack([points, [0, 0]]), np.append(diameters, 2 * radius))
    classes.add_legend(ax)
    return ax


def medoids(
    fit: DistR | Fit,
    images: ArrayLike,
    y: ArrayLike | None = None,
    *,
    spread: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw each prototype as the image of its medoid.

    ``images`` is (N, height, width), or (N, height, width, 3 or 4) in colour. With labels ``y``,
    the border, and the ground of a grey image, take the colour of the prototype's commonest label.
    ``spread`` pushes overlapping images apart; without it each is centred on its prototype.
    """
    images, n_samples = np.asarray(images), len(fit.labels_)
    if images.ndim < 3 or len(images) != n_samples or images.shape[3:] not in ((), (3,), (4,)):
        raise ValueError(
            f"images has shape {images.shape}. Give ({n_samples}, height, width), "
            "with a last axis of 3 or 4 for colour."
        )
    classes = Classes.of(y, n_samples)
    colors = classes.colors[classes.majority(fit.coupling_)] * (0 if y is None else 0.85)
    ax, points = canvas.axes(ax), canvas.plane(fit.embedding_)
    sides = 0.36 * canvas.span(points) * np.sqrt(fit.weights_)
    sizes = sides[:, None] * np.array(images.shape[2:0:-1]) / max(images.shape[1:3])
    if spread:
        points = _spread(points, 1.14 * sizes)

    tiles = images[fit.medoids_].astype(float)
    tiles = (tiles - tiles.min()) / (np.ptp(tiles) or 1)
    if tiles.ndim == 3:
        ground = colors[:, None, None]
        tiles = ground + tiles[..., None] * (1 - ground)
    for rank, k in enumerate(np.argsort(-sides, kind="stable")):
        (left, bottom), (width, height) = points[k] - sizes[k] / 2, sizes[k]
        depth = 1 + rank / len(sides)  # small ones on top
        extent = (left, left + width, bottom, bottom + height)
        ax.imshow(tiles[k].clip(0, 1), extent=extent, origin="upper", zorder=depth)
        border = Rectangle((left, bottom), width, height, fill=False, zorder=depth)
        ax.add_patch(border).set(color=colors[k], linewidth=1.6, joinstyle="round")
    canvas.frame(ax, points, sides)
    classes.add_legend(ax)
    return ax


def _spread(centres: np.ndarray, sizes: np.ndarray, max_steps: int = 500) -> np.ndarray:
    """Push each pair of overlapping boxes apart along the line through their centres."""
    turns = np.arange(len(centres))  # a different nudge for each, to part coincident boxes
    centres = centres + 1e-6 * sizes * np.column_stack([np.cos(turns), np.sin(turns)])
    clearance = (sizes[:, None] + sizes) / 2
    for _ in range(max_steps):
        offsets = centres[:, None] - centres
        overlap = (clearance - np.abs(offsets)).min(axis=2).clip(min=0)
        np.fill_diagonal(overlap, 0)
        if (overlap <= 0.02 * clearance.min(axis=2)).all():
            break
        distances = np.linalg.norm(offsets, axis=2) + np.eye(len(centres))
        centres = centres + 0.3 * np.einsum("ij,ijk->ik", overlap / distances, offsets)
    return centres
