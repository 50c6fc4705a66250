"""A fit does the same, whether an estimator holds it, `reduce` returns it or it was loaded."""

import json
import logging
import pickle
import pickletools

import anndata
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import sparse
from sklearn.datasets import load_wine

import distr
from distr.cli import main

WINE, GRAPES = load_wine(return_X_y=True, as_frame=True)
DETAIL = {"levels": [3], "embed_samples": True}


def same(first, second):
    if isinstance(first, list):
        return all(same(*pair) for pair in zip(first, second, strict=True))
    if hasattr(first, "parents"):
        return same(list(vars(first).values()), list(vars(second).values()))
    first, second = (A.toarray() if sparse.issparse(A) else np.asarray(A) for A in (first, second))
    return first.dtype == second.dtype and np.array_equal(first, second)


@pytest.mark.parametrize(
    "fit",
    [
        lambda: distr.DistR(8, **DETAIL).fit(WINE, batches=np.arange(178) % 2),
        lambda: distr.DistR(5, model="hyperbolic", curvature=2).fit(WINE),
        lambda: distr.DistR(5, solver="md").fit(WINE),
        lambda: distr.MultiViewDistR(6, n_starts=2).fit([WINE, WINE[::2]]),
    ],
    ids=["detail", "hyperbolic", "soft", "views"],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_every_fitted_attribute_is_saved_and_pickled(fit, tmp_path):
    distr.save(fit := fit(), tmp_path / "fit.npz")
    names = [name for name in dir(fit) if name.endswith("_") and name[0] != "_"]
    assert len(names) > 12
    for other in (distr.load(tmp_path / "fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert [name for name in names if not same(getattr(fit, name), getattr(other, name))] == []


def test_a_pickle_names_no_class_of_ours_but_the_estimator():
    content = pickle.dumps(distr.DistR(5).fit(WINE))
    texts = {text for _, text, _ in pickletools.genops(content) if isinstance(text, str)}
    assert {t for t in texts if t.startswith("distr")} == {"distr.estimator", "distr.fit.saved"}


def test_reduce_does_what_the_command_does(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    table = WINE.assign(grape=GRAPES, cellar=np.array(["a", "b"])[np.arange(178) % 2])
    table.to_csv("wine.csv", index=False)
    assert (
        main(
            [
                "reduce",
                "wine.csv",
                "-o",
                "out",
                "-n",
                "14",
                "--labels",
                "grape",
                "--batch",
                "cellar",
            ]
        )
        == 0
    )
    loaded, summary = (
        distr.load("out/fit.npz"),
        json.loads((tmp_path / "out/summary.json").read_text()),
    )
    with caplog.at_level(logging.INFO, "distr.jobs"):
        fits = [
            distr.reduce("wine.csv", 14, labels="grape", batches="cellar", output="again"),
            distr.reduce(table, 14, labels="grape", batches="cellar"),
            distr.reduce(WINE.to_numpy(), 14, labels=GRAPES, batches=table["cellar"]),
        ]
    assert "standardised the columns" in caplog.text
    for fit in fits:
        assert type(fit) is type(loaded) is distr.Fit
        np.testing.assert_array_equal(fit.labels_, loaded.labels_)
        assert fit.scores == pytest.approx(summary["scores"] | summary["structure"])
    for name in ("assignments.csv", "prototypes.csv"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "out" / name).read_bytes()


def test_reduce_names_an_argument_that_it_does_not_know():
    with pytest.raises(TypeError, match="'lables'"):
        distr.reduce(WINE, lables=GRAPES)


def test_rows_that_were_set_aside_keep_their_place_in_every_use(tmp_path):
    table = WINE.copy()
    table.iloc[[0, 90]] = np.nan
    distr.save(distr.reduce(table, 9, labels=GRAPES, **DETAIL), tmp_path / "fit.npz")
    fit, rest = distr.load(tmp_path / "fit.npz"), distr.reduce(table.dropna(), 9, **DETAIL)
    assert np.flatnonzero(fit.labels_ < 0).tolist() == [0, 90]
    np.testing.assert_array_equal(np.delete(fit.labels_, [0, 90]), rest.labels_)
    np.testing.assert_array_equal(fit.labels_[fit.medoids_], range(9))
    np.testing.assert_allclose(fit.place(WINE[91:]).embedding, fit.sample_embedding_[91:])
    assert fit.place(WINE[91:]).classes.tolist() == fit.classes[91:].tolist()
    axes = distr.plots.levels(fit, GRAPES, axes=Figure().subplots(1, 3))
    assert axes[-1].get_title() == "176 samples"
    assert b'"total":176' in distr.explore(fit, table.fillna(0)).content
    expected = distr.metrics.scores(np.delete(GRAPES, [0, 90]), rest.labels_, rest.embedding_, 0)
    assert expected.items() <= fit.scores.items()


@pytest.mark.filterwarnings("ignore:Variable names are not unique")
def test_genes_are_matched_alike_in_every_form(cells, tmp_path):
    symbols = ["G1", *(f"G{j}" for j in range(1, 400))]
    var = pd.DataFrame({"gene_ids": [f"E{j}" for j in range(400)]}, symbols)
    adata = anndata.AnnData(cells[0], var=var)
    fit = distr.reduce(adata, 9)
    by_id = anndata.AnnData(cells[0], var=pd.DataFrame({"symbol": symbols}, var["gene_ids"].values))
    by_id.write_h5ad(tmp_path / "new.h5ad")
    for new in (adata, by_id, tmp_path / "new.h5ad", adata.to_df()):
        np.testing.assert_array_equal(fit.predict(new), fit.labels_)
    distr.single_cell.place(by_id, fit)
    np.testing.assert_array_equal(by_id.obs["distr"].astype(int), fit.labels_)
