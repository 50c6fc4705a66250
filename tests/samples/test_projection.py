import numpy as np
import pytest
from scipy import sparse
from sklearn.decomposition import PCA

from distr.samples import projection
from distr.samples.projection import Projection

forms = pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.csc_matrix])


@forms
@pytest.mark.parametrize("shape", [(80, 20), (80, 1200), (4, 1200), (80, 2)], ids=str)
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-12, 0), (1e12, 0), (1, 1e8)])
def test_it_is_the_svd_of_the_centred_data(form, shape, scale, shift):
    X = np.random.default_rng(0).poisson(0.5, shape).astype(float)
    U, S, _ = np.linalg.svd(X - X.mean(axis=0), full_matrices=False)
    given = form(scale * X + shift)
    expected = (U * S)[:, : min(5, shape[0] - 1)]
    np.testing.assert_allclose(
        abs(Projection.fit(given, 5)(given)) / scale, abs(expected), atol=1e-5
    )
    assert (form(scale * X + shift) != given).sum() == 0


@forms
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("width", [30, 1200])
@pytest.mark.parametrize("distinct", [1, 3])
def test_equal_rows_stay_equal_and_give_one_result(form, width, distinct):
    rows = np.random.default_rng(0).poisson(0.5, (distinct, width)) / 7
    X = form(rows[np.arange(203) % distinct])
    Y = Projection.fit(X, 10)(X)
    assert len(np.unique(Y, axis=0)) == distinct
    np.testing.assert_allclose(Projection.fit(X, 10)(X), Y, atol=1e-9)


@pytest.mark.parametrize("few_features", [0, 1000])
@pytest.mark.parametrize("in_order", [False, True])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sparse_input_is_left_as_it_was(monkeypatch, few_features, in_order, dtype):
    monkeypatch.setattr(projection, "_MANY_ENTRIES", 0)
    monkeypatch.setattr(projection, "_FEW_FEATURES", few_features)
    X = sparse.csr_array(np.random.default_rng(0).poisson(1, (300, 20)).astype(dtype))
    X = X if in_order else X[:, np.arange(20)[::-1]]
    assert X.has_sorted_indices == in_order
    before = X.data.tolist(), X.indices.tolist()
    Projection.fit(X, 3)
    assert (X.data.tolist(), X.indices.tolist()) == before


def test_many_sparse_rows_give_the_axes_of_scikit_learn(monkeypatch):
    monkeypatch.setattr(projection, "_MANY_ENTRIES", 0)
    monkeypatch.setattr(projection, "_FEW_FEATURES", 0)
    rng = np.random.default_rng(0)
    X = rng.poisson(rng.gamma(0.5, 1, (1200, 4)) @ rng.gamma(0.3, 1, (4, 30))).astype(float)
    expected = PCA(6, svd_solver="full").fit(X).components_.T
    np.testing.assert_allclose(Projection.fit(sparse.csr_array(X), 6).axes, expected, atol=1e-9)
