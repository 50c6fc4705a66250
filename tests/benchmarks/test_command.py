import sys
from dataclasses import replace
from functools import cache
from importlib import import_module
from types import SimpleNamespace

import pandas as pd
import pytest
from sklearn.datasets import make_blobs

from benchmarks import command, store, study
from benchmarks.study import Contest, Study
from distr import metrics
from distr.comparison import provenance, summaries
from distr.comparison.data import Data

ELSEWHERE = {"machine": "Abacus, 1 cores, 1 GiB, None", "commit": "1234e56", "date": "2020"}
METHOD = "import numpy as np\ndef fit(X, n, seed): return np.arange(len(X)) % {}, None"


@pytest.fixture
def conduct(tmp_path, monkeypatch):
    """Run the command on a study, with the results and the manual in a new folder."""
    (tmp_path / "kept").mkdir()
    monkeypatch.setattr(store, "RESULTS", tmp_path / "kept")
    for name, folder in {"MANUAL": "kept", "WORK": "work"}.items():
        monkeypatch.setattr(command, name, tmp_path / folder)
    monkeypatch.setitem(command.STUDIES, "toy", "toy")
    monkeypatch.chdir(tmp_path)

    def conduct(study, flags=""):
        toy = SimpleNamespace(STUDY=replace(study, results="toy"))
        monkeypatch.setitem(sys.modules, "benchmarks.toy", toy)
        return command.main(["toy", *flags.split()])

    return conduct


def taking(timed=False, **seconds):
    def measure(value):
        if isinstance(value, BaseException):
            raise value
        return {"seconds": value}

    def report(stored):
        return " ".join(f"{case}={row['seconds']}" for case, row in stored.items())

    plan = {case: lambda value=value: measure(value) for case, value in seconds.items()}
    return Study(plan, report, timed=timed)


def commit(**seconds):
    rows = [{"case": case, "seconds": s, "error": ""} | ELSEWHERE for case, s in seconds.items()]
    store.committed("toy").write(pd.DataFrame(rows))


def kept():
    return {path.name: path.read_bytes() for path in store.RESULTS.rglob("*.csv*")}


def test_a_stopped_study_resumes_and_a_failed_case_is_tried_again(conduct, capsys):
    assert conduct(taking(a=1, b=OSError("no data"), c=KeyboardInterrupt())) == 130
    assert "b failed. OSError: no data" in capsys.readouterr().err
    assert conduct(taking(a=9, b=2, c=KeyError())) == 1
    assert "a=1 b=2\n" in capsys.readouterr().out


def test_nothing_committed_changes_without_publish_and_then_no_row_is_lost(conduct, capsys):
    commit(a=1, b=2, retired=3)
    before = kept()
    assert conduct(taking(a=5, b=6), "--redo a") == 0
    assert "a=5 b=2" in capsys.readouterr().out
    assert kept() == before
    assert conduct(taking(a=7, b=OSError()), "--redo b --publish") == 1
    rows = pd.read_csv(store.RESULTS / "toy.csv", dtype=str).set_index("case")
    assert rows.seconds.to_dict() == {"a": "5", "b": "2", "retired": "3"}
    assert (rows.machine.a, rows.commit.b) == (provenance.machine(), "1234e56")
    assert "a=5 b=2" in command.committed_report("toy")


def test_the_manual_waits_for_a_changed_plan_but_not_for_a_faulty_report(conduct):
    commit(a=1)
    conduct(replace(taking(a=1, b=2), report=lambda rows: rows["b"]), "--list")
    assert "awaits its measurements" in command.committed_report("toy")
    conduct(replace(taking(a=1), report=lambda rows: rows["b"]), "--list")
    with pytest.raises(KeyError):
        command.committed_report("toy")


@pytest.mark.parametrize("timed", [False, True])
def test_a_report_credits_the_machine_that_made_the_rows(conduct, capsys, timed):
    commit(a=1)
    conduct(taking(timed, a=5), "--report")
    assert (
        capsys.readouterr().out.strip().endswith("Abacus, 1 cores, 1 GiB, None, at commit 1234e56.")
    )
    assert command.committed_report("toy").endswith("Abacus, 1 cores, 1 GiB, None.\n")


def test_the_times_of_two_machines_are_never_mixed(conduct, capsys):
    commit(a=1, b=2)
    conduct(taking(True, a=5, b=6), "--only a --publish")
    assert "a=5\n" in capsys.readouterr().out
    assert "a=1 b=2" in command.committed_report("toy")
    conduct(taking(True, a=5, b=6), "--publish")
    assert "a=5 b=6" in command.committed_report("toy")
    assert len(pd.read_csv(store.RESULTS / "toy.csv")) == 4


@cache
def blobs(name):
    return Data.of(*make_blobs(60, 3, random_state=len(name)))


def contest():
    def report(stored):
        return str(summaries.leads(toy.tables(stored)["All"], "kmeans").sets.max()) + " sets"

    toy = Contest({"All": ("x", "xx", "xxx")}, blobs, ("kmeans", "random"), range(2))
    return Study(toy.plan, report, contest=toy)


def test_a_set_counts_only_once_all_its_seeds_have_run(conduct, capsys):
    conduct(contest(), "--only */x/ */xx/ */xxx/seed0")
    assert "2 sets" in capsys.readouterr().out


def test_a_set_on_which_nothing_has_run_is_in_no_table(conduct):
    conduct(contest(), "--only */x/ */xx/seed1 --publish")
    table = contest().contest.tables(command.committed_rows("toy"))["All"]
    assert table.groupby("dataset").homogeneity.count().to_dict() == {"x": 4, "xx": 2}


def test_an_entered_method_runs_alone_and_stands_beside_the_committed_rows(conduct, tmp_path):
    conduct(contest(), "--publish")
    before = kept()
    for groups in (2, 3):
        (tmp_path / "mine.py").write_text(METHOD.format(groups))
        assert conduct(contest(), "--method mine.py:fit -o out") == 0
        runs = pd.read_csv("out/runs.csv").drop_duplicates("case", keep="last")
        assert runs[["method", "in_use"]].to_numpy().tolist() == [["mine.py:fit", groups]] * 6
    page = (tmp_path / "out/index.html").read_text("utf-8")
    assert "3 methods on 3 data sets" in page
    assert "have no result" not in page
    assert "reused" not in page
    assert conduct(contest(), "--method mine.py:fit --publish") == 2
    assert kept() == before


def test_an_entered_method_is_ranked_once_one_series_covers_every_set(conduct, tmp_path):
    def page(flags):
        assert conduct(contest(), f"--method mine.py:fit -o out {flags}") == 0
        return (tmp_path / "out/index.html").read_text("utf-8")

    conduct(contest(), "--publish")
    (tmp_path / "mine.py").write_text(METHOD.format(2))
    assert "not ranked" not in page("")
    assert "finished 2 of 3 sets" in page("--only x --only xx")
    assert "not ranked" in page("--report")
    resumed = page("--resume")
    assert "4 of mine.py:fit" in resumed
    assert "not ranked" not in resumed


def test_a_new_score_needs_no_new_fit(conduct, tmp_path, monkeypatch):
    conduct(contest(), "--publish")
    before = pd.DataFrame(command.committed_rows("toy")).T
    monkeypatch.setattr(metrics, "compactness", lambda X, labels: labels.max() / 100)
    monkeypatch.setattr(study, "trial", None)
    assert conduct(contest(), "--rescore * -o elsewhere --publish") == 0
    after = pd.DataFrame(command.committed_rows("toy")).T
    assert set(after.compactness) == {0.11}
    same = ["homogeneity", "cpu_seconds", "labels", "date"]
    pd.testing.assert_frame_equal(after[same], before[same])
    assert command.committed_page("toy").count("<figure>") == 3


def test_rows_of_earlier_rules_stand_for_nothing(conduct, monkeypatch):
    conduct(contest(), "--publish")
    monkeypatch.setattr(command, "RULES", "later")
    assert not command.committed_rows("toy")


@pytest.mark.parametrize("name", command.STUDIES)
def test_the_manual_has_a_place_for_the_report_on_the_committed_rows(name):
    study = import_module(f"benchmarks.{command.STUDIES[name]}").STUDY
    assert "|" in study.report(command.committed_rows(name))


def test_a_row_keeps_every_value_when_it_is_published(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "RESULTS", tmp_path)
    rows = [
        {"case": "a", "seconds": 1 / 3, "in_use": 7, "labels_digest": "12e4", "nested": [0.5, 2.0]},
        {"case": "b", "Scores, exact": "1.0 / 2.0", "commit": "0123456"},
    ]
    store.Journal(store.committed("toy"), tmp_path / "work").publish(rows)
    found = map(store.restored, store.committed("toy").read().to_dict("records"))
    assert [{name: cell for name, cell in row.items() if cell != ""} for row in found] == rows


def test_patterns_match_the_start_of_a_name_or_a_whole_part():
    names = ["distr/PBMC/n1", "distr-exact/COIL/n1", "recipe/PBMC/n1"]
    assert store.matching(names, ["distr"]) == names[:2]
    assert store.matching(names, ["*/PBMC/"]) == names[::2]
    assert store.matching(names, ["PBMC"]) == names[::2]
    with pytest.raises(ValueError, match="No case matches 'PB'"):
        store.matching(names, ["PB"])
