"""An asv environment that takes distr from a commit, and all else from the running Python.

asv's own environments would install torch again, and its "existing" one cannot change commits.
"""

import os
import sys
from pathlib import Path
from typing import Any

from asv import util
from asv.environment import Environment

from benchmarks.machine import ROOT, git, thread_limits, unpack


class Shared(Environment):
    tool_name = "shared"

    def __init__(self, conf: Any, python: str, requirements: dict, tagged_env_vars: dict) -> None:
        self._python, self._requirements = "{}.{}".format(*sys.version_info), requirements
        self._commit: str | None = None
        self._folder: Path | None = None
        super().__init__(conf, python, requirements, tagged_env_vars)

    @property
    def installed_commit_hash(self) -> str | None:
        return self._commit

    def create(self) -> None:
        """There is nothing to create."""

    def install_project(self, conf: Any, repo: Any, commit_hash: str) -> None:
        """Unpack the commit's distr, and compile its kernels outside any measurement."""
        # Commits that leave the library alone share a folder, and so their compiled code.
        self._folder = Path(self._path) / git("rev-parse", f"{commit_hash}:distr")
        # A rehearsal's small cases need not reach every kernel.
        done = self._folder / ("rehearsed" if "DISTR_REHEARSAL" in os.environ else "compiled")
        if not done.exists():
            unpack(commit_hash, self._folder)
            self.run(["-P", "-m", "benchmarks.suite.compilation"], timeout=1200)
            done.touch()
        self._commit = commit_hash

    def run(self, args: list[str], **kwargs: Any) -> Any:
        assert self._folder is not None
        path = os.pathsep.join([str(self._folder), str(ROOT)])
        kwargs["env"] = {
            **kwargs.get("env", os.environ),
            **thread_limits(1),
            "PYTHONPATH": path,
            "ASV_PYTHONPATH": path,  # without which asv's runner discards the other
            "DISTR_UNDER_TEST": str(self._folder),
            "NUMBA_CACHE_DIR": str(self._folder / "numba"),
        }
        return util.check_output([sys.executable, *args], **kwargs)
