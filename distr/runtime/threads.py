"""Threads that never change a result.

Work is cut into blocks that do not depend on the number of threads, and each block runs
single-threaded code. Every sum is therefore taken in one order, whatever `n_jobs` is.
"""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from contextvars import Context, ContextVar
from functools import cache
from importlib import import_module
from threading import Lock
from typing import NamedTuple, TypeVar

import joblib
from threadpoolctl import ThreadpoolController

from distr.runtime.progress import track

Result = TypeVar("Result")


class _Spare(NamedTuple):
    """The threads that work beside the caller."""

    pool: ThreadPoolExecutor
    workers: int


_spare: ContextVar[_Spare | None] = ContextVar("spare", default=None)
_count: ContextVar[int] = ContextVar("count", default=0)  # outside `threads`


@cache
def _native_pools() -> ThreadpoolController:
    return ThreadpoolController()  # scans the loaded libraries, which takes milliseconds


def _single_threaded() -> None:
    # OpenMP keeps its limit per thread, so each worker sets its own.
    _native_pools().select(user_api="openmp").limit(limits=1)


class _TorchThreads:
    """The limit on torch, which is remembered because torch may load in the middle of a fit."""

    def __init__(self) -> None:
        self.limit: int | None = None
        self._own: int | None = None  # the setting that the limit has replaced

    def hold(self, limit: int | None) -> None:
        self.limit = limit
        if sys.modules.get("torch") and (limit or self._own):
            torch = import_module("torch")  # which waits if another thread is still loading it
            own = self._own or torch.get_num_threads()
            torch.set_num_threads(limit or own)
            self._own = own if limit else None


_torch_threads = _TorchThreads()


def hold_torch() -> None:
    """Put a torch that has only just loaded under the limit that is in force."""
    _torch_threads.hold(_torch_threads.limit)


@contextmanager
def _native_threads(count: int) -> Iterator[None]:
    before = _torch_threads.limit
    _torch_threads.hold(count)
    try:
        with _native_pools().limit(limits=count):
            yield
    finally:
        _torch_threads.hold(before)


class _SerialLibraries:
    """Holds the libraries to one thread until the last of several overlapping calls has ended.

    Their settings are global. If each call restored what it had found, a call that began during
    another would restore the limit itself.
    """

    def __init__(self) -> None:
        self._lock, self._calls, self._restore = Lock(), 0, ExitStack()
        self.forked = False

    def after_fork(self) -> None:
        """A child inherits OpenMP's pool without its threads, and would wait for them for ever."""
        self._lock, self._calls, self._restore = Lock(), 0, ExitStack()
        self.forked = True

    def __enter__(self) -> None:
        with self._lock:
            self._calls += 1
            if self._calls == 1:
                self._restore.enter_context(_native_threads(1))

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._calls -= 1
            if self._calls == 0:
                self._restore.close()


_serial_libraries = _SerialLibraries()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_serial_libraries.after_fork)


@contextmanager
def threads(n_jobs: int | None) -> Iterator[None]:
    """Give `map_blocks` its threads, and hold BLAS, OpenMP and torch to one each.

    None follows an enclosing call, or else those libraries' own settings, hence OMP_NUM_THREADS. As
    in scikit-learn, -1 is every core.
    """
    if n_jobs is None and _count.get():
        yield
        return
    if n_jobs is None:
        count = min([joblib.cpu_count(), *(pool["num_threads"] for pool in _native_pools().info())])
    else:
        count = joblib.effective_n_jobs(n_jobs)
    pool = ThreadPoolExecutor(max(1, count - 1), initializer=_single_threaded)
    with _serial_libraries, pool:
        spare_before = _spare.set(_Spare(pool, count - 1) if count > 1 else None)
        count_before = _count.set(count)
        try:
            yield
        finally:
            _spare.reset(spare_before)
            _count.reset(count_before)


def library_threads() -> int:
    """How many threads of its own a library may start."""
    return 1 if _serial_libraries.forked else max(1, _count.get())


@contextmanager
def dense_algebra() -> Iterator[None]:
    """Hand the threads to BLAS and torch, for work on N x N or N x n arrays.

    These libraries split their sums by thread, so the last digits can depend on `n_jobs`.
    """
    if library_threads() == 1:
        yield
    else:
        with _native_threads(_count.get()):
            yield


def map_blocks(
    work: Callable[[int, int], Result], size: int, block: int, label: str | None = None
) -> list[Result]:
    """Return `work(start, stop)` for each run of `block` consecutive indices below `size`.

    Long work gives a `label` for its progress bar. Unlike in `ThreadPoolExecutor.map`, the caller
    takes blocks too. So it never waits for a thread to wake, and a millisecond is worth sharing.
    """
    starts, spare = range(0, size, block), _spare.get()
    if spare is None or len(starts) == 1:
        return [work(i, min(i + block, size)) for i in track(starts, label, len(starts))]
    waiting, results = deque(starts), dict[int, Result]()
    failures: dict[int, Exception] = {}

    def take_blocks(left: int = 0) -> None:
        with suppress(IndexError):  # another thread took the last
            while len(waiting) > left:
                start = waiting.popleft()
                try:
                    results[start] = work(start, min(start + block, size))
                except Exception as error:
                    failures[start] = error
                    waiting.clear()

    # The caller's blocks meet the same settings as a worker's, but may share their work in turn.
    context = Context()
    context.run(_spare.set, spare)
    others = [spare.pool.submit(take_blocks) for _ in range(min(spare.workers, len(starts) - 1))]
    try:
        for left in track(reversed(range(len(starts))), label, len(starts)):
            context.run(take_blocks, left)
    finally:
        waiting.clear()  # after an interrupt
        for other in others:
            if not other.cancel():
                other.result()
    if failures:
        raise failures[min(failures)]  # which one thread would have met first
    return [results[start] for start in starts]
