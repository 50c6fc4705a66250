"""The paper's main verdict, under other rules for choosing each method's setting."""

from functools import lru_cache

import pandas as pd

from reports.analysis.evidence import SAME_CELLS, holm, independent, leads
from reports.analysis.names import MODELS, PAPER_METHODS
from reports.analysis.results import WITHHELD, Results
from reports.analysis.selection import (
    SERIES,
    held_out,
    means,
    scaled,
    tuned,
    with_trade_off,
)


@lru_cache(maxsize=1)
def trade_offs(results: Results) -> dict[str, pd.Series]:
    """For each rule, the scaled trade-off of each series. The paper's rule comes first."""
    rows = results.main[results.main.method.isin(PAPER_METHODS)]
    spectral = rows[rows.clustering == "spectral"]
    if spectral.empty:
        return {}
    cg, md = (results.by_one_solver(mirror).main.loc[spectral.index] for mirror in (False, True))
    with_kmeans = rows[rows.model.isin(rows.model[rows.clustering == "kmeans"])]
    third = (with_kmeans.method == "distr") & (with_kmeans.clustering == "kmeans")
    two_each = with_kmeans.assign(method=with_kmeans.method.mask(third, WITHHELD))
    by_loss = _of_least_loss(with_trade_off(spectral))
    return {
        "By the labels, as in the paper": tuned(spectral),
        "On other seeds": tuned(spectral, _on_other_seeds),
        "On other data sets": tuned(spectral, _on_other_sets),
        "One solver each: CG": tuned(cg),
        "One solver each: MD": tuned(md),
        "Two candidates each": tuned(_as_candidates(two_each)),
        "k-means open to all": tuned(_as_candidates(with_kmeans)),
        "No labels: one fixed setting": means(results.fixed(by_loss), "trade_off"),
        "No labels: mean over the grid": means(by_loss, "trade_off"),
    }


def verdicts(values: pd.Series) -> list[str]:
    return [each.verdict for each in leads(values, list(MODELS))]


def table(results: Results) -> pd.DataFrame:
    """How many of DistR's leads hold under each rule, and under two stricter ways to judge."""
    lines = []
    for rule, values in trade_offs(results).items():
        every, once = ([*leads(each, list(MODELS))] for each in (values, independent(values)))
        judged = (verdicts(values), holm(every), verdicts(independent(values)), holm(once))
        lines.append([rule, len(every), *map(_tally, judged)])
    judgings = ["Hold", "Hold if corrected", "Hold on distinct cells", "Hold under both"]
    return pd.DataFrame(lines, columns=["Setting chosen", "Leads", *judgings])


def _tally(found: list[str]) -> str:
    return str(found.count("holds")) + f" ({found.count('fails')} fail)" * ("fails" in found)


def _on_other_seeds(rows: pd.DataFrame, score: str) -> pd.DataFrame:
    rows = scaled(rows)
    return held_out(rows, rows.homogeneity + rows[score], ["perplexity", "solver", "n"], rows.seed)


def _on_other_sets(rows: pd.DataFrame, score: str) -> pd.DataFrame:
    """A set that shares its cells with the scored one has no say either."""
    rows = scaled(rows)
    return held_out(
        rows,
        rows.homogeneity + rows[score],
        ["perplexity", "solver", "step"],
        folds=rows.dataset.replace(SAME_CELLS),
        within=["model", "method"],
    )


def _as_candidates(rows: pd.DataFrame) -> pd.DataFrame:
    """Let the clusterings compete within a series, as the solvers do."""
    return rows.assign(solver=rows.solver + rows.clustering, clustering="any")


def _of_least_loss(rows: pd.DataFrame) -> pd.DataFrame:
    """Of the runs that differ only in their solver, that with the lower loss."""
    return rows.sort_values("loss", kind="stable").drop_duplicates(
        [*SERIES, "perplexity", "n", "seed"]
    )
