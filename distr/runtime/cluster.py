"""Work on a Dask cluster that ends in a result or in a clear error, and never waits in silence."""

from __future__ import annotations

import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distributed import Client, Scheduler

_PATIENCE = 60  # seconds; a worker that can spill its way out of a pause has done so by then
_LOOKS = 20  # at the cluster in that time
_MORE_MEMORY = "Give each worker more memory or fewer threads, or use smaller chunks."

_watched: ContextVar[bool] = ContextVar("watched", default=False)


@contextmanager
def watched() -> Iterator[None]:
    """Check the current Dask client's cluster, if there is one, and watch it while work runs."""
    client = None if _watched.get() else _current_client()
    if client is None:
        yield
        return
    from distributed import KilledWorker

    _check_installed(client)
    watch, before = _Watch(client), _watched.set(True)
    watch.start()
    try:
        yield
    except KilledWorker as error:
        raise MemoryError(
            "Each Dask worker that took one of the tasks died, most likely for lack of memory. "
            f"{_MORE_MEMORY}"
        ) from error
    except CancelledError as error:
        if watch.paused:
            raise MemoryError(
                f"Nothing has run for {_PATIENCE} seconds, as Dask has paused {watch.paused} of "
                f"its workers for lack of memory. {_MORE_MEMORY}"
            ) from error
        raise
    finally:
        watch.finished.set()
        _watched.reset(before)


def _current_client() -> Client | None:
    import dask.base

    owner = getattr(dask.base.get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "run_on_scheduler") else None


def _check_installed(client: Client) -> None:
    """The scheduler unpickles the tasks too, and without distr reports only that it could not."""
    found = {"The Dask scheduler": client.run_on_scheduler(find_spec, "distr")}
    found |= {f"The Dask worker {at}": spec for at, spec in client.run(find_spec, "distr").items()}
    for who, spec in found.items():
        if spec is None:
            raise ImportError(
                f"{who} cannot import distr. Install the same version of it for the scheduler and "
                "for every worker."
            )


class _Watch(threading.Thread):
    """Cancels our tasks if paused workers hold them up. Dask itself would wait for ever.

    Without any workers it only warns, since those of a job queue can take long to come.
    """

    def __init__(self, client: Client) -> None:
        super().__init__(daemon=True)
        self.finished, self.paused = threading.Event(), 0
        self._client, self._others = client, set(client.futures)

    def run(self) -> None:
        from distributed import Future

        awaited: set[object] = set()
        since, warned = time.monotonic(), False
        with suppress(OSError, RuntimeError, CancelledError):  # the waiting call reports those
            while not self.finished.wait(_PATIENCE / _LOOKS):
                n_workers, paused, busy = self._client.run_on_scheduler(_census)
                states = self._client.futures.copy()
                pending = {k for k in states.keys() - self._others if states[k].status == "pending"}
                if not (n_workers or warned):
                    warnings.warn("The Dask cluster has no workers. Waiting for one.", stacklevel=1)
                    warned = True
                if busy or not paused or not pending or pending != awaited:
                    awaited, since = pending, time.monotonic()
                elif time.monotonic() - since > _PATIENCE:
                    self.paused = paused
                    self._client.cancel([Future(key, self._client) for key in pending])


def _census(dask_scheduler: Scheduler) -> tuple[int, int, bool]:
    """The number of workers, of paused ones, and whether any other has a task."""
    workers = dask_scheduler.workers.values()
    paused = sum(worker.status.name == "paused" for worker in workers)
    return len(workers), paused, any(worker.processing for worker in dask_scheduler.running)
