"""The picture of the leads."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from distr.comparison import summaries
from distr.comparison.scoring import SCORES
from distr.comparison.summaries import Interval

_AHEAD, _BEHIND, _UNSURE = "#0072b2", "#d55e00", "#444444"


def leads(
    parts: Mapping[str, pd.DataFrame],
    reference: str,
    scores: Collection[str],
) -> Figure:
    """A row of panels for each table of runs in `parts`, with a panel for each score."""
    heights = [table.method.nunique() + 1.5 for table in parts.values()]
    figure = Figure((2.6 + 1.9 * len(scores), 0.4 + 0.36 * sum(heights)), layout="constrained")
    grid = figure.subplots(
        len(parts),
        len(scores),
        sharey="row",
        squeeze=False,
        height_ratios=heights,
        gridspec_kw={"wspace": 0.07},
    )
    for axes, (title, table) in zip(grid, parts.items(), strict=True):
        found = summaries.leads(table, reference, scores)
        by_set = summaries.differences(table, reference, scores)
        methods = list(found.index.unique("method"))
        for ax, score in zip(axes, scores, strict=True):
            lines = [Interval(*found.loc[method, score]) for method in methods]
            _panel(ax, lines, [by_set.loc[method][score].dropna().to_numpy() for method in methods])
            ax.set_title(SCORES.get(score, score), fontsize=11)
        sets, whole = found.sets.groupby("method").max(), table.dataset.nunique()
        names = [m + f" ({sets[m]} of {whole})" * int(sets[m] < whole) for m in methods]
        axes[0].set_yticks(range(len(methods)), names, parse_math=False)
        axes[0].set_ylim(len(methods) - 0.5, -0.7)
        axes[0].set_ylabel(title, fontweight="bold", parse_math=False)
    label = f"Lead over {reference}, in points; to the right is better"
    figure.supxlabel(label, fontsize=11, parse_math=False)
    return figure


def _panel(ax: Axes, lines: Sequence[Interval], dots: Sequence[np.ndarray]) -> None:
    """Each mean with its figure and its interval, over the values that it is the mean of."""
    ends = [0.01, -0.01, *(end for line in lines for end in line[:3])]
    low, high = 100 * np.clip([np.nanmin(ends), np.nanmax(ends)], -2, 2)  # no lead can be larger
    margin = 0.12 * (high - low)
    ax.set_xlim(low - 2 * margin, high + 2 * margin)
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="y", length=0)
    for k, (line, values) in enumerate(zip(lines, dots, strict=True)):
        if not line.sets:
            continue
        color = _AHEAD if line.low > 0 else _BEHIND if line.high < 0 else _UNSURE
        ax.plot(100 * values, np.full(len(values), k + 0.22), "|", color="0.6", markersize=4)
        ax.plot([100 * line.low, 100 * line.high], [k, k], color=color, linewidth=2.2)
        ax.plot(x := 100 * line.mean, k, "o", color=color, markersize=6)
        ax.text(x, k - 0.2, summaries.points(line.mean), color=color, size=8, ha="center")
