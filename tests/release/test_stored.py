"""Files that the releases wrote, which every later release must open. Never remake them.

`version-1` is of e219416. All but `counts` are fits of `fitted.csv`, 48 rows in three groups, and
`answers.json` has what that release answered for `new.csv`. `counts` is a fit of 60 cells with
Poisson counts of 10 genes, by `--counts --labels type -n 9 --pca 4`. `result` is the folder of
`distr reduce`.

`7d372ac` has that release's fits of the same rows. `cosine.npz` has version 2 of the format, and
`views.npz` version 3. The second view is the first, doubled and with rows and columns reversed. The
sharded fit is of 21 noisy copies of the rows. `result` has levels and positions, and `aligned` is
the folder of `distr align fitted.csv new.csv`.

`059a9f5` has version 4, and a pickle beside each fit. `placed` is the folder of `distr assign` on
`result`, and `comparison` that of `distr compare`. `counts` is a fit of `cells.csv` with batches
and a cell without counts. `annotated.h5ad` is from `single_cell.reduce`. `pipeline.joblib` is a
dictionary that holds a scaler and an estimator. `experiments` has some of its committed rows.
"""

import json
import pickle
import shutil
import zipfile
from pathlib import Path

import anndata
import joblib
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy.spatial.distance import cdist
from sklearn.base import clone

import distr
from distr.cli import main
from reports import store
from reports.analysis.results import Results

ROOT = Path(__file__).parent
HOME = ROOT / "version-1"
ANSWERS = {
    f"{path.parent.name}/{name}": answers
    for path in sorted(ROOT.glob("*/answers.json"))
    for name, answers in json.loads(path.read_text()).items()
}
QUESTIONS = {
    "predict": lambda fit, new: fit.predict(new),
    "transform": lambda fit, new: fit.transform(new),
    "weights": lambda fit, _: fit.weights_,
    "confidence": lambda fit, _: fit.confidence_,
    "view_weights": lambda fit, _: fit.view_weights_,
    "second_view": lambda fit, new: fit.predict(2 * new[:, ::-1], 1),
    "parents": lambda fit, _: fit.levels_[1].parents,
    "top_sizes": lambda fit, _: np.bincount(np.asarray(fit.levels_[0].labels)),
    "positions": lambda fit, _: fit.sample_embedding_,
    "novelty": lambda fit, new: fit.place(new).novelty,
    "placed": lambda fit, new: fit.place(new).embedding,
    "vote": lambda fit, new: fit.place(new).confidence,
    "classes": lambda fit, new: fit.place(new, classes=KINDS).class_confidence,
    "in_batch": lambda fit, new: fit.predict(new, batches=np.arange(len(new)) % 2),
    "links": lambda fit, _: fit.connectivities_.toarray(),
    "labels": lambda fit, _: np.asarray(fit.labels_),
    "medoids": lambda fit, _: fit.medoids_,
    "losses": lambda fit, _: fit.loss_curve_,
    "coupling": lambda fit, _: fit.coupling_.toarray(),
    "transfer": lambda fit, _: fit.transfer(KINDS),
    "scales": lambda fit, _: fit.scales_,
}
FITTED, NEW = (pd.read_csv(HOME / f"{n}.csv").iloc[:, :5].to_numpy() for n in ("fitted", "new"))
KINDS = pd.read_csv(HOME / "fitted.csv")["type"].to_numpy()
PICKLES = [name for name in ANSWERS if name.endswith(".pkl")]
LATEST = ROOT / "059a9f5"

pytestmark = pytest.mark.filterwarnings("ignore:The new columns have no names|The fit kept each")


def as_input(name, X):
    if "distances" in name:
        return cdist(X, FITTED)
    return np.exp(-cdist(X, FITTED)) if "affinity" in name else X


def check_answers(fit, name):
    """Those that are computed anew may be rounded otherwise on another processor."""
    for question, expected in ANSWERS[name].items():
        found = QUESTIONS[question](fit, as_input(name, NEW))
        if found.dtype.kind == "f":
            np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-12, err_msg=question)
        else:
            assert found.tolist() == expected, question


def upgraded(source, target):
    assert main(["upgrade", str(ROOT / source), "-o", str(target)]) == 0
    return distr.load(target) if target.suffix == ".npz" else pickle.loads(target.read_bytes())


@pytest.mark.parametrize("name", ANSWERS)
def test_a_stored_fit_gives_its_old_answers_and_does_all_that_a_fresh_one_does(name, tmp_path):
    fit = upgraded(name, tmp_path / "fit.npz") if name in PICKLES else distr.load(ROOT / name)
    check_answers(fit, name)
    distr.save(fit, tmp_path / "again.npz")
    check_answers(distr.load(tmp_path / "again.npz"), name)
    assert b"<canvas" in distr.explore(fit).content
    assert fit.groups_.shape == fit.weights_.shape
    assert distr.groups(fit)["weight"].sum() == pytest.approx(1)
    if "views" not in name:
        ax = distr.plots.prototypes(fit, ax=Figure().subplots())
        np.testing.assert_array_equal(ax.collections[0].get_offsets().shape, (len(fit.weights_), 2))
        assert len(fit.labels_) == 0 or set(fit.labels_[fit.medoids_]) == set(fit.labels_)


@pytest.mark.parametrize(
    ("name", "version"), [("7d372ac/cosine", 2), ("7d372ac/views", 3), ("059a9f5/levels", 4)]
)
def test_the_stored_fits_cover_each_version_of_the_format(name, version):
    with zipfile.ZipFile(ROOT / f"{name}.npz") as archive:
        assert json.loads(archive.read("header.json"))["format_version"] == version


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_is_upgraded_to_one_that_can_be_fitted_again(name, tmp_path):
    fit = upgraded(name, tmp_path / "new.pkl")
    check_answers(fit, name)
    if "loaded" in name:
        return
    if "views" in name:
        assert list(map(len, clone(fit).fit([FITTED, NEW]).labels_)) == [len(FITTED), len(NEW)]
    else:
        assert len(clone(fit).fit(as_input(name, FITTED)).labels_) == len(FITTED)


def test_an_upgraded_pickle_keeps_its_parameters(tmp_path):
    triplet = upgraded("059a9f5/triplet-estimator.pkl", tmp_path / "triplet.pkl")
    assert triplet.model.loss == distr.losses.KL
    assert upgraded("version-1/coot-estimator.pkl", tmp_path / "coot.pkl").feature_coupling_.any()
    fit = upgraded("059a9f5/hyperbolic-estimator.pkl", tmp_path / "fit.npz")
    assert (fit.geometry_.curvature, fit.settings["model"]) == (2, "hyperbolic")


def test_a_pipeline_within_a_joblib_file_is_upgraded_whole(tmp_path, capsys):
    pipeline = upgraded("059a9f5/pipeline.joblib", tmp_path / "new.pkl")["pipeline"]
    assert pipeline.predict(NEW).tolist() == json.loads((LATEST / "pipeline.json").read_text())
    assert main(["upgrade", str(LATEST / "pipeline.joblib"), "-o", str(tmp_path / "fit.npz")]) == 2
    assert "ends in .pkl" in capsys.readouterr().err


def test_upgrading_replaces_no_file_and_names_one_that_is_no_pickle(tmp_path, capsys):
    joblib.dump(distr.DistR(3).fit(FITTED), mine := tmp_path / "mine.pkl")
    before = mine.read_bytes()
    assert main(["upgrade", str(ROOT / PICKLES[0]), "-o", str(mine)]) == 2
    assert mine.read_bytes() == before
    assert len(upgraded(mine, tmp_path / "fit.npz").labels_) == len(FITTED)
    assert main(["upgrade", str(HOME / "new.csv"), "-o", str(tmp_path / "other.npz")]) == 2
    assert "new.csv cannot be read as a pickle" in capsys.readouterr().err


def test_annotated_cells_are_still_a_reference_and_a_page():
    cells = anndata.read_h5ad(LATEST / "annotated.h5ad")
    query = anndata.AnnData(
        obs=pd.DataFrame(index=[*map(str, range(len(NEW)))]), obsm={"X_pca": NEW}
    )
    distr.single_cell.place(query, cells, labels="type")
    expected = pd.read_csv(LATEST / "placed-on-annotated.csv")
    assert query.obs["distr"].astype(int).tolist() == expected["distr"].tolist()
    assert query.obs["distr_type"].tolist() == expected["distr_type"].tolist()
    assert distr.single_cell.metacells(cells).X.sum() == cells.X.sum()
    assert b"<canvas" in distr.explore(cells).content


@pytest.mark.parametrize(
    ("fit", "new", "expected"),
    [
        ("version-1/counts", "counts/new.csv", "version-1/counts/assignments.csv"),
        ("version-1/result", "new.csv", "version-1/placed.csv"),
        ("7d372ac/result", "new.csv", "7d372ac/placed-on-result.csv"),
        ("7d372ac/aligned", "new.csv", "7d372ac/placed-on-aligned.csv"),
        ("059a9f5/result", "new.csv", "059a9f5/placed/assignments.csv"),
        ("059a9f5/aligned", "new.csv", "059a9f5/placed-on-aligned.csv"),
        ("059a9f5/counts", "../059a9f5/cells.csv", "059a9f5/placed-on-counts.csv"),
    ],
)
def test_a_folder_places_new_samples_where_it_did(fit, new, expected, tmp_path):
    view = ["--view", "0"] if "aligned" in fit else ["--batch", "donor"] * ("cells" in new)
    assert main(["assign", str(ROOT / fit), str(HOME / new), "-o", str(tmp_path), *view]) == 0
    placed, expected = pd.read_csv(tmp_path / "assignments.csv"), pd.read_csv(ROOT / expected)
    if "label_confidence" in expected:  # a label that lost its own vote has given way to the winner
        lost = expected.label.notna() & (placed.label != expected.label)
        assert (placed.label_confidence[lost] > expected.label_confidence[lost]).all()
        expected.loc[lost, ["label", "label_confidence"]] = placed[["label", "label_confidence"]]
    pd.testing.assert_frame_equal(placed[list(expected)], expected)


@pytest.mark.parametrize(
    "name", sorted(str(p.parent.relative_to(ROOT)) for p in ROOT.glob("*/*/summary.json"))
)
def test_a_result_folder_is_known_as_ours_and_can_be_replaced(name, tmp_path):
    folder = shutil.copytree(ROOT / name, tmp_path / "result")
    assert main(["reduce", str(HOME / "fitted.csv"), "-o", str(folder), "-n", "4"]) == 0
    assert json.loads((folder / "summary.json").read_text())["n_prototypes"] == 4


def test_stored_experiments_are_read_whole():
    results = Results.read(HOME / "experiments")
    stored = pd.read_csv(HOME / "experiments/runs.csv", skiprows=1)
    assert results.table.loss.tolist() == stored.loss.tolist()
    assert results.table.homogeneity.tolist() == (100 * stored.homogeneity).tolist()
    assert results.exhibits["sizes"]["COIL"] == [1440, 16384, 20]


def test_the_second_format_of_experiments_is_read_whole():
    read = store.read(LATEST / "experiments/runs.csv")
    stored = pd.read_csv(LATEST / "experiments/runs.csv", skiprows=1)
    for column in ("loss", "homogeneity", "local"):
        np.testing.assert_array_equal(np.sort(read[column]), np.sort(stored[column]))
    np.testing.assert_array_equal(np.sort(read.prototype_global), np.sort(stored["global"]))


def test_a_stored_comparison_keeps_its_rows_when_more_are_added(tmp_path):
    folder = shutil.copytree(LATEST / "comparison", tmp_path / "comparison")
    flags = ["--labels", "type", "-n", "6", "--seeds", "1", "--method", "classes"]
    assert main(["compare", str(HOME / "fitted.csv"), "-o", str(folder), *flags]) == 0
    old, new = (pd.read_csv(home / "runs.csv") for home in (LATEST / "comparison", folder))
    keys = ["method", "seed", "homogeneity", "seconds"]
    assert len(old.merge(new, on=keys)) == len(old) == len(new) - 1
    np.testing.assert_allclose(new.prototype_global, [*old["global"], np.nan])
    assert new["global"].notna().tolist() == [False] * len(old) + [True]


def test_no_run_of_a_stored_comparison_stands_for_one_under_the_present_rules(tmp_path):
    folder = shutil.copytree(LATEST / "comparison", tmp_path / "comparison")
    flags = ["--labels", "type", "-n", "6", "--seeds", "1", "--method", "random", "--resume"]
    assert main(["compare", str(HOME / "fitted.csv"), "-o", str(folder), *flags]) == 0
    runs = pd.read_csv(folder / "runs.csv").query("method == 'random'").set_index("seed")
    assert (runs["global"].idxmax(), runs.prototype_global.idxmax()) == (0, 1)
    assert runs["global"].count() == runs.prototype_global.count() == 1
