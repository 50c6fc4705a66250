"""Who leads: mean ranks over data sets, with Friedman's test and Nemenyi's critical difference.

The table of runs is that of `summaries`. The tests are those of Demšar (JMLR, 2006).
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy import stats

from distr.comparison import summaries
from distr.comparison.scoring import RANKED

LEVEL = 0.05
_DECIMALS = 4  # beyond which two scores are tied
_MOST_NAMED = 4  # rivals, in a sentence


def places(table: pd.DataFrame, controls: Collection[str] = ()) -> pd.DataFrame:
    """Each method's place on each data set, by its mean rank there over the `RANKED` scores.

    A score that a method lacks ranks last, so it gains nothing by failing on a hard set or by
    withholding its map. A method that has yet to run on some set has no place, nor do `controls`.
    """
    rivals = table[~table.method.isin(controls)]
    absent = rivals.groupby("method").dataset.nunique() < rivals.dataset.nunique()
    waiting = rivals.method[rivals.error == summaries.PENDING]
    rivals = rivals[~rivals.method.isin([*absent.index[absent], *waiting])]
    means = summaries.means(rivals, RANKED).round(_DECIMALS)
    by_set = means.groupby("dataset")
    ranks = by_set.rank(ascending=False, na_option="bottom").where(by_set.transform("count") > 0)
    overall = ranks.mean(axis=1).dropna().groupby("dataset").rank()
    return overall.reset_index(name="place").pivot_table("place", "dataset", "method", sort=False)


def ranking(table: pd.DataFrame, controls: Collection[str] = ()) -> pd.DataFrame:
    """What `Comparison.ranking` describes."""
    found = places(table, controls)
    mean_rank = found.mean().sort_values(kind="stable")
    p_value, critical = _friedman(found.to_numpy()), _critical_difference(*found.shape)
    differs = (mean_rank - mean_rank.min() > critical) & (p_value < LEVEL)
    others = "leads" if differs.any() and (~differs).sum() == 1 else "undecided"
    columns = {
        "mean_rank": mean_rank,
        "differs": differs,
        "verdict": np.where(differs, "behind", others),
        "sets": len(found),
        "critical_difference": critical,
        "p_value": p_value,
    }
    return pd.DataFrame(columns).rename_axis("method")


def headline(ranked: pd.DataFrame) -> str:
    """One sentence on who leads in a `ranking`."""
    if len(ranked) < 2:
        return "No method leads, as fewer than two can be ranked."
    sets = ranked.sets.iloc[0]
    where = f"on {sets} data sets" if sets > 1 else "on the one data set"
    if ranked.verdict.iloc[0] == "leads":
        return f"{ranked.index[0]} leads {where}, clearly ahead of every other method."
    first = list(ranked.index[ranked.mean_rank == ranked.mean_rank.min()])
    if len(first) > 1:
        return f"{_listed(first)} share the best rank {where}, so the lead is undecided."
    if sets == 1:
        return f"{first[0]} ranks first {where}, but one set leaves the lead undecided."
    rivals = _listed(list(ranked.index[~ranked.differs][1:]))
    return f"{first[0]} ranks first {where}, but its lead is undecided against {rivals}."


def _friedman(places: np.ndarray) -> float:
    """The p-value for places (sets, methods), corrected for ties."""
    sets, methods = places.shape
    if min(sets, methods) < 2:
        return np.nan
    centred = places - (methods + 1) / 2
    statistic = (methods - 1) * np.sum(centred.sum(axis=0) ** 2) / (np.sum(centred**2) or 1)
    # On a few sets, the chi-squared law promises less than the chance that they all agree by luck.
    unanimous = math.exp((1 - sets) * math.lgamma(methods + 1))
    return max(float(stats.chi2.sf(statistic, methods - 1)), unanimous)


def _critical_difference(sets: int, methods: int) -> float:
    if min(sets, methods) < 2:
        return np.nan
    reach = stats.studentized_range.ppf(1 - LEVEL, methods, np.inf)
    return float(reach * math.sqrt(methods * (methods + 1) / (12 * sets)))


def _listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[:2], f"{len(names) - 2} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
