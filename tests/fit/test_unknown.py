import json
import warnings

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import cdist

import distr
from distr.cli import main
from distr.fit.novelty import either
from distr.prepare.counts import at_depth

pytestmark = pytest.mark.filterwarnings("ignore:Most of the new samples|The new columns have no")

GENES = [f"G{j}" for j in range(600)]
BASE = np.random.default_rng(0).gamma(0.6, 3, 600)
CENTRES = np.random.default_rng(0).normal(0, 2.5, (5, 12))


def cells(kinds, seed=1, capture=1.0):
    """Kind k has the genes from 20 k on to itself. The fits lack kind 4."""
    rng, kinds = np.random.default_rng(seed), np.asarray(kinds)
    own = np.arange(600) // 20
    rates = np.where(own < 5, np.where(own == kinds[:, None], 6, 0.05), BASE) * capture
    counts = rng.poisson(
        rates * rng.gamma(5, 0.2, rates.shape) * rng.gamma(9, 1 / 9, (len(kinds), 1))
    )
    adata = anndata.AnnData(sparse.csr_matrix(counts, dtype=np.float32))
    adata.var_names, adata.obs["kind"] = GENES, kinds.astype(str).astype(object)
    return adata


def points(kinds, seed=1):
    return CENTRES[kinds] + np.random.default_rng(seed).normal(size=(len(kinds), 12))


def some(*sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


OLD = some(120, 120, 120, 120)
QUERIES = {
    "mixed": some(60, 60, 60, 60, 60),
    "familiar": some(60, 60, 60, 60),
    "mostly unknown": some(10, 10, 10, 10, 260),
    "wholly unknown": some(0, 0, 0, 0, 150),
    "one known kind": some(0, 200),
    "a rare stranger": some(150, 150, 150, 150, 8),
    "tiny": some(2, 2, 2, 1),
    "single": some(1),
}


def assert_judged(unknown, kinds):
    unknown = np.asarray(unknown)
    assert unknown.dtype == bool
    assert unknown[kinds == 4].sum() >= 0.85 * np.sum(kinds == 4)
    assert unknown[kinds < 4].sum() <= 0.03 * np.sum(kinds < 4)


@pytest.fixture(scope="module")
def of_counts():
    return distr.reduce(cells(OLD, 0), 16, labels="kind")


@pytest.fixture(scope="module")
def of_points():
    return distr.DistR(16, random_state=0).fit(points(OLD, 0))


@pytest.mark.parametrize("query", QUERIES)
def test_only_the_kind_that_is_lacking_is_unknown(of_counts, of_points, query):
    kinds = QUERIES[query]
    for placed in (of_counts.place(cells(kinds)), of_points.place(points(kinds), classes=OLD)):
        assert_judged(placed.unknown, kinds)
        assert (
            list(pd.isna(placed.classes)) == list(pd.notna(placed.markers)) == list(placed.unknown)
        )
        assert np.isnan(placed.class_confidence[placed.unknown]).all()


@pytest.mark.parametrize("query", ["mixed", "familiar", "one known kind", "tiny"])
@pytest.mark.parametrize("capture", [np.random.default_rng(2).lognormal(0, 0.7, 600), 0.15, 8])
def test_another_protocol_is_no_new_kind(of_counts, query, capture):
    assert_judged(of_counts.place(cells(QUERIES[query], capture=capture)).unknown, QUERIES[query])


@pytest.mark.parametrize("query", ["mixed", "familiar"])
def test_a_shift_that_all_share_is_no_new_kind(of_points, query):
    placed = of_points.place(points(QUERIES[query]) + 1.7 * np.resize([1, -1], 12))
    assert np.mean(placed.novelty > 0.99) > 0.8
    assert_judged(placed.unknown, QUERIES[query])


@pytest.mark.parametrize("query", ["mixed", "familiar"])
def test_brighter_stains_are_no_new_kind_though_no_two_kinds_move_alike(query):
    def stained(kinds, gains, seed):
        noise = np.random.default_rng(seed).normal(size=(len(kinds), 5))
        return np.diag([8, 8, 8, 8, 16])[kinds] * gains + noise

    fit = distr.DistR(16, random_state=0).fit(stained(OLD, 1, 0))
    placed = fit.place(stained(QUERIES[query], [1.9, 1.6, 1.8, 1.5, 1], 1))
    assert np.mean(placed.novelty > 0.99) > 0.7
    assert_judged(placed.unknown, QUERIES[query])


def test_a_second_protocol_beside_the_first_is_no_new_kind(of_counts):
    kinds, capture = QUERIES["familiar"], np.random.default_rng(2).lognormal(0, 0.7, 600)
    X = sparse.vstack([cells(kinds).X, cells(kinds, 2, capture).X])
    assert of_counts.place(X).unknown.mean() <= 0.03


def test_the_markers_are_the_genes_of_the_kind_though_the_query_lacks_others(of_counts):
    with pytest.warns(UserWarning, match="lack 150 of the fit's features"):
        placed = of_counts.place(cells(QUERIES["mixed"])[:, :450].copy())
    assert_judged(placed.unknown, QUERIES["mixed"])
    [(size, markers)] = placed.unknown_kinds()
    assert size == placed.unknown.sum()
    assert len({*markers.split(", ")} & {*GENES[80:100]}) == 5


def test_two_unknown_kinds_are_told_apart_by_their_columns():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(900, 70)) * np.geomspace(1, 1e4, 70)).add_prefix("x")
    table.loc[700:799, ["x3", "x4"]] += 9
    table.loc[800:859, "x0"] -= 12
    placed = distr.reduce(table[:500], 10).place(table[500:])
    found = [(size, {*markers.split(", ")}) for size, markers in placed.unknown_kinds()]
    assert found == [(100, {"x3 high", "x4 high"}), (60, {"x0 low"})]


def test_a_place_depends_on_its_sample_alone_and_a_verdict_on_no_order(of_counts):
    new = cells(QUERIES["mixed"])
    rows, whole = np.random.default_rng(0).permutation(300), of_counts.place(new)
    few = of_counts.place(new[rows[:9]].copy())
    for name in ("labels", "embedding", "novelty", "confidence"):
        np.testing.assert_allclose(getattr(few, name), getattr(whole, name)[rows[:9]])
    np.testing.assert_array_equal(of_counts.place(new[rows].copy()).unknown, whole.unknown[rows])


def test_a_few_strangers_are_found_among_many_rows_and_chunks(of_points):
    array = pytest.importorskip("dask.array")
    kinds = some(2000, 2000, 2000, 2000, 12)
    assert_judged(of_points.place(points(kinds)).unknown, kinds)
    lazy = of_points.place(array.from_array(points(kinds), (700, 12))).unknown
    assert lazy.numblocks == (12,)
    assert_judged(lazy, kinds)


@pytest.mark.parametrize("seed", range(3))
def test_a_crowd_on_a_few_strays_is_unknown_unless_they_have_a_class_of_their_own(seed):
    old, kinds = some(250, 250, 250, 250, 12), some(50, 50, 50, 50, 200)
    fit = distr.DistR(30, random_state=seed).fit(points(old, seed))
    for classes in (None, old % 4):
        assert_judged(fit.place(points(kinds), classes=classes).unknown, kinds)
    assert fit.place(points(kinds), classes=old).unknown.mean() <= 0.03


def test_copies_are_no_evidence_and_a_far_sample_needs_none():
    X = np.random.default_rng(0).standard_t(3, size=(420, 70))
    for fit in (distr.DistR(10, random_state=0).fit(X[:400]), distr.reduce(X[:400], 10)):
        usual = 400 + fit.place(X[400:]).novelty.argmin()
        assert not fit.place(X[[usual] * 50]).unknown.any()
        assert not fit.place(X[:400]).unknown.any()
        assert fit.place(40 * X[400:402]).unknown.all()


def test_distances_that_all_grew_are_a_batch():
    X = points(OLD, 0)
    fit = distr.DistR(16, metric="precomputed", random_state=0).fit(cdist(X, X))
    assert_judged(fit.place(cdist(points(QUERIES["mixed"]), X)).unknown, QUERIES["mixed"])
    placed = fit.place(np.hypot(cdist(points(QUERIES["familiar"]), X), 9))
    assert (placed.novelty > 0.99).all()
    assert not placed.unknown.any()


def test_a_fit_of_corrected_batches_and_many_prototypes_is_saved_with_what_it_knows(tmp_path):
    capture = np.random.default_rng(2).lognormal(0, 0.5, 600)
    old = anndata.concat(
        {"a": cells(OLD, 0), "b": cells(OLD, 5, capture)}, label="lab", index_unique="-"
    )
    distr.save(distr.reduce(old, 100, batches="lab"), tmp_path / "fit.npz")
    fit = distr.load(tmp_path / "fit.npz")
    assert len(fit.repertoire.means) <= 64 < len(fit.weights_)
    for name in ("mixed", "wholly unknown", "one known kind"):
        for batch, own in (("b", capture), ("c", 1.0)):
            new = cells(QUERIES[name], capture=own)
            assert_judged(fit.place(new, batches=[batch] * new.n_obs).unknown, QUERIES[name])


def assigned(home, *flags):
    assert (
        main(["assign", str(home / "fit"), str(home / "new.h5ad"), "-o", str(home / "out"), *flags])
        == 0
    )
    return pd.read_csv(home / "out/assignments.csv"), json.loads(
        (home / "out/summary.json").read_text()
    )


def test_cells_on_a_representation_are_marked_by_their_genes(tmp_path):
    for name, kinds, seed in (("old", OLD, 0), ("new", QUERIES["mixed"], 1)):
        adata = cells(kinds, seed)
        adata.obsm["X_pca"] = points(kinds, seed)
        adata.write_h5ad(tmp_path / f"{name}.h5ad")
    distr.reduce(tmp_path / "old.h5ad", 16, labels="kind", output=tmp_path / "fit")
    table, summary = assigned(tmp_path)
    assert_judged(table.unknown == 1, QUERIES["mixed"])
    assert {*summary["unknown"][0]["markers"].split(", ")} <= {*GENES[80:100]}


def test_a_view_knows_its_genes(tmp_path):
    cells(OLD, 0).write_h5ad(first := tmp_path / "first.h5ad")
    cells(OLD, 2).write_h5ad(second := tmp_path / "second.h5ad")
    cells(QUERIES["mixed"]).write_h5ad(tmp_path / "new.h5ad")
    assert main(["align", str(first), str(second), "-n", "12", "-o", str(tmp_path / "fit")]) == 0
    assert_judged(assigned(tmp_path, "--view", "1")[0].unknown == 1, QUERIES["mixed"])


def test_nobody_is_told_to_doubt_the_right_labels_of_another_protocol(of_counts):
    new = cells(QUERIES["familiar"], capture=np.random.default_rng(2).lognormal(0, 0.7, 600))
    with warnings.catch_warnings(action="error"):
        distr.single_cell.place(new, of_counts)
    assert np.mean(new.obs["distr_novelty"] > 0.99) > 0.2
    assert list(new.obs["distr_label"]) == list(new.obs["kind"])


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_zero_is_as_novel_as_next_to_nothing(form):
    X = 20 + np.random.default_rng(0).normal(size=(800, 80)) * np.r_[np.ones(78), 0.3, 0.3]
    fit, novelty = distr.reduce(form(X[:600]), 8, values="plain", pca=10), []
    for value in (0, 1e-9):
        X[600:, 78:] = value
        novelty.append(fit.place(form(X[600:])).novelty)
    np.testing.assert_allclose(*novelty)
    assert novelty[0].min() > 0.99


def test_novelty_allows_for_two_measures_that_say_the_same():
    first, second = np.random.default_rng(0).random((2, 50))
    fisher = stats.combine_pvalues([1 - first, 1 - second]).pvalue
    np.testing.assert_allclose(either(first, second, 0), 1 - fisher)
    np.testing.assert_allclose(either(first, first, 1), first)
    rng = np.random.default_rng(0)
    X = rng.normal(size=(5000, 2)) @ rng.normal(size=(2, 60)) + 0.1 * rng.normal(size=(5000, 60))
    assert 0.004 < np.mean(distr.reduce(X[:2000], 10).place(X[2000:]).novelty > 0.99) < 0.02


@pytest.mark.parametrize("depth", [0.1, 5])
def test_mean_logarithms_at_another_depth_are_those_of_drawn_cells(depth):
    rng, rates = np.random.default_rng(0), np.array([0.05, 1, 4, 60])
    usual, other = (
        np.log1p(rng.poisson(d * rates, (50_000, 4)) / d).mean(axis=0) for d in (1, depth)
    )
    np.testing.assert_allclose(at_depth(usual, depth), other, atol=0.02)
