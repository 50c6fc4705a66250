"""Every example of the README and of the manual's guides runs as written.

The files and the variables that a page leaves to its reader are made up here.
"""

import os
import re
import shutil
from contextlib import chdir
from pathlib import Path

import anndata
import dask.array
import matplotlib
import numpy as np
import pandas as pd
import pytest
import zarr
from scipy import sparse
from scipy.io import mmwrite
from sklearn.cluster import KMeans
from sklearn.decomposition import PCA

import distr
from distr.jobs import cluster
from docs.pictures import examples, follow

ROOT = Path(__file__).parents[1]
# The tutorials bring their own data, and test_tutorials.py follows them.
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if examples(page) and not page.stem.startswith("tutorial")
]


def annotated(counts, types):
    obs = {"kind": types, "cell_type": types, "louvain": types, "donor": np.arange(300) // 150}
    obs = pd.DataFrame(obs, [f"cell{i}" for i in range(300)]).astype(str).astype("category")
    components = PCA(10, random_state=0).fit_transform(np.log1p(counts.toarray()))
    var = pd.DataFrame(index=[f"G{j}" for j in range(counts.shape[1])])
    return anndata.AnnData(counts, obs, var, obsm={"X_pca": components}, layers={"counts": counts})


@pytest.fixture(scope="module")
def files(cells, tmp_path_factory):
    adata, home = annotated(*cells), tmp_path_factory.mktemp("examples")
    X = adata.obsm["X_pca"]
    table = pd.DataFrame(X, adata.obs_names).add_prefix("x").join(adata.obs[["kind", "cell_type"]])
    with chdir(home):
        for name in ("cells", "new", "rna", "atlas", "more"):
            adata.write_h5ad(f"{name}.h5ad")
        for name in ("table", "cells", "atac", "metadata"):
            table.assign(kind="k" + table["kind"].astype(str)).to_csv(f"{name}.csv")
        table.to_excel("cells.xlsx", sheet_name="May")
        pd.DataFrame(
            {"embedding": list(X), "review": "a text of " + table["kind"].astype(str).to_numpy()}
        ).to_parquet("documents.parquet")
        (tenx := Path("filtered_feature_bc_matrix")).mkdir()
        mmwrite(tenx / "matrix.mtx", sparse.coo_array(adata.X.T))
        (tenx / "barcodes.tsv").write_text("\n".join(adata.obs_names))
        (tenx / "genes.tsv").write_text("\n".join(f"{g}\t{g}" for g in adata.var_names))
        zarr.save_array("cells.zarr", np.random.default_rng(0).normal(size=(12_000, 3)))
        shutil.copy(ROOT / "tests/release/059a9f5/levels-estimator.pkl", "old.pkl")
    return home


def variables(cells):
    def my_method(X, n, seed):
        found = KMeans(n, n_init=1, random_state=seed).fit(X)
        return found.labels_, found.cluster_centers_[:, :2]

    adata, query, reference = (annotated(*cells) for _ in range(3))
    X, y = adata.obsm["X_pca"], cells[1]
    own = {"adata": adata, "query": query, "reference": reference, "my_method": my_method}
    return own | {"X": X, "y": y, "X_new": X, "X2": X, "distr": distr, "dask": dask}


def check_other_program(program, arguments):
    """Those that install or build are not run again here, but what they name must exist."""
    if program == "make":
        assert re.search(rf"^{arguments[0]}:", (ROOT / "Makefile").read_text(), re.MULTILINE)
    elif program == "tox":
        names = re.findall(r"^\[testenv:(.*)\]", (ROOT / "tox.ini").read_text(), re.MULTILINE)
        assert arguments[1] in re.findall(r"[\w-]+", " ".join(names))
    else:
        assert program in ("pip", "apt", "python", ".")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_the_examples_run_as_written(page, files, cells, tmp_path, monkeypatch, load_dataset):
    if page.stem == "datasets":
        for name in ("PBMC", "ZHENG", "wine"):
            load_dataset(name)
    for name in os.listdir(files):
        (tmp_path / name).symlink_to(files / name)
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")
    # A client in this process, on loopback, stands in for the reader's cluster.
    local = type("distributed", (), {"Client": lambda: cluster.running(None, 1)})
    follow(page, variables(cells) | {"distributed": local}, check_other_program)
