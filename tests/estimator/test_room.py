"""In the plane, each kind of default fit leaves every disc in view."""

import dask
import dask.array as da
import numpy as np
import pytest
from scipy import special
from scipy.spatial.distance import cdist

from distr import DistR, MultiViewDistR, affinities, discs
from tests.instances import blobs

X = blobs(1500, 30)[0]  # groups without inner structure, which the loss alone draws as dots


def hidden(fit):
    return max(
        level.weights @ discs.hidden(level.weights, level.embedding, fit.embedding_)
        for level in fit.levels_
    )


def test_the_loss_alone_would_hide_most_discs():
    fit = DistR(60, 3, random_state=0).fit(X)
    assert fit.weights_ @ discs.hidden(fit.weights_, fit.embedding_[:, :2]) > 0.5


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"n_prototypes": 300, "levels": [5, 12, 60]},
        {"n_prototypes": 1100, "levels": [30]},
        {"tightness": 1},
        {"tightness": 4},
        {"max_size": 30},
        {"solver": "cg"},
        {"optimizer": "adam"},
        {"dtype": "float32"},
    ],
    ids=str,
)
def test_no_disc_is_hidden_and_the_loss_never_rises(settings):
    fit = DistR(**{"n_prototypes": 60} | settings, random_state=0).fit(X)
    assert hidden(fit) == 0
    assert (np.diff(fit.loss_curve_) <= 1e-6 * fit.loss_).all()


def test_nor_in_shards_in_views_or_beside_a_heavy_row():
    with dask.config.set(scheduler="synchronous"):
        assert hidden(DistR(60, levels=[10], random_state=0).fit(da.from_array(X))) == 0
    joint = MultiViewDistR(40, n_starts=4, random_state=0).fit(
        [X[:400], X[400:800]], anchors=np.argwhere(np.eye(4))
    )
    assert not discs.hidden(joint.weights_, joint.embedding_).any()
    weights = np.r_[2000, np.ones(1499)]
    assert hidden(DistR(60, random_state=0).fit(X, sample_weight=weights)) == 0


@pytest.mark.parametrize("tightness", [None, 4])
@pytest.mark.parametrize("gap", [0, 100])
def test_nor_on_a_map_far_smaller_or_larger_than_the_kernel(gap, tightness):
    noise = np.random.default_rng(0).normal(size=(1000, 50))
    noise[::2, 0] += gap
    assert hidden(DistR(40, tightness=tightness, random_state=0).fit(noise)) == 0


def test_the_loss_does_not_count_the_penalty():
    fit = DistR(60, rare_groups=False, random_state=0).fit(X)
    Z = fit.embedding_[fit.labels_]
    C_X, C_Z = affinities.Multiscale()(X).dense(), fit.scale_ / (1 + cdist(Z, Z, "sqeuclidean"))
    assert fit.loss_ == pytest.approx(special.kl_div(C_X, C_Z).mean(), rel=1e-9)


def test_a_small_far_group_does_not_shrink_the_rest():
    far = 1000 + np.random.default_rng(0).normal(size=(8, 30))
    fit = DistR(60, random_state=0).fit(np.r_[X, far])
    rest = np.delete(fit.embedding_, fit.labels_[-8:], axis=0)
    assert np.ptp(rest, axis=0).max() > 0.85 * np.ptp(fit.embedding_, axis=0).max()


def test_a_fit_that_goes_on_from_another_keeps_its_map():
    fit = DistR(24, random_state=0).fit(X)
    again = DistR(24, init=fit.labels_, embedding_init=fit.embedding_).fit(X)
    assert (hidden(again), len(again.weights_)) == (0, 24)
    moved = np.linalg.norm(again.embedding_ - fit.embedding_, axis=1)
    assert moved.max() < 0.15 * np.ptp(fit.embedding_, axis=0).max()
