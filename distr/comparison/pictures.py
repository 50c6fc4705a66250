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
_LONGEST_NAME = 36


def leads(
    parts: Mapping[str, pd.DataFrame],
    reference: str,
    scores: Collection[str] = SCORES,
    controls: Collection[str] = (),
) -> Figure:
    """A row of panels for each table of runs in `parts`, with a panel for each score.

    The `controls` lie far from the rest, so they do not set the scale.
    """
    heights = [table.method.nunique() + 1.5 for table in parts.values()]
    figure = Figure((2.4 + 2.3 * len(scores), 0.4 + 0.36 * sum(heights)), layout="constrained")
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
        by_seed = summaries.seed_leads(table, reference, scores)
        methods = list(found.index.unique("method"))
        for ax, score in zip(axes, scores, strict=True):
            lines = [Interval(*found.loc[method, score]) for method in methods]
            dots = [
                (by_set if line.sets > 1 else by_seed).loc[method][score].dropna().to_numpy()
                for method, line in zip(methods, lines, strict=True)
            ]
            _panel(ax, lines, dots, [method in controls for method in methods])
            ax.set_title(SCORES.get(score, score), fontsize=11)
        sets, whole = found.sets.groupby("method").max(), table.dataset.nunique()
        names = [_short(m) + f" ({sets[m]} of {whole})" * int(sets[m] < whole) for m in methods]
        axes[0].set_yticks(range(len(methods)), names, parse_math=False)
        axes[0].set_ylim(len(methods) - 0.5, -0.7)
        axes[0].set_ylabel(title, fontweight="bold", parse_math=False)
    label = f"Lead over {_short(reference)}, in points; to the right is better"
    figure.supxlabel(label, fontsize=11, parse_math=False)
    return figure


def _panel(
    ax: Axes, lines: Sequence[Interval], dots: Sequence[np.ndarray], controls: Sequence[bool]
) -> None:
    """Each mean with its figure and its interval, over the values that it is the mean of."""
    scaled = [k for k, line in enumerate(lines) if line.sets and not controls[k]]
    ends = [0.01, -0.01]
    for k in scaled or [k for k, line in enumerate(lines) if line.sets]:
        ends += [*lines[k][:3], *(dots[k] if lines[k].sets == 1 else ())]
    low, high = 100 * np.clip([np.nanmin(ends), np.nanmax(ends)], -2, 2)  # no lead can be larger
    margin = 0.12 * (high - low)
    low, high = low - margin, high + margin
    ax.set_xlim(low - margin, high + margin)
    ax.axvline(0, color="0.6", linewidth=0.8)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.tick_params(axis="y", length=0)
    for k, (line, values) in enumerate(zip(lines, dots, strict=True)):
        if not line.sets:
            continue
        color = _AHEAD if line.low > 0 else _BEHIND if line.high < 0 else _UNSURE
        x = float(np.clip(100 * line.mean, low, high))
        marker = "<" if x == low else ">" if x == high else "o"
        if marker == "o":
            ax.plot(100 * values, np.full(len(values), k + 0.22), "|", color="0.6", markersize=4)
            ax.plot([100 * line.low, 100 * line.high], [k, k], color=color, linewidth=2.2)
        ax.plot(x, k, marker, color=color, markersize=6)
        ax.text(x, k - 0.2, summaries.points(line.mean), color=color, size=8, ha="center")


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 3] + "..."
