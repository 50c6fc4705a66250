"""The ``distr`` command."""

import atexit
import gc
import io
import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from distr.cli.arguments import build_parser
from distr.cli.settings import in_flags
from distr.jobs import FitError

_NEW_OBJECTS = 100_000  # between two collections of garbage; Python's own number is 700


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0, 2 for bad input, or 130 on an interrupt."""
    arguments = build_parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a column's name may not fit the terminal's code
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(), _seldom_collecting(), _printing_steps():
        warnings.showwarning = lambda message, *_, **__: _tell(f"warning: {message}")
        try:
            from distr.cli import commands  # late, so that --help loads no numerical library

            getattr(commands, arguments.command)(arguments)
        except OSError as error:
            _tell(f"error: {error.filename or arguments.output}: {error.strerror or error}.")
            return 2
        except (ValueError, MemoryError, ImportError) as error:
            message = in_flags(str(error)) if isinstance(error, FitError) else str(error)
            _tell(f"error: {message or 'Out of memory. Try fewer samples or prototypes.'}")
            return 2
        except KeyboardInterrupt:
            _tell("interrupted")
            return 130
    return 0


@contextmanager
def _printing_steps() -> Iterator[None]:
    logger, handler = logging.getLogger("distr.jobs"), logging.StreamHandler(sys.stdout)
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


@contextmanager
def _seldom_collecting() -> Iterator[None]:
    """The libraries make a million lasting objects as they load, and none is garbage.

    Searching them, over and over and then once more on exit, would take a second.
    """
    before = gc.get_threshold()
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _tell(message: str) -> None:
    print("distr:", *message.split(), file=sys.stderr)
