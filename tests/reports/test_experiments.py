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
from reports import drift, store
from reports.experiments import data, fits, graph
from reports.experiments.profiles import CLASSES, PAPER, SAME_SAMPLES, SMOKE
from reports.experiments.run import Run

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
        assert row["homogeneity"] == homogeneity_score(toy.y, fit.labels_)
        assert row["homogeneity_first"] == homogeneity_score(toy.y[:m], fit.labels_[:m])


def test_epsilon_passes_over_the_unstable_values(toy):
    def epsilons(**changes):
        runs = (replace(RECIPE, solver=solver, **changes) for solver in ("md1", "md2"))
        return [outcome(run)["epsilon"] for run in runs]

    # The PCA loss is concave in T, so no step is too long. UMAP's is not.
    assert epsilons(model="pca", perplexity=0, normalization="none") == [1e-3, 1e-2]
    first, second = epsilons(model="umap", normalization="none")
    assert 1e-3 < first < second


def test_runs_share_their_pieces():
    core = next(PAPER.stages())
    runs = [run for batch in core for run in batch if run.dataset.startswith("ZEISEL")]
    runs = [run for run in runs if run.model in ("sea", "hyperbolic")]
    keys = {key for run in runs for key in graph.outcome(run, PAPER.largest(run.dataset)).dask}
    counts = Counter(key.rpartition("-")[0] for key in keys)
    assert counts["affinity"] == counts["basis"] == 2  # perplexities
    assert counts["layout"] == 2 * 2 * 3  # models, perplexities, seeds
    assert counts["cluster_then_embed"] == counts["recipe"]


def test_the_paper_profile_is_the_whole_grid():
    runs = {run for stage in PAPER.stages() for batch in stage for run in batch}
    counts = Counter(run.method for run in runs if run.study == "main")
    cells = 8 * 10 * 5 * (4 * 6 + 1)  # sets, n, seeds; four models at six perplexities, and PCA
    assert counts == {
        "default": cells,
        "cdr": 2 * cells,
        "drc": 2 * cells,
        "distr": 2 * 3 * cells,
        "coot": 8 * 10 * 5 * 2,
    }


@pytest.mark.parametrize("name", CLASSES)
def test_what_the_profiles_know_of_the_data(load_dataset, name):
    dataset = load_dataset(name)
    assert len(dataset.class_names) == CLASSES[name]
    np.testing.assert_array_equal(dataset.X, load_dataset(SAME_SAMPLES.get(name, name)).X)


def test_drift_notices_a_changed_result(toy, tmp_path):
    runs = [replace(RECIPE, n=SMOKE.largest("COIL"), seed=seed) for seed in range(3)]
    with dask.config.set(scheduler="synchronous"), store.appending(tmp_path / "runs.csv") as append:
        for run in runs:
            append(run, outcome(run))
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
    lines = pd.DataFrame({"measure": measures, "drift": -0.2, "tolerance": 0.1})
    assert drift.exceeded(lines).empty != fails
