"""An AnnData as anndata writes it, in HDF5 and in Zarr."""

import json
import shutil
from pathlib import Path

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from anndata.io import write_elem
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore:.*([Zz]arr|slash)")

COUNTS = np.array([[1, 0, 2, 900], [0, 0, 0, 800], [5, 1, 0, 700]])
AXES = np.arange(12.0).reshape(3, 4) - 5
CELLS = ["c1", "c2", "c3"]


@pytest.fixture
def adata():
    obs = pd.DataFrame({"kind": pd.Categorical(["T", None, "B"])}, CELLS)
    var = pd.DataFrame(index=[*"wxyz"])
    obsm = {"X_pca": AXES, "X_harmony": -AXES}
    return anndata.AnnData(sparse.csr_matrix(COUNTS), obs, var, obsm=obsm)


@pytest.fixture(params=["h5ad", "zarr 2", "zarr 3", "zip"])
def stored(request, read):
    """Write an AnnData, and read it with the flags."""

    def stored(adata, **flags):
        if request.param == "h5ad":
            adata.write_h5ad("x.h5ad")
            return read("x.h5ad", **flags)
        with anndata.settings.override(zarr_write_format=2 if "2" in request.param else 3):
            adata.write_zarr("x.zarr")
        if request.param == "zip":
            return read(shutil.make_archive("x", "zip", base_dir="x.zarr"), **flags)
        return read("x.zarr", **flags)

    return stored


def test_antibodies_are_neither_genes_nor_counts_of_a_cell(stored, adata):
    adata.var["feature_types"] = ["Gene Expression"] * 3 + ["Antibody Capture"]
    samples = stored(adata, labels="kind")
    np.testing.assert_array_equal(samples.X.toarray(), COUNTS[:, :3])
    assert (samples.names, samples.features, samples.counts) == (CELLS, [*"wxy"], True)
    assert samples.labels.tolist() == ["T", None, "B"]
    assert samples.placed.tolist() == [0, 2]
    assert 'Set aside 1 features of type "Antibody Capture".' in samples.notes


def test_a_data_frame_in_obsm(stored, adata):
    adata.obsm["scores"] = pd.DataFrame(AXES, CELLS, [*"dcba"]).astype({"c": "Int64"})
    samples = stored(adata, use="scores")
    np.testing.assert_array_equal(samples.X, AXES)
    assert samples.features == [*"dcba"]


def test_a_data_frame_with_text_is_refused(read, adata):
    adata.obsm["scores"] = pd.DataFrame({"a": 1.0, "b": pd.Categorical([*"xyz"])}, CELLS)
    adata.write_h5ad("x.h5ad")
    with pytest.raises(ValueError, match=r'column "b" .* is not numbers'):
        read("x.h5ad", use="scores")


def test_a_slash_in_a_name(read, adata):
    adata.obs["CD4/CD8"] = adata.obs["kind"]
    adata.obs["reads/cell"] = [1, 2, 3]
    adata.obsm["pca/harmony"] = pd.DataFrame(AXES, CELLS, ["a/b", "a/c", "d", "e"])
    adata.write_h5ad("x.h5ad")
    samples = read("x.h5ad", labels="CD4/CD8", batch="reads/cell", use="pca/harmony")
    assert (samples.labels.tolist(), samples.batches.tolist()) == (["T", None, "B"], [*"123"])
    np.testing.assert_array_equal(samples.X, AXES)


@pytest.mark.parametrize(
    ("params", "flags", "expected"),
    [
        ({"use_rep": "X_harmony"}, {}, -AXES),
        ({"use_rep": "X_harmony", "n_pcs": 2}, {}, -AXES[:, :2]),
        ({"use_rep": "X_harmony", "n_pcs": 2}, {"n_pcs": 3}, -AXES[:, :3]),
        ({"use_rep": "X_harmony", "n_pcs": 2}, {"use": "X_pca"}, AXES),
        ({"use_rep": "X_harmony"}, {"counts": True}, COUNTS),
        ({"use_rep": None, "n_pcs": 2}, {}, COUNTS),  # of at most 50 genes
        ({"use_rep": "X", "n_pcs": 2}, {}, COUNTS),
        ({"use_rep": "gone"}, {}, COUNTS),
        ({}, {"n_pcs": 1}, AXES[:, :1]),
    ],
)
def test_what_the_neighbours_were_built_on_is_the_default(read, adata, params, flags, expected):
    adata.uns["neighbors"] = {"params": params}
    adata.write_h5ad("x.h5ad")
    samples = read("x.h5ad", **flags)
    np.testing.assert_array_equal(sparse.csr_array(samples.X).toarray(), expected)
    np.testing.assert_array_equal(read("x.h5ad", like=samples.layout).X.sum(), expected.sum())


def test_the_record_of_the_neighbours_is_read_from_any_store(stored, adata):
    adata.uns["neighbors"] = {"params": {"use_rep": "X_harmony", "n_pcs": 2}}
    samples = stored(adata)
    np.testing.assert_array_equal(samples.X, -AXES[:, :2])
    assert "obsm/X_harmony, on which its neighbours were built" in samples.notes[0]


@pytest.mark.parametrize("flags", [{"n_pcs": 5}, {"n_pcs": 2, "use": "X"}])
def test_components_that_are_not_there(read, adata, flags):
    adata.write_h5ad("x.h5ad")
    with pytest.raises(ValueError, match="--n-pcs"):
        read("x.h5ad", **flags)


@pytest.mark.parametrize("use", ["X", "X_pca", "counts"])
def test_a_cell_without_counts_is_found_behind_scaled_values(read, adata, use):
    adata.layers["counts"] = COUNTS * [[1], [0], [1]]
    adata.X = AXES
    adata.write_h5ad("x.h5ad")
    assert read("x.h5ad", use=use).placed.tolist() == [0, 2]


def test_obsm_from_before_anndata_0_7(read):
    with h5py.File("x.h5ad", "w") as file:
        file["X"] = COUNTS
        file["obs"] = np.rec.fromarrays([np.bytes_(CELLS)], names="index")
        file["var"] = np.rec.fromarrays([np.bytes_([*"wxyz"])], names="index")
        file["obsm"] = np.array([(row, row[:2]) for row in AXES], [("X_pca", "4f4"), ("u", "2f4")])
        file["uns/neighbors/params/n_pcs"] = [3]
        file["uns/neighbors/params/use_rep"] = [b"X_pca"]
    np.testing.assert_array_equal(read("x.h5ad", use="X_pca").X, AXES)
    np.testing.assert_array_equal(read("x.h5ad").X, AXES[:, :3])


@pytest.mark.parametrize("size", [512, 4096])
def test_a_user_block(read, adata, size):
    with h5py.File("x.h5ad", "w", userblock_size=size) as file:
        write_elem(file, "/", adata)
    with open("x.h5ad", "r+b") as file:
        file.write(b"Written by our pipeline\n")
    np.testing.assert_array_equal(read("x.h5ad").X.toarray(), COUNTS)


def test_a_pickle_in_a_zarr_store_is_not_loaded(read, adata):
    with anndata.settings.override(zarr_write_format=2):
        adata.write_zarr("x.zarr")
    path = Path("x.zarr/obs/_index/.zarray")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"compressor": {"id": "pickle"}}))
    with pytest.raises(ValueError, match="pickled"):
        read("x.zarr")


@pytest.mark.parametrize(
    ("home", "flags"), [("counts", {}), ("cleaned", {"use": "X_harmony"}), ("raw", {"n_pcs": 2})]
)
def test_counts_are_summed_wherever_they_lie(stored, adata, home, flags):
    if home == "raw":
        adata.raw = adata.copy()
    else:
        adata.layers[home] = adata.X
    adata.X = np.log1p(COUNTS)
    np.testing.assert_array_equal(stored(adata, **flags).summands.X.toarray(), COUNTS)


def test_no_counts_are_guessed_among_several_layers(stored, adata):
    adata.layers = {"spliced": adata.X, "unspliced": adata.X}
    adata.X = np.zeros(COUNTS.shape)  # a placeholder
    samples = stored(adata, use="X_pca")
    assert samples.summands is None
    assert '"layers/spliced", "layers/unspliced"' in str(samples.notes)


def test_all_genes_come_along_if_x_has_only_some(stored, adata):
    assert stored(adata).genes is stored(adata, use="X_pca").genes is None
    adata.raw = adata.copy()
    samples = stored(adata[:, :2].copy(), labels="KIND")
    np.testing.assert_array_equal(samples.genes.X.toarray(), COUNTS)
    assert (samples.genes.features, samples.titles) == ([*"wxyz"], {"--labels": "KIND"})
    assert samples.without_empty().genes.X.shape == (2, 4)


def test_a_zipped_store_is_judged_by_the_matrix_that_is_read(read, adata):
    adata.obsm["large"] = np.ones((3, 500_000))
    adata.write_zarr("x.zarr")
    Path("x.zarr/padding").write_bytes(bytes(10**7))
    path = shutil.make_archive("x", "zip", "x.zarr")
    np.testing.assert_array_equal(read(path, use="X_pca", max_size=0.005).X, AXES)
    with pytest.raises(ValueError, match="too large"):
        read(path, use="large", max_size=0.005)
    next(Path("x.zarr/obsm/X_pca").glob("0*")).write_bytes(bytes(10**7))
    with pytest.raises(ValueError, match="too large"):
        read(shutil.make_archive("x", "zip", "x.zarr"), use="X_pca", max_size=0.005)


def test_the_parts_of_mudata(read, adata):
    with h5py.File("x.h5mu", "w", userblock_size=512) as file:  # as mudata lays it out
        write_elem(file, "obs", pd.DataFrame({"donor": [*"cba"]}, CELLS[::-1]))
        write_elem(file, "var", adata.var)
        write_elem(file, "obsm", {"rna": np.ones((3, 1), bool), "X_mofa": 2 * AXES})
        write_elem(file, "mod", {"rna": adata, "prot": adata[:2, :2].copy()})
    samples = read("x.h5mu", use="rna", labels="kind", batch="donor")
    np.testing.assert_array_equal(samples.X.toarray(), COUNTS)
    assert (samples.labels.tolist(), samples.batches.tolist()) == (["T", None, "B"], [*"abc"])
    assert read("x.h5mu", use="prot", labels="donor").labels.tolist() == [*"ab"]
    np.testing.assert_array_equal(read("x.h5mu", use="rna/X_pca").X, AXES)
    np.testing.assert_array_equal(read("x.h5mu", use="X_mofa").X, 2 * AXES)
    for use in (None, "obsm/rna"):
        with pytest.raises(ValueError, match=r'MuData.*"prot", "rna", "obsm/X_mofa", or'):
            read("x.h5mu", use=use)
