"""Where the command reads and writes. The drawing itself is tested in test_site.py."""

import shutil
from types import SimpleNamespace

import pytest
from sklearn.datasets import make_blobs

from reports import __main__ as command
from reports import site, store
from reports.experiments import data
from reports.experiments.run import Run

RUN = Run(dataset="COIL", model="none", dimension=2, method="coot", n=20, seed=0)
METHOD = """
import numpy as np

def fit(X, n, seed):
    return np.arange(len(X)) % n, X[:n, :{}]
"""


@pytest.fixture
def drawn(tmp_path, monkeypatch):
    """The results that were drawn, in a checkout of one committed run and one data set."""
    committed, drawn = tmp_path / "committed", []
    with store.appending(committed / "runs.csv") as append:
        append(RUN, {"nmi": 0.5})
    store.pack(committed / "runs.csv")
    shutil.copy(command.COMMITTED / "exhibits.json", committed)
    for name, folder in {"COMMITTED": committed, "MANUAL": committed, "BUILD": tmp_path}.items():
        monkeypatch.setattr(command, name, folder)
    X, y = make_blobs(220, 3, random_state=0)
    monkeypatch.setattr(data, "load", lambda *_: SimpleNamespace(X=X, y=y))
    monkeypatch.setattr(data, "missing", lambda names, _: set(names) - {"COIL"})
    monkeypatch.setattr(site, "build", lambda results, _: drawn.append(results.table))
    monkeypatch.chdir(tmp_path)
    return drawn


def committed():
    return {path.name: path.read_bytes() for path in command.COMMITTED.glob("[a-z]*")}


def test_new_rows_are_drawn_at_once_and_committed_only_on_request(drawn, tmp_path):
    before = committed()
    with store.appending(tmp_path / "paper-results/runs.csv") as append:
        append(Run(**vars(RUN) | {"seed": 1}), {"nmi": 0.25})
    assert command.main(["pack", "draw"]) == 0
    assert drawn[0].nmi.tolist() == [50, 25]
    assert committed() == before
    assert command.main(["--publish"]) == 0
    assert store.read(command.COMMITTED / "runs.csv").nmi.tolist() == [0.5, 0.25]


def test_an_entered_method_is_drawn_beside_the_committed_rows_until_it_is_edited(drawn, tmp_path):
    before, flags = committed(), ["--method", "mine.py:fit", "-o", "out", "--seeds"]
    (tmp_path / "mine.py").write_text(METHOD.format(2))
    assert command.main([*flags, "2"]) == 0
    assert drawn[0].method.value_counts().to_dict() == {"mine.py:fit": 20, "coot": 1}
    assert drawn[0][1:][["nmi", "local"]].notna().all(axis=None)
    assert drawn[0].machine[1:].all()

    (tmp_path / "mine.py").write_text(METHOD.format(3))
    command.main([*flags, "1"])
    errors = store.read(tmp_path / "out/runs.csv").error
    assert errors.str.contains("a map of 3 dimensions").tolist() == [True] * 10
    assert committed() == before
