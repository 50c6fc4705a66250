from collections import Counter
from dataclasses import replace

import dask
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import homogeneity_score

import datasets
from distr import DistR, metrics
from distr.baselines import ClusterThenEmbed, EmbedThenCluster
from distr.models import PUBLISHED_NORMALIZATION
from reports import store
from reports.drift import grid as drift
from reports.experiments import data, fits, graph
from reports.experiments.choices import CHOICES
from reports.experiments.profiles import CLASSES, PAPER, SAME_SAMPLES, SMOKE, STAND_INS, shard
from reports.run import Run

pytestmark = pytest.mark.filterwarnings("ignore::distr.FewerPrototypesWarning")

RECIPE = Run(
    dataset="COIL",
    model="sea",
    dimension=2,
    perplexity=10,
    method="distr",
    clustering="spectral",
    solver="cg",
    normalization="scalar",
    n=12,
    seed=3,
)


@pytest.fixture
def toy(monkeypatch):
    rng = np.random.default_rng(0)
    y = rng.integers(4, size=120)
    found = datasets.Dataset("toy", rng.normal(size=(120, 12)) + 2 * np.eye(12)[y], y, (), 12, None)
    monkeypatch.setattr(data, "load", lambda *_: found)
    return found


def outcome(run):
    return graph.outcome(run, largest=run.n).compute(scheduler="synchronous")


@pytest.mark.parametrize("model", ["sea", "hyperbolic"])
def test_a_row_is_what_the_library_gives_on_its_own(toy, model):
    run = replace(RECIPE, model=model)
    common = {"model": model, "perplexity": 10, "random_state": 3}
    baseline = {**common, "normalization": "scalar", "rare_groups": False, "n_init": 1}
    start = ClusterThenEmbed(12, **baseline).fit(toy.X)
    alone = {
        run: DistR.paper(12, **common, dense=False, init=start.labels_, max_iter=fits.ROUNDS),
        replace(run, method="cdr", solver="none"): start,
        replace(run, method="drc", solver="none"): EmbedThenCluster(12, **baseline),
        replace(run, method="default", normalization="mass"): DistR(12, **common),
    }
    for each, estimator in alone.items():
        fit, row = estimator.fit(toy.X), outcome(each)
        m = len(fit.weights_)
        silhouette = metrics.silhouette(toy.y, fit.labels_, fit.embedding_, geometry=fit.geometry_)
        assert row["loss"] == pytest.approx(fit.loss_)
        assert row["silhouette"] == pytest.approx(silhouette)
        assert row["homogeneity"] == pytest.approx(homogeneity_score(toy.y, fit.labels_))
        first = homogeneity_score(toy.y[:m], fit.labels_[:m])
        assert row["homogeneity_first"] == pytest.approx(first)


def test_mirror_descent_keeps_the_partition_unless_it_is_smoothed(toy):
    few = replace(RECIPE, n=6, solver="md")
    start = outcome(replace(few, method="cdr", solver="none"))
    assert outcome(few)["homogeneity"] == start["homogeneity"]
    assert outcome(replace(few, study="smoothed"))["loss"] < outcome(few)["loss"]


@pytest.mark.parametrize("name", [name for name in CHOICES if name != "libraries"])
def test_each_choice_changes_its_runs(toy, name, monkeypatch):
    choice, model = CHOICES[name], CHOICES[name].models[0]
    method = choice.methods[0]
    run = replace(RECIPE, model=model, method=method, solver="cg" if method == "distr" else "none")
    run = replace(run, normalization=PUBLISHED_NORMALIZATION.get(model, "none"), n=30)
    monkeypatch.setattr(fits, "ROUNDS", 1)
    assert outcome(replace(run, study=name, **choice.run))["loss"] != outcome(run)["loss"]


def test_shards_divide_the_grid_and_keep_an_affinity_together():
    runs = [run for batch in next(PAPER.stages()) for run in batch if run.perplexity]
    homes = {(SAME_SAMPLES.get(run.dataset, run.dataset), shard(run, 3)) for run in runs}
    assert len(homes) == 7
    assert {home for _, home in homes} == {0, 1, 2}


def test_runs_share_their_pieces():
    core = next(PAPER.stages())
    runs = [run for batch in core for run in batch if run.dataset.startswith("ZEISEL")]
    runs = [run for run in runs if run.model in ("sea", "hyperbolic")]
    keys = {key for run in runs for key in graph.outcome(run, PAPER.largest(run.dataset)).dask}
    counts = Counter(key.rpartition("-")[0] for key in keys)
    assert counts["affinity"] == counts["basis"] == 1
    assert counts["layout"] == 2 * 5  # models, seeds
    assert counts["partition"] == 2 * 10 * 5 * 2  # sets, n, seeds, clusterings


def test_the_paper_profile_is_the_whole_grid():
    runs = {run for stage in PAPER.stages() for batch in stage for run in batch}
    counts = Counter(run.method for run in runs if run.study == "main")
    cells = 8 * 10 * 5 * (4 * 6 + 1)  # sets, n, seeds; four models at six perplexities, and PCA
    cells += 8 * 10 * 5 * (6 + 1)  # SEA and PCA again, with k-means
    assert counts == {
        "default": 8 * 10 * 3 * (4 * 2 + 1),
        "cdr": cells,
        "drc": cells,
        "distr": 2 * cells,
        "coot": 8 * 10 * 5 * 2,
    }


@pytest.mark.parametrize("name", CLASSES)
def test_what_the_profiles_know_of_the_data(load_dataset, name):
    dataset = load_dataset(name)
    assert len(dataset.class_names) == CLASSES[name]
    np.testing.assert_array_equal(dataset.X, load_dataset(SAME_SAMPLES.get(name, name)).X)


@pytest.mark.parametrize("name", ["COIL", "ZEISEL2"])
def test_a_stand_in_has_the_classes_of_its_set_and_needs_no_file(name, monkeypatch):
    monkeypatch.setattr(datasets, "load", None)
    run = replace(RECIPE, dataset=name, samples=STAND_INS.samples, method="cdr", n=CLASSES[name])
    row = graph.in_profile(STAND_INS, run).compute(scheduler="synchronous")
    assert set(data.load(STAND_INS.source(name)).y) == set(range(CLASSES[name]))
    assert 0.5 < row["homogeneity"] < 1


def test_drift_notices_a_changed_result(toy, tmp_path):
    runs = [replace(RECIPE, n=SMOKE.largest("COIL"), seed=seed) for seed in range(3)]
    with dask.config.set(scheduler="synchronous"), store.appending(tmp_path / "runs.csv") as append:
        for run in runs:
            append(vars(run) | outcome(run))
    table = store.read(tmp_path / "runs.csv")
    assert drift.exceeded(drift.measure(table, drift.sample(table), SMOKE)).empty
    table = table.assign(loss=1.1 * table.loss, homogeneity=table.homogeneity - 0.2)
    excess = drift.exceeded(drift.measure(table, drift.sample(table), SMOKE))
    assert set(excess.measure) == {"homogeneity", "loss"}


@pytest.mark.parametrize(
    ("measures", "fails"),
    [
        (["silhouette", "nmi"], False),
        (["nmi"] * 3, True),
        (["loss"], True),
        (["homogeneity"], True),
    ],
)
def test_only_two_scores_of_a_map_may_jump(measures, fails):
    lines = pd.DataFrame({"dataset": "PBMC", "measure": measures, "drift": -0.2, "tolerance": 0.1})
    assert drift.exceeded(lines).empty != fails
