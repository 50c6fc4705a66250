"""The whole job, from a file of raw counts to the result: `python -m benchmarks job`."""

import json
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.job import counts
from benchmarks.job.programs import PROGRAMS
from benchmarks.machine import ROOT, WORK, launch, unpack
from benchmarks.releases import RELEASES
from benchmarks.store import Rows
from benchmarks.study import Study
from benchmarks.tables import COSTS, costs, markdown
from distr.comparison.store import Row

_HERE = Path(__file__).parent
_RELEASE = RELEASES["0.2.0"]
_MOST_RUNS, _ENOUGH_SECONDS = 5, 60
_TITLES = {
    "reduce": "`distr reduce`",
    "release": "`distr reduce` 0.2.0",
    "chunked": "`distr reduce --chunked`",
    "scanpy": "scanpy, to Leiden and UMAP",
    "prepare": "distr",
    "prepare-eigh": "scanpy, `covariance_eigh`",
    "prepare-arpack": "scanpy, `arpack`",
}


@dataclass(frozen=True)
class Job:
    """A program of `_TITLES` on a file of counts. If it is `cold`, numba's cache is empty."""

    program: str
    cells: int = 80_000
    threads: int = 1
    cold: bool = False

    @property
    def name(self) -> str:
        return f"job/{self.program}/{self.cells}/threads{self.threads}" + "/cold" * self.cold

    def measure(self) -> Row:
        rows: list[Row] = []
        while len(rows) < _MOST_RUNS and sum(row["seconds"] for row in rows) < _ENOUGH_SECONDS:
            rows.append(self._run())
        return rows[0] | {"seconds": median(row["seconds"] for row in rows), "runs": len(rows)}

    def _run(self) -> Row:
        """The stopwatch's figures, but for those that the program gives itself."""
        home = _released() if self.program == "release" else ROOT
        with TemporaryDirectory() as output:
            command = [str(_HERE / "stopwatch.py"), *self._arguments(output)]
            lines = launch(command, self.threads, home=home, cold=self.cold).splitlines()
        records = [json.loads(line) for line in lines if line.startswith('{"')]
        return records[-1] | records[0]

    def _arguments(self, output: str) -> list[str]:
        path = str(counts.file(self.cells))
        if self.program in PROGRAMS:
            return [str(_HERE / "programs.py"), self.program, path]
        flags = f"--labels type --cells-per-metacell 75 --jobs {self.threads}".split()
        flags += ["--chunked"] if self.program == "chunked" else []
        return ["-m", "distr", "reduce", path, "--output", output, *flags]


def _released() -> Path:
    home = WORK / "commits" / _RELEASE
    if not home.exists():
        unpack(_RELEASE, home)
    return home


# The first job of each group is the one that the others' times are divided by.
GROUPS = {
    "From the file to the result": [Job("reduce"), Job("release"), Job("scanpy")],
    "The same on two threads": [Job("reduce", threads=2), Job("release", threads=2)],
    "From counts to 50 components": [Job("prepare"), Job("prepare-eigh"), Job("prepare-arpack")],
    "In chunks": [Job("reduce"), Job("chunked"), Job("chunked", 800_000)],
    "First run after an install": [Job("reduce", 3000, cold=True), Job("release", 3000, cold=True)],
}


def report(stored: Rows) -> str:
    lines = [
        [
            work if job is jobs[0] else "",
            _TITLES[job.program],
            f"{job.cells:,}",
            *costs(stored.get(job.name), stored.get(jobs[0].name)),
        ]
        for work, jobs in GROUPS.items()
        for job in jobs
    ]
    return markdown(["Work", "Program", "Cells", *COSTS], lines)


PLAN = {job.name: job.measure for jobs in GROUPS.values() for job in jobs}
STUDY = Study(PLAN, report, timed=True)
