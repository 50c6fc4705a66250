"""Ordinary inputs on which the default could be wrong without a word."""

import warnings

import dask
import dask.array as da
import numpy as np
import pytest
from scipy import sparse, stats
from scipy.spatial.distance import cdist, pdist
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits
from sklearn.metrics import f1_score

from distr import DistR, affinities, metrics
from distr.affinities.cohesion import heavy_rows
from distr.affinities.links import with_weighted_links
from distr.fitting.sharded import shards
from distr.recipes import default
from distr.samples import Features
from distr.samples.neighbors import index


def f1(rare, labels):
    labels = np.asarray(labels)
    return f1_score(rare, (np.bincount(labels, rare) > np.bincount(labels) / 2)[labels])


def with_a_rare_type(size=3000, members=10, seed=0):
    """In 30 noisy dimensions, so that strangers are not much further than fellows."""
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(size, 30)) + 8 * np.eye(30)[rng.integers(4, size=size)]
    rare = np.arange(size) % (size // members) == 1
    X[rare] = rng.normal(size=(members, 30)) + 8 * np.eye(30)[0] + 7 * np.eye(30)[9]
    return X, rare


@pytest.mark.parametrize("members", [6, 10])
def test_a_rare_type_without_a_gap_around_it_keeps_a_prototype(members):
    X, rare = with_a_rare_type(members=members)
    gaps = cdist(X[rare], X[~rare]).min(axis=1) / cdist(X[rare], X[rare]).max(axis=1)
    assert np.median(gaps) < 1.1
    assert f1(rare, DistR(30, random_state=0).fit(X).labels_) > 0.8
    assert f1(rare, DistR(30, rare_groups=False, random_state=0).fit(X).labels_) == 0


@pytest.mark.parametrize("way", ["large", "sharded", "batches", "loose", "capped", "sparse"])
def test_it_does_so_in_each_kind_of_fit(way, monkeypatch):
    X, rare = with_a_rare_type(6000, 12)
    monkeypatch.setattr(default, "LARGE", 1000 if way == "large" else default.LARGE)
    monkeypatch.setattr(shards, "ROWS", 2000)
    X = {"sharded": lambda X: da.from_array(X, (1000, -1)), "sparse": sparse.csr_array}.get(
        way, np.array
    )(X)
    batches = np.arange(6000) // 3000 if way == "batches" else None
    settings = {"loose": {"tightness": 1}, "capped": {"max_size": 160}}.get(way, {})
    estimator = DistR(48, random_state=0, **settings)
    with dask.config.set(scheduler="synchronous"):
        assert f1(rare, estimator.fit(X, batches=batches).labels_) > 0.8


@pytest.mark.parametrize("form", [np.array, da.from_array], ids=["local", "sharded"])
def test_rare_groups_leave_a_coarse_level_to_the_large_ones(form):
    X, _ = with_a_rare_type(1500, 6)
    with dask.config.set(scheduler="synchronous"):
        coarse, fine = DistR(30, levels=[8], random_state=0).fit(form(X)).levels_
    assert 1500 * fine.weights.min() < 8
    assert 1500 * coarse.weights.min() > 30


@pytest.mark.parametrize("kind", ["B cells", "CD14+ Monocytes"])
def test_ten_cells_of_a_distinct_type_get_a_metacell(kind, load_dataset):
    data = load_dataset("PBMC")
    names = np.array(data.class_names)[data.y]
    others = np.isin(names, ["CD4 T cells", "CD8 T cells", "NK cells"])
    rows = np.r_[np.flatnonzero(others), np.flatnonzero(names == kind)[:10]]
    fit = DistR(len(rows) // 50, random_state=0).fit(data.X[rows, :30])
    assert f1(names[rows] == kind, fit.labels_) > 0.8


def rare_groups(X):
    samples, size = Features(X), len(X)
    C, h = affinities.Nearest()(samples), np.full(size, 1 / size)
    return default.with_rare_groups(C, samples, h, None, n=50, count=50, size=size)[1].labels


def test_next_to_no_patch_of_a_smooth_sheet_is_taken_for_a_rare_group():
    assert np.mean(rare_groups(np.random.default_rng(0).random((3000, 2))) > 0) < 0.01


NOISE = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "uniform": lambda rng, shape: rng.random(shape),
    "heavy-tailed": lambda rng, shape: rng.standard_t(3, shape),
}


@pytest.mark.parametrize("shape", [(1500, 4), (2000, 30), (800, 80)], ids=str)
@pytest.mark.parametrize("kind", NOISE)
def test_chance_makes_next_to_no_rare_group(kind, shape):
    clouds = (NOISE[kind](np.random.default_rng(seed), shape) for seed in range(10))
    assert sum(rare_groups(X).any() for X in clouds) <= 1


def test_hubs_leave_no_prototype_tiny():
    X = np.random.default_rng(0).laplace(size=(2000, 100))
    assert np.bincount(DistR(50, random_state=0).fit(X).labels_).min() >= 10


def test_a_rare_type_is_drawn_beside_its_relatives():
    X, rare = with_a_rare_type()
    fit = DistR(30, random_state=0).fit(X)
    Z, kin = fit.embedding_[fit.labels_], (X[:, :4].argmax(axis=1) == 0) & ~rare
    assert cdist(Z[rare], Z[kin]).min() < 0.1 * np.ptp(Z, axis=0).max()


@pytest.mark.parametrize("way", ["copies", "weight", "sharded", "batches"])
@pytest.mark.parametrize(("count", "value"), [(4, 0), (100, 0), (100, 5), (3000, 0)])
def test_the_copies_of_a_row_have_a_prototype_to_themselves(count, value, way):
    digits, y = load_digits(return_X_y=True)
    rows = count if way in ("copies", "batches") else 1
    X = np.r_[digits, np.full((rows, 64), value)]
    weights = np.r_[np.ones(len(y)), np.full(rows, count / rows)]
    batches = np.r_[np.arange(len(y)) % 2, np.zeros(rows)] if way == "batches" else None
    X = da.from_array(X) if way == "sharded" else X
    with dask.config.set(scheduler="synchronous"):
        fit = DistR(40, random_state=0).fit(X, sample_weight=weights, batches=batches)
        labels = np.asarray(fit.labels_)
    assert labels[-1] not in labels[: len(y)]
    assert metrics.homogeneity(y, labels[: len(y)]) > 0.85


def test_weights_that_are_merely_uneven_make_no_groups():
    rng = np.random.default_rng(0)
    graph = affinities.Nearest()(rng.normal(size=(2000, 10))).matrix
    for weights in (rng.poisson(1, 2000) + 1.0, WEIGHTS["a few heavy"](rng, 2000)):
        assert not len(heavy_rows(graph, weights, 50)[0])


@pytest.mark.parametrize(("count", "members", "n"), [(300, 17, 30), (90, 20, 30), (600, 4, 30)])
def test_more_equal_groups_than_prototypes_share_them_evenly(count, members, n):
    rng = np.random.default_rng(0)
    y = np.arange(count * members) % count
    X = 100 * rng.normal(size=(count, 50))[y] + rng.normal(size=(len(y), 50))
    assert DistR(n, random_state=0).fit(X).weights_.max() < 5 / n
    coarse = DistR(count, levels=[n], random_state=0).fit(X).levels_[0]
    assert coarse.weights.max() < 5 / n


WEIGHTS = {
    "a few heavy": lambda rng, size: np.where(rng.random(size) < 0.05, 1000.0, 1.0),
    "log-normal": lambda rng, size: rng.lognormal(0, 4, size),
    "one with half": lambda rng, size: np.r_[size, np.ones(size - 1)],
}


@pytest.mark.parametrize("kind", WEIGHTS)
@pytest.mark.parametrize("form", [np.array, da.from_array], ids=["local", "sharded"])
def test_uneven_weights_mix_no_separate_clusters(kind, form):
    rng = np.random.default_rng(0)
    y = rng.integers(10, size=3000)
    X = rng.normal(size=(3000, 10)) + 10 * rng.normal(size=(10, 10))[y]
    with dask.config.set(scheduler="synchronous"):
        fit = DistR(40, random_state=0).fit(form(X), sample_weight=WEIGHTS[kind](rng, 3000))
        assert metrics.homogeneity(y, np.asarray(fit.labels_)) == pytest.approx(1)


def test_a_link_carries_the_mean_weight_of_its_ends():
    rng = np.random.default_rng(0)
    C, h = affinities.Nearest()(rng.normal(size=(50, 3))), rng.dirichlet(np.full(50, 0.3))
    flows = with_weighted_links(C, 50 * h).matrix.toarray() * np.outer(h, h)
    np.testing.assert_allclose(flows, C.matrix.toarray() * np.add.outer(h, h) / 2 / 50)


def test_uneven_weights_leave_real_data_as_pure_as_weighted_kmeans_does(load_dataset):
    data = load_dataset("PBMC")
    w = WEIGHTS["a few heavy"](np.random.default_rng(0), len(data.y))
    ours, theirs = (m(50, random_state=0).fit(data.X, sample_weight=w) for m in (DistR, KMeans))
    assert metrics.homogeneity(data.y, ours.labels_) > metrics.homogeneity(data.y, theirs.labels_)


@pytest.mark.parametrize("value", [1e20, -9.97e36, 1e9])
def test_a_fill_value_is_named_and_spoils_neither_the_search_nor_the_map(value, monkeypatch):
    rng, searched, search = np.random.default_rng(0), [], index.Index._tree_search
    places = rng.normal(size=(8, 2))
    y = np.arange(2000) % 8
    X = np.pad(20 * places[y], ((0, 0), (0, 10))) + rng.normal(size=(2000, 12))
    X[6, 3] = value
    monkeypatch.setattr(
        index.Index, "_tree_search", lambda own, q, k: searched.append(len(q)) or search(own, q, k)
    )
    with pytest.warns(UserWarning, match="Row 6, counting from 0, holds .* in column 3"):
        fit = DistR(24, random_state=0).fit(X)
    assert sum(searched) <= 1  # the slow way, which only that row may take
    assert metrics.homogeneity(np.delete(y, 6), np.delete(fit.labels_, 6)) > 0.99
    centres = [np.median(fit.embedding_[fit.labels_[y == k]], axis=0) for k in range(8)]
    assert stats.spearmanr(pdist(places), pdist(centres)).statistic > 0.7


@pytest.mark.parametrize("form", [sparse.csr_array, da.from_array])
def test_it_is_named_in_sparse_and_in_sharded_input_too(form):
    X = np.random.default_rng(0).normal(size=(1200, 6))
    X[[1100, 700], 2] = 1e20
    message = r"Row 700, .* 1e\+20 in column 2, .*\(2 such"
    with dask.config.set(scheduler="synchronous"), pytest.warns(UserWarning, match=message):
        DistR(10, random_state=0).fit(form(X))


def test_real_outliers_are_not_taken_for_fill_values(load_dataset):
    with warnings.catch_warnings(action="error"):
        DistR(20, random_state=0).fit(load_dataset("SHUTTLE").X[::10])


def test_thin_batches_get_a_warning_whose_way_out_works():
    rng = np.random.default_rng(0)
    X, batches = rng.normal(size=(1000, 5)), np.arange(1000) % 10
    with pytest.warns(UserWarning, match="10 of the 10 batches .* Ask for at least 60 prototypes"):
        DistR(30, random_state=0).fit(X, batches=batches)
    with warnings.catch_warnings(action="error"):
        DistR(60, random_state=0).fit(X, batches=batches)
