"""Where the command reads and writes. The drawing itself is tested in test_site.py."""

import shutil
from types import SimpleNamespace

import pytest
from sklearn.datasets import make_blobs

from reports import __main__ as command
from reports import site, store
from reports.experiments import data, exhibits
from reports.experiments.profiles import CLASSES
from reports.run import Run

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
        append(vars(RUN) | {"nmi": 0.5})
    store.pack(committed / "runs.csv")
    shutil.copy(command.COMMITTED / "exhibits.json", committed)
    for name, folder in {"COMMITTED": committed, "MANUAL": committed, "BUILD": tmp_path}.items():
        monkeypatch.setattr(command, name, folder)
    X, y = make_blobs(220, 3, random_state=0)
    monkeypatch.setattr(data, "load", lambda *_: SimpleNamespace(X=X, y=y))
    monkeypatch.setattr(data, "missing", lambda names, _: set(names) - {"COIL"})
    monkeypatch.setattr(site, "build", lambda results, _: drawn.append(results.table) or [])
    monkeypatch.chdir(tmp_path)
    return drawn


def committed():
    return {path.name: path.read_bytes() for path in command.COMMITTED.glob("[a-z]*")}


def test_new_rows_are_drawn_at_once_and_committed_only_on_request(drawn, tmp_path):
    before = committed()
    with store.appending(tmp_path / "paper-results/runs.csv") as append:
        append(vars(RUN) | {"seed": 1, "nmi": 0.25})
    assert command.main(["pack", "draw"]) == 0
    assert drawn[0].nmi.tolist() == [50, 25]
    assert committed() == before
    assert command.main(["--publish"]) == 0
    assert store.read(command.COMMITTED / "runs.csv").nmi.tolist() == [0.5, 0.25]


def test_an_entered_method_is_drawn_beside_the_committed_rows_until_it_runs_again(drawn, tmp_path):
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


def test_an_entered_method_takes_a_choice_of_runs_and_resumes_on_request(drawn, tmp_path, capsys):
    (tmp_path / "mine.py").write_text(METHOD.format(2).replace("% n", "% (n + seed)"))
    flags = ["--method", "mine.py:fit", "-o", "out", "--only", "*/n20/seed0", "--only"]
    assert command.main([*flags, "*/n40/seed0"]) == 0
    command.main([*flags, "*/n20/seed1", "--resume"])
    assert "not made again: 1 of mine.py:fit" in capsys.readouterr().out
    runs = store.read(path := tmp_path / "out/runs.csv")
    assert runs[["n", "seed"]].to_numpy().tolist() == [[20, 0], [40, 0], [20, 1]]
    assert "21 prototypes" in runs.error[2]
    assert runs.prototype_global.isna().all()

    banner, header, *lines = path.read_text().splitlines()
    path.write_text(noted := "\n".join([banner, f"note,{header}", *(f"x,{x}" for x in lines), ""]))
    assert command.main([*flags, "COIL"]) == 1
    assert path.read_text() == noted


@pytest.mark.parametrize(("absent", "taken"), [([], "smoke"), (["PBMC"], "stand-ins")])
def test_a_smoke_run_never_mixes_real_and_made_up_sets(tmp_path, monkeypatch, absent, taken):
    def run(options):
        exhibits.write({"format_version": 1, "profile": options.profile}, path)

    path, flags = tmp_path / "exhibits.json", ["--profile", "smoke", "--results", str(tmp_path)]
    monkeypatch.setitem(command.STEPS, "run", run)
    for missing in (absent, [], list(CLASSES)):  # the data comes and goes
        monkeypatch.setattr(data, "missing", lambda *_, missing=missing: missing)
        assert command.main(["run", *flags]) == 0
        assert exhibits.read(path)["profile"] == taken


def test_a_reduced_run_fails_unless_it_draws_everything(drawn, monkeypatch, capsys):
    monkeypatch.setattr(site, "build", lambda *_: ["Figure 17"])
    assert command.main(["draw"]) == 0
    exhibits.write({"format_version": 1, "profile": "smoke"}, command.COMMITTED / "exhibits.json")
    assert command.main(["draw", "--profile", "smoke", "--results", "committed"]) == 1
    assert "must draw everything" in capsys.readouterr().err
