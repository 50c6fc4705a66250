"""The names of the groups, written on the map where they cover neither discs nor each other."""

from collections.abc import Sequence
from textwrap import shorten, wrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

MOST = 40  # names; those of lighter groups would only crowd the map
_LINE, _LONGEST = 22, 66  # letters
_CELLS = 120  # along the longer side of the axes, in the grid of places that a name can take
_COVERING = 400  # cells that a name would rather move than lie wholly on discs


def write(
    ax: Axes,
    points: np.ndarray,
    radii: np.ndarray,
    groups: np.ndarray,
    names: Sequence[str],
    colors: np.ndarray,
) -> None:
    """Each name has its colour, and a line to one of its group's discs."""
    weights = np.bincount(groups, radii**2, len(names))
    heaviest = [g for g in np.argsort(-weights, kind="stable")[:MOST] if weights[g]]
    style: dict[str, Any] = {
        "ha": "center",
        "va": "center",
        "fontsize": 9 if len(heaviest) <= MOST // 2 else 7.5,
        "parse_math": False,
        "usetex": False,
        "path_effects": [withStroke(linewidth=2.5, foreground="white")],
        "in_layout": False,
    }
    marks = []
    for g in heaviest:
        x, y = points[groups == g][0]
        text = ax.text(x, y, _wrapped(names[g]), color=colors[g], zorder=5, **style)
        line = Line2D([], [], color=colors[g], linewidth=0.6, alpha=0.7, zorder=0.5)
        marks.append((np.flatnonzero(groups == g), text, ax.add_line(line)))
    ax.add_artist(_Placer(points, radii, marks))


def _wrapped(name: str) -> str:
    """In lines that break after a comma, where they can."""
    lines: list[str] = []
    for part in name.replace(", ", ",\n").splitlines():
        if lines and len(lines[-1]) + len(part) < _LINE:
            lines[-1] += f" {part}"
        else:
            lines += wrap(
                shorten(part, _LONGEST) if " " in part else part[:_LONGEST], 3 * _LINE // 2
            )
    return "\n".join(lines[:4])


class _Placer(Artist):
    """Moves the names just before they are drawn, since only then is the size of the axes known."""

    def __init__(
        self, points: np.ndarray, radii: np.ndarray, marks: list[tuple[np.ndarray, Text, Line2D]]
    ) -> None:
        super().__init__()
        self.points, self.radii, self.marks = points, radii, marks
        self.set(zorder=-np.inf, in_layout=False)

    def draw(self, renderer: Any) -> None:
        ax: Any = self.axes
        cell, corner = ax.bbox.size.max() / _CELLS, ax.bbox.min
        points = (ax.transData.transform(self.points) - corner) / cell
        radii = self.radii * abs(ax.transData.get_matrix()[0, 0]) / cell
        shape = tuple((ax.bbox.size / cell + 1e-6).astype(int))
        ink, taken = np.zeros(shape), np.zeros(shape)
        ends = np.hstack([points - radii[:, None], points + radii[:, None] + 1]).astype(int)
        for left, bottom, right, top in ends.clip(min=0).tolist():
            ink[left:right, bottom:top] = 1
        inside = ((points >= 0) & (points <= shape)).all(axis=1)

        for members, text, line in self.marks:
            text.set_visible(True)
            size = np.ceil(text.get_window_extent(renderer).size / cell + 1).astype(int)
            own = members[inside[members]]
            found = _best(points[own], radii[own], size, ink, taken)
            for artist in (text, line):
                artist.set_visible(found is not None)
            if found is not None:
                low, disc = found
                taken[low[0] : low[0] + size[0], low[1] : low[1] + size[1]] = 1
                spots = np.array([low + size / 2, disc.clip(low + 0.3, low + size - 0.3), disc])
                spots = ax.transData.inverted().transform(corner + cell * spots)
                text.set_position(spots[0])
                line.set_data(*spots[1:].T)


def _best(
    points: np.ndarray, radii: np.ndarray, size: np.ndarray, ink: np.ndarray, taken: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """The lower left cell of a box near some discs that is not `taken`, and its nearest disc."""
    if not len(points) or (size > ink.shape).any():
        return None
    corners = np.argwhere(free := _in_boxes(taken, size) == 0)
    if not len(corners):
        return None
    centre = np.average(points, axis=0, weights=radii**2)
    core = points[np.linalg.norm(points - centre, axis=1).argmin()]
    reach = np.linalg.norm(core.clip(corners, corners + size) - core, axis=1)
    offsets = np.linalg.norm(corners + size / 2 - core, axis=1)
    best = (reach + offsets / 4 + _COVERING * _in_boxes(ink, size)[free] / size.prod()).argmin()
    # Not a stray disc beyond the name, which would then seem to be its alone.
    inner = points[np.linalg.norm(points - core, axis=1) <= reach[best]]
    return corners[best], inner[np.linalg.norm(inner - corners[best] - size / 2, axis=1).argmin()]


def _in_boxes(grid: np.ndarray, size: np.ndarray) -> np.ndarray:
    """The sum within each box of that size, by its lower left cell."""
    sums, (w, h) = np.pad(grid.cumsum(axis=0).cumsum(axis=1), [(1, 0), (1, 0)]), size
    return sums[w:, h:] - sums[:-w, h:] - sums[w:, :-h] + sums[:-w, :-h]
