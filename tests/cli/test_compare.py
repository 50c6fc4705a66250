from pathlib import Path

import anndata
import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import make_blobs

from distr.cli import main

METHOD = """
from __future__ import annotations
from dataclasses import dataclass
import numpy as np

@dataclass
class Cuts:
    n: int

def fit(X, n, seed):
    with open("calls.txt", "a") as file:
        print(X.shape[1], file=file)
    return X[:, 0].argsort().argsort() * Cuts(n).n // len(X), np.arange(n)[:, None]
"""
COMMAND = "compare cells.csv more.h5ad --labels kind --method mine.py:fit --seeds 1 -o out"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    X, y = make_blobs(80, 3, random_state=0)
    kinds = np.array(list("abc"))[y]
    pd.DataFrame(X, columns=list("uvw")).assign(kind=kinds).to_csv("cells.csv", index=False)
    counts = np.random.default_rng(0).poisson(3, (80, 70)).astype(np.float32)
    counts[0] = 0
    obs = pd.DataFrame({"kind": kinds}, index=[f"cell{k}" for k in range(80)])
    anndata.AnnData(counts, obs).write_h5ad("more.h5ad")
    Path("mine.py").write_text(METHOD)


def run(flags):
    return main(f"{COMMAND} {flags}".split())


def calls():
    return Path("calls.txt").read_text().split()


def test_files_are_prepared_scored_and_shown(capsys):
    assert run("--method chance=random -n 5,10 --reference chance") == 0
    table = pd.read_csv("out/runs.csv")
    assert table.groupby(["dataset", "method", "n_prototypes"]).ngroups == len(table) == 8
    assert table.homogeneity.notna().all()
    assert calls() == ["3", "3", "50", "50"]  # the counts were projected
    assert "Leads over chance" in capsys.readouterr().out
    assert "Leads over chance" in Path("out/index.html").read_text("utf-8")


def test_a_users_method_runs_again_unless_it_is_resumed(caplog):
    run("")
    run("--method random --resume")
    assert (len(calls()), len(pd.read_csv("out/runs.csv"))) == (2, 4)
    assert "2 of mine.py:fit" in caplog.text
    run("")
    assert (len(calls()), len(pd.read_csv("out/runs.csv"))) == (4, 4)
    assert "reused" not in Path("out/index.html").read_text("utf-8")


def test_the_command_fails_only_if_every_run_does(capsys):
    Path("mine.py").write_text("def fit(X, n, seed): raise KeyError('oops')")
    assert run("") == 2
    assert "Every run failed" in capsys.readouterr().err
    assert run("--method random") == 0


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method mine.py:other", 'no function "other"'),
        ("--method elsewhere/mine.py:fit", "Two methods are called"),
        ("--method umap", "umap-kmeans"),
        ("--reference distr", '"mine.py:fit"'),
        ("-n 80", '"more.h5ad" has 79 samples'),
    ],
)
def test_a_bad_request_writes_nothing(flags, cause, capsys):
    assert run(flags) == 2
    assert cause in capsys.readouterr().err
    assert not Path("out").exists()
