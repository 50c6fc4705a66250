import itertools
import json
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from distr.write import folder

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


@pytest.mark.parametrize("names", [NEW, {"c.csv": b"5"}])
def test_never_replaces_or_removes_the_input(tmp_path, names):
    folder.publish(tmp_path, OLD, {})
    with pytest.raises(ValueError, match="replace the input"):
        folder.publish(tmp_path, names, {}, [tmp_path / "a.csv"])


def test_removes_its_stale_files_unless_they_were_edited(tmp_path):
    folder.publish(tmp_path, {**OLD, "stale": b"5", "edited": b"6"}, {})
    (tmp_path / "edited").write_text("mine")
    folder.publish(tmp_path, NEW, {})
    assert {p.name for p in tree(tmp_path)} == {"summary.json", "edited", *NEW}


def test_a_summary_cannot_claim_a_file_elsewhere(tmp_path):
    folder.publish(tmp_path / "out", OLD, {})
    summary = tmp_path / "out/summary.json"
    summary.write_text(summary.read_text().replace("a.csv", "../a.csv"))
    (tmp_path / "out/a.csv").rename(tmp_path / "a.csv")
    folder.publish(tmp_path / "out", NEW, {})
    assert (tmp_path / "a.csv").read_bytes() == OLD["a.csv"]


@pytest.mark.parametrize("failing_call", range(7))
def test_failure_at_any_move_changes_nothing(tmp_path, monkeypatch, failing_call):
    folder.publish(tmp_path, {**OLD, "stale": b"5"}, {})
    before, original, calls = tree(tmp_path), Path.replace, itertools.count()

    def failing(*arguments):
        if next(calls) == failing_call:
            raise PermissionError(13, "In use")
        return original(*arguments)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(PermissionError):
        folder.publish(tmp_path, NEW, {})
    assert tree(tmp_path) == before


@pytest.mark.parametrize("target", ["earlier", "new/folder"])
def test_running_out_of_room_changes_nothing(tmp_path, target):
    resource = pytest.importorskip("resource")
    folder.publish(tmp_path / "earlier", OLD, {})
    before, limits = tree(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, limits[1]))
    try:
        with pytest.raises(OSError, match="Nothing was written") as failure:
            folder.publish(tmp_path / target, {**NEW, "large": bytes(2000)}, {})
        with pytest.raises(OSError, match="too large"):
            folder.write_whole(tmp_path / "earlier/a.csv", bytes(2000))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert failure.value.filename == str(tmp_path / target)
    assert tree(tmp_path) == before


SIGNALLED_AT_EVERY_MOVE = """
import os, pathlib, signal, sys
from distr.write import folder

def replace(source, destination):
    signal.raise_signal(int(sys.argv[2]))
    os.replace(source, destination)

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
pathlib.Path.replace = replace
folder.publish(pathlib.Path(sys.argv[1]), {"a.csv": b"3", "b.csv": b"4"}, {})
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_until_the_result_is_whole(tmp_path, pytestconfig, stop):
    folder.publish(tmp_path, NEW, {})
    whole = tree(tmp_path)
    folder.publish(tmp_path, OLD, {})
    command = [sys.executable, "-c", SIGNALLED_AT_EVERY_MOVE, tmp_path, str(int(stop))]
    run = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True)
    assert run.returncode == -stop
    assert tree(tmp_path) == whole


def held_open(monkeypatch, is_held):
    """Refuse some moves as Windows does those of an open file."""
    original = Path.replace

    def replace(source, destination):
        if is_held(source):
            error = PermissionError(13, "The process cannot access the file")
            error.winerror = 32
            raise error
        return original(source, destination)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(folder.time, "sleep", lambda seconds: None)


def test_a_file_that_is_briefly_open_is_waited_for(tmp_path, monkeypatch):
    calls = itertools.count()
    held_open(monkeypatch, lambda source: next(calls) < 3)
    folder.publish(tmp_path, NEW, {})
    assert (tmp_path / "a.csv").read_bytes() == NEW["a.csv"]


def test_a_file_that_stays_open_is_named(tmp_path, monkeypatch):
    folder.publish(tmp_path, OLD, {})
    before = tree(tmp_path)
    held_open(monkeypatch, lambda source: source.name == "b.csv")
    with pytest.raises(OSError, match=r"b\.csv is protected, or open in another program"):
        folder.publish(tmp_path, NEW, {})
    assert tree(tmp_path) == before


def test_files_that_cannot_be_moved_back_are_kept(tmp_path, monkeypatch):
    folder.publish(tmp_path, OLD, {})
    before = tree(tmp_path)
    held_open(monkeypatch, lambda source: source.parent.name in ("new", "old"))
    with pytest.raises(OSError, match="next run will put back the earlier result"):
        folder.publish(tmp_path, NEW, {})
    monkeypatch.undo()
    folder.check(tmp_path, NEW)
    assert tree(tmp_path) == before


def test_results_have_the_permissions_of_any_new_file(tmp_path):
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain/a.csv").touch()
    folder.publish(tmp_path / "out", NEW, {})
    for name in ("", "a.csv"):
        assert len({(tmp_path / home / name).stat().st_mode for home in ("plain", "out")}) == 1


@pytest.mark.parametrize("targets", [("earlier", "earlier"), ("a/b", "a/b"), ("a/b", "a/c")])
def test_runs_at_the_same_time_leave_whole_results(tmp_path, monkeypatch, targets):
    folder.publish(tmp_path / "earlier", OLD, {})
    meeting, check, move = threading.Barrier(2, timeout=60), folder.check, folder._move
    # Both have checked the folder before either writes, and each lets the other in between moves.
    monkeypatch.setattr(folder, "check", lambda *what: (check(*what), meeting.wait()))
    monkeypatch.setattr(folder, "_move", lambda *paths: (move(*paths), folder.time.sleep(0.01)))
    results = [{"a.csv": b"5", "b.csv": b"6"}, {"a.csv": b"7", "c.csv": b"8"}]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(folder.publish, [tmp_path / t for t in targets], results, [{}, {}]))
    for target in targets:
        assert {p.name: p.read_bytes() for p in (tmp_path / target).glob("*.csv")} in results
        check(tmp_path / target, ["a.csv", "b.csv", "c.csv"])
    assert not list(tmp_path.rglob(".distr*"))


KILLED_AT_EACH_STEP = """
import itertools, os, pathlib, signal, sys
from distr.write import folder

def killed(step, call, *arguments):
    if not os.fork():
        steps = itertools.count()
        def hook(event, _):
            if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir") and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(hook)
        call(*arguments)
        os._exit(0)
    return os.wait()[1] != 0

for step in itertools.count():
    out = pathlib.Path(sys.argv[1], str(step))
    folder.publish(out, {"a.csv": b"1", "b.csv": b"2", "same": b"0", "stale": b"5"}, {})
    if not killed(step, folder.publish, out, {"a.csv": b"3", "b.csv": b"4", "same": b"0"}, {}):
        break
    killed(step % 7, folder.check, out, [])  # and so is the run that mends it
    killed(step % 9, folder.write_whole, out / "same", b"0")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_next_run_finds_a_whole_result_after_a_kill(tmp_path, pytestconfig):
    command = [sys.executable, "-c", KILLED_AT_EACH_STEP, tmp_path]
    subprocess.run(command, cwd=pytestconfig.rootpath, check=True, timeout=60)
    results, found = [OLD | {"same": b"0", "stale": b"5"}, NEW | {"same": b"0"}], set()
    for out in tmp_path.iterdir():
        folder.check(out, NEW)
        left = {path.name: content for path, content in tree(out).items()}
        assert json.loads(left.pop("summary.json"))["files"].keys() == left.keys()
        found.add(results.index(left))
    assert found == {0, 1}
