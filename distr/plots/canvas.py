"""The bare, undistorted plane that the maps are drawn on."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from numpy.typing import ArrayLike

from distr.plots.classes import Slices

_ARC = 24  # corners of a wedge


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # only here, since it picks a window system

    return pyplot.gca()


def plane(embedding: ArrayLike) -> np.ndarray:
    """The first two coordinates, (n, 2); a single one is laid on a line."""
    points = np.asarray(embedding, dtype=float)[:, :2]
    return np.pad(points, [(0, 0), (0, 2 - points.shape[1])])


def span(points: np.ndarray) -> float:
    return float(np.ptp(points, axis=0).max()) or 1.0


def discs(
    ax: Axes, points: np.ndarray, radii: np.ndarray, colors: np.ndarray, **style: Any
) -> None:
    """Discs measured in the map's units, so that any figure size shows the same picture."""
    order = np.argsort(-radii, kind="stable")  # small ones on top
    ax.add_collection(
        EllipseCollection(
            2 * radii[order],
            2 * radii[order],
            0,
            units="xy",
            offsets=points[order],
            offset_transform=ax.transData,
            facecolors=colors[order],
            **{"edgecolors": "white", "linewidths": 0.3} | style,
        )
    )


def pies(
    ax: Axes, points: np.ndarray, radii: np.ndarray, slices: Slices, colors: np.ndarray
) -> None:
    """Discs in the colour of their commonest class, with a wedge for each other class."""
    discs(ax, points, radii, colors[slices.main])
    if not len(slices.discs):
        return
    turns = 2 * np.pi * np.linspace(slices.starts, slices.stops, _ARC, axis=1)
    centres, reach = points[slices.discs, None], radii[slices.discs, None, None]
    arcs = centres + reach * np.stack([np.sin(turns), np.cos(turns)], axis=2)
    wedges = np.concatenate([centres, arcs], axis=1)
    ax.add_collection(PolyCollection(list(wedges), facecolors=colors[slices.classes], linewidths=0))


def dots(ax: Axes, points: np.ndarray, **style: Any) -> Any:
    """Samples, which are smaller the more there are."""
    size = float(np.clip(8000 / max(len(points), 1), 0.2, 10))
    return ax.scatter(points[:, 0], points[:, 1], size, linewidths=0, rasterized=True, **style)


def frame(ax: Axes, points: np.ndarray, sizes: np.ndarray, room: bool = False) -> None:
    """Show marks of width ``sizes`` whole, at one scale on both axes, with ``room`` for names."""
    reach = sizes[:, None] / 2 + 0.02 * span(points)
    low, high = (points - reach).min(axis=0), (points + reach).max(axis=0)
    if room:
        side = (high - low).max()
        margins = np.maximum((0.6 * side - (high - low)) / 2, side * np.array([0.12, 0.05]))
        low, high = low - margins, high + margins
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)


def outline(ax: Axes) -> None:
    """Part a framed panel from those beside it."""
    ax.spines[:].set(visible=True, color="0.7", linewidth=0.8)
