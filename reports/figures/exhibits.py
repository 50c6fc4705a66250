"""The pictures of single fits: Figures 1, 2 and 4."""

from collections.abc import Iterable, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Patch

import datasets
from distr import plots
from reports.experiments import data
from reports.experiments.exhibits import GRID_DATASET
from reports.experiments.profiles import Profile
from reports.figures import style

Exhibit = dict[str, Any]


def toys(stored: Sequence[Exhibit]) -> Figure:
    figure = Figure((12, 5.4), layout="constrained")
    grid = figure.add_gridspec(len(stored), 5, width_ratios=[1.2, 1, 0.7, 1, 1.1])
    for row, toy in enumerate(stored):
        X, Z, T, hues = (np.array(toy[name]) for name in ("X", "Z", "T", "hues"))
        colors, weights = sns.color_palette("husl", as_cmap=True)(hues)[:, :3], T.sum(axis=0)
        space: Any = figure.add_subplot(grid[row, 0], projection="3d")
        space.scatter(*X.T, c=colors, s=28, depthshade=False, edgecolor="white", linewidth=0.4)
        space.set_aspect("equal")
        space.view_init(elev=35, azim=45)
        space.set(title=f"$X$: {len(X)} samples", xticklabels=[], yticklabels=[], zticklabels=[])
        matrices = {"$C_X$": toy["C_X"], "Coupling $T$": T, "$C_Z$": toy["C_Z"]}
        for column, (title, matrix) in enumerate(matrices.items(), 1):
            ax, square = figure.add_subplot(grid[row, column]), matrix is not T
            ticks = {"xticklabels": False, "yticklabels": False, "cbar": False, "rasterized": True}
            shades = np.sqrt(matrix)
            sns.heatmap(shades, cmap="Greys" if square else "Purples", ax=ax, vmin=0, **ticks)
            ax.set(title=title, box_aspect=1 if square else 1 / 0.7)
            ax.spines[:].set_visible(True)
        ax = figure.add_subplot(grid[row, 4])
        mixed = (T.T @ colors / weights[:, None]).clip(0, 1)
        ax.scatter(Z[:, 0], Z[:, 1], c=mixed, s=700 * weights, edgecolor="white", zorder=2)
        ax.set(title=f"$Z$: {len(Z)} of {toy['n']} prototypes", aspect="equal")
        ax.margins(0.12)
        ax.set_axis_off()
        if toy["hyperbolic"]:
            _rim(ax)
    return figure


def grids(stored: Sequence[Any], profile: Profile) -> Figure:
    figure, axes = style.panels(1, len(stored), (2.4, 2.3))
    palette = sns.color_palette("tab10", np.shape(stored[0])[2])
    for ax, counts in zip(axes.flat, map(np.array, stored), strict=True):
        mass = counts.sum(axis=2, keepdims=True)
        colors = counts @ palette / mass.clip(min=1e-9)
        pixels = np.concatenate([colors.clip(0, 1), np.sqrt(mass / mass.max())], axis=2)
        ax.imshow(pixels.swapaxes(0, 1), origin="lower", interpolation="none", aspect="auto")
        x, y = np.nonzero(mass[..., 0])
        ax.set(xlim=(x.min() - 0.5, x.max() + 0.5), ylim=(y.min() - 0.5, y.max() + 0.5))
        ax.set(title=f"{len(mass)} x {len(mass)}: {np.count_nonzero(mass)} in use")
        ax.set(xticks=[], yticks=[])
    names = _class_names(profile.source(GRID_DATASET), range(len(palette)))
    key = [Patch(color=color, label=name) for color, name in zip(palette, names, strict=True)]
    figure.legend(handles=key, loc="outside upper center", ncols=len(key), frameon=False)
    return figure


def maps(stored: Sequence[Exhibit], profile: Profile) -> Figure:
    """Discs stand for the medoids of a data set that is not at hand."""
    columns = 2 if len(stored) % 2 == 0 else len(stored)
    figure, axes = style.panels(len(stored) // columns, columns, (5.2, 5.9))
    for ax, found in zip(axes.flat, stored, strict=True):
        weights, own = np.array(found["weights"]), np.arange(len(found["weights"]))
        # A fit in which each prototype is its own only sample.
        fit: Any = SimpleNamespace(
            embedding_=np.array(found["Z"]),
            weights_=weights,
            coupling_=np.diag(weights),
            labels_=own,
            medoids_=own,
        )
        title = found["dataset"] + (", in the Poincaré disc" if found["hyperbolic"] else "")
        source = profile.source(found["dataset"])
        classes = _class_names(source, found["classes"])
        try:
            images = data.load(source, profile.samples).images
            assert images is not None
            plots.medoids(fit, images[found["medoids"]], classes, ax=ax)
        except datasets.MissingDataError:
            plots.prototypes(fit, classes, ax=ax)
            title += " (its images are not at hand)"
        ax.set_title(title, fontsize="large")
        below = {"bbox_to_anchor": (0.5, 0), "columnspacing": 0.8, "handletextpad": 0.1}
        sns.move_legend(ax, "upper center", ncols=5 if max(map(len, classes)) > 2 else 10, **below)
        ax.set_anchor("N")
        if found["hyperbolic"]:
            _rim(ax)
        limits = np.array([ax.get_xlim(), ax.get_ylim()])
        square = limits.mean(axis=1, keepdims=True) + np.ptp(limits, axis=1).max() * np.array(
            [-0.5, 0.5]
        )
        ax.set(xlim=square[0], ylim=square[1])
        ax.spines[:].set(visible=True, color="0.85")
    return figure


def _class_names(dataset: str, classes: Iterable[int]) -> list[str]:
    """The results hold only the classes' numbers, which must do if the data is not at hand."""
    try:
        names = data.load(dataset).class_names
    except datasets.MissingDataError:
        return [f"class {number}" for number in classes]
    return [names[number].removeprefix("object ") for number in classes]


def _rim(ax: Axes) -> None:
    ax.add_patch(Circle((0, 0), 1, facecolor="0.98", edgecolor="0.4", zorder=0))
    reach = max(1.05, np.abs([ax.get_xlim(), ax.get_ylim()]).max())
    ax.set(xlim=(-reach, reach), ylim=(-reach, reach))
