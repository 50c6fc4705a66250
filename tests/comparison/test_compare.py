import html
import re
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs

from distr import DistR, metrics
from distr.comparison import result as comparing
from distr.comparison.methods import METHODS
from distr.comparison.scoring import SCORES

X, y = make_blobs(90, 5, centers=3, cluster_std=4, random_state=0)
ONE = {"blobs": (X, y)}
TWO = ONE | {"others": make_blobs(70, 4, centers=4, cluster_std=3, random_state=1)}


def compare(methods, data, n_prototypes=8, seeds=1, **options):
    return comparing.compare(methods, data, n_prototypes, seeds, progress=False, **options)


def centres(X, n_prototypes, seed):
    fit = KMeans(n_prototypes, random_state=seed).fit(X)
    return fit.labels_, fit.cluster_centers_[:, :2]


def text_of(page):
    return html.unescape(re.sub(r"<[^>]*>", " ", page.read_text("utf-8")))


def test_each_row_has_the_scores_of_distr_metrics():
    table = compare({"mine": centres, "ours": "distr"}, ONE, [6, 9], [1, 4]).table
    assert len(table) == 8
    for run in table.to_dict("records"):
        labels, Z = centres(X, run["n_prototypes"], run["seed"])
        if run["method"] == "ours":
            fit = DistR(run["n_prototypes"], random_state=run["seed"]).fit(X)
            labels, Z = fit.labels_, fit.embedding_
        expected = metrics.scores(y, labels, Z, 0)
        expected["local"] = metrics.local_score(X, labels, Z)
        expected["global"] = metrics.global_score(X, labels, Z)
        assert {score: run[score] for score in SCORES} == pytest.approx(expected)
        assert all(run[name] for name in ("seconds", "library", "commit", "machine"))


def test_only_the_scores_that_can_be_had_are_given():
    methods = {"map": centres, "none": lambda *given: (centres(*given)[0] - 1, None)}
    table = compare(methods | {"ceiling": "classes"}, ONE | {"bare": X}).table
    had = table.set_index(["dataset", "method"])[list(SCORES)].notna()
    assert had.loc["blobs", "map"].all()
    assert had.loc["blobs", "none"].tolist() == [True, False, False, False, False]
    assert had.loc["bare", "map"].tolist() == [False, False, False, True, True]
    assert not had.loc["bare", "none"].any()
    assert ("bare", "ceiling") not in had.index
    assert (table.error == "").all()


def test_samples_without_a_class_are_left_out_of_the_class_scores():
    partly = [None if k % 3 == 0 else f"type {c}" for k, c in enumerate(y)]
    known, (labels, Z) = np.arange(90) % 3 > 0, centres(X, 8, 0)
    row = compare({"mine": centres}, {"partly": (pd.DataFrame(X), partly)}).table.iloc[0]
    assert row.silhouette == pytest.approx(metrics.silhouette(y[known], labels[known], Z))
    assert row.local == pytest.approx(metrics.local_score(X, labels, Z))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_controls_bound_the_class_scores(form):
    X, y = make_blobs(600, 5, centers=3, cluster_std=20, random_state=0)
    table = compare(["random", "classes"], {"overlapping": (form(X), y)}, 30).table
    floor, ceiling = table[["homogeneity", "silhouette", "kmeans_nmi"]].to_numpy()
    assert (floor < 0.1).all()
    assert ceiling == pytest.approx([1, 1, 1])
    assert table.local[0] == pytest.approx(0.05, abs=0.02)


# The others take up to a minute each, most of it to compile.
@pytest.mark.parametrize("name", ["cdr", "drc", "kmeans", "leiden", "walktrap", "kmeans-tsne"])
def test_our_methods_find_separate_groups(name):
    pytest.importorskip(METHODS[name].library)
    apart = make_blobs(120, 5, centers=3, random_state=0)
    row = compare([name], {"apart": apart}, 6).table.iloc[0]
    assert (row.error, row.homogeneity) == ("", 1)
    assert 3 <= row.in_use <= 7


def test_walktrap_keeps_the_pieces_of_a_graph_that_has_too_many():
    pytest.importorskip("igraph")
    apart = make_blobs(120, 5, centers=4, cluster_std=0.1, random_state=0)
    assert compare(["walktrap"], {"apart": apart}, 2).table.in_use[0] == 4


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda labels, Z: labels, "not the pair"),
        (lambda labels, Z: None, "not the pair"),
        (lambda labels, Z: (Z, labels), r"labels of shape \(8, 2\)"),
        (lambda labels, Z: (labels[1:], Z), r"labels of shape \(89,\)"),
        (lambda labels, Z: (labels / 2, Z), "not whole"),
        (lambda labels, Z: (labels.astype(str), Z), "array of numbers"),
        (lambda labels, Z: (labels * np.nan, None), "NaN .* labels"),
        (lambda labels, Z: (labels - 1, Z), "labels from -1 to 6"),
        (lambda labels, Z: (labels + 1, Z), "labels from 1 to 8"),
        (lambda labels, Z: (labels, Z * np.nan), "NaN .* embedding"),
        (lambda labels, Z: (labels, Z[:, 0]), r"embedding of shape \(8,\)"),
        (lambda labels, Z: (labels, Z[labels]), r"embedding of shape \(90, 2\)"),
    ],
)
def test_bad_output_is_an_error_that_names_the_method(spoil, fault):
    table = compare({"mine": lambda *given: spoil(*centres(*given))}, ONE).table
    assert re.search(f'"mine" returned .*{fault}', table.error[0])
    assert table[list(SCORES)].isna().all(axis=None)


@pytest.mark.parametrize("error", [RuntimeError("no\nluck"), SystemExit("no luck")])
def test_a_failure_is_recorded_and_costs_only_its_own_set(error, caplog):
    def fragile(X, n, seed):
        if len(X) == 70 and seed == 1:
            raise error
        return centres(X, n, seed)

    result = compare({"fragile": fragile, "chance": "random"}, TWO, seeds=2)
    place = f"(test_compare.py, line {fragile.__code__.co_firstlineno + 2})"
    errors = [text for text in result.table.error if text]
    assert errors == [f"{type(error).__name__}: no luck {place}"]
    assert "fragile failed in 1 of 4 runs, first on others" in caplog.text
    alone = compare({"fragile": fragile, "chance": "random"}, ONE, seeds=2)
    pd.testing.assert_frame_equal(result.leads("chance"), alone.leads("chance"))


def test_a_method_changes_nothing_for_the_next():
    def vandal(X, n, seed):
        found = centres(X, n, seed)
        X[:] = 0
        return found

    mine = X.copy()
    table = compare({"vandal": vandal, "next": centres}, {"blobs": (mine, y)}).table
    np.testing.assert_array_equal(mine, X)
    assert table[list(SCORES)].nunique().tolist() == [1] * 5


def test_a_missing_peer_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "umap", None)
    errors = compare(["umap-kmeans", "random"], ONE).table.error
    assert "distr[baselines]" in errors[0]
    assert "pip install umap-learn" in errors[0]
    assert errors[1] == ""


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"methods": {"a": "umap"}}, "'umap' is unknown.*umap-kmeans"),
        ({"methods": {}}, "at least one"),
        ({"methods": {"a\nb": "random"}}, "one line"),
        ({"methods": ["nowhere.py:fit"]}, "nowhere.py:fit cannot be loaded"),
        ({"methods": ["json:fit"]}, 'no function "fit"'),
        ({"data": (X, y)}, "must be a dict"),
        ({"data": {"short": (X, y[1:])}}, '"short".*90 labels'),
        ({"data": {"holed": (X * np.nan, y)}}, '"holed".*NaN'),
        ({"n_prototypes": 91}, '"blobs" has 90 samples'),
        ({"n_prototypes": []}, "whole number"),
        ({"seeds": 0}, "seeds=0"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(changes, cause):
    with pytest.raises(ValueError, match=cause):
        compare(**{"methods": ["random"], "data": ONE} | changes)


def test_the_size_suits_each_set_unless_given():
    table = compare(["random"], TWO | {"bare": X}, None).table
    assert table.n_prototypes.tolist() == [3 + 9, 4 + 7, 9]


def test_a_file_is_read_with_its_labels(tmp_path):
    pd.DataFrame(X, columns=list("abcde")).assign(kind=y).to_csv(tmp_path / "a.csv", index=False)
    np.save(tmp_path / "b.npy", X)
    data = {"csv": (tmp_path / "a.csv", "kind"), "npy": (str(tmp_path / "b.npy"), y)}
    scores = compare({"mine": centres}, ONE | data).table[list(SCORES)].to_numpy()
    np.testing.assert_allclose(scores[1:], scores[[0, 0]])


def test_a_stopped_comparison_resumes_to_the_same_table_and_page(tmp_path):
    calls = []

    def counted(X, n, seed):
        calls.append(seed)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return centres(X, n, seed)

    methods, data = {"=007": counted}, {"NA": (X, y)}
    with pytest.raises(KeyboardInterrupt):
        compare(methods, data, seeds=4, folder=tmp_path)
    with (tmp_path / "runs.csv").open("a") as file:
        file.write("NA,'=007,8,2,0.12")  # a row that the stop cut short
    resumed = compare(methods, data, seeds=4, folder=tmp_path)
    assert calls == [0, 1, 2, 2, 3]
    whole = compare(methods, data, seeds=4)
    pd.testing.assert_frame_equal(
        *(each.table.drop(columns=["seconds", "date"]) for each in (resumed, whole))
    )
    resumed.save(tmp_path)
    assert (tmp_path / "index.html").read_text("utf-8").count("<circle") == 8
    assert pd.read_csv(tmp_path / "runs.csv").method.tolist() == ["'=007"] * 4


def test_stored_runs_of_other_code_or_data_and_failed_ones_are_made_again(tmp_path):
    def score(method, data):
        return compare({"a": method}, {"b": data}, folder=tmp_path).table.homogeneity[0]

    first = score(centres, (X, y))
    assert score("random", (X, y)) < first
    assert score(centres, (X, y)) == first
    assert score(centres, (X, y[::-1])) < first
    outputs = [centres(X, 8, 0), None]

    def flaky(*_):
        return outputs.pop()

    assert np.isnan(score(flaky, (X, y)))
    assert score(flaky, (X, y)) == first


def test_a_changed_constant_of_a_function_counts_as_other_code(tmp_path):
    for groups in (2, 3):

        def stripes(X, n, seed, groups=groups):
            return np.arange(len(X)) % groups, None

        assert compare([stripes], ONE, folder=tmp_path).table.in_use[0] == groups


def test_a_scheduler_gives_the_same_table(tmp_path):
    distributed = pytest.importorskip("dask.distributed")
    methods = {"mine": centres, "chance": "random", "broken": lambda *_: 1 / 0}
    local = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.Client(
        **local, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}
    ) as client:
        there = compare(methods, TWO, scheduler=client.scheduler.address, folder=tmp_path).table
        assert client.run(lambda dask_worker: dask_worker.state.executed_count).popitem()[1] >= 6
    here = compare(methods, TWO).table
    alike = here.columns.drop(["seconds", "date", "error"])
    pd.testing.assert_frame_equal(there[alike], here[alike])
    assert there.error.str.startswith("ZeroDivisionError").tolist() == [False, False, True] * 2
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 6


def test_the_page_has_the_picture_then_the_maps_then_the_table_and_needs_no_network(tmp_path):
    hostile = "<script>alert($x_$)</script>"
    methods = {f"method {k}": "random" for k in range(9)} | {hostile: centres, "bad": lambda *_: 0}
    compare(methods, {hostile: (X, np.array([hostile, "b", "c"])[y]), "bare": X}).save(tmp_path)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert page.index("<img") < page.index("<svg") < page.index("<table")
    assert page.count("<figure>") == 2 * 10
    assert not re.search(r"<script|https?:|(src|href)=\"(?!data:)", page)
    assert hostile in text_of(tmp_path / "index.html")
    assert '"bad" returned' in text_of(tmp_path / "index.html")


def test_one_set_has_no_interval_but_the_spread_over_seeds(tmp_path):
    result = compare({"chance": "random", "mine": centres}, ONE, seeds=3)
    by_seed = result.table.pivot(index="seed", columns="method", values="local")
    lead = 100 * (by_seed.mine - by_seed.chance)
    assert result.leads()[["low", "high"]].isna().all(axis=None)
    result.save(tmp_path)
    for shown in (str(result), text_of(tmp_path / "index.html")):
        assert "no interval" in shown
        assert f"{lead.mean():+.1f} (seeds: {lead.min():+.1f} to {lead.max():+.1f})" in shown


@pytest.mark.parametrize("methods", [{"alone": "random"}, {"a": lambda *_: 0, "b": lambda *_: 0}])
def test_a_page_is_drawn_even_without_a_lead(tmp_path, methods):
    result = compare(methods, ONE)
    result.save(tmp_path)
    assert "no leads" in str(result)
    assert "no leads" in text_of(tmp_path / "index.html")


@pytest.mark.parametrize("name", ["runs.csv", "maps.csv", "index.html"])
def test_saving_replaces_no_file_of_the_user(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(ValueError, match=f"{name} .*not .*distr"):
        compare(["random"], ONE).save(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}
