from benchmarks import atlases, defaults, job, peers, scaling
from benchmarks.cases import Case
from benchmarks.tables import comparisons

ROW = {
    "rows": 1000,
    "seconds": 2.0,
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


def cells(table):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()[2:]]


def test_a_time_is_relative_to_the_first_of_its_group():
    ours, slow, absent = (Case(method, "ADT13:9", 5) for method in ("distr", "kmeans", "leiden"))
    stored = {ours.name: ROW, slow.name: ROW | {"seconds": 250}}
    first, second, third = cells(comparisons([[ours, slow, absent]], stored))
    assert first == ["adt13", "1,000", "5", "DistR", "2.00", "1.00", "0.50", "90.0", "40.0", "70.0"]
    assert second[3:6] == ["k-means", "250", "125"]
    assert third[3:6] == ["Leiden", "not measured", ""]
    assert cells(comparisons([[absent, slow]], stored))[1][4:6] == ["250", ""]


def test_two_threads_are_held_to_the_labels_of_one():
    stored = dict.fromkeys(scaling.PLAN, ROW)
    stored[scaling.PAIRS[1][1].name] = ROW | {"seconds": 1.25, "labels_digest": "other"}
    assert [line[3:] for line in cells(scaling.report(stored))[:2]] == [
        ["1.00", "Yes"],
        ["1.60", "No"],
    ]


def test_a_report_shows_each_case_that_is_missing():
    for study in (peers, defaults, job, atlases):
        stored = dict.fromkeys(study.PLAN, ROW)
        assert "not measured" not in study.report(stored)
        stored.popitem()
        assert study.report(stored).count("not measured") == 1


def test_the_plot_is_drawn_only_from_measurements():
    assert list(scaling.figures(dict.fromkeys(scaling.PLAN, ROW))) == ["scaling.png"]
    assert scaling.figures({}) == {}
