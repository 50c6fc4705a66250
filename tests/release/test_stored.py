"""Files that the releases wrote, which every later release must open. Never remake them.

`version-1` is of e219416. All but `counts` are fits of `fitted.csv`, 48 rows in three groups, and
`answers.json` has what that release answered for `new.csv`. `counts` is a fit of 60 cells with
Poisson counts of 10 genes, by `--counts --labels type -n 9 --pca 4`. `result` is the folder of
`distr reduce`.

`7d372ac` has that release's fits of the same rows. `cosine.npz` has version 2 of the format, and
`views.npz` version 3. The second view is the first, doubled and with rows and columns reversed. The
sharded fit is of 21 noisy copies of the rows. `result` has levels and positions, and `aligned` is
the folder of `distr align fitted.csv new.csv`.
"""

import json
import pickle
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist
from sklearn.base import clone

import distr
from distr.cli import main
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
}
FITTED, NEW = (pd.read_csv(HOME / f"{n}.csv").iloc[:, :5].to_numpy() for n in ("fitted", "new"))


def as_input(name, X):
    if "distances" in name:
        return cdist(X, FITTED)
    return np.exp(-cdist(X, FITTED)) if "affinity" in name else X


def answers(fit, name):
    new = as_input(name, NEW)
    return {question: QUESTIONS[question](fit, new).tolist() for question in ANSWERS[name]}


@pytest.mark.filterwarnings("ignore:The new columns have no names")
@pytest.mark.parametrize("name", ANSWERS)
def test_a_stored_fit_gives_its_old_answers(name):
    path = ROOT / name
    fit = distr.load(path) if path.suffix == ".npz" else pickle.loads(path.read_bytes())
    assert answers(fit, name) == ANSWERS[name]


@pytest.mark.parametrize(("name", "version"), [("cosine", 2), ("views", 3)])
def test_the_stored_fits_cover_each_version_of_the_format(name, version):
    with zipfile.ZipFile(ROOT / "7d372ac" / f"{name}.npz") as archive:
        assert json.loads(archive.read("header.json"))["format_version"] == version


@pytest.mark.parametrize("name", [name for name in ANSWERS if name.endswith("estimator.pkl")])
def test_a_pickled_estimator_is_saved_cloned_and_fitted_again(name, tmp_path):
    fit = pickle.loads((ROOT / name).read_bytes())
    distr.save(fit, tmp_path / "fit.npz")
    assert answers(distr.load(tmp_path / "fit.npz"), name) == ANSWERS[name]
    if "views" in name:
        assert list(map(len, clone(fit).fit([FITTED, NEW]).labels_)) == [len(FITTED), len(NEW)]
    else:
        assert len(clone(fit).fit(as_input(name, FITTED)).labels_) == len(FITTED)


@pytest.mark.parametrize(
    ("fit", "new", "expected"),
    [
        ("version-1/counts", "counts/new.csv", "version-1/counts/assignments.csv"),
        ("version-1/result", "new.csv", "version-1/placed.csv"),
        ("7d372ac/result", "new.csv", "7d372ac/placed-on-result.csv"),
        ("7d372ac/aligned", "new.csv", "7d372ac/placed-on-aligned.csv"),
    ],
)
def test_a_folder_places_new_samples_where_it_did(fit, new, expected, tmp_path):
    view = ["--view", "0"] if "aligned" in fit else []
    assert main(["assign", str(ROOT / fit), str(HOME / new), "-o", str(tmp_path), *view]) == 0
    placed, expected = pd.read_csv(tmp_path / "assignments.csv"), pd.read_csv(ROOT / expected)
    pd.testing.assert_frame_equal(placed[list(expected)], expected)


@pytest.mark.parametrize("name", ["version-1/result", "7d372ac/result", "7d372ac/aligned"])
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
