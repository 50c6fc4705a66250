"""Progress bars on standard error, shown only on request."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

_shown: ContextVar[bool] = ContextVar("shown", default=False)


@contextmanager
def showing(shown: bool) -> Iterator[None]:
    before = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(before)


def track(items: Iterable[Item], label: str | None, total: int | None = None) -> Iterable[Item]:
    """`items`, with a bar that clears itself. Without a `total` it only counts."""
    if label is None or not _shown.get():
        return items
    return tqdm(iter(items), desc=label, total=total, leave=False)
