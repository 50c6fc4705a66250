"""The rules of selection and the replication, on made-up results whose right reading is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.datasets import load_digits
from sklearn.metrics import adjusted_rand_score

import datasets
from distr import DistR
from distr.solvers.steps import HardStep
from reports import store
from reports.analysis import joint, rules
from reports.analysis.evidence import Comparison, Difference, holm, independent, leads
from reports.analysis.replication import Replication, of_our_default
from reports.analysis.results import Results
from reports.experiments import data, fits
from reports.experiments.profiles import CLASSES, PAPER
from reports.replication import controls, protocol

MEASURES = [*store.SCORES, *store.LABEL_FREE]


def scored(runs):
    """Every score is about 0.5, and the loss tells nothing."""
    table = pd.DataFrame(map(vars, dict.fromkeys(runs)))
    columns = [*MEASURES, "loss", "in_use"]
    values = np.random.default_rng(0).normal(0.5, 0.01, (len(table), len(columns)))
    return table.assign(**dict(zip(columns, values.T, strict=True)), error="")


def raised(table, by):
    return table.assign(**{name: table[name] + by for name in MEASURES})


@pytest.fixture(scope="module")
def grid():
    profile = replace(PAPER, perplexities=(20,), seeds=range(3))
    return scored(run for batch in next(profile.stages()) for run in batch)


@pytest.fixture(scope="module")
def wide():
    return scored(
        run
        for seed in protocol.SEEDS
        for name in datasets.WIDE
        for run in protocol.runs(name, 3, seed)
    )


def read(grid, wide=None):
    return Results.of(grid, {"profile": "paper"}, wide)


def mean_leads(table):
    found = rules.trade_offs(read(table))
    return {rule: np.mean([c.mean for c in leads(of, ["sea"])]) for rule, of in found.items()}


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        ([0.4, 0.5, 0.6], "equivalent"),
        ([0.8, 0.9, 1.0], "better"),
        ([-3, -3.1, -3.2], "worse"),
        ([-1, 0, 1], "undecided"),
        ([0], "undecided"),
    ],
)
def test_a_difference_is_judged_by_the_margin_first(values, verdict):
    assert Difference("", values, margin=1).verdict == verdict


def test_holms_rule_is_that_of_the_sorted_p_values():
    rng, counts = np.random.default_rng(0), set()
    for _ in range(20):
        samples = rng.normal(rng.uniform(-2, 2, (6, 1)), 1, (6, 8))
        p = stats.ttest_1samp(samples, 0, axis=1).pvalue
        passed = np.cumprod(np.sort(p) < 0.05 / np.arange(6, 0, -1))[p.argsort().argsort()]
        expected = np.where(
            passed, np.where(samples.mean(axis=1) > 0, "holds", "fails"), "undecided"
        )
        assert holm([Comparison("", each) for each in samples]) == expected.tolist()
        counts.add(passed.sum())
    assert len(counts) > 2


def test_sets_that_share_their_cells_count_once():
    values = pd.Series([1.0, 2.0, 4.0], pd.Index(["COIL", "SNA1", "SNA2"], name="dataset"))
    assert independent(values).to_dict() == {"COIL": 1, "SNA1": 3}


def test_a_real_lead_holds_under_every_rule(grid):
    table = rules.table(read(raised(grid, 0.1 * (grid.method == "distr"))))
    assert table.Leads.tolist() == [10] * 5 + [4] * 2 + [10] * 2
    assert (table["Hold under both"] == table.Leads.astype(str)).all()


def test_each_rule_sees_through_its_own_kind_of_luck(grid):
    distr, step = grid.method == "distr", (grid.n - grid.dataset.map(CLASSES)) // 20
    own_step = grid.dataset.str[:3].factorize()[0]  # the same for sets that share their cells

    of_a_seed = mean_leads(raised(grid, 1.0 * (distr & (step == grid.seed))))
    assert of_a_seed["By the labels, as in the paper"] > 25
    assert abs(of_a_seed["On other seeds"]) < 2

    of_a_set = mean_leads(raised(grid, 1.0 * (distr & (step == own_step))))
    assert of_a_set["On other seeds"] > 90
    assert abs(of_a_set["On other data sets"]) < 2

    better = (grid.solver == "md") | (~distr & (grid.clustering == "kmeans"))
    of_two = mean_leads(raised(grid, 1.0 * better).assign(loss=1.0 * better))
    assert min(of_two["By the labels, as in the paper"], of_two["One solver each: MD"]) > 90
    for rule in ("One solver each: CG", "Two candidates each", "No labels: mean over the grid"):
        assert abs(of_two[rule]) < 2


def test_the_steps_in_t_are_judged_against_mirror_descent(grid):
    gain = (grid.solver == "cg") * grid.model.map({"sea": 0.1, "umap": -0.1}).fillna(0)
    table = raised(grid, gain).assign(loss=1.0 * (grid.solver == "md"))
    found = joint.table(read(table)).set_index("Model").loc[["SEA", "UMAP", "PCA"]]
    assert found["Over the grid"].str.split().str[-1].tolist() == ["better", "worse", "equivalent"]
    assert found["Lower loss wins"][:2].tolist() == ["100% ± 0", "0% ± 0"]


def test_the_replication_gives_every_arm_as_many_runs(wide):
    assert set(wide.groupby(["model", "method", "solver"]).size()) == {28 * 2 * 3 * 3}


def test_the_replication_uses_the_chosen_candidate_and_then_the_best(grid, wide):
    unchosen = (wide.method == "drc") & (wide.clustering == "spectral")
    planted = raised(wide, 0.2 * unchosen + 0.05 * (wide.solver == "cg"))
    found = Replication.of(read(grid, planted).wide)
    assert found.leads("drc", "local")["all"].mean == pytest.approx(5, abs=0.2)
    assert found.leads("drc", "local", best_case=True)["all"].mean == pytest.approx(-15, abs=0.2)
    assert {each.verdict for each in found.leads("frozen").values()} == {"better"}


def test_the_replication_skips_an_unfinished_seed_and_a_set_that_failed(grid, wide):
    failed = (wide.dataset == "har") & (wide.model == "sea") & (wide.method == "cdr")
    table = wide.assign(error=np.where(failed & (wide.seed == 0) & (wide.n == 23), "Oops", ""))
    found = Replication.of(read(grid, table[:-1]).wide)
    assert found.extent == "28 data sets; 2 of 3 seeds."
    sets = {model: len(each.values) for model, each in found.leads("cdr").items()}
    assert (sets["sea"], sets["all"], sets["pca"]) == (27, 27, 28)
    assert len(found.leads("drc")["sea"].values) == 28


def test_our_default_is_judged_against_each_control(grid):
    runs = (run for name in datasets.WIDE for run in controls.runs(name, 3, seed=0))
    table = scored(runs)
    found = of_our_default(read(grid, raised(table, 0.1 * (table.solver != "none"))).wide)
    verdicts = found.iloc[:, 1:].map(lambda cell: cell.split()[-1]).drop_duplicates()
    assert verdicts.to_numpy().tolist() == [["better", "equivalent"]]


def test_the_controls_differ_from_the_default_only_in_how_samples_move(monkeypatch):
    X, y = load_digits(return_X_y=True)
    digits = datasets.Dataset("digits", X[:400], y[:400], tuple("0123456789"), 64, None)
    monkeypatch.setattr(data, "load", lambda *_: digits)
    monkeypatch.setattr(fits, "_scores", lambda run, labels, *_: {"labels": labels})
    runs = [run for run in controls.runs("digits", 10, seed=0) if run.n == 30]
    whole, frozen, graph = (controls.outcome(run)["labels"] for run in runs)
    np.testing.assert_array_equal(whole, DistR(30, random_state=0).fit(digits.X).labels_)
    assert 0.5 < adjusted_rand_score(frozen, graph) < 1
    assert 0.5 < adjusted_rand_score(frozen, whole) < 1

    monkeypatch.setattr(HardStep, "__call__", lambda *_: pytest.fail("A step in T was taken."))
    for run in runs[1:]:
        controls.outcome(run)
