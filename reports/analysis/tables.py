"""The report's tables, as frames of text."""

from itertools import product

import pandas as pd

from reports.analysis import published
from reports.analysis.names import METHODS, MODELS, PAPER_METHODS, SCORES, title
from reports.analysis.results import (
    Results,
    changes,
    coot_among_models,
    dimension_of,
    effects,
    is_mirror,
)
from reports.analysis.selection import best, best_over_n, best_trade_off
from reports.experiments.choices import CHOICES
from reports.experiments.profiles import STEP
from reports.run import SETTINGS

_SCORINGS = {"homogeneity": "all samples", "homogeneity_first": "first samples"}


def sizes(results: Results) -> pd.DataFrame:
    """Table 1."""
    rows = [
        [name, *(f"{a}" if a == b else f"{a} (paper: {b})" for a, b in pairs)]
        for name, size in results.exhibits["sizes"].items()
        for pairs in [zip(size, published.SIZES[name], strict=True)]
    ]
    return pd.DataFrame(rows, columns=["Data set", "Samples", "Features", "Classes"])


def with_coot(results: Results) -> pd.DataFrame:
    """The rows behind Table 2."""
    rows = results.main[~results.main.method.isin(results.added)]
    rows = rows[rows.model.isin(["sea", "pca", "none"]) & (rows.clustering != "kmeans")]
    return coot_among_models(rows)


def best_homogeneity(results: Results, scoring: str) -> pd.DataFrame:
    rows = with_coot(results)
    return best(rows, rows[scoring], ["perplexity", "solver", "n"])


def homogeneity(results: Results) -> pd.DataFrame:
    """Table 2. Each scoring chooses its own best setting."""
    limited = coot_among_models(results.study("limited")).assign(method="limited")
    rows = pd.concat([with_coot(results), limited], ignore_index=True)
    found = {name: best(rows, rows[name], ["perplexity", "solver", "n"]) for name in _SCORINGS}
    names = {**METHODS, "limited": "COOT, cut off"}
    lines = []
    for model, method in product(
        ("sea", "pca"), ("distr", "drc", "cdr", "coot", "limited", "default")
    ):
        head = ["SEA, d = 2" if model == "sea" else "PCA, d = 10", names[method]]
        if printed := published.HOMOGENEITY.get((model, method)):
            lines.append([*head, "published", *(_cell(*pair) for pair in printed)])
        for scoring, rows in found.items():
            own = rows[(rows.model == model) & (rows.method == method)]
            if len(own) and (method != "default" or scoring == "homogeneity"):
                cells = (_scored(own[own.dataset == name], scoring) for name in published.DATASETS)
                lines.append([*head, _SCORINGS[scoring], *cells])
    table = pd.DataFrame(lines, columns=["Model", "Method", "Scored on", *published.DATASETS])
    return table if len(results.main) else table[:0]


def _scored(rows: pd.DataFrame, scoring: str) -> str:
    count = f" [{rows.in_use.mean():.0f}]" if scoring == "homogeneity_first" and len(rows) else ""
    return _cell(rows[scoring].mean(), rows[scoring].std(ddof=0)) + count


def fixed_setting(results: Results) -> pd.DataFrame:
    """Every method at one setting: homogeneity / silhouette / NMI, averaged over the data sets."""
    rows = results.fixed(results.main)
    lines = []
    sets = rows.dataset.nunique()
    for method, clustering in product([*METHODS, *results.added], ("spectral", "kmeans", "none")):
        series = rows[(rows.method == method) & (rows.clustering == clustering)]
        for solver, own in series.groupby("solver"):
            by_model = (
                own[own.dimension == dimension_of(model)]
                if method == "coot"
                else own[own.model == model]
                for model in MODELS
            )
            name = title(method) + f" by {solver.upper()}" * (method == "distr")
            name += ", k-means" * (clustering == "kmeans")
            whole = (_means(part) if part.dataset.nunique() == sets else "-" for part in by_model)
            lines.append([name, *whole])
    return pd.DataFrame(lines, columns=["Method", *MODELS.values()])


def by_dimension(results: Results) -> pd.DataFrame:
    """DistR has, on each data set, the solver that is best on average over d and n."""
    rows = results.beside("dimension", results.compared("pca"))
    return best_over_n(rows) if len(rows) else rows


def choices(results: Results) -> pd.DataFrame:
    """How the scores change when we choose otherwise."""
    lines = []
    for name, choice in CHOICES.items():
        pairs = effects(results, name)
        for (_, method, solver), own in pairs.groupby([pairs.model != "pca", "method", "solver"]):
            models = ", ".join(MODELS[model] for model in MODELS if model in set(own.model))
            who = METHODS[method] + f" by {solver.upper()}" * (method == "distr")
            lines.append([choice.title, models, who, len(own), *_spreads(own)])
    return pd.DataFrame(lines, columns=["Choice", "Models", "Method", "Runs", *SCORES.values()])


def solvers(results: Results) -> pd.DataFrame:
    """Mirror descent against CG from the same start, and how often the paper's rule selects it."""
    lines = []
    for model in MODELS:
        rows = results.compared(model)
        own = rows[rows.method == "distr"]
        pairs = changes(own[is_mirror(own)], own[~is_mirror(own)], ["solver"])
        if pairs.empty:
            continue
        tuned = pd.concat(best_trade_off(rows, score) for score in ("silhouette", "nmi"))
        chosen = (each[each.method == "distr"] for each in (tuned, best_over_n(rows)))
        longer = results.study("rounds").query("model == @model and solver == 'cg'")
        shares = (
            *(is_mirror(each).mean() for each in chosen),
            (pairs.loss < pairs.loss_before).mean(),
            pairs.converged_before.mean(),
            longer.converged.mean(),
        )
        cells = ("-" if pd.isna(share) else f"{share:.0%}" for share in shares)
        lines.append([MODELS[model], *cells, *_spreads(pairs)])
    columns = ["MD best at one n", "MD best over n", "MD's loss lower", "CG done in 10", "In 200"]
    return pd.DataFrame(lines, columns=["Model", *columns, *SCORES.values()])


def smoothed(results: Results) -> pd.DataFrame:
    """Our smoothed mirror descent beside the paper's two solvers, by n."""
    own = results.study("smoothed")
    keys = ["dataset", "model", "perplexity", "clustering", "n", "seed"]
    rows = pd.concat([results.study("main").query("method == 'distr'").merge(own[keys]), own])
    names = rows.solver.str.upper().mask(rows.study == "smoothed", "MD, smoothed")
    lines = [
        [f"classes + {STEP * step}", name, f"{(each.in_use / each.n).mean():.0%}", _means(each)]
        for (step, name), each in rows.groupby([rows.step.to_numpy(), names.to_numpy()])
    ]
    return pd.DataFrame(lines, columns=["n", "Solver", "In use", "Homogeneity / silhouette / NMI"])


def coverage(results: Results) -> pd.DataFrame:
    """How much of the profile has been run."""
    profile, table = results.profile, results.table
    stages = [*profile.stages(), *profile.timed_stages()]
    planned = pd.DataFrame(map(vars, {run for stage in stages for batch in stage for run in batch}))

    def part(rows: pd.DataFrame) -> pd.Series:
        main = "The paper's grid: " + rows.method.map(title).astype(str)
        main = main.mask(rows.method == "distr", main + " by " + rows.solver.str[:2].str.upper())
        others = "Study: " + rows.study.mask(rows.study.isin(list(CHOICES)), "our choices")
        main = main.where(rows.method.isin([*PAPER_METHODS, "coot"]), rows.method.map(title))
        return main.where(rows.study == "main", others)

    counts = {
        "Planned": part(planned).value_counts(),
        "Run": part(table).value_counts(),
        "Failed": part(table[table.error != ""]).value_counts(),
    }
    return pd.DataFrame(counts).fillna(0).astype(int).sort_index().reset_index(names="Runs")


def failures(results: Results) -> pd.DataFrame:
    rows = pd.concat([results.table, results.wide]) if len(results.wide) else results.table
    return rows.loc[rows.error != "", [*SETTINGS, "error"]]


def _means(rows: pd.DataFrame) -> str:
    cells = ("-" if pd.isna(mean) else f"{mean:.1f}" for mean in rows[list(SCORES)].mean())
    return " / ".join(cells) if len(rows) else "-"


def _spreads(rows: pd.DataFrame) -> list[str]:
    return [f"{rows[score].mean():+.1f} ({rows[score].std(ddof=0):.1f})" for score in SCORES]


def _cell(mean: float, deviation: float) -> str:
    return "-" if pd.isna(mean) else f"{mean:.1f} ({deviation:.1f})"
