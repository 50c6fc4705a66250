"""What the caller holds in memory is read as its file would be."""

from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from distr.read import files
from distr.read.options import Options

RNG = np.random.default_rng(0)
COUNTS = RNG.poisson(1, (30, 60)).astype("f4")
AXES = RNG.normal(size=(30, 5))
CELLS, KINDS = [f"c{i}" for i in range(30)], [*"abc"] * 10
GENES, IDS = [f"G{j}" for j in range(60)], [f"ID{j}" for j in range(60)]


def fields(samples):
    X = samples.X.sample(99) if hasattr(samples.X, "sample") else samples.X
    beside = {
        name: own and fields(own)
        for name in ("summands", "genes")
        for own in [getattr(samples, name)]
    }
    return vars(samples) | beside | {"X": sparse.csr_array(X).toarray()}


@pytest.fixture
def adata():
    obs = pd.DataFrame({"kind": pd.Categorical(KINDS), "lane": [1, 2] * 15}, CELLS)
    var = pd.DataFrame({"gene_ids": IDS, "feature_name": ["TBCE", "TBCE", None, *GENES[3:]]}, GENES)
    return anndata.AnnData(sparse.csr_matrix(COUNTS), obs, var, obsm={"X_pca": AXES})


@pytest.mark.parametrize("flags", [{}, {"use": "X"}, {"use": "raw"}, {"use": "X", "chunked": True}])
@pytest.mark.parametrize("backed", [None, "r"])
def test_an_anndata_is_read_as_its_file(read, adata, backed, flags):
    adata.raw = adata.copy()
    adata.write_h5ad("x.h5ad")
    flags |= {"labels": "kind", "batch": "lane"}
    expected = fields(read("x.h5ad", **flags))
    held = anndata.read_h5ad("x.h5ad", backed=backed)
    np.testing.assert_equal(fields(files.read(held, Options(**flags))), expected)
    np.testing.assert_equal(files.read(held[:9], Options(**flags)).names, CELLS[:9])


@pytest.mark.parametrize(
    ("n_vars", "params", "part", "metric"),
    [
        (60, None, "obsm/X_pca", None),
        (50, None, "X", None),
        (60, {"metric": "cosine"}, "obsm/X_pca", "cosine"),
        (50, {"metric": "cosine", "n_pcs": 3}, "X", "cosine"),
        (60, {"metric": "manhattan"}, "obsm/X_pca", None),
        (60, {"metric": "cosine", "use_rep": "gone"}, "X", None),
        (60, {"n_pcs": 0}, "X", None),
    ],
)
def test_the_matrix_is_the_one_that_scanpy_searches(adata, n_vars, params, part, metric):
    adata = adata[:, :n_vars].copy()
    adata.uns.update({"neighbors": {"params": params}} if params else {})
    samples = files.read(adata, Options())
    assert (samples.part, samples.metric) == (part, metric)
    other = files.read(adata, Options(use="X" if part != "X" else "X_pca"))
    assert other.metric is None


def test_every_naming_comes_along_and_is_distinct(adata):
    samples = files.read(adata, Options(use="X", ignore="G59"))
    assert samples.namings == [GENES[:59], IDS[:59], ["TBCE", "TBCE-1", *GENES[2:59]]]


@pytest.mark.parametrize("index", [None, CELLS, pd.RangeIndex(5, 35)])
def test_a_data_frame_is_read_as_its_parquet(read, index):
    frame = pd.DataFrame({"x": AXES[:, 0], "v": list(AXES), "kind": KINDS, "cluster": 3}, index)
    frame.to_parquet("t.parquet")
    samples = files.read(frame, Options(labels="kind"))
    np.testing.assert_equal(fields(samples), fields(read("t.parquet", labels="kind")))
    np.testing.assert_array_equal(samples.X, np.c_[AXES[:, 0], AXES])


def test_the_types_of_a_data_frame():
    columns = {
        "nullable": pd.array([1, None, 3], "Int64"),
        "sparse": pd.arrays.SparseArray([0, 0, 2.5], fill_value=0),
        "objects": np.array([1, None, 2.5], object),
        "text": ["1.5", "NA", "2"],
        "code": pd.Categorical([7, 8, 7]),
        "when": pd.date_range("2024-01-01", periods=3),
        "ok": [True, False, True],
    }
    frame = pd.DataFrame(columns, pd.MultiIndex.from_arrays([[*"xyz"], [1, 1, 2]]))
    samples = files.read(frame, Options())
    assert (samples.names, samples.features) == ([*"xyz"], [*columns][:4])
    expected = [[1, 0, 1, 1.5], [np.nan, 0, np.nan, np.nan], [3, 2.5, 2.5, 2]]
    np.testing.assert_array_equal(samples.X, expected)


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.coo_matrix, np.ma.array])
def test_arrays(form):
    np.testing.assert_array_equal(fields(files.read(form(AXES), Options()))["X"], AXES)


def test_the_callers_matrix_is_left_as_it_is():
    X = sparse.csr_array(([1.0, 2.0, 3.0], [1, 0, 1], [0, 3]), (1, 2))
    assert files.read(X, Options()).X.toarray().tolist() == [[2, 4]]
    assert X.data.tolist() == [1, 2, 3]


def test_what_is_no_data_is_refused():
    with pytest.raises(ValueError, match="The dict: it is no array of numbers"):
        files.read({"a": 1}, Options())


@pytest.mark.parametrize(
    "given",
    [
        "kind",
        "y.csv:type",
        Path("y.csv"),
        KINDS,
        np.array(KINDS),
        pd.Categorical(KINDS),
        pd.Series(KINDS),
        pd.Series(KINDS, CELLS).sort_values(),
    ],
    ids=lambda given: type(given).__name__,
)
def test_classes_in_any_form(read, adata, given):
    pd.Series(KINDS, CELLS, name="type").sort_values().to_csv("y.csv")
    samples = files.read(adata, Options(labels=given, batch=given, color={"Kind": given}))
    assert samples.labels.tolist() == samples.batches.tolist() == KINDS
    assert samples.colors["Kind"].tolist() == KINDS


def test_values_may_be_missing_but_not_too_few():
    assert files.read(AXES[:3], Options(labels=[1, None, 2])).labels.tolist() == ["1", None, "2"]
    assert files.read(AXES[:3], Options(labels=[1, 10, 2])).labels.tolist() == [1, 10, 2]
    with pytest.raises(ValueError, match="Save 3 labels"):
        files.read(AXES[:3], Options(labels=[1, 2]))
