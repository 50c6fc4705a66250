"""One look, and one colour for each method, in every figure."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reports.analysis.names import METHODS, added, title

_BLUE, _ORANGE, _GREEN, _RED, _PURPLE, _BROWN, _PINK, _, _, _SKY = sns.color_palette("colorblind")
COLORS = {"distr": _RED, "cdr": _BLUE, "drc": _GREEN, "coot": _PURPLE, "default": "0.2"}
_MARKERS = {"distr": "o", "cdr": "s", "drc": "^", "coot": "D", "default": "X"}
# Those of the added methods. The two counts share no factor, so twenty methods differ.
_SPARE_COLORS, _SPARE_MARKERS = (_ORANGE, _SKY, _BROWN, _PINK), "vP*<>"


@dataclass(frozen=True)
class Series:
    """A method. Its variant, such as that with k-means, is hollow and dashed.

    `place` is the method's in the legend, counted from the first one that a user has added.
    """

    method: str
    variant: str = ""
    place: int = 0

    @property
    def label(self) -> str:
        notes = [self.variant, "not in the paper" * (self.method == "default")]
        note = "; ".join(filter(None, notes))
        return title(self.method).replace("$", r"\$") + f" ({note})" * bool(note)

    @property
    def look(self) -> dict[str, Any]:
        color = COLORS.get(self.method, _SPARE_COLORS[self.place % len(_SPARE_COLORS)])
        return {
            "color": color,
            "marker": _MARKERS.get(self.method, _SPARE_MARKERS[self.place % len(_SPARE_MARKERS)]),
            "markerfacecolor": "white" if self.variant else color,
            "markeredgecolor": color,
            "linestyle": "--" if self.variant else "-",
        }


def series_of(rows: pd.DataFrame) -> list[Series]:
    """In the legend's order. All panels of a figure take their looks from one such list."""
    found = dict.fromkeys(zip(rows.method, _variants(rows), strict=True))
    order = [*METHODS, *added(rows.method)]
    series = [Series(name, variant, order.index(name) - len(METHODS)) for name, variant in found]
    return sorted(series, key=lambda each: (each.place, each.variant))


def by_series(rows: pd.DataFrame, among: Sequence[Series] = ()) -> Mapping[Series, pd.DataFrame]:
    """The rows of each series that has any."""
    groups = dict(iter(rows.groupby([rows.method, _variants(rows)])))
    keys = {each: (each.method, each.variant) for each in among or series_of(rows)}
    return {each: groups[key] for each, key in keys.items() if key in groups}


def _variants(rows: pd.DataFrame) -> pd.Series | np.ndarray:
    """A column `variant` names the variants, which else are k-means."""
    return rows.get("variant", np.where(rows.clustering == "kmeans", "k-means", ""))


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
    handles = [Line2D([], [], label=each.label, **each.look | changes) for each in series_of(rows)]
    most = int(figure.get_figwidth() / 1.5)
    columns = len(handles) if len(handles) <= most else -(-len(handles) // 2)
    figure.legend(handles=handles, loc="outside upper center", ncols=columns, frameon=False)
