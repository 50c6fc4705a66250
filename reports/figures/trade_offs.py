"""Homogeneity against another score, as in the paper's Figure 3."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from reports.analysis.names import SCORES
from reports.figures import style

_SIZES = {"distr": 190, "default": 50}  # they fall in the order of drawing, so that none is hidden


class Panel(NamedTuple):
    title: str
    rows: pd.DataFrame  # with scaled scores
    score: str


def trade_offs(panels: Sequence[Panel], columns: int) -> Figure:
    columns = min(columns, len(panels))
    size = (2.3, 2.4) if columns > 4 else (2.9, 2.9) if columns > 2 else (3.9, 3.4)
    figure, axes = style.panels(len(panels) // columns, columns, size)
    rows = pd.concat([panel.rows for panel in panels], ignore_index=True)
    for ax, panel in zip(axes.flat, panels, strict=True):
        _draw(ax, panel, style.series_of(rows))
    style.add_legend(figure, rows, lines=False)
    return figure


def _draw(ax: Axes, panel: Panel, among: Sequence[style.Series]) -> None:
    """A series that lacks a data set has no mean and no box, as they would not compare."""
    x, y = "homogeneity", panel.score
    for series, rows in style.by_series(panel.rows, among).items():
        points, look = rows.groupby("dataset")[[x, y]].mean().dropna(), series.look
        color = look["color"]
        marks = {"marker": look["marker"], "facecolor": look["markerfacecolor"], "ax": ax}
        sns.scatterplot(points, x=x, y=y, s=11, edgecolor=color, linewidth=0.5, alpha=0.6, **marks)
        if len(points) < panel.rows.dataset.nunique():
            continue
        low, high = np.percentile(points, [20, 80], axis=0)
        box = Rectangle(low, *(high - low), facecolor=(color, 0 if series.variant else 0.13))
        ax.add_patch(box).set(edgecolor=(color, 0.6), linestyle=look["linestyle"], linewidth=0.6)
        rim = color if series.variant else "white"
        mean = points.mean().to_frame().T
        size = _SIZES.get(series.method, 65)
        sns.scatterplot(mean, x=x, y=y, s=size, edgecolor=rim, linewidth=0.9, zorder=3, **marks)
    ax.set(title=panel.title, xlabel=f"{SCORES[x]}, scaled", ylabel=f"{SCORES[y]}, scaled")
    ax.locator_params(nbins=5)
