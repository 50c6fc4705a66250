from dataclasses import asdict

import numpy as np
import pytest
import scanpy as sc
from scipy import sparse

from distr.prepare.counts import Preparation


def test_it_is_scanpys_recipe(cells):
    counts, _ = cells
    adata = sc.AnnData(counts.astype(np.float64))
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    sc.pp.highly_variable_genes(adata, n_top_genes=150)
    sc.pp.pca(adata, 10)
    prepare = Preparation.fit(counts, 10, n_genes=150)
    assert np.array_equal(prepare.genes, np.flatnonzero(adata.var["highly_variable"]))
    np.testing.assert_allclose(abs(prepare(counts)), abs(adata.obsm["X_pca"]), atol=1e-5)


def test_a_saved_one_treats_each_new_cell_alone(cells, tmp_path):
    counts, _ = cells
    prepare = Preparation.fit(counts, 10, n_genes=150)
    np.savez(tmp_path / "saved.npz", **asdict(prepare))
    with np.load(tmp_path / "saved.npz", allow_pickle=False) as saved:
        again = Preparation(**saved)
    deeper = 3 * counts[5:8].toarray().astype(np.uint16)
    np.testing.assert_allclose(again(deeper), prepare(counts)[5:8], atol=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "counts", [np.ones((5, 30)), np.eye(5, 30), np.eye(30, 5), np.arange(30)[None]], ids=np.shape
)
def test_equal_cells_empty_cells_and_silent_genes_stay_finite(counts):
    counts = sparse.csr_array(counts)
    assert np.isfinite(Preparation.fit(counts, n_genes=3)(counts)).all()


def test_no_counts_at_all_are_refused():
    with pytest.raises(ValueError, match="Every count is zero"):
        Preparation.fit(sparse.csr_array((4, 5)))


def test_fitting_gives_the_components_that_a_second_pass_would(cells):
    counts, _ = cells
    prepare, components = Preparation.fit_transform(counts, 10, n_genes=150)
    assert np.array_equal(components, prepare(counts))
