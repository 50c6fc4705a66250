"""The prototypes of a fit, with area in proportion to weight."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Circle, Rectangle
from numpy.typing import ArrayLike

from distr import discs
from distr.clustering.majority import membership
from distr.plots import canvas, lettering
from distr.plots.classes import Classes, palette

if TYPE_CHECKING:
    from distr.estimator import DistR
    from distr.fit.record import Fit

Names = Sequence[str] | bool  # one for each group; or whether to write those that the fit has
_IMAGE_SIDE = 2.85  # radii of its disc, since an image needs more room to be made out


@dataclass(frozen=True, eq=False)
class Look:
    """The `classes` of the samples, which are their groups if they are not `labelled`."""

    classes: Classes
    labelled: bool
    groups: np.ndarray
    names: Sequence[str]

    @classmethod
    def of(cls, fit: Any, y: ArrayLike | None, given: Names) -> Look:
        if isinstance(given, bool):
            given = fit.group_names if given and getattr(fit, "naming", None) else ()
        groups = fit.groups_ if y is None or len(given) else np.empty(0, int)
        if len(given) and len(given) != groups.max() + 1:
            raise ValueError(f"Give {groups.max() + 1} names, one per group, not {len(given)}.")
        if y is not None:
            return cls(Classes.of(y, len(fit.labels_)), True, groups, list(map(str, given)))
        codes, colors = np.append(groups, -1)[np.asarray(fit.labels_)], palette(groups.max() + 1)
        return cls(Classes(codes, [], colors), False, groups, list(map(str, given)))

    def pies(self, ax: Axes, points: np.ndarray, radii: np.ndarray, coupling: Any) -> None:
        if self.labelled or len(points) != len(self.groups):
            canvas.pies(ax, points, radii, self.classes.slices(coupling), self.classes.colors)
        else:
            canvas.discs(ax, points, radii, self.classes.colors[self.groups])

    def write(self, ax: Axes, points: np.ndarray, radii: np.ndarray) -> None:
        """The names, beside the finest prototypes. They are dark enough to read in any colour."""
        if self.names:
            colors = self.classes.colors[:-1]
            inks = colors * np.minimum(1, 0.36 / (colors @ [0.3, 0.59, 0.11]))[:, None]
            inks = np.full((len(self.names), 3), 0.15) if self.labelled else inks
            lettering.write(ax, points, radii, self.groups, self.names, inks)


def prototypes(
    fit: DistR | Fit, y: ArrayLike | None = None, *, names: Names = True, ax: Axes | None = None
) -> Axes:
    """Draw each prototype as a disc, in the shares of its labels in ``y`` (N,), or else by group.

    The groups' names are written on the map if the fit has them, as one of `distr.reduce` does.
    ``names`` gives others, one for each group, or is False for none.
    """
    look, ax, points = Look.of(fit, y, names), canvas.axes(ax), canvas.plane(fit.embedding_)
    radii = discs.radii(fit.weights_, points)
    look.pies(ax, points, radii, fit.coupling_)
    canvas.frame(ax, points, 2 * radii, room=bool(look.names))
    look.write(ax, points, radii)
    look.classes.add_legend(ax)
    return ax


def levels(
    fit: DistR | Fit,
    y: ArrayLike | None = None,
    *,
    names: Names = True,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw each level side by side in one frame, and then the samples if they have positions.

    The colours are those of `prototypes`, and the finest level has the ``names``.
    """
    look, own = Look.of(fit, y, names), fit.sample_embedding_
    classes, count = look.classes, len(fit.levels_) + (own is not None)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.subplots(1, count, figsize=(4 * count, 4), squeeze=False)[1][0]
    if len(axes) != count:
        raise ValueError(f"This fit needs {count} axes, but {len(axes)} were given.")
    placed, finest = np.asarray(fit.labels_) >= 0, canvas.plane(fit.embedding_)
    marks = []
    for ax, level in zip(axes, fit.levels_, strict=False):
        labels = np.asarray(level.labels)
        marks.append((canvas.plane(level.embedding), discs.radii(level.weights, finest)))
        look.pies(ax, *marks[-1], membership(labels.clip(0), len(level.weights), labels >= 0))
        ax.set_title(f"{len(level.weights):,} prototypes")
    look.write(axes[len(marks) - 1], *marks[-1])
    if own is not None:
        dots = canvas.plane(own[placed])
        canvas.dots(axes[-1], dots, c=classes.colors[classes.codes[placed]])
        axes[-1].set_title(f"{len(dots):,} samples")
        marks.append((dots, np.zeros(len(dots))))
    points, radii = (np.concatenate(part) for part in zip(*marks, strict=True))
    for ax in axes:
        canvas.frame(ax, points, 2 * radii, room=bool(look.names))
        canvas.outline(ax)
    classes.add_legend(axes[-1])
    return list(axes)


def poincare(
    fit: DistR | Fit, y: ArrayLike | None = None, *, names: Names = True, ax: Axes | None = None
) -> Axes:
    """Draw a hyperbolic fit as `prototypes` does, with rings at equal hyperbolic distances."""
    if not fit.geometry_.hyperbolic:
        raise ValueError('This fit is Euclidean. Use plots.prototypes, or fit model="hyperbolic".')
    look = Look.of(fit, y, names)
    ax, radius = canvas.axes(ax), fit.geometry_.curvature**-0.5
    ax.add_patch(Circle((0, 0), radius, facecolor="0.98", edgecolor="0.3", zorder=0))
    for ring in radius * np.tanh(np.arange(1, 5) / 2):
        ax.add_patch(Circle((0, 0), ring, fill=False, edgecolor="0.87", linewidth=0.6, zorder=0))
    points = canvas.plane(fit.embedding_)
    radii = discs.radii(fit.weights_, np.array([[-radius], [radius]]))
    look.pies(ax, points, radii, fit.coupling_)
    canvas.frame(ax, np.vstack([points, [0, 0]]), 2 * np.append(radii, radius), bool(look.names))
    look.write(ax, points, radii)
    look.classes.add_legend(ax)
    return ax


def medoids(
    fit: DistR | Fit,
    images: ArrayLike,
    y: ArrayLike | None = None,
    *,
    spread: bool = True,
    names: Names = True,
    ax: Axes | None = None,
) -> Axes:
    """Draw each prototype as the image of its medoid.

    ``images`` is (N, height, width), or (N, height, width, 3 or 4) in colour. The border, and the
    ground of a grey image, take the colour of the prototype's commonest label in ``y``, or else of
    its group. A bar along the foot shows any other labels. ``spread`` pushes overlapping images
    apart; without it each is centred on its prototype. Spreading makes tight groups look wider than
    they are, and is slow beyond a few hundred prototypes. ``names`` is as for `prototypes`.
    """
    images, n_samples = np.asarray(images), len(fit.labels_)
    if images.ndim < 3 or len(images) != n_samples or images.shape[3:] not in ((), (3,), (4,)):
        raise ValueError(
            f"images has shape {images.shape}. Give ({n_samples}, height, width), "
            "with a last axis of 3 or 4 for colour."
        )
    look = Look.of(fit, y, names)
    slices = look.classes.slices(fit.coupling_)
    colors = 0.85 * look.classes.colors[slices.main]
    ax, points = canvas.axes(ax), canvas.plane(fit.embedding_)
    sides = _IMAGE_SIDE * discs.radii(fit.weights_, points)
    sizes = sides[:, None] * np.array(images.shape[2:0:-1]) / max(images.shape[1:3])
    if spread:
        points = _spread(points, 1.14 * sizes)

    tiles = images[fit.medoids_].astype(float)
    tiles = (tiles - tiles.min()) / (np.ptp(tiles) or 1)
    if tiles.ndim == 3:
        ground = colors[:, None, None]
        tiles = ground + tiles[..., None] * (1 - ground)
    depths = 1 + np.argsort(np.argsort(-sides, kind="stable")) / len(sides)  # small ones on top
    corners = points - sizes / 2
    for k in np.argsort(depths):
        (left, bottom), (width, height) = corners[k], sizes[k]
        extent = (left, left + width, bottom, bottom + height)
        ax.imshow(tiles[k].clip(0, 1), extent=extent, origin="upper", zorder=depths[k])
        border = Rectangle((left, bottom), width, height, fill=False, zorder=depths[k])
        ax.add_patch(border).set(color=colors[k], linewidth=1.2, joinstyle="round")
    k = slices.discs
    xs = (
        corners[k, :1]
        + sizes[k, :1] * np.column_stack([slices.starts, slices.stops])[:, [0, 1, 1, 0]]
    )
    ys = corners[k, 1:] + sizes[k, 1:] * [-0.08, -0.08, 0.1, 0.1]
    bars = list(np.stack([xs, ys], axis=2))
    ax.add_collection(
        PolyCollection(bars, facecolors=look.classes.colors[slices.classes], lw=0, zorder=2)
    )
    canvas.frame(ax, points, sides, room=bool(look.names))
    look.write(ax, points, 0.6 * sides)
    look.classes.add_legend(ax)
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
