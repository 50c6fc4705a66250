"""A grid of line plots, with one line for each method."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from reports.analysis.names import MODELS, SCORES
from reports.experiments.profiles import CLASSES
from reports.figures import style

_AXES = {"n": "Prototypes asked for, n", "dimension": "Dimension, d"}


def scores(rows: pd.DataFrame, x: str = "n", measures: Mapping[str, str] = SCORES) -> Figure:
    """A row of panels for each data set, and a column for each measure."""
    names, series = _datasets(rows), style.series_of(rows)
    figure, axes = style.panels(len(names), len(measures), (2.9, 1.65 if len(names) > 4 else 2.0))
    for line, name in zip(axes, names, strict=True):
        for ax, measure in zip(line, measures, strict=True):
            own = rows[rows.dataset == name]
            keys = ["method", "clustering", "seed", x, *own.columns.intersection(["variant"])]
            _lines(ax, own.groupby(keys, as_index=False)[measure].mean(), series, x, measure)
            ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        line[0].set_ylabel(name, fontweight="bold")
    for top, bottom, title in zip(axes[0], axes[-1], measures.values(), strict=True):
        top.set_title(title)
        bottom.set_xlabel(_AXES[x])
    style.add_legend(figure, rows)
    return figure


def times(rows: pd.DataFrame) -> Figure:
    """A row of panels for each model, and a column for each data set, smallest first."""
    names = sorted(_datasets(rows), key=lambda name: rows.seconds[rows.dataset == name].median())
    models = [model for model in MODELS if model in set(rows.model)]
    figure, axes = style.panels(len(models), len(names), (2.9, 2.4), sharey="row")
    for line, model in zip(axes, models, strict=True):
        for ax, name in zip(line, names, strict=True):
            own = rows[(rows.dataset == name) & (rows.model == model)]
            _lines(ax, own, style.series_of(rows), "n", "seconds", estimator="median")
            ax.set(title=f"{MODELS[model]} on {name}", yscale="log")
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter(NullFormatter())
        line[0].set_ylabel("Seconds on one thread")
    for ax in axes[-1]:
        ax.set_xlabel(_AXES["n"])
    style.add_legend(figure, rows)
    return figure


def _lines(
    ax: Axes, rows: pd.DataFrame, among: Sequence[style.Series], x: str, y: str, **options: Any
) -> None:
    """The band spans the seeds. DistR lies underneath and is wider, as it often equals C→DR."""
    band = {"errorbar": ("pi", 100), "err_kws": {"alpha": 0.15, "linewidth": 0}}
    for series, own in style.by_series(rows, among).items():
        size, width = (6.2, 2.8) if series.method == "distr" and not series.variant else (2.8, 1.0)
        look = {"markersize": size, "markeredgewidth": 0.6, "linewidth": width, **series.look}
        sns.lineplot(own, x=x, y=y, ax=ax, **band, **look, **options)
    ax.set(xlabel="", ylabel="")
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[2, 5, 10], integer=True))


def _datasets(rows: pd.DataFrame) -> list[str]:
    return [name for name in CLASSES if name in set(rows.dataset)]
