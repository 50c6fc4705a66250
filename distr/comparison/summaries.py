"""From a table of runs to leads with their intervals.

The table has a row for each run that was planned, with `dataset`, `method`, `seed` and the scores.
A run that failed or is still to come has NaN for its scores. A method has *finished* a data set
if all its runs there have the score, and nothing here counts a set that it has not.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from distr.comparison.scoring import SCORES

PENDING = "Not run yet."  # the error of a run that is still to come


class Interval(NamedTuple):
    mean: float
    low: float
    high: float
    sets: int


def interval(differences: ArrayLike, confidence: float = 0.95) -> Interval:
    """Student's interval for the mean of one value for each data set, leaving out any NaN.

    With fewer than two values, `low` and `high` are NaN.
    """
    values = np.asarray(differences, dtype=float)
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Interval(float(values[0]) if len(values) else np.nan, np.nan, np.nan, len(values))
    error = values.std(ddof=1) / np.sqrt(len(values))
    mean = float(values.mean())
    reach = float(error * stats.t.ppf((1 + confidence) / 2, len(values) - 1))
    return Interval(mean, mean - reach, mean + reach, len(values))


def means(
    table: pd.DataFrame, scores: Iterable[str] = SCORES, by: Iterable[str] = ()
) -> pd.DataFrame:
    """By method, data set and any columns in `by`, over the seeds and sizes. NaN if unfinished."""
    runs = table.groupby(["method", "dataset", *by], sort=False)[list(scores)]
    return runs.mean().where(runs.count().eq(runs.size(), axis=0))


def differences(
    table: pd.DataFrame, reference: str, scores: Iterable[str] = SCORES, by: Iterable[str] = ()
) -> pd.DataFrame:
    """The `means` of each other method, less those of `reference`."""
    if reference not in set(table.method):
        known = ", ".join(map(repr, table.method.unique()))
        raise ValueError(
            f"There is no method {reference!r} to take leads over. Choose from {known}."
        )
    found = means(table, scores, by)
    others = found.drop(reference, level="method")
    return others - found.loc[reference].reindex(others.index.droplevel("method")).to_numpy()


def leads(table: pd.DataFrame, reference: str, scores: Collection[str] = SCORES) -> pd.DataFrame:
    """By method and score, the `Interval` of its lead over `reference`."""
    by_set = differences(table, reference, scores)
    index = pd.MultiIndex.from_product(
        [by_set.index.unique("method"), list(scores)], names=["method", "score"]
    )
    found = [interval(by_set.loc[method][score]) for method, score in index]
    return pd.DataFrame(found, index, Interval._fields)


def seed_leads(
    table: pd.DataFrame, reference: str, scores: Collection[str] = SCORES
) -> pd.DataFrame:
    """The `differences` at each seed, on the data sets that both methods finished."""
    by_seed = differences(table, reference, scores, by=["seed"])
    by_set = differences(table, reference, scores).reindex(by_seed.index.droplevel("seed"))
    return by_seed.where(by_set.notna().to_numpy())


def lead_table(
    table: pd.DataFrame, reference: str, scores: Collection[str] = SCORES
) -> pd.DataFrame:
    """The `leads` as text, in points: a line for each method and a column for each score.

    A lead on one set has no interval, and gets the range over the seeds in its place. A lead on
    fewer sets than the line's "Sets" says how many.
    """
    found, by_seed = leads(table, reference, scores), seed_leads(table, reference, scores)

    def cell(method: str, score: str) -> str:
        lead = Interval(*found.loc[method, score])
        if not lead.sets:
            return ""
        text, seeds = points(lead.mean), by_seed.loc[method][score].dropna()
        if lead.sets > 1:
            text += f" ± {100 * (lead.high - lead.mean):.1f}"
        elif len(seeds) > 1:
            text += f" (seeds: {points(seeds.min())} to {points(seeds.max())})"
        fewer = lead.sets < found.sets[method].max()
        return f"{text} on {lead.sets:.0f}" if fewer else text

    lines = {
        method: [found.sets[method].max(), *(cell(method, score) for score in scores)]
        for method in found.index.unique("method")
    }
    titles = ["Sets", *(SCORES.get(score, score) for score in scores)]
    return pd.DataFrame.from_dict(lines, "index", columns=titles).rename_axis("Method")


def cautions(table: pd.DataFrame, reference: str, scores: Collection[str] = SCORES) -> list[str]:
    """What a reader of the leads must know, in sentences."""
    sets = leads(table, reference, scores).sets
    failed, pending = (~table.error.isin(["", PENDING])).sum(), (table.error == PENDING).sum()
    sentences = []
    if (sets == 1).any():
        sentences.append(
            "A lead on one data set has no interval over data sets. Its spread over the seeds is "
            "shown instead, which says nothing of other data."
        )
    if not sets.any():
        sentences.append(f"There are no leads, as no other method shares a score with {reference}.")
    if failed:
        sentences.append(
            f"{failed} of {len(table)} runs have no result. A method ranks last on a set where "
            "it failed. Its leads count only the sets that it finished, which may flatter it."
        )
    if pending:
        sentences.append(
            f"{pending} of {len(table)} runs are still to be made. A method is ranked only once it "
            "has run on every data set."
        )
    return sentences


def reuse(rows: Iterable[Mapping[str, Any]]) -> list[str]:
    """A sentence on the runs that were taken from a folder, if there are any."""
    counts = Counter(row["method"] for row in rows)
    each = ", ".join(f"{count} of {name}" for name, count in counts.items())
    return [f"Stored runs were reused, and not made again: {each}."] if counts else []


def score_table(table: pd.DataFrame, scores: Collection[str] = SCORES) -> pd.DataFrame:
    """The mean scores as text, in points, by data set, size and method."""
    keys = ["dataset", "n_prototypes", "method"]
    found = means(table, [*scores, "in_use"], by=["n_prototypes"]).reorder_levels(keys)
    text = (100 * found[list(scores)]).map("{:.1f}".format, na_action="ignore")
    text["In use"] = found.in_use.map("{:.0f}".format, na_action="ignore")
    text = text.fillna("").rename(columns=SCORES).rename_axis(["Data set", "n", "Method"])
    place = {name: k for k, name in enumerate(table.dataset.unique())}
    return text.loc[sorted(text.index, key=lambda line: (place[line[0]], line[1]))]


def points(lead: float) -> str:
    return f"{100 * lead:+z.1f}"
