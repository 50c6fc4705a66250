import gzip
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from anndata import AnnData
from scipy import sparse
from scipy.io import mmwrite

from distr.read.contents import Layout

COUNTS = np.array([[1, 0, 2, 900], [0, 0, 3, 800], [5, 1, 0, 700]])
CELLS, GENES = ["AA-1", "AC-1", "AG-1"], ["TBCE", "NA", "TBCE", "CD3"]
IDS = [f"ENSG{j}" for j in range(4)]
KINDS = ["Gene Expression"] * 3 + ["Antibody Capture"]


def write_folder(folder, prefix="", version=3, suffix="", counts=COUNTS):
    Path(folder).mkdir(parents=True, exist_ok=True)
    columns = (IDS, GENES, KINDS)[:version]
    opened = gzip.open if suffix else open
    with opened(f"{folder}/{prefix}matrix.mtx{suffix}", "wb") as file:
        mmwrite(file, sparse.coo_array(counts.T))
    features = "features" if version == 3 else "genes"
    for name, rows in (("barcodes", CELLS), (features, map("\t".join, zip(*columns, strict=True)))):
        with opened(f"{folder}/{prefix}{name}.tsv{suffix}", "wt") as file:
            file.writelines(f"{row}\n" for row in rows)


@pytest.mark.parametrize("suffix", ["", ".gz"])
@pytest.mark.parametrize("prefix", ["", "GSM1_lung_", "GSM1.a."])
@pytest.mark.parametrize(("version", "n_genes"), [(2, 4), (3, 3)])
def test_matrix_folders(read, version, n_genes, prefix, suffix):
    write_folder("run/hg19", prefix, version, suffix)
    for name in ("run", "run/hg19", f"run/hg19/{prefix}matrix.mtx{suffix}"):
        samples = read(name)
        np.testing.assert_array_equal(samples.X.toarray(), COUNTS[:, :n_genes])
        assert (samples.names, samples.counts) == (CELLS, True)
        assert samples.features == ["TBCE", "NA", "TBCE-1", "CD3"][:n_genes]
        assert ("Antibody Capture" in str(samples.notes)) == (version == 3)


def test_two_samples_in_a_folder_need_a_choice(read):
    write_folder("geo", "GSM1_", 2)
    write_folder("geo", "GSM2_", 2, counts=2 * COUNTS)
    with pytest.raises(ValueError, match=r'"GSM1", "GSM2".*--use'):
        read("geo")
    assert read("geo", use="GSM2").X.sum() == 2 * COUNTS.sum()


def test_lists_must_fit_the_matrix(read):
    write_folder("run")
    Path("run/barcodes.tsv").write_text("AA-1\n")
    with pytest.raises(ValueError, match="1 barcodes are listed"):
        read("run")
    Path("run/barcodes.tsv").unlink()
    with pytest.raises(ValueError, match=r"no barcodes\.tsv"):
        read("run")


def test_matrices_that_scipy_alone_misreads_or_crashes_on(read):
    text = "%%MatrixMarket matrix coordinate integer general\n1 2 2\n1 1 1e+05\0\n1 2 3 "
    Path("x.mtx").write_text(text)
    assert read("x.mtx").X.toarray().tolist() == [[100_000, 3]]
    Path("x.mtx").write_text(text.replace("general", "generic"))
    with pytest.raises(ValueError, match="damaged"):
        read("x.mtx")


def test_a_lone_matrix_has_a_row_per_sample(read):
    mmwrite("x.mtx", sparse.coo_array(COUNTS))
    np.testing.assert_array_equal(read("x.mtx").X.toarray(), COUNTS)


@pytest.mark.parametrize("version", [2, 3])
def test_cell_ranger_h5(read, version):
    matrix = sparse.csc_array(COUNTS.T)
    with h5py.File("x.h5", "w") as file:
        group = file.create_group("matrix" if version == 3 else "GRCh38")
        group.update({key: getattr(matrix, key) for key in ("data", "indices", "indptr", "shape")})
        group["barcodes"] = np.bytes_(CELLS)
        group["features/name" if version == 3 else "gene_names"] = np.bytes_(GENES)
        group["features/id" if version == 3 else "genes"] = np.bytes_(IDS)
        if version == 3:
            group["features/feature_type"] = np.bytes_(KINDS)
    samples = read("x.h5")
    np.testing.assert_array_equal(samples.X.toarray(), COUNTS[:, : 3 if version == 3 else 4])
    assert (samples.names, samples.counts) == (CELLS, True)
    assert read("x.h5", like=Layout(2, IDS[:2])).features[:2] == IDS[:2]


@pytest.mark.parametrize("suffix", ["", ".h5"])
def test_cell_rangers_own_output_reads_as_in_scanpy(read, suffix):
    path = Path(
        os.environ.get("DISTR_DATA", ""), "10x-small", f"filtered_feature_bc_matrix{suffix}"
    )
    if not path.exists():
        pytest.skip("DISTR_DATA does not hold 10x-small")
    import scanpy

    samples, expected = read(path), (scanpy.read_10x_h5 if suffix else scanpy.read_10x_mtx)(path)
    np.testing.assert_array_equal(samples.X.toarray(), expected.X.toarray())
    assert (samples.names, samples.features) == ([*expected.obs_names], [*expected.var_names])
    assert samples.counts


@pytest.fixture
def adata():
    obs = {
        "Cell type": pd.Categorical(["T", None, "B"]),
        "donor": pd.array([7, 8, None], "Int64"),
        "lane": [1, 1, 2],
    }
    return AnnData(
        np.log1p(COUNTS),
        pd.DataFrame(obs, CELLS),
        pd.DataFrame(index=pd.Index([*"wxyz"], name="symbol")),
        layers={"counts": sparse.csr_matrix(COUNTS)},
        obsm={"X_pca": COUNTS[:, :2]},
    )


@pytest.mark.parametrize("layout", [np.array, sparse.csr_matrix, sparse.csc_matrix])
def test_h5ad_of_counts(read, adata, layout):
    adata.X = layout(COUNTS, dtype="f4")
    adata.write_h5ad("x.h5ad", compression="gzip")
    samples = read("x.h5ad", labels="cell TYPE", batch="lane")
    assert sparse.issparse(samples.X) == (layout is not np.array)
    np.testing.assert_array_equal(sparse.csr_array(samples.X).toarray(), COUNTS)
    assert (samples.names, samples.features, samples.counts) == (CELLS, [*"wxyz"], True)
    assert samples.labels.tolist() == ["T", None, "B"]
    assert samples.batches.tolist() == ["1", "1", "2"]
    assert read("x.h5ad", labels="donor").labels.tolist() == ["7", "8", None]
    assert not read("x.h5ad", counts=False).counts
    with pytest.raises(ValueError, match=r'no column "kind".*"Cell type"'):
        read("x.h5ad", labels="kind")


@pytest.mark.parametrize(
    ("flags", "total", "counts", "last"),
    [
        ({}, np.log1p(COUNTS[:, :3]).sum(), False, "y"),
        ({"use": "counts"}, 12, True, "y"),
        ({"use": "raw"}, np.log1p(COUNTS).sum(), False, "z"),
        ({"use": "x_pca"}, 7, False, "X_pca_2"),
        ({"like": Layout(2, part="obsm/X_pca")}, 7, False, "X_pca_2"),
    ],
)
def test_each_matrix_of_an_h5ad(read, adata, flags, total, counts, last):
    adata.raw = adata
    adata[:, :3].copy().write_h5ad("x.h5ad")
    samples = read("x.h5ad", **flags)
    assert samples.X.sum() == pytest.approx(total)
    assert (samples.counts, samples.features[-1]) == (counts, last)


def test_h5ad_without_x_needs_a_choice(read, adata):
    adata.X, adata.obsm = None, {"X_joint": COUNTS}
    adata.write_h5ad("x.h5ad")
    with pytest.raises(ValueError, match=r'"layers/counts", "obsm/X_joint".*--use'):
        read("x.h5ad")


def test_h5ad_from_before_anndata_0_7(read):
    matrix = sparse.csr_array(COUNTS)
    with h5py.File("x.h5ad", "w") as file:
        file["obs"] = np.rec.fromarrays([np.bytes_(CELLS), [1, 0, 1]], names="index,kind")
        file["var"] = np.rec.fromarrays([np.bytes_([*"wxyz"])], names="index")
        file["uns/kind_categories"] = np.bytes_(["B", "T"])
        file.update({f"X/{key}": getattr(matrix, key) for key in ("data", "indices", "indptr")})
        file["X"].attrs.update(h5sparse_format="csr", h5sparse_shape=matrix.shape)
    samples = read("x.h5ad", labels="kind")
    np.testing.assert_array_equal(samples.X.toarray(), COUNTS)
    assert (samples.names, samples.labels.tolist()) == (CELLS, ["T", "B", "T"])


def write_lists(cells="barcodes.tsv", genes="features.tsv"):
    Path(cells).write_text("\n".join(CELLS))
    Path(genes).write_text("\n".join(IDS))


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    ("matrix", "cells", "genes"),
    [
        ("UniqueAndMult-EM.mtx", "barcodes.tsv", "features.tsv"),
        ("GSM1_raw_counts.mtx", "GSM1_barcodes.tsv", "genes.txt"),
        ("matrix_lung.mtx", "barcodes_lung.tsv", "features_lung.tsv"),
        ("DGE.mtx", "cell_metadata.csv", "all_genes.csv"),
        ("cells_x_genes.mtx", "cells_x_genes.barcodes.txt", "cells_x_genes.genes.txt"),
    ],
)
def test_a_matrix_of_any_name_finds_its_lists(read, matrix, cells, genes, turned):
    mmwrite(matrix, sparse.coo_array(COUNTS if turned else COUNTS.T))
    write_lists(cells, genes)
    Path("GSM2_barcodes.tsv").write_text("another\nsample's\ncells")
    for name in (matrix, "."):
        samples = read(name)
        np.testing.assert_array_equal(samples.X.toarray(), COUNTS)
        assert (samples.names, samples.features) == (CELLS, IDS)


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("GSM2_barcodes.tsv", CELLS),
        ("colnames.txt", ["AAACCTGAGCGT-1"] * 3),
        ("x.mtx_rows", ["ENSMUSG00000000001"] * 12),
    ],
)
def test_a_list_of_another_name_still_shows_that_rows_are_genes(read, name, lines):
    mmwrite("x.mtx", sparse.coo_array(np.tile(COUNTS.T, (3, 1))))
    Path(name).write_text("\n".join(lines))
    with pytest.raises(ValueError, match=f"{name}, its rows are genes.*--transpose"):
        read("x.mtx")
    assert read("x.mtx", transpose=True).X.shape == (3, 12)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("barcodes.tsv", "barcode\tkind\nAA-1\tT\nAC-1\tT\nAG-1\tB\n"),
        ("barcodes.tsv", '"x"\n"1" "AA-1"\n"2" "AC-1"\n"3" "AG-1"\n'),
        ("barcodes.csv", ",0\n0,AA-1\n1,AC-1\n2,AG-1\n"),
        ("features.tsv", "gene_id\n" + "\n".join(IDS)),
        ("features.tsv", "".join(f"G{j}\tENSG{j}\t{j + 1}\t100\t200\n" for j in range(4))),
        ("features.tsv", "".join(f"ENSG{j}\tchr{j // 3}\n" for j in range(4))),
    ],
)
def test_lists_with_a_header_or_further_columns(read, name, text):
    mmwrite("matrix.mtx", sparse.coo_array(COUNTS.T))
    write_lists()
    Path(name).with_suffix(".tsv").unlink(), Path(name).write_text(text)
    samples = read(".")
    assert (samples.names, samples.features) == (CELLS, IDS)


def test_one_barcode_too_many_is_not_taken_for_a_header(read):
    write_folder("run")
    Path("run/barcodes.tsv").write_text("\n".join(["TT-1", *CELLS]))
    with pytest.raises(ValueError, match=r"4 barcodes are listed.*header"):
        read("run")


def test_genes_are_named_as_the_fit_names_them(read, adata):
    write_folder("run")
    adata.var["gene_ids"] = IDS
    adata.write_h5ad("x.h5ad")
    assert read("run", like=Layout(2, IDS[:2])).features == IDS[:3]
    assert read("x.h5ad", like=Layout(2, IDS[:2])).features == IDS
    assert read("run", like=Layout(1, ["NA"])).features == ["TBCE", "NA", "TBCE-1"]


WITHOUT_THE_PLUGIN = """
import pathlib, sys
sys.modules["hdf5plugin"] = None
from distr.read import files, options
files.read(pathlib.Path(sys.argv[1]), options.Options())
"""


def test_zstd_is_read_or_its_package_is_named(read, adata, tmp_path, pytestconfig):
    adata.write_h5ad("x.h5ad", compression=pytest.importorskip("hdf5plugin").FILTERS["zstd"])
    np.testing.assert_array_equal(read("x.h5ad", use="counts").X.toarray(), COUNTS)
    AnnData(np.ones((99, 99))).write_h5ad("x.h5ad", compression=32015)
    command = [sys.executable, "-c", WITHOUT_THE_PLUGIN, tmp_path / "x.h5ad"]
    run = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    assert "compressed with zstd, which needs hdf5plugin" in run.stderr
