import re
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scanpy as sc
from anndata import concat
from matplotlib.figure import Figure
from scipy import sparse

from distr import DistR, metrics
from distr.single_cell import metacells, place, reduce


@pytest.fixture(scope="module")
def prepared(cells):
    counts, types = cells
    adata = sc.AnnData(counts.copy(), layers={"counts": counts.copy()})
    adata.obs["type"] = pd.Categorical.from_codes(types, ["B", "NK", "T"])
    adata.obs["donor"] = ["ann"] * 200 + ["bo"] * 98 + ["cy"] * 2
    adata.raw = adata.copy()
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    adata = adata[:, :350].copy()
    sc.pp.pca(adata, 10)
    sc.pp.neighbors(adata, method="gauss")  # "umap" would take longer to compile than all the rest
    return adata


@pytest.fixture
def adata(prepared):
    return prepared.copy()


@pytest.fixture
def reduced(adata):
    return reduce(adata, 12, copy=True)


def sums(X, groups):
    return pd.DataFrame(X.toarray()).groupby(groups.array, observed=True).sum().to_numpy()


def test_it_writes_the_fit_of_the_principal_components(adata):
    assert reduce(adata, 12, perplexity=10) is None
    fit = DistR(12, perplexity=10, random_state=0).fit(adata.obsm["X_pca"])
    assert np.array_equal(adata.obs["distr"].astype(int), fit.labels_)
    assert np.array_equal(adata.obsm["X_distr"], fit.embedding_[fit.labels_])
    assert list(adata.uns["distr"]["medoids"]) == list(adata.obs_names[fit.medoids_])


def test_scanpy_draws_saves_and_analyses_both_results(adata, tmp_path):
    reduce(adata, 12, key_added="meta", batch_key="donor", dtype=np.float64)
    sc.pl.embedding(adata, "meta", color="meta", ax=Figure().subplots(), show=False)
    adata.write_h5ad(tmp_path / "cells.h5ad")
    again = sc.read_h5ad(tmp_path / "cells.h5ad")
    assert again.uns["meta"]["params"] == adata.uns["meta"]["params"]

    metacells(again, "meta", labels="type", layer="counts").write_h5ad(tmp_path / "meta.h5ad")
    meta = sc.read_h5ad(tmp_path / "meta.h5ad")
    ax = sc.pl.embedding(meta, "meta", color="type", ax=Figure().subplots(), show=False)
    assert np.array_equal(ax.collections[0].get_offsets(), adata.uns["meta"]["embedding"])
    sc.pp.normalize_total(meta, target_sum=100)
    np.testing.assert_allclose(meta.X.sum(axis=1), 100, rtol=1e-5)


@pytest.mark.parametrize("source", [{"use_rep": "X"}, {"use_rep": "table"}, {}], ids=str)
def test_other_sources_find_the_types(adata, source):
    adata.obsm["table"] = pd.DataFrame(adata.obsm.pop("X_pca"), adata.obs_names)
    reduce(adata, cells_per_metacell=50, **source)
    assert (source or {"neighbors_key": "neighbors"}).items() <= adata.uns["distr"][
        "params"
    ].items()
    assert adata.obs["distr"].nunique() == 6
    assert metrics.homogeneity(adata.obs["type"], adata.obs["distr"]) > 0.99


def test_a_named_graph_is_the_affinity(adata):
    sc.pp.neighbors(adata, 8, method="gauss", key_added="few")
    reduce(adata, 9, neighbors_key="few")
    fit = DistR(9, affinity="precomputed", random_state=0).fit(adata.obsp["few_connectivities"])
    assert adata.uns["distr"]["loss"] == fit.loss_


def test_a_copy_and_a_view_leave_the_original_alone(adata):
    assert "distr" in reduce(adata, 6, copy=True).obs
    view = adata[:150]
    with pytest.warns(UserWarning, match="view"):
        reduce(view, 6)
    assert view.obsm["X_distr"].shape == (150, 2)
    assert not {"distr", "X_distr"} & {*adata.obs, *adata.obsm, *adata.uns}


@pytest.mark.parametrize("form", [sparse.csr_matrix, sparse.csc_matrix, sparse.csr_matrix.toarray])
def test_a_backed_file_gives_the_same_metacells(adata, form, tmp_path):
    adata.X = form(adata.layers["counts"])
    adata.write_h5ad(path := tmp_path / "cells.h5ad")
    before, backed = path.read_bytes(), sc.read_h5ad(path, backed="r")
    for each in (adata, backed):
        reduce(each, 6, use_rep="X")
    for rows in (slice(None), slice(100)):
        for use_raw in (False, True):
            ours, theirs = (metacells(each[rows], use_raw=use_raw) for each in (backed, adata))
            assert np.array_equal(ours.X.toarray(), theirs.X.toarray())
    with pytest.raises(ValueError, match="copy=True"):
        reduce(backed[:100], 6)
    assert reduce(backed[:100], 6, copy=True).obs["distr"].nunique() == 6
    backed.file.close()
    assert path.read_bytes() == before


def test_metacells_sum_the_counts_and_describe_their_cells(reduced):
    reduced.obs["guess"] = np.random.default_rng(0).choice(["x", "y", "y", None], 300)
    meta = metacells(reduced, labels=["type", "guess"], layer="counts")
    groups = reduced.obs["distr"]
    assert sparse.issparse(meta.X)
    assert np.array_equal(meta.X.toarray(), sums(reduced.layers["counts"], groups))
    assert np.array_equal(meta.obsm["X_distr"], reduced.uns["distr"]["embedding"])
    for name, row in meta.obs.iterrows():
        shares = reduced.obs["guess"][groups == name].value_counts(normalize=True)
        assert row["size"] == (groups == name).sum()
        assert row["guess_purity"] == pytest.approx(shares.max())
        assert shares[row["guess"]] == shares.max()
    raw = metacells(reduced, use_raw=True)
    assert list(raw.var_names) == list(reduced.raw.var_names)
    assert np.array_equal(raw.X.toarray(), sums(reduced.raw.X, groups))


def test_a_subset_keeps_the_names_of_its_metacells(reduced):
    whole = metacells(reduced, layer="counts")
    part = metacells(reduced[reduced.obs["distr"].isin(["3", "10"])], layer="counts")
    assert list(part.obs_names) == ["3", "10"]
    assert np.array_equal(part.X.toarray(), whole[["3", "10"]].X.toarray())


def test_logarithms_are_summed_only_on_request(reduced):
    with pytest.raises(ValueError, match=r"not hold counts.*layer='counts' or use_raw=True"):
        metacells(reduced)
    summed = metacells(reduced, check_counts=False).X.toarray()
    np.testing.assert_allclose(summed, sums(reduced.X, reduced.obs["distr"]), rtol=1e-5)


@pytest.mark.parametrize("source", [{}, {"neighbors_key": "neighbors"}], ids=str)
def test_metacells_keep_to_a_batch_and_share_a_map(adata, source):
    reduce(adata, cells_per_metacell=20, batch_key="donor", **source)
    assert adata.obs.groupby("distr", observed=True)["donor"].nunique().max() == 1
    meta = metacells(adata, labels="type", layer="counts")
    assert meta.obs["donor"].value_counts().to_dict() == {"ann": 10, "bo": 5, "cy": 1}
    ann, bo = (meta[meta.obs["donor"] == name] for name in ("ann", "bo"))
    gaps = np.linalg.norm(bo.obsm["X_distr"][:, None] - ann.obsm["X_distr"], axis=2)
    assert list(ann.obs["type"].array[gaps.argmin(axis=1)]) == list(bo.obs["type"])


def test_separate_fits_are_not_summed_together(adata):
    joined = concat([reduce(half, 4, copy=True) for half in (adata[:150], adata[150:])])
    with pytest.raises(ValueError, match="one call of reduce"):
        metacells(joined, layer="counts")


@pytest.mark.parametrize(
    ("call", "arguments", "message"),
    [
        (reduce, {"use_rep": "X_scvi"}, "not in adata.obsm, which has 'X_pca'"),
        (reduce, {"neighbors_key": "bbknn"}, "not in adata.uns"),
        (reduce, {"use_rep": "X", "neighbors_key": "neighbors"}, "not both"),
        (reduce, {"n_prototypes": 5, "cells_per_metacell": 5}, "not both"),
        (reduce, {"cells_per_metacell": 0}, "at least 1"),
        (reduce, {"batch_key": "Donor"}, "which has 'type', 'donor'"),
        (reduce, {"batch_key": "donor", "n_prototypes": 2}, "fewer than the 3 batches"),
        (metacells, {"key": "other"}, "reduce first"),
        (metacells, {"layer": "raw"}, "which has 'counts'"),
        (metacells, {"layer": "counts", "use_raw": True}, "not both"),
        (metacells, {"labels": "leiden"}, "not in adata.obs"),
    ],
)
def test_refusals_name_the_way_out(reduced, call, arguments, message):
    with pytest.raises(ValueError, match=message):
        call(reduced, **arguments)


def test_bare_counts_are_sent_to_pca_first(cells):
    with pytest.raises(ValueError, match=r"Run scanpy\.pp\.pca first"):
        reduce(sc.AnnData(cells[0]))


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "anndata", None)
    with pytest.raises(ImportError, match="pip install anndata"):
        reduce(None)


@pytest.mark.parametrize(
    "settings", [{"metric": "cosine"}, {"metric": "precomputed"}, {"max_size": 26}]
)
def test_metrics_and_a_cap_reach_the_estimator(adata, settings):
    reduce(adata, 12, **settings)
    X = adata.obsp["distances"] if "precomputed" in settings.values() else adata.obsm["X_pca"]
    fit = DistR(12, random_state=0, **settings).fit(X)
    assert np.array_equal(adata.obs["distr"].astype(int), fit.labels_)
    assert settings.items() <= adata.uns["distr"]["params"].items()


def test_a_measurement_gives_its_mean_and_a_code_its_majority(reduced):
    rng, obs = np.random.default_rng(0), reduced.obs
    obs["share"] = np.where(np.arange(300) % 7, rng.random(300), np.nan)
    obs["total"] = rng.integers(500, 5000, 300)
    obs["code"] = np.where(np.arange(300) % 7, obs["type"].cat.codes, np.nan)
    meta = metacells(reduced, labels=["share", "total", "code", "type"], layer="counts")
    means = obs.groupby("distr", observed=True)[["share", "total"]].mean()
    np.testing.assert_allclose(meta.obs[["share", "total"]], means)
    assert list(meta.obs["code"]) == list(meta.obs["type"].cat.codes)


def test_metacells_have_their_graph_and_their_spreads_at_every_level(adata, tmp_path):
    reduce(adata, 12, levels=[5])
    adata.write_h5ad(tmp_path / "cells.h5ad")
    adata = sc.read_h5ad(tmp_path / "cells.h5ad")
    graph = DistR(12, random_state=0).fit(adata.obsm["X_pca"]).connectivities_.toarray()
    some = metacells(adata[adata.obs["distr"] != "4"], layer="counts")
    np.testing.assert_allclose(
        some.obsp["connectivities"].toarray(), np.delete(np.delete(graph, 4, 0), 4, 1)
    )
    meta = metacells(adata, "distr_5", labels="type", layer="counts")
    own = pd.DataFrame(adata.obsm["X_pca"]).groupby(adata.obs["distr_5"].array, observed=True)
    own = np.sqrt(own.var(ddof=0).sum(axis=1))
    np.testing.assert_allclose(meta.obs["spread"], own / own.median(), rtol=1e-5)
    types = meta.obs["type"].to_numpy(str)
    linked = meta.obsp["connectivities"].toarray() > 0.02
    np.testing.assert_array_equal(linked, (types[:, None] == types) & ~np.eye(5, dtype=bool))


def test_new_cells_are_placed_as_by_the_estimator(adata, tmp_path):
    new = np.arange(300) < 60
    reference, query = adata[~new & (adata.obs["type"] != "NK")].copy(), adata[new].copy()
    reduce(reference, 8, embed_samples=True, metric="cosine")
    with pytest.warns(UserWarning, match="Unknown: 20 of the 60 new samples.* by X_pca_"):
        place(query, reference, labels="type")
    fit = DistR(8, embed_samples=True, metric="cosine", random_state=0).fit(reference.obsm["X_pca"])
    expected = fit.place(query.obsm["X_pca"], classes=reference.obs["type"])
    query.write_h5ad(tmp_path / "query.h5ad")
    query = sc.read_h5ad(tmp_path / "query.h5ad")
    np.testing.assert_array_equal(query.obs["distr"].astype(int), expected.labels)
    np.testing.assert_allclose(query.obsm["X_distr_samples"], expected.embedding)
    np.testing.assert_allclose(query.obs["distr_novelty"], expected.novelty)
    unknown = (query.obs["type"] == "NK").to_numpy()
    assert list(query.obs["distr_unknown"]) == list(query.obs["distr_type"].isna()) == list(unknown)
    assert list(query.obs["distr_type"][~unknown]) == list(expected.classes[~unknown])
    assert metacells(query, layer="counts").obs["size"].sum() == 60

    sc.pp.pca(query, 10)
    with pytest.raises(ValueError, match="principal components of their own"):
        place(query, reference)
    reduce(query, 4)
    assert list(query.obs.filter(like="distr_")) == ["distr_group"]


def test_the_recipes_of_the_manual_run(adata):
    manual = (Path(__file__).parents[2] / "docs/single-cell.md").read_text("utf-8")
    adata.obs["cell_type"], names = adata.obs["type"], {"adata": adata}
    for code in re.findall(r"```python\n(.*?)```", manual.partition("## Recipes")[2], re.DOTALL):
        exec(code, names)
    assert names["abundance"].sum().to_dict() == {"ann": 200, "bo": 98, "cy": 2}
    times = adata.obs.groupby("type", observed=True)["pseudotime"].median()
    assert times.idxmin() == names["meta"].obs["cell_type"].iloc[0]
