import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from distr import DistR, load, single_cell
from distr.cli import main
from distr.jobs import reducing
from distr.prepare.counts import Expression
from distr.samples.projection import Projection
from distr.write import results

anndata = pytest.importorskip("anndata")

RNG = np.random.default_rng(0)
TYPES = np.arange(120) % 3
RATES = RNG.gamma(0.3, 3, (3, 80))[TYPES] * RNG.uniform(0.5, 4, (120, 1))
COUNTS = sparse.csr_matrix(RNG.poisson(RATES), dtype=np.float32)


def run(command):
    return main(command.split())


def prototypes_in(folder):
    return pd.read_csv(f"{folder}/assignments.csv")["prototype"].to_numpy()


@pytest.fixture(autouse=True)
def cells(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cells = anndata.AnnData(COUNTS.copy())
    cells.obs_names = [f"cell{i}" for i in range(120)]
    cells.var_names = [f"gene{j}" for j in range(80)]
    cells.obs["type"] = pd.Categorical.from_codes(TYPES, ["B", "NK", "T"])
    cells.obs["donor"] = pd.Categorical(np.repeat(["first", "second"], 60))
    cells.write_h5ad("cells.h5ad")
    return cells


def test_counts_are_normalised_and_summed_within_batches(cells, capsys):
    assert run("reduce cells.h5ad -o out --cells-per-metacell 10 --labels type --batch donor") == 0
    assert "Took the values for counts of genes" in capsys.readouterr().out
    metacells, labels = anndata.read_h5ad("out/metacells.h5ad"), prototypes_in("out")
    table = pd.read_csv("out/prototypes.csv")
    assert sparse.issparse(metacells.X)
    assert list(metacells.var_names) == list(cells.var_names)
    np.testing.assert_array_equal(metacells.X.toarray(), cells.to_df().groupby(labels).sum())
    np.testing.assert_allclose(metacells.obsm["X_distr"], table[["z1", "z2"]])
    for column in ("size", "label", "batch", "medoid"):
        assert list(metacells.obs[column]) == list(table[column])
    assert len(table) == 12
    assert list(table["batch"][labels]) == list(cells.obs["donor"])
    assert list(table["label"][labels]) == list(cells.obs["type"])


def test_a_rerun_without_counts_leaves_no_metacells(capsys):
    assert run("reduce cells.h5ad -o out -n 6") == 0
    assert run("reduce out/metacells.h5ad -o out") == 2
    capsys.readouterr()
    assert run("reduce cells.h5ad -o out -n 6 --no-counts") == 0
    assert "Took the values for features on one scale" in capsys.readouterr().out
    assert {path.name for path in Path("out").iterdir()} == {*results.FILES, "summary.json"}
    assert json.loads(Path("out/summary.json").read_text())["input"]["counts"] is False


def test_without_anndata_the_rest_is_written(monkeypatch, capsys):
    sparse.save_npz("counts.npz", COUNTS)
    monkeypatch.setattr(reducing, "find_spec", lambda name: None)
    assert run("reduce counts.npz --counts -o out -n 6") == 0
    assert "pip install anndata" in capsys.readouterr().err
    assert {path.name for path in Path("out").iterdir()} == {*results.FILES, "summary.json"}


@pytest.mark.parametrize("flags", ["", "--no-counts", "--no-counts --pca 0"])
def test_sparse_input_is_never_made_dense(monkeypatch, flags):
    for kind in (sparse.csr_array, sparse.csc_array, sparse.csr_matrix, sparse.csc_matrix):

        def toarray(self, *arguments, original=kind.toarray, **options):
            assert self.shape not in (COUNTS.shape, COUNTS.shape[::-1])
            return original(self, *arguments, **options)

        monkeypatch.setattr(kind, "toarray", toarray)
    assert run(f"reduce cells.h5ad -o out -n 6 {flags}") == 0
    assert run(f"assign out cells.h5ad -o again {flags.removesuffix('--pca 0')}") == 0
    np.testing.assert_array_equal(prototypes_in("again"), prototypes_in("out"))


def test_a_stored_representation_is_placed_with_a_warning(cells, capsys):
    cells.obsm["X_pca"] = np.log1p(RATES[:, :5])
    cells.write_h5ad("cells.h5ad")
    assert run("reduce cells.h5ad -o out -n 6 --use obsm/X_pca") == 0
    assert run("assign out cells.h5ad -o again") == 0
    assert "the same axes" in capsys.readouterr().err
    np.testing.assert_array_equal(prototypes_in("again"), prototypes_in("out"))


def test_genes_are_matched_by_name_and_depth_does_not_matter(cells, capsys):
    assert run("reduce cells.h5ad -o out -n 6 --labels type") == 0
    new = cells[:, ::-1].copy()
    new.X *= 5
    new.write_h5ad("new.h5ad")
    assert run("assign out new.h5ad -o same") == 0
    np.testing.assert_array_equal(prototypes_in("same"), prototypes_in("out"))
    assert capsys.readouterr().err == ""

    new.var_names = ["novel", *new.var_names[1:]]
    new.write_h5ad("new.h5ad")
    assert run("assign out new.h5ad -o near") == 0
    missing, extra = capsys.readouterr().err.splitlines()
    assert '"gene79"' in missing
    assert '"novel"' in extra
    assert list(pd.read_csv("near/assignments.csv")["label"]) == list(cells.obs["type"])

    new.var_names = new.var_names.str.upper()
    new.write_h5ad("new.h5ad")
    assert run("assign out new.h5ad -o far") == 2
    assert "Name them as the fit does" in capsys.readouterr().err

    cells.X = cells.X.log1p()
    cells.write_h5ad("new.h5ad")
    assert run("assign out new.h5ad -o far") == 2
    assert "counts" in capsys.readouterr().err


@pytest.mark.parametrize("recorded", [{}, {"use_rep": "X_harmony", "n_pcs": 4}])
def test_a_cell_without_counts_gets_no_prototype_and_no_type(cells, capsys, recorded):
    cells.X = sparse.csr_matrix(COUNTS.toarray() * (np.arange(120) >= 2)[:, None])
    cells.obsm["X_harmony"] = np.log1p(RATES[:, :9])
    cells.uns["neighbors"] = {"params": recorded}
    cells.write_h5ad("cells.h5ad")
    for command, out in (("reduce -n 6", "out"), ("assign out", "again")):
        assert run(f"{command} cells.h5ad -o {out} --labels type") == 0
        assert "2 of the cells have no counts" in capsys.readouterr().out
        table = pd.read_csv(f"{out}/assignments.csv", index_col="sample")
        assert list(table.index) == list(cells.obs_names)
        assert table[:2].isna().all(axis=None)
        assert table[2:].notna().all(axis=None)
        assert json.loads(Path(out, "summary.json").read_text())["input"]["n_empty"] == 2
    np.testing.assert_array_equal(prototypes_in("again"), prototypes_in("out"))
    metacells = anndata.read_h5ad("out/metacells.h5ad")
    assert (metacells.obs["size"].sum(), metacells.X.sum()) == (118, cells.X.sum())


def test_antibodies_change_nothing(cells):
    assert run("reduce cells.h5ad -o out -n 6") == 0
    tags = anndata.AnnData(sparse.csr_matrix(np.random.default_rng(1).integers(0, 999, (120, 5))))
    tags.obs_names = cells.obs_names
    kinds = {"Gene Expression": cells, "Antibody Capture": tags}
    anndata.concat(kinds, axis=1, label="feature_types").write_h5ad("both.h5ad")
    for command in ("reduce -n 6", "assign out"):
        assert run(f"{command} both.h5ad -o both") == 0
        np.testing.assert_array_equal(prototypes_in("both"), prototypes_in("out"))


def components_of(counts, k):
    logs = Expression.fit_transform(counts)[1]
    return Projection.fit(logs, k)(logs)


def test_the_angle_of_counts_is_between_their_components():
    assert run("reduce cells.h5ad -o out -n 6 --metric cosine --pca 9") == 0
    assert run("assign out cells.h5ad -o again") == 0
    components = components_of(COUNTS, 9)
    expected = DistR(6, metric="cosine", random_state=0).fit(components).labels_
    for folder in ("out", "again"):
        np.testing.assert_array_equal(prototypes_in(folder), expected)


def test_an_error_numbers_the_rows_as_the_input_does(cells, capsys):
    cells.X = sparse.csr_matrix(COUNTS.toarray() * (np.arange(120) >= 2)[:, None])
    cells.obsm["X_pca"] = RATES[:, :5] * (np.arange(120) != 9)[:, None]
    cells.write_h5ad("cells.h5ad")
    assert run("reduce cells.h5ad -o out --use X_pca --metric cosine") == 2
    assert "Row 9, counting from 0, is all zeros" in capsys.readouterr().err


def test_a_layer_of_counts_is_summed_on_a_named_representation(cells):
    cells.layers["counts"], cells.X = COUNTS, COUNTS.log1p()
    cells.obsm["X_joint"] = RNG.normal(size=(120, 4)) + 9 * TYPES[:, None]
    cells.write_h5ad("cells.h5ad")
    assert run("reduce cells.h5ad -o out -n 6 --use X_joint") == 0
    sums = cells.to_df("counts").groupby(prototypes_in("out")).sum()
    np.testing.assert_array_equal(anndata.read_h5ad("out/metacells.h5ad").X.toarray(), sums)


def test_a_gene_far_out_of_line_is_named_and_can_be_ignored(cells, capsys):
    cells.to_df().assign(droplet=RNG.choice(10**6, 120)).to_csv("cells.csv")
    assert run("reduce cells.csv -o out -n 6 --counts") == 0
    assert 'warning: The feature "droplet" has a total' in capsys.readouterr().err
    assert run("reduce cells.csv -o out -n 6 --counts --ignore droplet") == 0
    assert "droplet" not in capsys.readouterr().err


def test_a_type_that_the_projection_hides_is_counted_and_warned_of(capsys):
    """The last type is the first but for genes that the reference never shows."""
    rng, kinds = np.random.default_rng(1), np.r_[np.arange(700) % 2, [2] * 50]
    rates = rng.gamma(0.5, 2, (2, 300))[kinds % 2]
    rates[:, :15] = 3 * (kinds == 2)[:, None]
    cells = anndata.AnnData(sparse.csr_matrix(rng.poisson(rates), dtype=np.float32))
    cells.obs["type"] = np.array(["B", "T", "myeloid"], object)[kinds]
    for name, rows in {"old": slice(500), "known": slice(500, 700), "all": slice(500, 750)}.items():
        cells[rows].copy().write_h5ad(f"{name}.h5ad")
    assert run("reduce old.h5ad -o out -n 8 --pca 10 --labels type") == 0
    assert run("assign out known.h5ad -o known") == 0
    assert capsys.readouterr().err == ""
    assert run("assign out all.h5ad -o all") == 0
    table, summary = (
        pd.read_csv("all/assignments.csv"),
        json.loads(Path("all/summary.json").read_text()),
    )
    novel = table.novelty > 0.99
    assert novel[200:].all()
    assert novel[:200].mean() <= 0.03
    assert summary["n_novel"] == novel.sum()
    assert table.unknown[:200].sum() == 0
    assert summary["n_unknown"] == table.unknown.sum() == table.label.isna().sum() > 45
    [kind] = summary["unknown"]
    assert {*map(int, kind["markers"].split(", "))} <= {*range(15)}
    told = capsys.readouterr().err
    assert f"Unknown: {kind['size']} of the 250 new samples" in told
    assert kind["markers"] in told
    assert (table.label_confidence[:200] > 0.9).all()

    query = cells[500:, ::-1].copy()
    query.X[0] *= 0
    with pytest.warns(UserWarning, match="no counts|Unknown"):
        single_cell.place(query, load("out/fit.npz"), labels="type")
    np.testing.assert_allclose(query.obs["distr_novelty"], [np.nan, *table.novelty[1:]])
    labels = query.obs["distr_type"]
    assert labels[1:200].tolist() == table.label[1:200].tolist()
    assert labels[:1].isna().all()
    assert labels[200:].isna().sum() > 45


def test_the_tables_have_the_spreads_and_the_page_has_the_warnings():
    assert run("reduce cells.h5ad -o out -n 6 --levels 2") == 0
    table, metacells = pd.read_csv("out/prototypes.csv"), anndata.read_h5ad("out/metacells.h5ad")
    X = pd.DataFrame(components_of(COUNTS, 50))
    own = np.sqrt(X.groupby(prototypes_in("out")).var(ddof=0).sum(axis=1))
    np.testing.assert_allclose(table.spread, own / own.median())
    np.testing.assert_allclose(metacells.obs["spread"], table.spread)
    assert pd.read_csv("out/levels.csv").spread.median() == pytest.approx(1)
    assert metacells.obsp["connectivities"].shape == (6, 6)

    anndata.AnnData(COUNTS[np.arange(120) % 4]).write_h5ad("copies.h5ad")
    assert run("reduce copies.h5ad -o out -n 6") == 0
    [warning] = json.loads(Path("out/summary.json").read_text())["warnings"]
    assert warning.startswith("4 of the 6 prototypes")
    assert warning in Path("out/report.html").read_text()


@pytest.mark.parametrize("n", [4, 24], ids=["some without links", "all linked"])
@pytest.mark.filterwarnings("ignore:divide by zero")  # scanpy's, for a metacell without links
def test_the_metacells_work_in_scanpys_tools_for_graphs(cells, n):
    sc = pytest.importorskip("scanpy")
    assert run(f"reduce cells.h5ad -o out -n {n}") == 0
    cells.obsm["X_pca"] = np.log1p(COUNTS.toarray())
    single_cell.reduce(cells, n)
    written, summed = anndata.read_h5ad("out/metacells.h5ad"), single_cell.metacells(cells)
    for meta, key in ((written, "group"), (summed, "distr_group")):
        sc.tl.leiden(meta, flavor="igraph", n_iterations=2, directed=False)
        assert 2 <= meta.obs["leiden"].nunique() <= 6
        sc.tl.paga(meta, groups=key)
        assert meta.uns["paga"]["connectivities"].shape[0] == meta.obs[key].nunique()
        sc.tl.diffmap(meta, n_comps=3)
        assert np.isfinite(meta.obsm["X_diffmap"]).all()
