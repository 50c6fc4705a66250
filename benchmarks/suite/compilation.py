"""Run the benchmarks once, to fill numba's cache before anything is measured."""

import logging
import os
from contextlib import chdir
from itertools import product
from tempfile import TemporaryDirectory
from typing import Any

from . import affinities, command, devices, fits, solvers  # noqa: F401 (they define the subclasses)
from .benchmark import Benchmark


def _kinds(base: Any) -> list[Any]:
    """The classes under `base` that have no subclass."""
    return [kind for child in base.__subclasses__() for kind in _kinds(child)] or [base]


if __name__ == "__main__":
    for kind in _kinds(Benchmark):
        grid = None if "DISTR_REHEARSAL" in os.environ else kind.compiling
        for params in product(*grid or kind.params):
            try:
                with TemporaryDirectory() as folder, chdir(folder):  # as under asv
                    benchmark = kind()
                    benchmark.setup(*params)
                    benchmark.call()
            except NotImplementedError:
                pass
            except Exception:  # asv will record it as failed, and still measure the others
                logging.exception("%s%s failed", kind.__name__, params)
