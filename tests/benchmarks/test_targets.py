import pytest

from benchmarks import peers, scaling
from benchmarks.targets import atlases, small

ROW = {
    "library": "any 1.0",
    "rows": 1000,
    "seconds": 1.0,
    "import_seconds": 1.0,
    "rehearsal_seconds": 1.0,
    "peak_bytes": 5e8,
    "in_use": 120,
    "homogeneity": 90.0,
    "silhouette": 40.0,
    "kmeans_nmi": 70.0,
    "traffic_bytes": 1e5,
    "loss": 1.0,
    "recomputed_loss": 1.0,
    "labels_digest": "same",
}


@pytest.fixture
def store():
    return {name: dict(ROW) for name in peers.PLAN | small.PLAN | atlases.PLAN}


def judged(store, case, quantity):
    """(measured, verdict) of the last target that starts with these words."""
    targets = [*atlases.TARGETS, *small.TARGETS]
    found = [t for t in targets if t.case.startswith(case) and quantity in t.quantity]
    return tuple(found[-1].line(store)[3:5])


@pytest.mark.parametrize(
    ("rows", "key", "good", "bad", "case", "quantity"),
    [
        ("recipe/", "seconds", 100, 99, "PBMC", "faster than the recipe"),
        ("distr-scalar/", "loss", 1, 1.01, "PBMC", "loss"),
        ("distr-scalar/", "recomputed_loss", 1, 1.01, "PBMC", "loss"),
        ("tsne-kmeans/MNIST", "seconds", 80, 79, "MNIST", "faster than openTSNE"),
        ("search/", "seconds", 0.4, 0.39, "MNIST", "exact search"),
        ("distr/MNIST", "peak_bytes", 0.99e9, 1e9, "MNIST", "Peak"),
        ("distr/COIL", "homogeneity", 88.5, 88.4, "Five", "homogeneity"),
        ("distr/PBMC/n108/seed1", "silhouette", 44.9, 45, "Five", "range"),
        ("distr/COIL/n120/seed2", "in_use", 114, 113, "COIL", "in use"),
        ("sharded/", "kmeans_nmi", 71.5, 71.6, "Fashion", "local fit"),
        ("distr/FMNIST70K/n200/seed0/threads2", "seconds", 0.6, 0.7, "Fashion", "two threads"),
        ("distr/FMNIST70K/n200/seed0/threads2", "labels_digest", "same", "no", "Fashion", "label"),
        ("distr/synthetic:1000000", "seconds", 14, 15, "Synthetic, 1,000", "100,000 rows"),
    ],
)
def test_a_verdict_turns_at_its_bound(store, rows, key, good, bad, case, quantity):
    for value, verdict in ((good, "met"), (bad, "**missed**")):
        for name, row in store.items():
            if name.startswith(rows):
                row[key] = value
        assert judged(store, case, quantity)[1] == verdict


def test_a_set_counts_as_ahead_only_in_both_scores(store):
    for name, row in store.items():
        row["silhouette"] += name.startswith("distr/")
        row["kmeans_nmi"] += name.startswith(("distr/COIL", "distr/PBMC", "distr/MNIST"))
    assert judged(store, "Five", "Sets ahead") == ("3", "**missed**")


def test_a_missing_seed_gives_no_verdict_and_no_figures(store):
    del store["distr/MNIST/n110/seed2/threads1"]
    assert judged(store, "MNIST", "Homogeneity") == ("", "not measured")
    assert peers.report(store).count("not measured") == 1


def test_compile_time_leaves_out_what_a_first_fit_takes_anyway(store):
    store["release/cold"]["rehearsal_seconds"] = 11
    for seconds, verdict in ((6, "met"), (6.1, "**missed**")):
        store["distr/cold"]["rehearsal_seconds"] = seconds
        assert atlases.TARGETS[0].line(store)[4] == verdict


def test_the_plot_is_drawn_only_from_measurements(store):
    assert list(scaling.figures(store)) == ["scaling.png"]
    assert scaling.figures({}) == {}
