"""Runs in this process or on a Dask cluster, each saved as it ends.

A *plan* gives each run's settings by its key. A run that fails is a row like any other.
"""

from __future__ import annotations

import logging
import traceback
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

import pandas as pd
from tqdm import tqdm

from distr.comparison.provenance import stamp
from distr.comparison.store import Row

if TYPE_CHECKING:
    from distributed import Client, Future

Key = TypeVar("Key", bound=Hashable)
Task = Callable[[], Row]

logger = logging.getLogger(__name__)

_LONGEST_ERROR = 400
_PACKAGE = Path(__file__).parents[1]


class Journal(Protocol):
    """Where rows are kept. `read` gives them oldest first, and `appending` holds a lock."""

    def read(self) -> pd.DataFrame: ...

    def appending(self) -> AbstractContextManager[Callable[[Row], None]]: ...


def resume(
    plan: Mapping[Key, Row],
    compute: Callable[[list[Key]], Iterable[tuple[Key, Row]]],
    journal: Journal | None = None,
    *,
    retry: bool = True,
    redo: bool = False,
) -> tuple[dict[Key, Row], dict[Key, Row]]:
    """The rows that `journal` already has for the plan, and those that were computed now.

    `compute` is given the keys of the missing runs, and yields their rows in any order. With
    `retry` a run that failed is missing, and with `redo` every run is.
    """
    with journal.appending() if journal else nullcontext(lambda _: None) as append:
        found = recalled(plan, journal.read()) if journal and not redo else {}
        reused = {key: row for key, row in found.items() if not (retry and row["error"])}
        computed = {}
        for key, row in compute([key for key in plan if key not in reused]):
            computed[key] = plan[key] | row
            append(computed[key])
    return reused, computed


def recalled(plan: Mapping[Key, Row], stored: pd.DataFrame) -> dict[Key, Row]:
    """For each run of the plan, the last stored row that has all of its settings, if any does."""
    rows = stored.to_dict("records")

    @cache
    def by(*names: str) -> dict[tuple[Any, ...], Row]:
        return {tuple(map(row.get, names)): row for row in rows}

    found = {key: by(*settings).get(tuple(settings.values())) for key, settings in plan.items()}
    return {key: row for key, row in found.items() if row is not None}


def outcomes(
    tasks: Mapping[Key, Task],
    keys: Sequence[Key],
    scheduler: str | Client | None = None,
    progress: bool = True,
) -> Iterator[tuple[Key, Row]]:
    """Yield the row of each of `keys` as it ends, with its `error`, commit, machine and date."""
    if not keys:
        return
    if scheduler is None:
        ended = ((key, attempt(tasks[key])) for key in keys)
        yield from _shown(ended, len(keys), "Runs", progress)
        return
    with connected(scheduler) as client:
        sent: dict[int, Future] = {}
        waiting = {_submit(client, tasks[key], sent): key for key in keys}
        yield from gathered(waiting, progress=progress)


def attempt(work: Callable[..., Row], *arguments: Any) -> Row:
    try:
        row = work(*arguments) | {"error": ""}
    except (Exception, SystemExit) as error:  # whatever a method raises, but for an interrupt
        logger.debug("A run failed.", exc_info=True)
        row = _failure(error, _place(error))
    return row | stamp()


def gathered(
    waiting: dict[Future, Key], label: str = "Runs", progress: bool = True
) -> Iterator[tuple[Key, Row]]:
    """Yield the row of each future as it ends, and take the future out of `waiting`.

    Dask gives the tasks of a lost worker to another. A run fails if it raises, if something that it
    needs does, or if it kills several workers in turn.
    """
    from distributed import as_completed

    def ended() -> Iterator[tuple[Key, Row]]:
        for future, result in as_completed(waiting, with_results=True, raise_errors=False):
            if future.status == "cancelled":
                raise ConnectionError("The scheduler is gone. Start the same run again to resume")
            failed = future.status == "error"
            yield waiting.pop(future), _failure(result[1]) | stamp() if failed else result

    return _shown(ended(), len(waiting), label, progress)


@contextmanager
def connected(scheduler: str | Client) -> Iterator[Client]:
    """A client for an address. One that is given stays open."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError(
            "A scheduler needs Dask, of the extra distr[dask]. "
            'Install it with: pip install "dask[distributed]"'
        ) from error
    if isinstance(scheduler, Client):
        yield scheduler
        return
    try:
        client = Client(scheduler, set_as_default=False)
    except OSError as error:
        raise ValueError(
            f"The scheduler {scheduler} does not answer ({error}). Check that it runs."
        ) from error
    with client:
        yield client


def _submit(client: Client, task: Task, sent: dict[int, Future]) -> Future:
    """An argument that several tasks share, such as a data set, travels to the cluster once."""
    if not isinstance(task, partial) or task.keywords:
        return client.submit(attempt, task, pure=False)
    for argument in task.args:
        if id(argument) not in sent:
            sent[id(argument)] = client.submit(lambda value: value, argument, pure=False)
    return client.submit(attempt, task.func, *(sent[id(each)] for each in task.args), pure=False)


def _failure(error: BaseException, place: str = "") -> Row:
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return {"error": text[:_LONGEST_ERROR] + place}


def _place(error: BaseException) -> str:
    """The line at which the error left the first file outside distr, which is the method's own."""
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not Path(frame.filename).is_relative_to(_PACKAGE)]
    own = [frame for frame in outside if frame.filename == outside[0].filename]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""


def _shown(
    ended: Iterable[tuple[Key, Row]], total: int, label: str, progress: bool
) -> Iterator[tuple[Key, Row]]:
    yield from tqdm(ended, label, total, unit="run", disable=not progress)
