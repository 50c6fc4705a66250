"""Every comparison with its interval, in one picture."""

from collections.abc import Sequence
from textwrap import fill
from typing import Any

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from reports.analysis.evidence import Comparison, Conclusion
from reports.analysis.robustness import Finding

_PALETTE = sns.color_palette("colorblind")
_JUDGED = {"holds": _PALETTE[0], "undecided": "0.62", "fails": _PALETTE[3]}
COLORS = _JUDGED | {"better": _PALETTE[0], "equivalent": _PALETTE[2], "worse": _PALETTE[3]}
_ALONE = {"CG": "v", "MD": "^"}
_HOLLOW: dict[str, Any] = {"color": "0.2", "markerfacecolor": "white", "linestyle": ""}
_COLUMNS, _HEADING = 2, 4.2  # a heading and an axis take the room of this many lines

Judged = tuple[Conclusion, list[Finding]]


def verdicts(judged: Sequence[Judged]) -> Figure:
    judged = [each for each in judged if each[1]]
    heights = np.array([len(found) + _HEADING for _, found in judged])
    columns = (_COLUMNS * (heights.cumsum() - heights / 2) / heights.sum()).astype(int)
    figure = Figure((13, 0.17 * np.bincount(columns, heights).max() + 0.6), layout="constrained")
    for column, part in enumerate(figure.subfigures(1, _COLUMNS, squeeze=False)[0]):
        own = [each for each, place in zip(judged, columns, strict=True) if place == column]
        ratios = [len(found) + 0.2 for _, found in own]
        axes = part.subplots(len(own), squeeze=False, height_ratios=ratios)[:, 0]
        for ax, each in zip(axes, own, strict=True):
            _draw(ax, *each)
    handles = [Line2D([], [], color=c, marker="o", label=name) for name, c in _JUDGED.items()]
    handles += [Line2D([], [], marker=m, label=f"{s} alone", **_HOLLOW) for s, m in _ALONE.items()]
    handles.append(Line2D([], [], linestyle="", label="* depends on a choice of ours"))
    figure.legend(handles=handles, loc="outside upper center", ncols=len(handles), frameon=False)
    return figure


def intervals(ax: Axes, comparisons: Sequence[Comparison]) -> None:
    """A line for each comparison, in the colour of its verdict."""
    for line, each in enumerate(comparisons):
        color = COLORS[each.verdict]
        ends = np.nan_to_num(each.interval, posinf=np.nan, neginf=np.nan)
        ax.plot(ends, [line, line], color=color, linewidth=2)
        ax.plot(each.mean, line, "o", color=color, markersize=5.5, zorder=3)
    ax.axvline(comparisons[0].bar, color="0.1", linewidth=0.8)
    ax.set_yticks(range(len(comparisons)), [each.subject for each in comparisons])
    ax.set_ylim(len(comparisons) - 0.4, -0.6)


def _draw(ax: Axes, conclusion: Conclusion, found: list[Finding]) -> None:
    intervals(ax, [finding.comparison for finding in found])
    for line, finding in enumerate(found):
        for solver, alone in finding.alone.items():
            if alone.mean != finding.comparison.mean:
                ax.plot(
                    alone.mean, line, _ALONE[solver], markersize=4, mew=0.6, zorder=4, **_HOLLOW
                )
    ax.set_yticklabels([each.comparison.subject + " *" * bool(each.flips) for each in found])
    ax.set_xlabel(conclusion.unit, fontsize=8, labelpad=1)
    title = fill(f"{conclusion.claim}: {conclusion.verdict}", 80)
    ax.set_title(title, loc="right", fontweight="bold", fontsize=9, pad=3, parse_math=False)
