"""No cluster hangs: the command's own under real limits, and a user's that cannot do the work."""

import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from distr.cli import main
from distr.runtime import cluster as watching

dask, distributed = pytest.importorskip("dask"), pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
QUIET = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}

# Dask takes RLIMIT_RSS for the machine's memory, and Linux enforces RLIMIT_DATA.
LIMITED = """
import json, resource, sys, time, urllib.error, urllib.request
import numpy as np, psutil

def loopback_only(event, arguments):
    if event in ("socket.connect", "socket.bind") and arguments[1][0] != "127.0.0.1":
        raise SystemExit(f"{event} {arguments[1]}")

def status(server):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return direct.open(f"http://127.0.0.1:{server.http_server.port}/health").status
    except urllib.error.HTTPError as error:
        return error.code

used = psutil.Process().memory_info
ballast = np.ones(2**24)
if sys.argv[1] == "nearly full":
    resource.setrlimit(resource.RLIMIT_RSS, (used().rss, used().rss))
import dask.array, distributed
from distr.jobs import cluster

sys.addaudithook(loopback_only)
if sys.argv[1] == "little free":
    resource.setrlimit(resource.RLIMIT_DATA, (used().data + 600_000_000,) * 2)
with cluster.running(None, 1):
    own = distributed.get_client().cluster
    time.sleep(0.5)  # for the worker to look at its memory
    n_chunks = 100 if sys.argv[1] == "little free" else 3
    X = dask.array.arange(n_chunks * 10**6, chunks=10**6, dtype=float).persist()
    distributed.wait(X)
    # The worker spills on a timer, and a computation reads back what it has spilled.
    deadline = time.monotonic() + 60
    while not (spilled := len(own.workers[0].data.slow)) and time.monotonic() < deadline:
        time.sleep(0.05)
    found = {"last": X.max().compute() + 1, "spilled": spilled}
    print(json.dumps(found | {"http": [status(own.scheduler), status(own.workers[0])]}))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize(("case", "last"), [("nearly full", 3e6), ("little free", 1e8)])
def test_the_own_worker_spills_under_a_real_limit_and_never_pauses(pytestconfig, case, last):
    configured = os.environ | {"DASK_SCHEDULER_ADDRESS": "tcp://127.0.0.1:1"}
    command = [sys.executable, "-c", LIMITED, case]
    output = subprocess.check_output(
        command, cwd=pytestconfig.rootpath, env=configured, timeout=300
    )
    found = json.loads(output)
    assert (found["last"], found["http"]) == (last, [404, 404])
    assert found["spilled"]


@pytest.fixture
def reduce(tmp_path, monkeypatch, capsys):
    """The message with which the command gives up on a cluster."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(watching, "_PATIENCE", 1)
    np.save("x.npy", np.random.default_rng(0).normal(size=(1200, 3)))

    def reduce(address):
        assert main(["reduce", "x.npy", "-o", "out", "--scheduler", address]) == 2
        assert not Path("out").exists()
        return capsys.readouterr().err

    return reduce


def test_workers_that_stay_paused_end_the_run(reduce):
    tight = {"n_workers": 1, "processes": False, "memory_limit": "50 MB"}
    with distributed.LocalCluster(**tight, **LOOPBACK, **QUIET) as cluster:
        (worker,) = cluster.workers.values()
        while worker.status.name != "paused":
            threading.Event().wait(0.05)
        assert "paused 1 of its workers for lack of memory" in reduce(cluster.scheduler_address)


def test_a_wait_for_workers_is_announced_and_ends_with_the_scheduler(reduce, monkeypatch):
    with distributed.LocalCluster(n_workers=0, **LOOPBACK, **QUIET) as cluster:
        census, looks = watching._Watch.run, threading.Timer(3, cluster.close)
        monkeypatch.setattr(watching._Watch, "run", lambda self: (looks.start(), census(self)))
        message = reduce(cluster.scheduler_address)
    assert "has no workers" in message
    assert "has stopped, or dropped the work" in message


WITHOUT_DISTR = """
import sys
sys.modules["distr"] = None
from distributed import LocalCluster
with LocalCluster(n_workers=0, **{!r}) as cluster:
    print(cluster.scheduler_address, flush=True)
    sys.stdin.read()
"""


def test_a_scheduler_without_distr_is_named(reduce):
    command = [sys.executable, "-c", WITHOUT_DISTR.format(LOOPBACK | QUIET)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes) as scheduler:
        assert "scheduler cannot import distr" in reduce(scheduler.stdout.readline().strip())


def test_a_task_that_kills_its_workers_is_told_as_lack_of_memory():
    def greedy():
        return np.ones(50_000_000), threading.Event().wait(60)

    settings = {"n_workers": 1, "threads_per_worker": 1, "memory_limit": "300 MB"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        distributed.LocalCluster(**settings, **LOOPBACK, **QUIET) as cluster,
        distributed.Client(cluster),
        pytest.raises(MemoryError, match="died"),
        watching.watched(),
    ):
        dask.delayed(greedy)().compute()
