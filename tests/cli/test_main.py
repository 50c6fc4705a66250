import json
import re
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_limits

import distr
from distr import metrics
from distr.cli import arguments, main
from distr.fitting.whole import fitted

X, Y = make_blobs(60, n_features=4, centers=3, cluster_std=0.5, random_state=0)


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("x.npy", X)
    frame = pd.DataFrame(X, columns=list("abcd"), index=[f"={i}+1" for i in range(60)])
    frame.assign(kind=np.array(["=1+1", r"$\nope$", "_c"])[Y]).to_csv("cells.csv")


def reduce(flags):
    assert main(["reduce", "-o", "out", *flags.split()]) == 0
    with open("out/summary.json") as file:
        return json.load(file)


def test_help_imports_no_numerical_library(pytestconfig):
    command = [sys.executable, "-X", "importtime", "-m", "distr", "reduce", "--help"]
    run = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, text=True)
    imported = {line.split("|")[-1].strip() for line in run.stderr.splitlines()}
    assert "--perplexity" in run.stdout
    assert "distr.cli" in imported
    assert not imported & {"torch", "numpy"}


def test_offers_every_model():
    from distr.models import NAMES

    assert set(arguments.MODELS) == set(NAMES)


def test_the_manual_names_only_flags_that_exist(pytestconfig, capsys):
    for command in ("reduce", "assign", "align"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
    flag = re.compile(r"(?<![-\w])--[a-z][-a-z]+[a-z]")
    docs = pytestconfig.rootpath / "docs"
    pages = "".join((docs / name).read_text("utf-8") for name in ("command.md", "input.md"))
    assert set(flag.findall(pages)) - set(flag.findall(capsys.readouterr().out)) <= {"--version"}


def test_demo(capsys):
    assert main(["demo"]) == 0
    assert "homogeneity 0.9" in capsys.readouterr().out
    assert len(pd.read_csv("distr-demo/assignments.csv")) == 1797
    assert imread("distr-demo/map.png").std() > 0.05


def test_files_hold_what_the_library_finds():
    summary = reduce("x.npy -n 6 -d 3 --seed 4")
    fit = distr.DistR(6, 3, random_state=4).fit(X)
    assignments, prototypes = pd.read_csv("out/assignments.csv"), pd.read_csv("out/prototypes.csv")
    assert assignments.to_dict("list") == {
        "sample": [*range(60)],
        "prototype": [*fit.labels_],
        "group": [*fit.groups_[fit.labels_]],
    }
    assert ",".join(prototypes) == "prototype,weight,size,medoid,z1,z2,z3,spread,group"
    np.testing.assert_allclose(prototypes[["z1", "z2", "z3"]], fit.embedding_)
    np.testing.assert_allclose(prototypes["weight"], fit.weights_)
    np.testing.assert_array_equal(prototypes["size"], np.bincount(fit.labels_))
    np.testing.assert_array_equal(prototypes["medoid"], fit.medoids_)
    assert (summary["loss"], summary["scores"]) == (pytest.approx(fit.loss_), None)
    page = Path("out/report.html").read_text("utf-8")
    for name, score in (("local", metrics.local_score), ("global", metrics.global_score)):
        expected = score(X, fit.labels_, fit.embedding_)
        assert summary["structure"][name] == pytest.approx(expected)
        assert f'["{name.capitalize()} score","{expected:.3f}"]' in page


def test_no_prototype_has_more_members_than_allowed():
    assert reduce("x.npy -n 7 --max-members 9")["settings"]["max_size"] == 9
    assert pd.read_csv("out/prototypes.csv")["size"].max() <= 9


def test_labels_score_and_names_stay_text():
    summary = reduce("cells.csv -n 6 --labels KIND")
    assert summary["input"]["n_features"] == 4
    assert summary["scores"]["homogeneity"] == pytest.approx(1)
    assert pd.read_csv("out/assignments.csv")["sample"][1] == "'=1+1"
    assert pd.read_csv("out/prototypes.csv")["medoid"].str.startswith("'=").all()
    assert set(pd.read_csv("out/prototypes.csv")["label"]) == {"'=1+1", r"$\nope$", "_c"}


def test_majority_and_purity_follow_the_fixed_columns():
    y = np.random.default_rng(0).integers(3, size=60)
    np.save("y.npy", y)
    reduce("x.npy -n 6 --labels y.npy")
    table = pd.read_csv("out/prototypes.csv")
    shares = pd.crosstab(pd.read_csv("out/assignments.csv")["prototype"], y, normalize="index")
    assert list(table)[4:] == ["z1", "z2", "label", "purity", "spread", "group"]
    np.testing.assert_array_equal(table["label"], shares.idxmax(axis=1))
    np.testing.assert_allclose(table["purity"], shares.max(axis=1))


def test_unused_prototypes_are_mentioned_once(capsys):
    np.save("x.npy", np.repeat(X[:4], 15, axis=0))
    assert reduce("x.npy -n 9")["n_prototypes"] == 4
    assert "".join(capsys.readouterr()).count("asked for") == 1


@pytest.mark.parametrize(("flags", "kept"), [("", 50), ("--pca 5", 5), ("--pca 0", None)])
def test_wide_data_is_projected_and_the_user_told(capsys, flags, kept):
    np.save("wide.npy", np.random.default_rng(0).normal(size=(60, 70)))
    assert reduce(f"wide.npy -n 4 {flags}")["input"]["pca_components"] == kept
    assert ("principal components" in capsys.readouterr().out) == bool(kept)


def test_flags_override_the_preset():
    settings = reduce("x.npy -n 4 --preset paper --perplexity 7")["settings"]
    assert (settings["normalization"], settings["perplexity"]) == ("scalar", 7)


def test_hyperbolic_map_lies_in_its_disc():
    reduce("cells.csv -n 6 --labels kind --model hyperbolic --curvature 4")
    assert np.linalg.norm(pd.read_csv("out/prototypes.csv")[["z1", "z2"]], axis=1).max() < 0.5


@pytest.mark.parametrize("kind", ["distance", "affinity"])
def test_precomputed_matrix_is_not_projected(kind):
    D = cdist(X, X)
    np.save("matrix.npy", D if kind == "distance" else np.exp(-D))
    np.save("y.npy", Y)
    summary = reduce(f"matrix.npy -n 6 --precomputed {kind} --labels y.npy")
    assert summary["input"]["pca_components"] is None
    assert (summary["structure"]["global"] is None) == (kind == "affinity")
    assert summary["scores"]["homogeneity"] == pytest.approx(1)


def test_an_interrupt_leaves_the_earlier_result(monkeypatch, tmp_path):
    reduce("x.npy -n 3")
    before = {path: path.read_bytes() for path in tmp_path.glob("out/*")}

    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("distr.fit.saved.encode", interrupt)
    assert main(["reduce", "x.npy", "-o", "out", "-n", "4"]) == 130
    assert {path: path.read_bytes() for path in tmp_path.glob("out/*")} == before


def test_warning_is_one_plain_line(monkeypatch, capsys):
    def fit(*arguments, **more):
        warnings.warn("It had not\nsettled.", ConvergenceWarning, stacklevel=1)
        return fitted(*arguments, **more)

    monkeypatch.setattr("distr.jobs.reducing.fitted", fit)
    reduce("x.npy -n 3")
    assert capsys.readouterr().err == "distr: warning: It had not settled.\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("absent.csv", "absent.csv: No such file"),
        ("x.npy -n 61", "--prototypes 61"),
        ("x.npy -n 0", "whole number"),
        ("x.npy -n 5 --cells-per-metacell 5", "not allowed with"),
        ("x.npy --perplexity 500", "perplexity"),
        ("x.npy --perplexity nan", "positive number"),
        ("x.npy --curvature 2", "Add --model hyperbolic"),
        ("cells.csv --batch kind --preset paper", "Leave out --preset"),
        ("x.npy -n 3 --max-members 10", "at least 6 prototypes, or raise --max-members"),
        ("x.npy --max-members 10 --solver md", "Leave out --preset and --solver"),
        ("x.npy --metric cosine --precomputed distance", "Leave out --metric"),
        ("x.npy --counts --pca 0", "counts"),
        ("x.npy --model nope", "nope"),
        ("x.npy --device nope", "nope"),
        ("x.npy --precomputed distance", "with --precomputed affinity instead"),
        ("x.npy --ignore a", "--ignore"),
        ("x.npy -o cells.csv", "not a folder"),
        ("cells.csv --labels nope", 'no column "nope"'),
        ("cells.csv --encoding nope", "--encoding"),
    ],
)
def test_bad_input_exits_2_with_one_message(tmp_path, capsys, flags, cause):
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(["reduce", "-o", "out", *flags.split()]))
    (message,) = capsys.readouterr().err.splitlines()
    assert stop.value.code == 2
    assert cause in message
    assert {path.name for path in tmp_path.iterdir()} == {"x.npy", "cells.csv"}


def test_a_map_has_at_most_a_thousand_dimensions(capsys):
    assert main(["reduce", "x.npy", "-o", "out", "-d", "100000"]) == 2
    assert "--components 100000 is more than the 1,000 dimensions" in capsys.readouterr().err
    assert main(["reduce", "x.npy", "-o", "out", "-n", "5", "-d", "1000"]) == 0
    assert "z1000" in pd.read_csv("out/prototypes.csv")


def test_the_demo_does_not_depend_on_the_threads_of_the_machine(tmp_path):
    for count in (1, 2):
        with threadpool_limits(count):
            assert main(["demo", "-o", str(tmp_path / str(count))]) == 0
    one, two = ((tmp_path / name / "prototypes.csv").read_text() for name in "12")
    assert one == two
