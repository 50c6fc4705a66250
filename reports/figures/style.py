"""One look, and one colour for each method, in every figure."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reports.analysis.names import METHODS

_BLUE, _ORANGE, _GREEN, _RED, _PURPLE, *_ = sns.color_palette("colorblind")
COLORS = {"distr": _RED, "cdr": _BLUE, "drc": _GREEN, "coot": _PURPLE, "default": "0.2"}
_MARKERS = {"distr": "o", "cdr": "s", "drc": "^", "coot": "D", "default": "X"}


@dataclass(frozen=True)
class Series:
    """A method. Its variant, such as that with k-means, is hollow and dashed."""

    method: str
    variant: str = ""

    @property
    def label(self) -> str:
        notes = [self.variant, "not in the paper" * (self.method == "default")]
        note = "; ".join(filter(None, notes))
        return METHODS[self.method] + f" ({note})" * bool(note)

    @property
    def look(self) -> dict[str, Any]:
        color = COLORS[self.method]
        return {
            "color": color,
            "marker": _MARKERS[self.method],
            "markerfacecolor": "white" if self.variant else color,
            "markeredgecolor": color,
            "linestyle": "--" if self.variant else "-",
        }


def by_series(rows: pd.DataFrame) -> Mapping[Series, pd.DataFrame]:
    """In the legend's order. A column `variant` names the variants, which else are k-means."""
    variants = rows.get("variant", np.where(rows.clustering == "kmeans", "k-means", ""))
    groups = {Series(*key): group for key, group in rows.groupby([rows.method, variants])}
    return dict(sorted(groups.items(), key=lambda item: [*METHODS].index(item[0].method)))


@contextmanager
def theme() -> Iterator[None]:
    font = ["DejaVu Sans"]  # comes with matplotlib, and has the arrow
    look = sns.axes_style(
        "whitegrid", {"grid.color": "0.92", "axes.edgecolor": "0.6", "font.sans-serif": font}
    )
    with look, sns.plotting_context("paper"), mpl.rc_context({"pdf.fonttype": 42}):
        yield


def panels(
    rows: int, columns: int, size: tuple[float, float], **sharing: Any
) -> tuple[Figure, np.ndarray]:
    """Axes (rows, columns), each of about `size` inches."""
    figure = Figure((columns * size[0], rows * size[1] + 0.4), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def add_legend(figure: Figure, rows: pd.DataFrame, lines: bool = True) -> None:
    changes: dict[str, Any] = {"markersize": 6}
    changes |= {} if lines else {"linestyle": ""}
    handles = [Line2D([], [], label=each.label, **each.look | changes) for each in by_series(rows)]
    most = int(figure.get_figwidth() / 1.5)
    columns = len(handles) if len(handles) <= most else -(-len(handles) // 2)
    figure.legend(handles=handles, loc="outside upper center", ncols=columns, frameon=False)
