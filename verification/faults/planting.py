"""Plant one fault in a copy of the library, and run a claim against that copy."""

import multiprocessing
import os
import shutil
import sys
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from verification import claims, runner
from verification.claim import Role
from verification.runner import Status

_TIMEOUT = 600  # seconds; a fault can make a solver loop for ever
# Imported once and inherited by each trial. `distr` must not be among them.
_PRELOADED = ["torch", "numba", "cvxpy", "sklearn.base", "verification.runner"]


class StaleFault(Exception):
    """The library has changed, and a fault no longer knows where it goes."""


@dataclass(frozen=True)
class Fault:
    """Replacing `anchor` by `replacement` in the library's `file` has to fail `claim`."""

    name: str
    claim: str
    file: str
    anchor: str
    replacement: str

    def applied(self, library: Path) -> str:
        """The text of the file with the fault in it."""
        path = library / self.file
        source = path.read_text(encoding="utf-8") if path.is_file() else ""
        if (count := source.count(self.anchor)) != 1:
            raise StaleFault(
                f'The fault "{self.name}" expects {self.anchor!r} once in distr/{self.file}, but '
                f"it occurs {count} times. Update its entry in verification/faults/catalogue.py."
            )
        return source.replace(self.anchor, self.replacement)


def copy_library(library: Path, folder: Path, fault: Fault | None = None) -> Path:
    """The copy keeps numba's cache, so only the kernels that reach the fault compile again."""
    copy = shutil.copytree(library, folder / "distr")
    if fault:
        (copy / fault.file).write_text(fault.applied(copy), encoding="utf-8")
    return copy


def first_failure(copy: Path, ids: Sequence[str]) -> tuple[str, Status] | None:
    """Run the claims against `copy` in a new process, as far as the first check that objects."""
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    context.set_forkserver_preload(_PRELOADED)
    with context.Pool(1) as pool:
        try:
            return pool.apply_async(_trial, (copy, ids)).get(_TIMEOUT)
        except multiprocessing.TimeoutError:
            return f"no answer in {_TIMEOUT} s", Status.CRASHED


def _trial(copy: Path, ids: Sequence[str]) -> tuple[str, Status] | None:
    sys.path.insert(0, os.fspath(copy.parent))
    known = claims.by_id()
    warnings.simplefilter("ignore")  # those of a library known to be faulty
    if Path(sys.modules["distr"].__path__[0]) != copy:
        raise RuntimeError(f"distr was imported from elsewhere before the copy {copy} could be.")
    checks = (check for name in ids for check in known[name].checks)
    for check in (
        check for check in checks if check.role is not Role.PROOF
    ):  # which no fault moves
        outcome = runner.run(check, runner.PROFILES["quick"], seed=0, shrink=False)
        if outcome.status is not Status.PASSED:
            return check.name, outcome.status
    return None
