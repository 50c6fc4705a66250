"""Each kind of data that is known to break neighbour and spectral methods, with every model."""

import warnings

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.neighbors import kneighbors_graph

from distr import DistR, FewerPrototypesWarning, metrics, models

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "error::sklearn.exceptions.ConvergenceWarning"
)
every_model = pytest.mark.parametrize("model", models.NAMES)
# "sstress" reads a precomputed matrix as distances, which a graph of neighbours is not.
similarity_models = pytest.mark.parametrize("model", [m for m in models.NAMES if m != "sstress"])
few = settings(max_examples=3, phases=[Phase.explicit, Phase.generate])
seeds = st.integers(0, 2**32 - 1)
forms = st.sampled_from([np.asarray, sparse.csr_array])


def groups(seed, size=90, count=3, gap=20):
    """Gaussian groups of unit spread in six dimensions, each along an axis of its own."""
    y = np.arange(size) % count
    return np.random.default_rng(seed).normal(size=(size, 6)) + gap * np.eye(6)[y], y


def fitted(X, model, n=8, outlier=None, **parameters):
    """A fit, once checked for what must hold on any data."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", "The graph .* is not connected")
        fit = DistR(n, model=model, tol=1e-2, random_state=0, **parameters).fit(X)
    m, size = len(fit.weights_), X.shape[0]
    if outlier is not None:
        (named,) = (w for w in caught if str(w.message).startswith(f"Row {outlier},"))
        caught.remove(named)
    assert [w.category for w in caught] == [FewerPrototypesWarning] * (m < n)
    assert all(f"{m} of the {n} " in str(w.message) for w in caught)
    assert np.isfinite(fit.embedding_).all()
    assert np.isfinite(fit.loss_curve_).all()
    assert np.array_equal(fit.labels_[fit.medoids_], np.arange(m))
    np.testing.assert_allclose(fit.coupling_.toarray(), np.eye(m)[fit.labels_] / size)
    np.testing.assert_allclose(fit.weights_, np.bincount(fit.labels_) / size)
    return fit


def pure(y, labels):
    return metrics.homogeneity(y, labels) > 1 - 1e-9


@every_model
@few
@given(seeds, forms, st.sampled_from([None, 30]))
def test_many_duplicates_leave_the_groups_whole(model, seed, form, perplexity):
    X, y = groups(seed, 60)
    rng = np.random.default_rng(seed)
    rows = rng.permutation(np.repeat(np.arange(60), rng.choice([1, 2, 5, 30], 60)))
    fit = fitted(form(X[rows]), model, perplexity=perplexity)
    assert pure(y[rows], fit.labels_)
    # The others may share a row between adjacent prototypes.
    if models.named_model(model).affinity.needs.pooled_copies:
        assert np.array_equal(fit.labels_, fit.predict(form(X))[rows])


@pytest.mark.parametrize("metric", ["euclidean", "precomputed"])
def test_copies_count_as_weight(metric):
    X, _ = groups(0, 60)
    copies = 1 + np.arange(60) % 4
    rows = np.concatenate([np.repeat(np.arange(60), copies), [0, 1]])
    weights = np.concatenate([np.ones(len(rows) - 2), [0, 0]])
    given_as = (lambda X: cdist(X, X)) if metric == "precomputed" else np.asarray
    estimator = DistR(6, metric=metric, random_state=0)
    expected = estimator.fit(given_as(X), sample_weight=copies).labels_[rows]
    fit = estimator.fit(given_as(X[rows]), sample_weight=weights)
    assert np.array_equal(fit.labels_, expected)
    np.testing.assert_allclose(fit.coupling_.sum(axis=1), weights / weights.sum())


@every_model
@few
@given(st.floats(-1e9, 1e9).map(lambda x: round(x, 6)), st.integers(9, 60), forms)
def test_equal_rows_make_one_prototype(model, value, size, form):
    assert len(fitted(form(np.full((size, 5), value)), model).weights_) == 1


@every_model
@few
@given(seeds, st.integers(2, 7), forms)
def test_fewer_distinct_rows_than_prototypes_get_one_each(model, seed, distinct, form):
    rows = np.arange(70) % distinct
    fit = fitted(form(groups(seed)[0][rows]), model)
    assert len(fit.weights_) == distinct
    assert pure(rows, fit.labels_)


@every_model
@few
@given(seeds, st.integers(2, 3), st.sampled_from([1e2, 1e4]))
def test_components_of_the_neighbour_graph_stay_apart(model, seed, count, gap):
    X, y = groups(seed, 40 * count, count, gap)
    assert pure(y, fitted(X, model, perplexity=8).labels_)


@pytest.mark.parametrize("model", models.NEIGHBOR_MODELS)
@few
@given(seeds, forms)
def test_of_more_components_than_prototypes_the_nearest_merge(model, seed, form):
    centres, y = groups(seed, 24)
    rows = np.repeat(np.arange(24), 16)
    X = centres[rows] + 1e-3 * np.random.default_rng(seed).normal(size=(len(rows), 6))
    assert pure(y[rows], fitted(form(X), model, perplexity=5).labels_)


@similarity_models
@few
@given(seeds, st.integers(0, 89), forms)
def test_an_isolated_node_leaves_the_communities_whole(model, seed, node, form):
    X, y = groups(seed)
    graph = kneighbors_graph(X, 12).toarray()
    graph[node], graph[:, node] = 0, 0
    labels = fitted(form((graph + graph.T) / 2), model, affinity="precomputed").labels_
    assert pure(np.delete(y, node), np.delete(labels, node))


@every_model
@few
@given(seeds, st.sampled_from([1e12, 1e9, 1e6, 1e3]), st.sampled_from([0, 89]), forms)
def test_a_far_outlier_leaves_the_groups_whole(model, seed, distance, row, form):
    X, y = groups(seed)
    X[row] = distance * np.random.default_rng(seed).normal(size=6)
    # These models keep distances in proportion, so the outlier would take one of their axes.
    linear = model in ("pca", "mds", "isomap", "sstress")
    labels = fitted(form(X), model, outlier=row if linear or distance > 1e5 else None).labels_
    assert pure(np.delete(y, row), np.delete(labels, row))
    if linear:
        assert (labels == labels[row]).sum() == 1
    if linear and model != "isomap":  # whose paths between the groups may run through the outlier
        fitted(form(X), model, outlier=row, rare_groups=False)


@every_model
@few
@given(seeds, st.sampled_from([1e15, 0.1, -7]), forms)
def test_constant_columns_change_nothing(model, seed, value, form):
    X, y = groups(seed)
    padded = fitted(form(np.column_stack([np.full(90, value), X, np.zeros(90)])), model)
    assert pure(y, padded.labels_)
    assert padded.loss_ == pytest.approx(fitted(X, model).loss_, rel=0.1)


@every_model
@few
@given(seeds, forms)
def test_one_feature_is_enough(model, seed, form):
    noise, y = groups(seed, gap=0)
    assert pure(y, fitted(form(noise[:, :1] + 20 * y[:, None]), model).labels_)


@every_model
@pytest.mark.parametrize(("size", "n"), [(2, 1), (2, 2), (3, 1), (3, 2), (3, 3)])
def test_two_or_three_rows_are_enough(model, size, n):
    for form in (np.asarray, sparse.csr_array):
        fit = fitted(form(groups(0, size)[0]), model, n)
        assert len(fit.weights_) == len(np.unique(fit.embedding_, axis=0)) == n


@every_model
@settings(few, max_examples=1)
@given(seeds)
def test_any_type_of_array_gives_the_fit_of_its_values(model, seed):
    X, _ = groups(seed, 30)
    for array in (X > 0.5, (X + 9).astype(np.uint8) * 7, (1000 * X).astype(np.float16), X):
        array.flags.writeable = False
        expected = fitted(array.astype(np.float64), model, 4)
        assert np.array_equal(fitted(array, model, 4).embedding_, expected.embedding_)


@every_model
@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e8)])
@settings(few, max_examples=2)
@given(seed=seeds, form=forms)
def test_units_do_not_change_the_quality(model, scale, shift, seed, form):
    X, y = groups(seed, gap=5)  # the groups touch, so that there is quality to lose
    before, after = (fitted(form(A), model).labels_ for A in (X, scale * X + shift))
    assert metrics.homogeneity(y, after) == pytest.approx(metrics.homogeneity(y, before), abs=0.05)


@every_model
@few
@given(seeds, st.integers(3, 29))
@example(2090, 10)
def test_a_group_smaller_than_the_perplexity_keeps_to_itself(model, seed, members):
    X, _ = groups(seed, 400 + members, 2)
    X[400:, 5] += 60
    X[400:, :2] = X[400:, 2:4]
    labels = fitted(X, model, perplexity=30).labels_
    assert not set(labels[400:]) & set(labels[:400])


@pytest.mark.filterwarnings("error")
def test_there_is_no_warning_when_no_number_was_asked_for():
    assert len(DistR().fit(np.ones((20, 3))).weights_) == 1
