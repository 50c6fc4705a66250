import pickle

import numpy as np
import pytest
from scipy.spatial import KDTree
from sklearn.cluster import AgglomerativeClustering
from sklearn.datasets import load_digits
from sklearn.metrics import normalized_mutual_info_score as nmi

import distr
from distr import DistR, discs, metrics
from tests.instances import blobs

X, Y = load_digits(return_X_y=True)


@pytest.fixture(scope="module")
def fit():
    return DistR(200, levels=(10, 40), embed_samples=True, random_state=0).fit(X)


def assert_nested(fit):
    top, finest = fit.levels_[0], fit.levels_[-1]
    assert top.parents is None
    np.testing.assert_array_equal(finest.labels, fit.labels_)
    for above, below in zip(fit.levels_, fit.levels_[1:], strict=False):
        np.testing.assert_array_equal(below.parents[below.labels], above.labels)
        np.testing.assert_array_equal(above.labels[above.medoids], np.arange(len(above.weights)))
        np.testing.assert_allclose(above.weights, np.bincount(below.parents, below.weights))
        members = above.labels[finest.medoids] == np.arange(len(above.weights))[:, None]
        centres = members * finest.weights @ finest.embedding / above.weights[:, None]
        crowded = discs.hidden(above.weights, centres, finest.embedding).any()
        room = discs.radii(above.weights, finest.embedding).max() if crowded else 1e-9
        np.testing.assert_allclose(above.embedding, centres, atol=room)


def test_levels_nest_and_leave_the_fit_alone(fit):
    assert [len(level.weights) for level in fit.levels_] == [10, 40, 200]
    assert_nested(fit)
    plain = DistR(200, random_state=0).fit(X)
    np.testing.assert_array_equal(plain.embedding_, fit.embedding_)
    assert (len(plain.levels_), plain.sample_embedding_) == (1, None)


def test_each_level_is_nearly_a_fit_of_its_size(fit):
    for level in fit.levels_[:2]:
        alone = DistR(len(level.weights), random_state=0).fit(X).labels_
        assert metrics.homogeneity(Y, level.labels) > metrics.homogeneity(Y, alone) - 0.03


def test_zeisel_beats_ward_at_both_its_levels(load_dataset):
    sets = load_dataset("ZEISEL1"), load_dataset("ZEISEL2")
    fit = DistR(48, levels=[7], random_state=0).fit(sets[0].X)
    for cells, level in zip(sets, fit.levels_, strict=True):
        ward = AgglomerativeClustering(len(level.weights)).fit_predict(cells.X)
        assert nmi(cells.y, level.labels) > nmi(cells.y, ward)


@pytest.mark.parametrize(
    "settings",
    [
        *({"model": name} for name in ("pca", "umap", "sne", "sstress", "laplacian", "hyperbolic")),
        {"solver": "cg", "dense": True},
        {"max_size": 20},
        {"init": "kmeans", "tightness": 2},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore")
def test_other_settings_have_levels(settings):
    assert_nested(
        DistR(12, levels=(4, 1), random_state=0, max_iter=2, **settings).fit(blobs(120)[0])
    )


def test_copies_weights_batches_and_graphs():
    rows, weights = np.tile(blobs(100)[0], (2, 1)), np.arange(200) % 7
    fit = DistR(12, levels=3, embed_samples=True, random_state=0)
    assert_nested(fit.fit(rows, sample_weight=weights))
    np.testing.assert_array_equal(fit.sample_embedding_[1], fit.sample_embedding_[101])
    assert_nested(fit.fit(rows, batches=np.arange(200) % 5))
    graph = distr.affinities.Nearest()(rows[:100]).matrix
    assert_nested(fit.set_params(affinity="precomputed").fit(graph))
    assert np.isfinite(fit.sample_embedding_).all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"levels": (5, 20)}, "level of 20 is not coarser"),
        ({"levels": (5, 5)}, "twice"),
        ({"levels": (0,)}, "whole number"),
        ({"levels": "5,10"}, "whole number"),
        ({"embed_samples": "yes"}, "True or False"),
        ({"embed_samples": True, "model": "hyperbolic"}, "flat"),
    ],
    ids=str,
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(ValueError, match=message):
        DistR(20, **settings).fit(X[:100])


def recall(Z):
    near, found = (KDTree(A).query(A, 16)[1][:, 1:] for A in (X, Z))
    return (near[:, :, None] == found[:, None]).any(axis=2).mean()


def test_samples_lie_about_their_prototype_and_beside_their_neighbours(fit):
    Z, labels = fit.sample_embedding_, fit.labels_
    centres = [Z[labels == k].mean(axis=0) for k in range(200)]
    np.testing.assert_allclose(centres, fit.embedding_, atol=1e-9)
    offsets = Z - fit.embedding_[labels]
    jittered = fit.embedding_[labels] + np.random.default_rng(0).permutation(offsets)
    assert recall(Z) > max(0.53, recall(jittered) + 0.05)
    np.testing.assert_array_equal(fit.transform(X[:50]), fit.embedding_[labels[:50]])


def test_pca_gives_samples_their_principal_components():
    from sklearn.decomposition import PCA

    Z = DistR(100, model="pca", embed_samples=True, random_state=0).fit(X).sample_embedding_
    correlations = np.corrcoef(Z.T, PCA(2).fit_transform(X).T)[:2, 2:]
    assert (np.linalg.norm(correlations, axis=1) > 0.99).all()


def test_levels_are_saved_and_pickled(fit, tmp_path):
    distr.save(fit, tmp_path / "fit.npz")
    for back in (distr.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        np.testing.assert_equal([*map(vars, back.levels_)], [*map(vars, fit.levels_)])
        np.testing.assert_array_equal(back.sample_embedding_, fit.sample_embedding_)


def test_levels_are_drawn_side_by_side(fit):
    from matplotlib.figure import Figure

    axes = distr.plots.levels(fit, Y, axes=Figure().subplots(1, 4))
    assert [len(ax.collections[0].get_offsets()) for ax in axes] == [10, 40, 200, len(X)]
    assert len({ax.get_xlim() for ax in axes}) == 1


def test_levels_reach_the_anndata_and_its_metacells(tmp_path):
    anndata = pytest.importorskip("anndata")
    counts = X[:300].copy()
    counts[0] = 0
    cells = anndata.AnnData(counts)
    with pytest.warns(UserWarning, match="no counts"):
        distr.single_cell.reduce(cells, 30, use_rep="X", levels=(3, 10), embed_samples=True)
    cells.write_h5ad(tmp_path / "cells.h5ad")
    cells = anndata.read_h5ad(tmp_path / "cells.h5ad")
    assert np.isnan(cells.obsm["X_distr_samples"]).any(axis=1).nonzero()[0].tolist() == [0]
    fine, coarse = (distr.single_cell.metacells(cells, key) for key in ("distr", "distr_3"))
    for k in coarse.obs_names:
        np.testing.assert_array_equal(
            fine[fine.obs["distr_3"] == k].X.sum(axis=0), coarse[k].X.sum(axis=0)
        )
    assert b'"parents":[' in distr.explore(cells).content
    distr.single_cell.reduce(cells := cells[1:].copy(), 30, use_rep="X")
    assert (list(cells.obs), list(cells.obsm), list(cells.uns)) == (
        ["distr", "distr_group"],
        ["X_distr"],
        ["distr"],
    )
