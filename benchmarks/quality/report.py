"""The tables and the pictures of the manual's page on quality."""

import pandas as pd
from matplotlib.figure import Figure

from benchmarks import split
from benchmarks.quality import picture
from benchmarks.quality.contest import CONTEST
from benchmarks.store import Rows
from benchmarks.study import Study
from distr import DistR, plots
from distr.comparison import ranking, summaries
from distr.comparison.scoring import RANKED, SCORES, scored

_RIVAL = "umap-kmeans"
_TITLES = CONTEST.titles
_LEADS = "This is each method's mean lead over UMAP followed by k-means, and its mean rank."
_SHOWN, _TIGHTNESS = ("MNIST", "COIL", "PANCREAS"), (1, None, 4)


def report(stored: Rows) -> str:
    lines = []
    for title, table in CONTEST.tables(stored).items():
        ranked = ranking.ranking(table, CONTEST.controls)
        leads = summaries.lead_table(table, _RIVAL).astype(str)
        leads = leads.reindex([*ranked.index, *leads.index.drop(ranked.index, errors="ignore")])
        leads.insert(0, "Mean rank", ranked.mean_rank.map("{:.2f}".format))
        headline = ranking.headline(ranked.rename(index=_TITLES))
        lines += [f"### {title}", f"{headline} {_LEADS}"]
        lines += [_markdown(leads.fillna("").rename(index=_TITLES).rename_axis("Method"))]
        lines += [_tally(table)]
    return "\n\n".join(lines)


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
    controls = [_TITLES[name] for name in CONTEST.controls]
    parts = {title: table[~table.method.isin(controls)] for title, table in parts.items()}
    leads = picture.leads(parts, _TITLES[_RIVAL], RANKED)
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
