"""What every benchmark measures, given the one call that it stands for.

No module of the suite imports torch at its top, or every peak of memory would include it.

To add a benchmark, subclass `Benchmark` in a module of this folder, give its `params` and
`param_names`, and write its `prepare`. Keep to distr's public names and its command, so that it
runs on every release. `tox -e lint` checks the imports.
"""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from benchmarks.reference import keep_freed_memory, relative_time


def cases(grid: tuple[list, ...], rehearsal: tuple) -> tuple[list, ...]:
    """The `params` of a long benchmark, of which asv-quick runs one small case instead."""
    return tuple([value] for value in rehearsal) if "DISTR_REHEARSAL" in os.environ else grid


def tracks(unit: str) -> Callable[[Any], Any]:
    """Name the unit of a `track_` method."""

    def label(method: Any) -> Any:
        method.unit = unit
        return method

    return label


class Benchmark(ABC):
    """A subclass's `track_` values are better when lower, as asv assumes.

    asv counts `setup` in the peak memory, so `prepare` holds only the input. A long benchmark
    names in `compiling` a few cases that reach all of its compiled code. A benchmark that comes to
    measure something else gets a new `version`, and its earlier results are then no longer shown.
    """

    version = "1"
    params: tuple[list, ...]
    param_names: tuple[str, ...]
    compiling: tuple[list, ...] | None = None

    @staticmethod
    @abstractmethod
    def prepare(*params: Any) -> Callable[[], Any]:
        """Return the call to measure, or raise NotImplementedError to skip these parameters."""

    def setup(self, *params: Any) -> None:
        self.call, self.warm = self.prepare(*params), False

    def run(self) -> None:
        self.call()

    def peakmem_run(self, *params: Any) -> None:
        self.run()
        self.warm = True

    @tracks("reference workloads")
    def track_time(self, *params: Any) -> float:
        keep_freed_memory()
        return relative_time(self.run, once="DISTR_REHEARSAL" in os.environ, warm=self.warm)
