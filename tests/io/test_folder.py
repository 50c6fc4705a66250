import itertools
import json
from pathlib import Path

import pytest

from distr.io import folder

OLD, NEW = {"a.csv": b"1", "b.csv": b"2"}, {"a.csv": b"3", "b.csv": b"4"}


def tree(root):
    return {path: path.is_file() and path.read_bytes() for path in root.rglob("*")}


def test_makes_missing_parents(tmp_path):
    folder.publish(tmp_path / "x/y", NEW, {"loss": 1.0})
    summary = json.loads((tmp_path / "x/y/summary.json").read_text())
    assert (summary["format_version"], summary["loss"]) == (1, 1.0)
    assert {p.name for p in tree(tmp_path)} == {"x", "y", "summary.json", *NEW}


def test_replaces_its_own_files_and_leaves_the_rest(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    folder.publish(tmp_path, OLD, {})
    folder.publish(tmp_path, NEW, {})
    assert (tmp_path / "a.csv").read_bytes() == b"3"
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("earlier_run", [False, True])
@pytest.mark.parametrize("name", ["a.csv", "summary.json"])
def test_never_replaces_a_file_of_the_user(tmp_path, name, earlier_run):
    if earlier_run:
        folder.publish(tmp_path, OLD, {})
    (tmp_path / name).write_text("[]")
    before = tree(tmp_path)
    with pytest.raises(ValueError, match="not written by distr"):
        folder.publish(tmp_path, NEW, {})
    assert tree(tmp_path) == before


def test_never_replaces_the_input(tmp_path):
    folder.publish(tmp_path, OLD, {})
    with pytest.raises(ValueError, match="replace the input"):
        folder.check(tmp_path, NEW, [tmp_path / "a.csv"])


@pytest.mark.parametrize(
    ("method", "failing_call", "failure"),
    [("write_bytes", 1, OSError), *(("replace", k, KeyboardInterrupt) for k in range(6))],
)
def test_failure_at_any_step_changes_nothing(tmp_path, monkeypatch, method, failing_call, failure):
    folder.publish(tmp_path, OLD, {})
    before, original, calls = tree(tmp_path), getattr(Path, method), itertools.count()

    def failing(*arguments):
        if next(calls) == failing_call:
            raise failure
        return original(*arguments)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(failure):
        folder.publish(tmp_path, NEW, {})
    assert tree(tmp_path) == before
