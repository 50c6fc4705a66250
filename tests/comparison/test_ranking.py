from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from distr.comparison import ranking, summaries
from distr.comparison.scoring import RANKED, SCORES


def runs(sets, noise=0.1, **strengths):
    keys = product(strengths, [f"set{k:02}" for k in range(sets)], range(2))
    table = pd.DataFrame(keys, columns=["method", "dataset", "seed"]).assign(error="")
    luck = noise * np.random.default_rng(0).normal(size=(len(table), len(SCORES)))
    table[list(SCORES)] = table.method.map(strengths).to_numpy()[:, None] + luck
    return table


def test_the_ranks_and_the_tests_are_the_textbooks():
    table = runs(14, a=0.5, b=0.56, c=0.55, d=0.52)
    means = table.groupby(["dataset", "method"])[list(RANKED)].mean().to_numpy().round(4)
    by_score = stats.rankdata(-means.reshape(14, 4, -1), axis=1)
    places = stats.rankdata(by_score.mean(axis=2), axis=1)
    found = ranking.ranking(table.sample(frac=1, random_state=0))
    assert found.mean_rank.is_monotonic_increasing
    assert found.mean_rank[list("abcd")].tolist() == pytest.approx(places.mean(axis=0))
    assert found.p_value.a == pytest.approx(stats.friedmanchisquare(*places.T).pvalue)
    assert found.critical_difference.a == pytest.approx(1.25, abs=0.005)  # Demšar's own example


@pytest.mark.parametrize(
    ("table", "verdicts", "sentence"),
    [
        (runs(12, a=0, b=1), "leads behind", "b leads on 12 data sets, clearly"),
        (runs(12, a=0, b=1, c=1.01), "undecided undecided behind", "undecided against"),
        (runs(5, a=0, b=1), "undecided undecided", "undecided against a."),  # as five tosses are
        (runs(1, a=0, b=1), "undecided undecided", "one set leaves the lead undecided"),
        (runs(9, 0, a=1, b=1), "undecided undecided", "a and b share the best rank"),
        (runs(9, a=1), "undecided", "fewer than two"),
    ],
)
def test_only_a_clear_lead_is_called_one(table, verdicts, sentence):
    found = ranking.ranking(table)
    assert " ".join(found.verdict) == verdicts
    assert sentence in ranking.headline(found)


def test_a_method_gains_nothing_by_failing_where_it_is_weak():
    table = runs(10, 0, honest=0.5, sly=0.6)
    hard = (table.method == "sly") & (table.dataset > "set02") & (table.seed == 1)
    table.loc[hard, list(SCORES)] = np.nan
    assert ranking.ranking(table).mean_rank.to_dict() == {"honest": 1.3, "sly": 1.7}
    table.loc[hard, "error"] = summaries.PENDING
    assert list(ranking.ranking(table).index) == ["honest"]


def test_visible_and_the_controls_decide_nothing():
    table = runs(6, 0, a=0.5, b=0.5, ceiling=1)
    table.loc[table.method == "a", "visible"] = 1
    assert ranking.ranking(table, ["ceiling"]).mean_rank.to_dict() == {"a": 1.5, "b": 1.5}
