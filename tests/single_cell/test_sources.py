"""Which matrix, features and cells of an AnnData count."""

import logging

import numpy as np
import pandas as pd
import pytest
from anndata import AnnData, read_h5ad
from scipy import sparse

from distr.single_cell import metacells, reduce
from distr.single_cell.sources import chosen

AXES = np.random.default_rng(0).normal(size=(300, 6))


@pytest.fixture
def adata(cells):
    counts, types = cells
    adata = AnnData(counts.copy(), obsm={"X_pca": AXES + 9 * types[:, None], "X_harmony": AXES})
    adata.obs["type"] = np.array(["B", "NK", "T"])[types]
    return adata


@pytest.mark.parametrize(
    ("params", "arguments", "key", "width"),
    [
        ({"use_rep": "X_harmony"}, {}, "X_harmony", 6),
        ({"use_rep": "X_harmony", "n_pcs": 3}, {}, "X_harmony", 3),
        ({"use_rep": "X_harmony", "n_pcs": 3}, {"n_pcs": 4}, "X_harmony", 4),
        ({"use_rep": "X_harmony", "n_pcs": 3}, {"use_rep": "X_pca"}, "X_pca", 6),
        ({"n_pcs": np.array([2])}, {}, "X_pca", 2),
        ({"use_rep": "X"}, {"n_pcs": 2}, "X_pca", 2),
    ],
)
def test_the_neighbours_name_the_representation(adata, caplog, params, arguments, key, width):
    adata.uns["neighbors"] = {"params": params}
    with caplog.at_level(logging.INFO, "distr"):
        X = chosen(adata, arguments.get("use_rep"), arguments.get("n_pcs"), None)[0].X
    np.testing.assert_array_equal(X, adata.obsm[key][:, :width])
    assert f"obsm/{key}, with {width} columns" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({}, r"built on obsm\['gone'\]"),
        ({"use_rep": "X_pca", "n_pcs": 7}, "Lower n_pcs"),
        ({"use_rep": "X_pca", "n_pcs": 0}, "at least 1"),
        ({"use_rep": "X", "n_pcs": 2}, "not for X"),
        ({"use_rep": "frame"}, '"type" of obsm/frame is not numbers'),
    ],
)
def test_a_representation_that_cannot_be_had(adata, arguments, cause):
    adata.uns["neighbors"] = {"params": {"use_rep": "gone"}}
    adata.obsm["frame"] = adata.obs.assign(x=1.0)
    with pytest.raises(ValueError, match=cause):
        reduce(adata, 6, **arguments)


def test_a_data_frame_is_a_representation(adata):
    adata.obsm["frame"] = pd.DataFrame(AXES, adata.obs_names)
    np.testing.assert_array_equal(chosen(adata, "frame", 2, None)[0].X, AXES[:, :2])


def test_only_genes_are_fitted(adata):
    adata.var["feature_types"] = ["Gene Expression"] * 390 + ["Peaks"] * 10
    with pytest.warns(UserWarning, match='10 features of type "Peaks"'):
        X = chosen(adata, "X", None, None)[0].X
    np.testing.assert_array_equal(X.toarray(), adata.X[:, :390].toarray())


def test_a_cell_without_counts_gets_no_metacell(adata, tmp_path):
    adata.X = sparse.diags_array(1.0 * (np.arange(300) >= 3)).tocsr() @ adata.X
    with pytest.warns(UserWarning, match="3 of the 300 cells have no counts"):
        reduce(adata, cells_per_metacell=33, batch_key="type")
    adata.write_h5ad(tmp_path / "x.h5ad")
    adata = read_h5ad(tmp_path / "x.h5ad")
    assert np.flatnonzero(adata.obs["distr"].isna()).tolist() == [0, 1, 2]
    assert list(adata.obs["distr"][adata.uns["distr"]["medoids"]]) == list("012345678")
    result = metacells(adata)
    assert (result.obs["size"].sum(), result.X.sum()) == (297, adata.X.sum())


@pytest.fixture
def grouped(adata):
    adata.obs["distr"] = pd.Categorical(np.arange(300) % 3)
    adata.obsm["X_distr"] = np.eye(3)[np.arange(300) % 3]
    return adata


@pytest.mark.parametrize("gap", [None, "", " "])
def test_a_missing_label_has_no_vote(grouped, gap):
    grouped.obs["type"] = ["B", "NK", gap] + [gap] * 297
    obs = metacells(grouped, labels="type").obs
    assert obs["type"].dropna().tolist() == ["B", "NK"]
    np.testing.assert_array_equal(obs["type_purity"], [1, 1, np.nan])


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.csc_matrix, sparse.csr_matrix.toarray])
@pytest.mark.parametrize("chunks", [(70, 400), (200, 150)])
def test_a_dask_array(grouped, kind, chunks):
    dask = pytest.importorskip("dask.array")
    counts, expected = grouped.X, metacells(grouped).X.toarray()
    grouped.X = dask.from_array(kind(counts), chunks=chunks, asarray=False)
    np.testing.assert_array_equal(metacells(grouped).X.toarray(), expected)
    X = chosen(grouped, "X", None, None)[0].X
    np.testing.assert_array_equal(sparse.csr_array(X).toarray(), counts.toarray())
