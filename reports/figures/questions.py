"""The report's opening picture: one panel for each main question."""

from collections.abc import Mapping, Sequence

import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from reports.analysis.evidence import Comparison, Difference
from reports.figures import style
from reports.figures.verdicts import COLORS, intervals

_KEY = {
    "holds": "DistR is better",
    "equivalent": "equivalent",
    "undecided": "undecided",
    "fails": "DistR is worse",
}


def questions(
    published: Sequence[Comparison],
    by_rule: Mapping[str, Sequence[str]],
    joint: Sequence[Difference],
    in_turn: Sequence[Difference],
) -> Figure:
    """The second row of panels is there only with the replication's `joint` and `in_turn`."""
    with sns.plotting_context("paper", font_scale=1.2):
        figure, axes = style.panels(2 if joint else 1, 2, (5.0, 3.9))
        first, second = axes[0]
        intervals(first, published)
        first.set_xlabel("Lead in the scaled trade-off, of 100")
        _ask(first, "Does DistR lead on the\npaper's data, by its rule?")
        _tallies(second, by_rule)
        _ask(second, "Does that survive other\nways to choose settings?")
        if joint:
            for ax, found in zip(axes[1], (joint, in_turn), strict=True):
                intervals(ax, found)
                ax.axvspan(-found[0].margin, found[0].margin, color="0.93", zorder=0)
                ax.locator_params(axis="x", integer=True)
            axes[1, 0].set_xlabel("Trade-off with steps in T, less\nwithout them, in points")
            _ask(axes[1, 0], "Does solving jointly help,\non 28 new data sets?")
            axes[1, 1].set_xlabel("DistR's trade-off, less the\nother method's, in points")
            _ask(axes[1, 1], "Does it beat two steps\nin turn, on those sets?")
        key = [Patch(color=COLORS[verdict], label=words) for verdict, words in _KEY.items()]
        figure.legend(handles=key, loc="outside lower center", ncols=len(key), frameon=False)
        figure.get_layout_engine().set(hspace=0.06, wspace=0.04)  # type: ignore[call-arg, union-attr]
    return figure


def _ask(ax: Axes, question: str) -> None:
    ax.set_title(question, loc="left", fontweight="bold")


def _tallies(ax: Axes, by_rule: Mapping[str, Sequence[str]]) -> None:
    for line, found in enumerate(by_rule.values()):
        start = 0
        for verdict in _KEY:
            ax.barh(line, found.count(verdict), 0.65, left=start, color=COLORS[verdict], alpha=0.9)
            start += found.count(verdict)
    ax.set_yticks(range(len(by_rule)), list(by_rule))
    ax.set(xlabel="Number of leads", ylim=(len(by_rule) - 0.4, -0.6))
    ax.grid(False, axis="y")
