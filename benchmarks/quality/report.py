"""The tables and the pictures of the manual's page on quality."""

import pandas as pd
from matplotlib.figure import Figure

from benchmarks import split
from benchmarks.methods import ALL_METHODS
from benchmarks.quality.contest import CONTEST, MAPS
from benchmarks.store import Rows
from benchmarks.study import Study
from distr import DistR, plots
from distr.comparison import pictures, summaries
from distr.comparison.scoring import SCORES, scored

_RIVAL = "umap-kmeans"
_TITLES = {name: method.title for name, method in ALL_METHODS.items()}
_LEADS = "This is each method's mean lead over UMAP followed by k-means."
_RANKS = (
    "We also rank the methods that make a map, on each of {count} sets and each score, with 1 for "
    "the best. Their mean ranks are: {order}."
)
_SHOWN, _TIGHTNESS = ("MNIST", "COIL", "PANCREAS"), (1, None, 4)


def report(stored: Rows) -> str:
    parts, lines = CONTEST.tables(stored), []
    for title, table in parts.items():
        leads = summaries.lead_table(table, _RIVAL).rename(index=_TITLES)
        ranks, count = summaries.ranks(table, MAPS)
        order = "; ".join(
            f"{_TITLES[name]}, {rank:.2f}" for name, rank in ranks.sort_values().items()
        )
        lines += [f"### {title}", _LEADS, _markdown(leads), _tally(table)]
        lines += [_RANKS.format(count=count, order=order)] if count else []
    every = summaries.score_table(pd.concat(parts.values())).rename(index=_TITLES, level="Method")
    folded = f"<details><summary>Every score</summary>\n\n{_markdown(every)}\n\n</details>"
    return "\n\n".join([*lines, folded])


def _tally(table: pd.DataFrame) -> str:
    """How the default fares against the rival, set by set."""
    leads, lines = summaries.differences(table, _RIVAL).loc["distr"].dropna(), {}
    if leads.empty:
        return ""
    for score, title in SCORES.items():
        own = leads[score]
        ends = (f"{summaries.points(own[name])} on {name}" for name in (own.idxmin(), own.idxmax()))
        lines[title] = [(own > 0).sum(), (own < 0).sum(), summaries.points(own.median()), *ends]
    columns = ["Sets ahead", "Sets behind", "Median", "Worst", "Best"]
    tally = pd.DataFrame.from_dict(lines, "index", columns=columns).rename_axis("DistR's lead")
    return f"The default's lead varies from one set to another.\n\n{_markdown(tally)}"


def _markdown(table: pd.DataFrame) -> str:
    return table.reset_index().to_markdown(index=False, disable_numparse=True)


def figures(stored: Rows) -> dict[str, Figure]:
    parts = {
        title: table.replace({"method": _TITLES}) for title, table in CONTEST.tables(stored).items()
    }
    controls = [method.title for method in ALL_METHODS.values() if method.control]
    leads = pictures.leads(parts, _TITLES[_RIVAL], controls=controls)
    return {"quality.png": leads, "tightness.png": _tightness()}


def _tightness() -> Figure:
    figure = Figure((11, 10.5), dpi=75, layout="constrained")
    for axes, name in zip(figure.subplots(len(_SHOWN), len(_TIGHTNESS)), _SHOWN, strict=True):
        data = split.sample(name)
        for ax, value in zip(axes, _TIGHTNESS, strict=True):
            fit = DistR(data.usual_size, tightness=value, random_state=0).fit(data.X)
            found = scored(data.X, data.y, fit.labels_, fit.embedding_)
            plots.prototypes(fit, data.y, ax=ax).legend([], frameon=False)
            ax.set_adjustable("datalim")
            ax.autoscale()
            ax.spines[:].set_visible(True)
            scores = f"silhouette {100 * found['silhouette']:.0f}, local {100 * found['local']:.0f}"
            ax.set_title(f"{name}, tightness={value or 'default'}\n{scores}")
    return figure


STUDY = Study(CONTEST.plan, report, results="quality", pictures=figures, contest=CONTEST)
