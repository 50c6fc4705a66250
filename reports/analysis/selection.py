"""The paper's ways of choosing a method's hyperparameters, all of which use the labels."""

from collections.abc import Callable, Sequence

import pandas as pd

from reports.analysis.names import PAPER_METHODS
from reports.analysis.results import WITHHELD
from reports.store import SCORES

SERIES = ["dataset", "model", "method", "clustering"]

Choose = Callable[[pd.DataFrame, str], pd.DataFrame]  # rows and a score, to scaled rows


def scaled(rows: pd.DataFrame) -> pd.DataFrame:
    """Each score as a share of its range on the data set and model.

    The range is that of the paper's methods, so another method changes nothing for them, and may
    lie outside [0, 1].
    """
    scores = rows[list(SCORES)]
    published = scores.where(rows.method.isin([*PAPER_METHODS, WITHHELD]), axis=0)
    groups = published.groupby([rows.dataset, rows.model])
    low, high = groups.transform("min"), groups.transform("max")
    return rows.assign(**((scores - low) / (high - low).replace(0, 1)))


def best(
    rows: pd.DataFrame, merit: pd.Series, over: Sequence[str], within: Sequence[str] = SERIES
) -> pd.DataFrame:
    """The rows of each series at the values of `over` with the greatest mean `merit`."""
    keys = [*within, *over]
    merits = merit.groupby([rows[name] for name in keys]).mean().dropna()
    winners = merits.groupby(list(within)).idxmax()
    return rows[pd.MultiIndex.from_frame(rows[keys]).isin(list(winners))]


def held_out(
    rows: pd.DataFrame,
    merit: pd.Series,
    over: Sequence[str],
    folds: pd.Series,
    within: Sequence[str] = SERIES,
) -> pd.DataFrame:
    """As `best`, but the rows of each fold are chosen by the merit of the other folds."""
    chosen = pd.Series(False, rows.index)
    for fold in folds.unique():
        winners = best(rows, merit.mask(folds == fold), over, within)
        chosen |= (folds == fold) & rows.index.isin(winners.index)
    return rows[chosen]


def best_trade_off(rows: pd.DataFrame, score: str) -> pd.DataFrame:
    """Scaled rows, at the perplexity, solver and n with the best sum of homogeneity and `score`."""
    rows = scaled(rows)
    return best(rows, rows.homogeneity + rows[score], ["perplexity", "solver", "n"])


def best_over_n(rows: pd.DataFrame, scores: Sequence[str] = SCORES) -> pd.DataFrame:
    """Rows at the perplexity and solver whose scaled `scores` are best on average over n.

    A method without a map is judged by the scores that it has.
    """
    merit = scaled(rows)[list(scores)].sum(axis=1, min_count=1)
    return best(rows, merit, ["perplexity", "solver"])


def trade_off(rows: pd.DataFrame) -> pd.Series:
    """The mean of the paper's two: homogeneity with silhouette, and homogeneity with NMI."""
    return (2 * rows.homogeneity + rows.silhouette + rows.nmi) / 4


def with_trade_off(rows: pd.DataFrame) -> pd.DataFrame:
    """Scaled rows, with their `trade_off` from 0 to 100."""
    rows = scaled(rows)
    return rows.assign(trade_off=100 * trade_off(rows))


def means(rows: pd.DataFrame, column: str) -> pd.Series:
    return rows.groupby(SERIES)[column].mean()


def tuned(rows: pd.DataFrame, choose: Choose = best_trade_off) -> pd.Series:
    """The scaled trade-off of each series, with each of the paper's two at its own setting."""
    chosen = {score: choose(rows, score) for score in ("silhouette", "nmi")}
    return 25 * sum(means(at, "homogeneity") + means(at, score) for score, at in chosen.items())


def better_solver(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep DistR's solver with the greater mean `trade_off` for each model, over all data sets."""
    means = rows[rows.method == "distr"].groupby(["model", "solver"]).trade_off.mean()
    winners = dict(means.groupby("model").idxmax().tolist())
    return rows[(rows.method != "distr") | (rows.solver == rows.model.map(winners))]
