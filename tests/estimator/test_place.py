from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.metrics import roc_auc_score
from sklearn.neighbors import NearestNeighbors, kneighbors_graph

import distr
from distr import DistR
from distr.fit.upgrading import pickles

RELEASES = Path(__file__).parents[1] / "release"
CENTRES = 12 * np.eye(4, 6)


def blobs(size, kinds, seed):
    y = np.arange(size) % kinds
    return CENTRES[y] + np.random.default_rng(seed).normal(size=(size, 6)), y


X, Y = blobs(450, 3, seed=0)
NEW, KINDS = blobs(800, 4, seed=1)  # of which the last is not in X


def assert_alike(found, expected):
    for name, values in vars(expected).items():
        if values is None or values.dtype == object:
            np.testing.assert_array_equal(getattr(found, name), values)
        else:
            np.testing.assert_allclose(np.asarray(getattr(found, name)), values, atol=1e-9)


def assert_finds_the_new_kind(placed):
    novelty = np.asarray(placed.novelty)
    assert np.mean(novelty[KINDS == 3] > 0.99) > 0.95
    assert np.mean(novelty[KINDS < 3] > 0.99) <= 0.03
    assert np.mean(np.asarray(placed.unknown) == (KINDS == 3)) > 0.99
    assert pd.isna(np.asarray(placed.classes)[np.asarray(placed.unknown)]).all()


@pytest.fixture(scope="module")
def fit():
    return DistR(12, embed_samples=True, random_state=0).fit(X)


def test_novelty_is_the_share_of_fitted_samples_that_look_less_strange(fit):
    search = NearestNeighbors(n_neighbors=10).fit(X)
    reaches = search.kneighbors()[0].mean(axis=1)
    usual, new = (
        gaps.mean(axis=1) / np.sqrt(reaches[near].mean(axis=1))
        for gaps, near in (search.kneighbors(), search.kneighbors(NEW))
    )
    np.testing.assert_allclose(fit.place(NEW).novelty, (usual < new[:, None]).mean(axis=1))


def test_confidence_is_the_share_of_the_neighbours_vote(fit):
    gaps, near = NearestNeighbors(n_neighbors=10).fit(X).kneighbors(NEW)
    sides = np.where(X[:, 5] > 0, "up", None)
    sides[X[:, 5] < -0.3] = "down"
    placed = fit.place(NEW, classes=sides)
    votes = gaps**-2 * (fit.labels_[near] == placed.labels[:, None])
    np.testing.assert_allclose(placed.confidence, votes.sum(axis=1) / (gaps**-2).sum(axis=1))
    up, down = (np.sum(gaps**-2 * (sides[near] == side), axis=1) for side in ("up", "down"))
    voted = (up + down > 0) & ~placed.unknown
    assert list(placed.classes[voted]) == list(np.where(up > down, "up", "down")[voted])
    shares = np.maximum(up, down)[voted] / (up + down)[voted]
    np.testing.assert_allclose(placed.class_confidence[voted], shares)
    with pytest.raises(ValueError, match="each of the 450 fitted"):
        fit.place(NEW, classes=KINDS)


def test_digits_keep_their_neighbours_and_doubt_their_wrong_labels():
    images, digits = load_digits(return_X_y=True)
    fit = DistR(40, embed_samples=True, random_state=0).fit(images[::2])
    placed = fit.place(images[1::2], classes=digits[::2])
    near = NearestNeighbors(n_neighbors=10).fit(images[::2]).kneighbors(images[1::2])[1]
    on_map = NearestNeighbors(n_neighbors=10).fit(fit.sample_embedding_)
    kept, by_median = (
        np.mean(on_map.kneighbors(Y)[1][:, :, None] == near[:, None])
        for Y in (placed.embedding, np.median(fit.sample_embedding_[near[:, :5]], axis=1))
    )
    assert kept > by_median
    right = placed.classes == digits[1::2]
    assert right.mean() > 0.97
    assert roc_auc_score(right, placed.class_confidence) > 0.9


def test_neighbours_without_a_class_vote_with_that_of_their_prototype(fit):
    few = np.full(len(X), None)
    few[fit.medoids_] = Y[fit.medoids_]
    placed = fit.place(NEW[KINDS < 3], classes=few)
    assert list(placed.classes) == list(KINDS[KINDS < 3])
    assert placed.class_confidence.min() > 0


def graph(new=None):
    return NearestNeighbors(n_neighbors=15).fit(X).kneighbors_graph(new, mode="distance")


def kernel(A):
    return np.exp(-cdist(A, X))


@pytest.mark.parametrize(
    ("settings", "fitted", "new"),
    [
        ({}, X, NEW),
        ({}, np.repeat(X, 2, axis=0), sparse.csr_array(NEW)),
        ({"embed_samples": True, "transform_to": "samples"}, np.repeat(X, 2, axis=0), NEW),
        ({"metric": "cosine"}, sparse.csr_array(X), NEW),
        ({"model": "pca", "embed_samples": True}, X, NEW),
        ({"model": "hyperbolic", "max_iter": 2, "tol": 1}, X, NEW),
        ({"metric": "precomputed"}, cdist(X, X), cdist(NEW, X)),
        ({"metric": "precomputed"}, graph(), graph(NEW)),
        ({"affinity": "precomputed"}, kernel(X), kernel(NEW)),
        (
            {"affinity": "precomputed"},
            sparse.csr_array(kernel(X) * (cdist(X, X) < 6)),
            sparse.csr_array(kernel(NEW) * (graph(NEW).toarray() > 0)),
        ),
    ],
)
def test_every_kind_of_fit_places_and_so_does_its_file(settings, fitted, new, tmp_path):
    fit = DistR(12, random_state=0, **settings).fit(fitted)
    classes = Y.repeat(fitted.shape[0] // len(Y))
    placed = fit.place(new, classes=classes)
    np.testing.assert_array_equal(placed.labels, fit.predict(new))
    assert_finds_the_new_kind(placed)
    assert np.mean((placed.classes == KINDS)[KINDS < 3]) > 0.99
    nearest = cdist(placed.embedding, fit.embedding_).argmin(axis=1)
    assert np.mean((classes[fit.medoids_][nearest] == KINDS)[KINDS < 3]) > 0.99

    distr.save(fit, tmp_path / "fit.npz")
    saved = distr.load(tmp_path / "fit.npz")
    assert_alike(saved.place(new, classes=classes), placed)
    np.testing.assert_array_equal(saved.transform(new), fit.transform(new))

    links, kinds = fit.connectivities_.toarray(), classes[fit.medoids_]
    np.testing.assert_array_equal(saved.connectivities_.toarray(), links)
    assert links[kinds[:, None] != kinds].max() < 1e-3 < links.max() <= 1


def test_connectivities_contract_the_graph_of_the_fit():
    A = kneighbors_graph(X, 8)
    fit = DistR(12, affinity="precomputed", random_state=0).fit(A + A.T)
    members = np.eye(12)[fit.labels_]
    links = members.T @ (A + A.T) @ members
    expected = links / np.sqrt(np.outer(links.sum(axis=0), links.sum(axis=0))) * (1 - np.eye(12))
    np.testing.assert_allclose(fit.connectivities_.toarray(), expected)
    assert not hasattr(DistR(), "connectivities_")


def test_transform_gives_positions_only_when_asked(fit):
    np.testing.assert_array_equal(fit.transform(NEW), fit.embedding_[fit.predict(NEW)])
    own = DistR(12, embed_samples=True, transform_to="samples", random_state=0)
    np.testing.assert_array_equal(own.fit_transform(X), fit.sample_embedding_)
    np.testing.assert_allclose(own.transform(X), fit.sample_embedding_)
    np.testing.assert_array_equal(own.transform(NEW), fit.place(NEW).embedding)
    for wrong in ("samples", "cells"):
        with pytest.raises(ValueError, match="embed_samples=True"):
            DistR(transform_to=wrong).fit(X)


def test_only_neighbours_of_its_batch_can_doubt_a_prototype():
    fit = DistR(6, random_state=0).fit(X, batches=np.arange(450) // 225)
    batches = np.arange(800) % 2
    placed = fit.place(NEW, batches=batches)
    np.testing.assert_array_equal(fit.batches_[placed.labels], batches)
    np.testing.assert_allclose(placed.confidence[KINDS < 3], 1)


def test_a_sharded_fit_places_a_dask_array_lazily(tmp_path):
    array = pytest.importorskip("dask.array")
    many, y = blobs(6000, 3, seed=2)
    fit = DistR(12, random_state=0).fit(array.from_array(many, (2000, 6)))
    lazy = fit.place(array.from_array(NEW, ((300, 0, 500), 3)), classes=y)
    assert lazy.embedding.chunks == ((300, 0, 500), (2,))
    assert_alike(lazy, fit.place(NEW, classes=y))
    assert_finds_the_new_kind(lazy)
    assert np.mean(np.asarray(lazy.novelty)[KINDS < 3]) == pytest.approx(0.5, abs=0.04)
    distr.save(fit, tmp_path / "fit.npz")
    assert_alike(lazy, distr.load(tmp_path / "fit.npz").place(NEW, classes=y))
    kinds = y[fit.medoids_]
    assert (
        fit.connectivities_.toarray()[kinds[:, None] != kinds].max() == 0 < fit.connectivities_.nnz
    )


@pytest.mark.filterwarnings("ignore:The new columns have no names", "ignore:Most of the new")
@pytest.mark.parametrize(
    "name",
    sorted(
        str(path.relative_to(RELEASES))
        for path in [*RELEASES.glob("*/*.npz"), *RELEASES.glob("*/*.pkl")]
        if path.parent.name != "059a9f5"  # which lacks nothing
    ),
)
def test_a_fit_of_a_release_computes_what_it_lacks_or_says_so(name):
    path = RELEASES / name
    fit = distr.load(path) if path.suffix == ".npz" else pickles.fit_in(pickles.read(path))
    fitted, new = (
        pd.read_csv(RELEASES / f"version-1/{part}.csv").iloc[:, :5].to_numpy()
        for part in ("fitted", "new")
    )
    if "distances" in name or "affinity" in name:
        new = cdist(new, fitted) if "distances" in name else np.exp(-cdist(new, fitted))
        with pytest.warns(UserWarning, match="novelty is NaN. Fit again"):
            placed = fit.place(new)
    else:
        new = np.vstack([new, [90, -70, 50, -80, 60]])
        placed = fit.place(new)
        assert placed.novelty[-1] == 1 > placed.novelty.min()
    np.testing.assert_array_equal(placed.labels, fit.predict(new))
    assert np.isfinite(placed.embedding).all()
    if "levels" in name:
        np.testing.assert_allclose(fit.place(fitted).embedding, fit.sample_embedding_)
