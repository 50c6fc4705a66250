"""A model gets what its affinity states that it needs, however the model is written."""

import warnings

import numpy as np
import pytest

from distr import DistR, Model, kernels, losses, models
from distr.affinities import Custom, Multiscale, Nearest, Needs
from tests.instances import blobs

X = blobs(120)[0]
AWKWARD = np.repeat(X, 2, axis=0)
AWKWARD[7] = 500


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", models.NAMES)
def test_a_triplet_gives_the_result_of_its_name_on_copies_and_an_outlier(name):
    common = {"max_iter": 2, "random_state": 0}
    named = DistR(8, model=name, perplexity=50, **common).fit(AWKWARD)
    spelt = DistR(8, model=tuple(models.named_model(name, 50)), **common).fit(AWKWARD)
    np.testing.assert_array_equal(spelt.labels_, named.labels_)
    np.testing.assert_array_equal(spelt.embedding_, named.embedding_)
    np.testing.assert_array_equal(spelt.predict(X + 0.3), named.predict(X + 0.3))


def wrapped(X):
    return Multiscale(Nearest(rare_groups=True))(X)


def fit_with(affinity):
    return DistR(8, model=Model(affinity, kernels.Student(), losses.KL), random_state=0).fit(
        AWKWARD
    )


def test_a_function_with_the_defaults_needs_is_fitted_as_the_default():
    with warnings.catch_warnings(action="error"):
        declared, named = fit_with(Custom(wrapped, Multiscale.needs)), DistR(8, random_state=0)
    np.testing.assert_array_equal(declared.labels_, named.fit(AWKWARD).labels_)
    assert (declared.loss_, declared.scale_) == (named.loss_, named.scale_)


def test_a_bare_function_around_one_of_ours_is_told_what_it_does_not_get():
    with pytest.warns(UserWarning, match=r"Custom\(function, Multiscale.needs\)") as caught:
        bare = fit_with(wrapped)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert fit_with(Custom(wrapped)).loss_ == bare.loss_
        fit_with(lambda X: np.exp(-np.abs(X[:, :1] - X[:, 0])))
    assert bare.scale_ is None


def test_an_unknown_need_is_refused():
    with pytest.raises(ValueError, match="start='merge' is not one of"):
        Needs(start="merge")


@pytest.mark.parametrize("far", [0, 50], ids=["the first row", "a later row"])
def test_beside_an_outlier_pca_still_places_new_samples_where_they_add_the_least_loss(far):
    rng = np.random.default_rng(0)
    rows, new = (7 + rng.normal(size=(size, 12)) * np.r_[4, 3, [2] * 10] for size in (300, 100))
    rows[far] = 1e4
    with pytest.warns(UserWarning, match=f"Row {far}, counting from 0, lies so far"):
        fit = DistR(10, model="pca", random_state=0).fit(rows)

    median = np.median(rows, axis=0)
    radii = np.linalg.norm(rows - median, axis=1)
    seen = rows.copy()
    seen[far] = (
        median + (rows[far] - median) * np.quantile(radii, 0.99, method="lower") / radii[far]
    )
    C_new = (new - seen.mean(axis=0)) @ (seen - seen.mean(axis=0)).T
    C_Z = fit.embedding_ @ fit.embedding_[fit.labels_].T
    costs = np.square(C_new[:, None] - C_Z).sum(axis=2)
    costs[:, fit.labels_[far]] = np.inf
    np.testing.assert_array_equal(fit.predict(new), costs.argmin(axis=1))
    assert fit.predict(rows[[far]] + 5) == fit.labels_[far]


def test_a_fit_that_fails_leaves_the_earlier_one_whole():
    fit = DistR(8, random_state=0).fit(X)
    before = fit.predict(X)
    with pytest.raises(ValueError, match="more than the 5 samples"):
        fit.fit(X[:5, :2])
    np.testing.assert_array_equal(fit.predict(X), before)
