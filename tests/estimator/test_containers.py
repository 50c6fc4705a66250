"""Rows in other libraries' containers are taken as they are, or refused with a way out."""

import pickle

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest

from distr import DistR, explore
from tests.instances import blobs

X = blobs(240)[0]
BATCHES = np.arange(240) % 2
ARRAY = da.from_array(X, (70, 4))
UNKNOWN = ARRAY[ARRAY[:, 0] < np.inf]


@pytest.fixture(autouse=True, scope="module")
def _in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="module")
def fit():
    return DistR(6, random_state=0).fit(X)


@pytest.mark.parametrize(
    "column", [pd.Series(X.tolist(), range(5, 245)), pd.DataFrame({"v": list(X)})], ids=type
)
def test_a_column_of_vectors_is_a_matrix(fit, column):
    np.testing.assert_array_equal(DistR(6, random_state=0).fit_predict(column), fit.labels_)
    np.testing.assert_array_equal(fit.predict(column), fit.labels_)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (pd.Series([*X[:9], None]), r"Row 9 of X has the shape \(\) and row 0 has \(6,\)"),
        (pd.DataFrame({"n": X[:, 0], "v": list(X)}), r"Give X\['v'\] alone"),
    ],
)
def test_vectors_that_do_not_stack_are_named(rows, message):
    with pytest.raises(ValueError, match=message):
        DistR(2).fit(rows)


def test_an_xarray_is_placed_like_the_array_in_it(fit):
    xarray = pytest.importorskip("xarray")
    np.testing.assert_array_equal(fit.predict(xarray.DataArray(X)), fit.labels_)
    lazy = fit.transform(xarray.DataArray(ARRAY))
    assert isinstance(lazy, da.Array)
    np.testing.assert_array_equal(lazy, fit.transform(X))
    with pytest.raises(TypeError, match="one of its variables"):
        fit.predict(xarray.Dataset({"x": xarray.DataArray(X)}))


def test_a_dask_table_is_refused_with_a_way_out_that_works(fit):
    frame = pytest.importorskip("dask.dataframe").from_pandas(pd.DataFrame(X), npartitions=2)
    for call in (DistR(6).fit, fit.predict, lambda rows: explore(fit, rows)):
        with pytest.raises(TypeError, match=r"to_dask_array\(lengths=True\)"):
            call(frame)
    np.testing.assert_array_equal(fit.predict(frame.to_dask_array(lengths=True)), fit.labels_)


def test_chunks_of_unknown_size():
    batches = da.from_array(BATCHES, 70)[ARRAY[:, 0] < np.inf]
    fit = DistR(6, random_state=0).fit(UNKNOWN, batches=batches)
    np.testing.assert_array_equal(fit.predict(UNKNOWN, batches=batches), fit.labels_)
    expected = explore(fit, ARRAY, {"batch": BATCHES})
    assert explore(fit, UNKNOWN, {"batch": batches}).content == expected.content
    assert np.isnan(UNKNOWN.shape[0])


def test_a_lazy_prediction_carries_only_the_rule(fit):
    graph = fit.predict(da.ones((10, 6))).__dask_graph__()
    assert len(pickle.dumps(dict(graph))) < len(pickle.dumps(fit._fit.rule)) + 20 * len(X)
    assert b"coupling_" not in pickle.dumps(dict(graph))


def test_lazy_distances_skip_the_samples_without_weight():
    D = np.linalg.norm(X[:60, None] - X[:60], axis=2)
    fit = DistR(4, metric="precomputed", random_state=0).fit(D, sample_weight=np.arange(60) % 5)
    np.testing.assert_array_equal(fit.predict(da.from_array(D, 25)), fit.predict(D))


def test_a_bad_late_chunk_is_explained(fit, tmp_path):
    with pytest.raises(ValueError, match="In chunk 3, counting from 0: X contains NaN at row 29"):
        fit.predict(da.from_array(np.r_[X[:-1], X[-1:] * np.nan], (70, 4))).compute()
    with pytest.raises(ValueError, match=r"the rows from 0 on, counting from 0: .* at row 239"):
        fit.place(da.from_array(np.r_[X[:-1], X[-1:] * np.nan], (70, 4))).labels.compute()
    stored = pytest.importorskip("zarr").create_array(
        tmp_path, data=np.tile(X, (5, 1)), chunks=(240, 6)
    )
    (tmp_path / "c/4/0").write_bytes(b"damaged")
    with pytest.raises(ValueError, match=r"could not be computed.*damaged"):
        DistR(6).fit(da.from_zarr(stored))
