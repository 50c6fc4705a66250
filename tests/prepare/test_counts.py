import numpy as np
import pytest
import scanpy as sc
from scipy import sparse

from distr.prepare.counts import Expression
from distr.samples.projection import Projection


def test_it_is_scanpys_recipe(cells):
    counts, _ = cells
    adata = sc.AnnData(counts.astype(np.float64))
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    sc.pp.highly_variable_genes(adata, n_top_genes=150)
    sc.pp.pca(adata, 10)
    prepare, logs = Expression.fit_transform(counts, n_genes=150)
    components = Projection.fit(logs, 10)(logs)
    assert np.array_equal(prepare.genes, np.flatnonzero(adata.var["highly_variable"]))
    np.testing.assert_allclose(abs(components), abs(adata.obsm["X_pca"]), atol=1e-5)


def test_each_new_cell_is_treated_alone(cells):
    prepare, logs = Expression.fit_transform(cells[0], n_genes=150)
    deeper = 3 * cells[0][5:8].toarray().astype(np.uint16)
    np.testing.assert_allclose(prepare(deeper).toarray(), logs[5:8].toarray(), atol=1e-10)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "counts", [np.ones((5, 30)), np.eye(5, 30), np.eye(30, 5), np.arange(30)[None]], ids=np.shape
)
def test_equal_cells_empty_cells_and_silent_genes_stay_finite(counts):
    counts = sparse.csr_array(counts)
    assert np.isfinite(Expression.fit_transform(counts, n_genes=3)[1].data).all()


def test_no_counts_at_all_are_refused():
    with pytest.raises(ValueError, match="Every count is zero"):
        Expression.fit_transform(sparse.csr_array((4, 5)))


@pytest.mark.parametrize("total", [1, 1e4, 1e6])
def test_counts_that_were_scaled_to_one_total_get_their_depth_back(cells, total):
    counts = cells[0].toarray().astype(float)
    scaled = total * counts / counts.sum(axis=1, keepdims=True)
    found, wanted = (Expression.fit_transform(X, X is counts)[1] for X in (scaled, counts))
    np.testing.assert_allclose(found.toarray(), wanted.toarray(), rtol=1e-6)


def test_cells_that_lack_genes_are_scaled_as_the_fitted_ones_were(cells):
    counts = cells[0].toarray().astype(float)
    prepare, logs = Expression.fit_transform(counts)
    lacking = np.arange(counts.shape[1]) % 2 == 0
    cut = prepare(counts * ~lacking, lacking).toarray()
    np.testing.assert_allclose(cut.mean(axis=0), logs.mean(axis=0), rtol=0.25, atol=0.01)
    assert cut.mean() == pytest.approx(logs.mean(), rel=0.02)
