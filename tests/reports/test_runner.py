"""On a real local cluster."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from reports import store
from reports.experiments import runner
from reports.experiments.profiles import CLASSES
from tests.reports.toy_grid import RUNS, graph, starts


@pytest.fixture(scope="module")
def client():
    with runner.cluster(workers=2) as client:
        yield client


def compute(client, folder, troubles, retry=False):
    journal = store.Journal(folder / "runs.csv")
    runner.compute(client, [[RUNS[:3]], [RUNS]], graph(folder, troubles), journal, retry)
    return journal.read().set_index("seed").sort_index()


def test_each_run_is_computed_once_also_through_an_address(client, tmp_path):
    with runner.cluster(client.scheduler.address) as remote:
        compute(remote, tmp_path, {})
    table = compute(client, tmp_path, {})
    assert table.nmi.tolist() == [seed / 8 for seed in range(8)]
    assert [starts(tmp_path, seed) for seed in range(8)] == [1] * 8
    assert table.version.str.fullmatch(r"[0-9a-f]{7,}\+?|unknown").all()


def test_shards_compute_each_run_once_and_merge_into_the_whole(client, tmp_path):
    runs = [replace(run, dataset=name) for run, name in zip(RUNS, CLASSES, strict=True)]
    path, counts = tmp_path / "merged/runs.csv", []
    path.parent.mkdir()
    for index in (1, 2, 3):
        own = tmp_path / f"machine{index}/runs.csv"
        runner.compute(client, [[runs]], graph(tmp_path, {}), store.Journal(own, shard=(index, 3)))
        counts.append(len(store.read(own)))
        shutil.copy(store.of_shard(own, index, 3), path.parent)
    store.pack(path)
    assert sum(counts) == len(runs)
    assert min(counts) > 0
    assert set(store.runs(store.read(path))) == set(runs)
    assert [starts(tmp_path, seed) for seed in range(8)] == [1] * 8


def test_a_failure_is_recorded_and_repeated_only_on_request(client, tmp_path):
    compute(client, tmp_path, {2: "raises"})
    table = compute(client, tmp_path, {})
    assert table.error[table.error != ""].to_dict() == {2: "ArithmeticError: no such number"}
    assert compute(client, tmp_path, {}, retry=True).nmi[2] == 0.25


def test_runs_that_are_stored_beneath_are_not_computed_again(client, tmp_path):
    store.replace(tmp_path / "kept/runs.csv", [vars(run) | {"nmi": 1.0} for run in RUNS[:6]])
    journal = store.Journal(tmp_path / "runs.csv", [tmp_path / "kept/runs.csv"])
    runner.compute(client, [[RUNS]], graph(tmp_path, {}), journal)
    assert [starts(tmp_path, seed) for seed in range(8)] == [0] * 6 + [1] * 2
    assert sorted(journal.read().nmi) == [6 / 8, 7 / 8] + [1] * 6


def test_a_killed_worker_loses_nothing(client, tmp_path):
    table = compute(client, tmp_path, {4: "kills once"})
    assert starts(tmp_path, 4) == 2
    assert table.nmi.tolist() == [seed / 8 for seed in range(8)]


def test_a_run_that_kills_every_worker_is_recorded(client, tmp_path):
    journal = store.Journal(tmp_path / "runs.csv")
    runner.compute(client, [[RUNS[:1]]], graph(tmp_path, {0: "kills always"}), journal)
    table = compute(client, tmp_path, {})
    assert table.error[0].startswith("KilledWorker")
    assert table.nmi[1:].notna().all()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_resumes_where_it_was(client, tmp_path, stop):
    command = [sys.executable, "-m", "tests.reports.toy_grid", tmp_path]
    process = subprocess.Popen(command, cwd=Path(__file__).parents[2], start_new_session=True)
    try:
        deadline = time.monotonic() + 180
        while len(store.read(tmp_path / "runs.csv")) < 5:
            assert process.poll() is None
            assert time.monotonic() < deadline
            time.sleep(0.2)
        os.killpg(process.pid, stop)
        process.wait(60)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    assert len(store.read(tmp_path / "runs.csv")) == 5
    assert compute(client, tmp_path, {}).nmi.tolist() == [seed / 8 for seed in range(8)]
    assert [starts(tmp_path, seed) for seed in range(5)] == [1] * 5
