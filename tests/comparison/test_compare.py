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
from distr.comparison import outputs, provenance
from distr.comparison import result as comparing
from distr.comparison.data import Data
from distr.comparison.methods import METHODS
from distr.comparison.scoring import SCORES
from distr.comparison.store import Folder

X, y = make_blobs(90, 5, centers=3, cluster_std=4, random_state=0)
ONE = {"blobs": (X, y)}
TWO = ONE | {"others": make_blobs(70, 4, centers=4, cluster_std=3, random_state=1)}


def compare(methods, data, n_prototypes=8, seeds=1, **options):
    return comparing.compare(methods, data, n_prototypes, seeds, progress=False, **options)


def centres(X, n_prototypes, seed):
    fit = KMeans(n_prototypes, random_state=seed).fit(X)
    return fit.labels_, fit.cluster_centers_[:, :2]


def stripes(X, n_prototypes, seed):
    """The same whatever the order of the rows."""
    labels = X[:, 0].argsort().argsort() * n_prototypes // len(X)
    return labels, np.arange(n_prototypes)[:, None] ** 2


def text_of(page):
    return html.unescape(re.sub(r"<[^>]*>", " ", page.read_text("utf-8")))


def test_each_row_has_the_scores_of_distr_metrics():
    table = compare({"mine": centres, "ours": "distr"}, ONE, [6, 9], [1, 4]).table
    assert len(table) == 8
    for run in table.to_dict("records"):
        order = Data.of(X).order(run["seed"])
        labels, Z = centres(X[order], run["n_prototypes"], run["seed"])
        if run["method"] == "ours":
            fit = DistR(run["n_prototypes"], random_state=run["seed"]).fit(X[order])
            labels, Z = fit.labels_, fit.embedding_
        labels = labels[order.argsort()]
        expected = metrics.scores(y, labels, Z, 0)
        expected["local"] = metrics.local_score(X, labels, Z)
        expected["global"] = metrics.global_score(X, labels, Z)
        expected["compactness"] = metrics.compactness(X, labels)
        expected["visible"] = metrics.visible(labels, Z)
        assert {score: run[score] for score in SCORES} == pytest.approx(expected)
        assert all(run[name] for name in ("seconds", "library", "commit", "machine"))


def test_only_the_scores_that_can_be_had_are_given():
    methods = {"map": centres, "none": lambda *given: (centres(*given)[0] - 1, None)}
    table = compare(methods | {"ceiling": "classes"}, ONE | {"bare": X}).table
    had = table.set_index(["dataset", "method"])[list(SCORES)].notna()
    assert had.loc["blobs", "map"].all()
    assert set(had.columns[had.loc["blobs", "none"]]) == {"homogeneity", "compactness"}
    assert list(had.columns[had.loc["bare", "map"]]) == [
        "local",
        "global",
        "compactness",
        "visible",
    ]
    assert list(had.columns[had.loc["bare", "none"]]) == ["compactness"]
    assert ("bare", "ceiling") not in had.index
    assert (table.error == "").all()


def test_samples_without_a_class_are_left_out_of_the_class_scores():
    partly = [None if k % 3 == 0 else f"type {c}" for k, c in enumerate(y)]
    known, (labels, Z) = np.arange(90) % 3 > 0, stripes(X, 8, 0)
    row = compare({"mine": stripes}, {"partly": (pd.DataFrame(X), partly)}).table.iloc[0]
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
@pytest.mark.parametrize(
    "name", ["cdr", "drc", "kmeans", "kmeans-pca", "leiden", "walktrap", "kmeans-tsne"]
)
def test_our_methods_find_separate_groups(name):
    pytest.importorskip(METHODS[name].library)
    apart = make_blobs(120, 5, centers=3, random_state=0)
    row = compare([name], {"apart": apart}, 6).table.iloc[0]
    assert (row.error, row.homogeneity) == ("", 1)
    assert 3 <= row.in_use <= 6


@pytest.mark.parametrize("name", ["leiden", "walktrap"])
def test_a_graph_in_too_many_pieces_stays_within_n(name):
    pytest.importorskip("igraph")
    apart = make_blobs([20, 30, 40, 50], 1, centers=[[0], [99], [9], [90]], random_state=0)
    row = compare([name], {"apart": (apart[0], apart[1] % 2)}, 2).table.iloc[0]
    assert (row.in_use, row.homogeneity) == (2, 1)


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
        (lambda labels, Z: (np.arange(90), Z[labels]), "90 prototypes.*the 8"),
        (lambda labels, Z: (np.arange(90) % 9, None), "9 prototypes.*the 8"),
        (lambda labels, Z: (labels, np.c_[Z, Z]), "4 dimensions. Give 2"),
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
    assert table[list(SCORES)].nunique().tolist() == [1] * len(SCORES)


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
        ({"resume": True}, "without a folder"),
    ],
)
def test_a_bad_request_is_refused_before_any_run(changes, cause):
    with pytest.raises(ValueError, match=cause):
        compare(**{"methods": ["random"], "data": ONE} | changes)


def test_the_size_suits_each_set_unless_given():
    table = compare(["random"], TWO | {"bare": X}, None).table
    assert table.n_prototypes.tolist() == [18, 14, 18]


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
    resumed = compare(methods, data, seeds=4, folder=tmp_path, resume=True)
    assert calls == [0, 1, 2, 2, 3]
    whole = compare(methods, data, seeds=4)
    pd.testing.assert_frame_equal(
        *(each.table.drop(columns=["seconds", "cpu_seconds", "date"]) for each in (resumed, whole))
    )
    resumed.save(tmp_path)
    assert (tmp_path / "index.html").read_text("utf-8").count("<circle") == 8
    assert "reused, and not made again: 2 of =007" in text_of(tmp_path / "index.html")
    assert pd.read_csv(tmp_path / "runs.csv").method.tolist() == ["'=007"] * 4


def test_resumed_runs_of_another_method_or_data_and_failed_ones_are_made_again(
    tmp_path, monkeypatch
):
    def score(method, data):
        return compare({"a": method}, {"b": data}, folder=tmp_path, resume=True).table.homogeneity[
            0
        ]

    monkeypatch.setattr(provenance, "commit", lambda: "1234567")

    first = score(centres, (X, y))
    assert score("random", (X, y)) < first
    assert score(centres, (X, y)) == first
    assert score(centres, (X, y[::-1])) < first
    assert np.isnan(score(lambda *_: None, (X, y)))
    assert score(centres, (X, y)) == first


def test_resuming_takes_up_no_run_from_before_a_method_was_entered_anew(tmp_path):
    settings = {"groups": 2, "stop": None}

    def mine(X, n, seed):
        if seed == settings["stop"]:
            raise KeyboardInterrupt
        return np.arange(len(X)) % settings["groups"], None

    compare([mine], ONE, seeds=2, folder=tmp_path)
    settings.update(groups=5, stop=1)
    with pytest.raises(KeyboardInterrupt):
        compare([mine], ONE, seeds=2, folder=tmp_path)
    settings.update(groups=6, stop=None)
    assert list(compare([mine], ONE, seeds=2, folder=tmp_path, resume=True).table.in_use) == [5, 6]


def test_our_own_methods_are_reused_until_a_version_changes(tmp_path, monkeypatch, caplog):
    def reused(commit):
        caplog.clear()
        monkeypatch.setattr(provenance, "commit", lambda: commit)
        compare(["random"], ONE, folder=tmp_path)
        return "1 of random" in caplog.text

    assert list(map(reused, ["a", "a", "b", "b+", "b+"])) == [False, True, False, False, False]


@pytest.mark.parametrize("late", [False, True])
def test_each_file_gets_the_helpers_beside_it_as_they_are_now(tmp_path, monkeypatch, late):
    monkeypatch.setitem(sys.modules, "settings", elsewhere := type(sys)("settings"))
    lines = ["import numpy, settings\n", "def fit(X, n, seed):\n"]
    source = "    ".join(lines[::-1]) if late else "".join(lines)
    source += "    return numpy.arange(len(X)) % settings.GROUPS, None"
    for groups in ({"old": 2, "new": 5}, {"old": 3, "new": 5}):
        for name, count in groups.items():
            (tmp_path / name).mkdir(exist_ok=True)
            (tmp_path / name / "settings.py").write_text(f"GROUPS = {count}")
            (tmp_path / name / "numpy.py").write_text("raise SystemExit('hides an installed one')")
            (tmp_path / name / "mine.py").write_text(source)
        methods = {name: f"{tmp_path / name / 'mine.py'}:fit" for name in groups}
        table = compare(methods, ONE, folder=tmp_path).table
        assert table.in_use.tolist() == list(groups.values())
    assert sys.modules["settings"] is elsewhere


@pytest.mark.parametrize("place", [0, 5, None])
def test_a_column_of_the_users_is_kept(tmp_path, place):
    compare([centres], ONE, seeds=2, folder=tmp_path)
    runs = pd.read_csv(path := tmp_path / "runs.csv")
    runs.insert(len(runs.columns) if place is None else place, "note", ["007", "NA"])
    path.write_text(runs.to_csv(index=False).strip())
    for step in (compare([centres], ONE, seeds=3, folder=tmp_path).save, print):
        stored = pd.read_csv(path, dtype=str, keep_default_na=False)
        assert dict(zip(stored.seed, stored.note, strict=True)) == {"0": "007", "1": "NA", "2": ""}
        step(tmp_path)


@pytest.mark.parametrize("n", [8, 300])
def test_the_stored_labels_and_map_give_the_scores_again(tmp_path, n):
    X, y = make_blobs(400, 3, random_state=0)
    compare([centres], {"blobs": (X, y)}, n, folder=tmp_path)
    (row,) = Folder(tmp_path, comparing.KEYS).read().to_dict("records")
    labels, Z = outputs.restored(row, len(X))
    assert metrics.compactness(X, labels) == row["compactness"]
    assert metrics.global_score(X, labels, Z) == pytest.approx(row["global"], abs=1e-5)
    assert len(row["labels"]) < 3 * len(X)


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
    alike = here.columns.drop(["seconds", "cpu_seconds", "date", "error"])
    pd.testing.assert_frame_equal(there[alike], here[alike])
    assert there.error.str.startswith("ZeroDivisionError").tolist() == [False, False, True] * 2
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 6


def test_the_page_has_the_verdict_then_the_table_then_the_maps_and_needs_no_network(tmp_path):
    hostile = "<script>alert($x_$)</script>"
    methods = {f"method {k}": "random" for k in range(9)} | {hostile: centres, "bad": lambda *_: 0}
    compare(methods, {hostile: (X, np.array([hostile, "b", "c"])[y]), "bare": X}).save(tmp_path)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert page.index("undecided") < page.index("<table") < page.index("<figure")
    assert page.count("<figure>") == 2 * 10
    assert not re.search(r"<script|https?:|(src|href)=\"(?!#)", page)
    assert hostile in text_of(tmp_path / "index.html")
    assert '"bad" returned' in text_of(tmp_path / "index.html")


@pytest.mark.parametrize(
    "path",
    ["/home/ann/w.npy", "/home/ann", "/My Files/ann x/w.npy", "~/ann/w", r"C:\\Users\\ann\\w.npy"],
)
def test_the_page_holds_no_path(tmp_path, path):
    def lost(*_):
        raise OSError(f"It has CD4+/CD25/T and/or B. See '{path}' or {path}.")

    compare({path: lost, "other": "random"}, {path: (X, y)}).save(tmp_path)
    page = text_of(tmp_path / "index.html")
    assert not re.search(r"\bann\b|home|Users|Files", page)
    assert "has CD4+/CD25/T and/or B." in page


def test_the_page_marks_the_best_and_tells_of_each_files_preparation(tmp_path):
    frame = pd.DataFrame(X * [1, 1, 1, 1, 1e4], columns=list("abcde"))
    frame.loc[3, "a"] = 1e20
    frame.assign(kind=y).to_csv(file := tmp_path / "a.csv", index=False)
    with pytest.warns(UserWarning, match="The sample 3") as caught:
        result = compare([stripes, "random", "classes"], {"a": (file, "kind")})
    result.save(tmp_path)
    assert "tandardised" in text_of(tmp_path / "index.html")
    assert str(caught[0].message) in text_of(tmp_path / "index.html")
    ranked = (tmp_path / "index.html").read_text("utf-8").partition("<tbody>")[2]
    lines = ranked.partition("</tbody>")[0].split("</tr>")
    assert f"<mark>{100 * result.table.homogeneity[0]:.1f}</mark>" in lines[0]
    assert "classes" in lines[2]
    assert "<mark>" not in lines[2]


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
