import json
import time
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

from benchmarks import machine
from benchmarks.record import __main__ as recorder
from benchmarks.record import importing

COMMIT = "abcdef1"
SUITE = {"a.A": {"version": "1", "measures": ["track_time"], "params": [["1", "2", "3", "4"]]}}


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """Runs the recorder on a made-up clock, with four cases that take so many `minutes`."""
    bench = SimpleNamespace(now=0, minutes=[3, 3, 3, 3], tried=[], broken=None)

    def ask(deadline, name=None, index=None):
        if name is None:
            return {"machine": {"machine": "m"}, "versions": {}, "benchmarks": SUITE}
        bench.tried.append(int(index))
        if int(index) == bench.broken:
            raise RuntimeError("It broke.")
        bench.now = min(bench.now + 60 * bench.minutes[int(index)], deadline)
        if bench.now == deadline:
            raise TimeoutError
        return {"state": "measured", "values": {"track_time": 1.0}}

    def run(*flags):
        bench.tried = []
        bench.status = recorder.main(["--commit", COMMIT, "-o", str(tmp_path), *flags])
        return [case["state"] for case in json.loads(bench.file.read_text())["cases"].values()]

    monkeypatch.setattr(recorder, "_ask", ask)
    monkeypatch.setattr(recorder, "time", SimpleNamespace(monotonic=lambda: bench.now))
    monkeypatch.setattr(recorder, "os", SimpleNamespace(environ={}))
    bench.run, bench.file = run, tmp_path / f"m-{COMMIT}.json"
    return bench


def test_it_stops_within_its_time_and_resumes(bench):
    assert bench.run("--minutes", "8") == ["measured", "measured", "stopped"]
    assert bench.now == 8 * 60
    assert bench.run("--minutes", "8") == ["measured"] * 4
    assert bench.tried == [2, 3]


def test_a_case_too_long_for_the_time_does_not_hold_up_the_others(bench):
    bench.minutes = [9, 1, 1, 1]
    assert bench.run() == ["stopped"]
    assert bench.run() == ["stopped", "measured", "measured", "measured"]
    assert bench.run("--minutes", "10") == ["measured"] * 4


def test_a_case_that_fails_is_told_and_tried_again(bench):
    bench.broken = 1
    assert bench.run("--minutes", "20") == ["measured", "failed", "measured", "measured"]
    assert bench.status == 1
    bench.broken = None
    assert bench.run() == ["measured"] * 4
    assert (bench.status, bench.tried) == (0, [1])


def test_figures_of_other_code_are_not_mixed(bench, monkeypatch):
    bench.run()
    before = bench.file.read_text()
    monkeypatch.setattr(recorder, "digest", lambda _: "changed")
    with pytest.raises(ValueError, match="other code"):
        bench.run()
    assert bench.file.read_text() == before


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"commit": "0000000"}, "this branch lacks"),
        ({"commit": "HEAD", "code": "changed"}, "other code"),
        ({"version": 2}, "not a record"),
    ],
)
def test_an_import_refuses_what_it_cannot_place(bench, tmp_path, change, complaint):
    bench.run()
    bench.file.write_text(json.dumps(json.loads(bench.file.read_text()) | change))
    with pytest.raises(ValueError, match=complaint):
        importing.import_records(tmp_path, str(tmp_path / "results"))
    assert not (tmp_path / "results").exists()


def test_a_deadline_ends_a_process_and_those_that_it_started(tmp_path):
    sleep = f"import os, time; open(r'{tmp_path}/' + str(os.getpid()), 'w'); time.sleep(600)"
    script = f"import subprocess, sys; subprocess.call([sys.executable, '-c', {sleep!r}])"
    with pytest.raises(TimeoutError):
        machine.launch(["-c", script], 1, deadline=time.monotonic() + 2)
    (started,) = (int(file.name) for file in tmp_path.iterdir())
    with suppress(psutil.NoSuchProcess):
        while psutil.Process(started).status() != psutil.STATUS_ZOMBIE:
            assert time.time() < (tmp_path / str(started)).stat().st_mtime + 30
            time.sleep(0.05)
