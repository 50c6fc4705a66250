"""The Dask cluster on which the command fits in shards."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TYPE_CHECKING

import joblib
import psutil

from distr.runtime import memory
from distr.runtime.cluster import watched

if TYPE_CHECKING:
    from distributed import Client

_OWN_WORKER: dict[str, object] = {
    "scheduler-address": None,
    # Dask would pause for the whole process's memory, and only we could free the rest of that.
    "distributed.worker.memory.pause": False,
    # Both always listen for HTTP, but need serve nothing.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}


@contextmanager
def running(address: str | None, jobs: int | None) -> Iterator[None]:
    """Without an `address`, one worker in this process, which spills to disk what does not fit."""
    if not find_spec("distributed"):
        raise ImportError(
            "Fitting in shards needs Dask, of distr's extra [dask]. "
            'Install it with: pip install "dask[array,distributed]"'
        )
    with _given(address) if address else _own(jobs), watched():
        yield


@contextmanager
def _given(address: str) -> Iterator[Client]:
    from distributed import Client
    from distributed.comm import CommClosedError

    try:
        client = Client(address)
    except OSError as error:
        raise ValueError(
            f"--scheduler {address} does not answer ({error}). Check that it runs."
        ) from error
    with client:
        try:
            yield client
        except (CancelledError, CommClosedError) as error:
            raise ValueError(
                f"--scheduler {address} has stopped, or dropped the work ({error}). See its log."
            ) from error


@contextmanager
def _own(jobs: int | None) -> Iterator[Client]:
    import dask
    from distributed import Client, Scheduler, SpecCluster, Worker, system
    from distributed.comm.inproc import global_manager

    # Else Dask asks for a route to the internet, only to name a worker that has no socket.
    global_manager._ip = global_manager._ip or "127.0.0.1"
    room = psutil.Process().memory_info().rss + memory.available_bytes()
    both = {"protocol": "inproc://", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    own = {
        "nthreads": joblib.effective_n_jobs(jobs or -1),
        "memory_limit": min(room, system.MEMORY_LIMIT),
    }
    with (
        dask.config.set(_OWN_WORKER),
        SpecCluster(  # LocalCluster cannot keep a worker to loopback without its dashboard
            workers={0: {"cls": Worker, "options": both | own}},
            scheduler={"cls": Scheduler, "options": both},
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        yield client
