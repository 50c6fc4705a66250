"""Runs on a Dask cluster, each saved as soon as it ends.

The workers of a user's own cluster need this clone, the data sets and one thread each.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import dask
from dask.delayed import Delayed
from distributed import Client, Future, LocalCluster, wait

from distr.comparison.runner import connected, gathered, resume
from distr.comparison.store import Row
from reports import store
from reports.experiments import profiles
from reports.experiments.graph import signature
from reports.experiments.profiles import Stage
from reports.run import Run

_LOCAL = {
    # Dask's own setting returns each freed array to the system, which more than doubles run times.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 1 << 30,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 1 << 25,
    "distributed.scheduler.active-memory-manager.start": False,  # it drops copies of shared pieces
    "distributed.scheduler.work-stealing-interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.worker-ttl": None,  # compiled code can keep a worker silent for long
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


@contextmanager
def cluster(scheduler: str | None = None, workers: int | None = None) -> Iterator[Client]:
    """The scheduler at an address, or local processes of one thread each."""
    if scheduler:
        with connected(scheduler) as client:
            yield client
        return
    settings = {"threads_per_worker": 1, "memory_limit": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set(_LOCAL),
        LocalCluster(n_workers=workers, **settings) as local,
        Client(local) as client,
    ):
        yield client


def compute(
    client: Client,
    stages: Iterable[Stage],
    graph: Callable[[Run], Delayed],
    journal: store.Journal | None,
    retry: bool = False,
) -> list[Row]:
    """The rows of the runs that the journal's shard lacks, and with `retry` of its failed ones."""
    stages, (index, count) = list(stages), journal.shard if journal else (1, 1)
    runs = (run for stage in stages for batch in stage for run in batch)
    plan = {run: vars(run) for run in runs if profiles.shard(run, count) == index - 1}

    def by_stage(missing: list[Run]) -> Iterator[tuple[Run, Row]]:
        left = set(missing)
        for number, stage in enumerate(stages, 1):
            waiting: dict[Future, Run] = {}
            for rank, batch in enumerate(stage):
                runs = [run for run in dict.fromkeys(batch) if run in left]
                left.difference_update(runs)
                futures = client.compute([*map(graph, runs)], optimize_graph=False, priority=-rank)
                waiting.update(zip(futures, runs, strict=True))
            for run, row in gathered(waiting, f"Stage {number}", progress=bool(waiting)):
                yield run, signature() | row  # a row of `graph.outcome` has its worker's

    _, computed = resume(plan, by_stage, journal, retry=retry)
    return list(computed.values())


def warm_up(client: Client, runs: Iterable[Run], graph: Callable[[Run], Delayed]) -> None:
    """Compute `runs` and forget them, so that imports and compilation fall in no stored time."""
    wait(client.compute([*map(graph, runs)], optimize_graph=False))
