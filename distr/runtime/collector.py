"""Keeping Python's garbage collector out of imports and compilation.

Both make objects by the hundred thousand. That sets off one full collection after another, each of
which visits all of torch's objects, and together they would take a sixth of the time.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collector_paused(lasting: bool = False) -> Iterator[None]:
    """If the new objects are `lasting`, they also join the oldest generation without a visit."""
    if not gc.isenabled():  # by the user's choice, or by another thread that will resume it
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if lasting and not gc.get_freeze_count():  # what the user froze must stay so
            gc.freeze()
            gc.unfreeze()
        gc.enable()
