"""The bare, undistorted plane that the maps are drawn on."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from numpy.typing import ArrayLike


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
    ax: Axes, points: np.ndarray, diameters: np.ndarray, colors: np.ndarray, alpha: float = 0.85
) -> None:
    """Discs measured in the map's units, so that any figure size shows the same picture."""
    order = np.argsort(-diameters, kind="stable")  # small ones on top
    ax.add_collection(
        EllipseCollection(
            diameters[order],
            diameters[order],
            0,
            units="xy",
            offsets=points[order],
            offset_transform=ax.transData,
            facecolors=colors[order],
            edgecolors="white",
            linewidths=0.5,
            alpha=alpha,
        )
    )


def frame(ax: Axes, points: np.ndarray, sizes: np.ndarray) -> None:
    """Show marks of width ``sizes`` whole, at one scale on both axes."""
    reach = sizes[:, None] / 2 + 0.02 * span(points)
    low, high = (points - reach).min(axis=0), (points + reach).max(axis=0)
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)


def outline(ax: Axes) -> None:
    """Part a framed panel from those beside it."""
    ax.spines[:].set(visible=True, color="0.7", linewidth=0.8)
