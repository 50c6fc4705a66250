import re
import sys
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

import distr
from distr import DistR, models
from distr.fitting.posing import pose
from distr.recipes import default, paper
from distr.recipes.choice import choose_recipe
from tests.instances import blobs

X = blobs(90)[0]


def recipe_of(estimator, X=X):
    options = estimator._options()
    return choose_recipe(options, pose(estimator, X, options=options).problem)


def test_the_preset_chooses_the_papers_recipe_and_the_default_does_not():
    assert recipe_of(DistR.paper(6)) == paper.RECIPE
    assert recipe_of(DistR.paper(6, solver="md")).step_in_T.solver == paper.MIRROR_DESCENT
    assert recipe_of(DistR(6)).start.partition is default.merged_samples


def test_large_data_merges_cells_and_stops_sooner_unless_told_otherwise(monkeypatch):
    X = np.random.default_rng(0).normal(size=(200, 20))
    assert recipe_of(DistR(6), X).stop.tol == 1e-4
    monkeypatch.setattr(default, "LARGE", len(X) - 1)
    large = recipe_of(DistR(6), X)
    assert (large.start.partition, large.stop.tol) == (default.MergedCells(18), 1e-3)
    assert recipe_of(DistR(1), X).start.partition == default.MergedCells(200 // 32)
    assert recipe_of(DistR(6), X[:, :9]).start.partition is default.merged_samples
    assert recipe_of(DistR(6, tol=0), X).stop.tol == 0
    assert recipe_of(DistR.paper(6), X) == paper.RECIPE


def files_entered(estimator):
    files, package = set(), Path(distr.__file__).parent
    sys.setprofile(lambda frame, *_: files.add(frame.f_code.co_filename))
    try:
        estimator.set_params(n_jobs=1).fit(X)
    finally:
        sys.setprofile(None)
    return {f.relative_to(package).as_posix() for f in map(Path, files) if package in f.parents}


def test_a_fit_by_the_papers_recipe_meets_none_of_our_heuristics():
    ours = {
        "recipes/default.py",
        "affinities/rare_groups.py",
        "clustering/merging.py",
        "solvers/coupling/moves.py",
        "solvers/starts/layout.py",
    }
    DistR(6).fit(X)  # so that no import is watched
    assert ours <= files_entered(DistR(6))
    assert not ours & files_entered(DistR.paper(6, max_iter=1, tol=1.0))


@pytest.mark.parametrize("name", [name for name in models.NAMES if name != "mds"])
def test_the_preset_treats_a_triplet_as_its_name(name):
    triplet = models.named_model(name, dense=True, rare_groups=False)
    named, spelt = (DistR.paper(model=model).get_params() for model in (name, triplet))
    assert spelt | {"model": name, "dense": True} == named


def test_the_preset_with_the_automatic_model_is_that_of_sea():
    automatic, sea = (DistR.paper(6, model=m, random_state=0) for m in ("auto", "sea"))
    assert (automatic.normalization, automatic.optimizer) == ("scalar", "adam")
    np.testing.assert_array_equal(automatic.fit(X).embedding_, sea.fit(X).embedding_)


def test_the_manuals_table_from_the_paper_names_code_that_exists():
    text = (Path(__file__).parents[2] / "docs" / "code.md").read_text()
    table = text.partition("## From the paper to the code")[2].partition("\n## ")[0]
    names = re.findall(r"`(\w+\.[\w.]+)`", table)
    assert len(names) > 10
    for name in names:
        resolve_name(f"distr.{name}")
