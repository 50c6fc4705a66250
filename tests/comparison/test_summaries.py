from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from distr.comparison import summaries
from distr.comparison.scoring import SCORES


@pytest.fixture
def table():
    keys = product("abc", [f"set{k}" for k in range(6)], (5, 9), range(3))
    table = pd.DataFrame(keys, columns=["method", "dataset", "n_prototypes", "seed"])
    table[list(SCORES)] = np.random.default_rng(0).random((len(table), len(SCORES)))
    return table.assign(error="").sample(frac=1, random_state=0)


def unfinished(table, method, dataset):
    one = table.query("method == @method and dataset == @dataset").index[0]
    table.loc[one, list(SCORES)] = np.nan


def test_a_lead_is_the_paired_t_interval_on_the_sets_that_both_finished(table):
    unfinished(table, "a", "set0")
    unfinished(table, "b", "set1")
    leads = summaries.leads(table, "a")
    assert set(leads.index) == set(product("bc", SCORES))
    for (method, score), lead in leads.iterrows():
        by_set = table.pivot_table(score, "dataset", "method")[2 if method == "b" else 1 :]
        expected = stats.ttest_rel(by_set[method], by_set.a).confidence_interval()
        mean = (by_set[method] - by_set.a).mean()
        assert lead.tolist() == pytest.approx([mean, *expected, len(by_set)])


def test_no_common_set_gives_no_lead(table):
    table = table.query("(method == 'a') == (dataset == 'set0')")
    leads = summaries.leads(table, "a")
    assert (leads.sets == 0).all()
    assert leads[["mean", "low", "high"]].isna().all(axis=None)


def test_a_lead_on_fewer_sets_says_so(table):
    table.loc[table.dataset < "set2", "homogeneity"] = np.nan
    line = summaries.lead_table(table, "a").loc["b"]
    assert line.Sets == 6
    assert line.Homogeneity.endswith(" on 4")
    assert " on " not in line.Local


def test_an_unknown_reference_lists_the_methods(table):
    with pytest.raises(ValueError, match=r"no method 'd'.*'a'"):
        summaries.leads(table, "d")
