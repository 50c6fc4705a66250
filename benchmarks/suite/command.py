"""The whole job of `distr reduce`, from a file to all of its outputs."""

import io
import json
import os
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse, special

from benchmarks.machine import ROOT, launch
from benchmarks.reference import relative_time
from benchmarks.synthetic import clusters

from .benchmark import Benchmark, cases, tracks

_DEPTH = 1000  # the median of a cell's counts
_BLOCK = 200  # cells that are drawn at once, so that the input does not set the peak memory
_REDUCE = "reduce counts.h5ad --output reduced --counts --labels type --cells-per-metacell 75"
_SMALL_JOB = "-m distr reduce digits.csv --output reduced --labels digit -n {}"
_STOPWATCH = ROOT / "benchmarks" / "job" / "stopwatch.py"


def _counts(cells: int, genes: int) -> tuple[sparse.csr_matrix, np.ndarray]:
    """Poisson counts, whose log rates are linear in the features of `clusters`, and classes."""
    (X, y), rng = clusters(cells), np.random.default_rng(0)
    levels = rng.normal(scale=1.5, size=genes)
    loadings = rng.normal(scale=0.1, size=(X.shape[1], genes))
    blocks = []
    for rows in np.split(X, range(_BLOCK, cells, _BLOCK)):
        depths = _DEPTH * rng.lognormal(sigma=0.3, size=(len(rows), 1))
        rates = depths * special.softmax(levels + rows @ loadings, axis=1)
        blocks.append(sparse.csr_matrix(rng.poisson(rates), dtype=np.float32))
    return sparse.vstack(blocks), y


def _write_counts(cells: int, genes: int) -> None:
    """In the working folder, which asv makes for the benchmark and then removes."""
    from anndata import AnnData  # at the top, it would add to every benchmark's peak memory

    X, y = _counts(cells, genes)
    AnnData(X, obs={"type": y.astype(str)}).write_h5ad("counts.h5ad")


def _distr(arguments: str) -> str:
    """Run the command in this process, and return what it printed."""
    from distr.cli import main

    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(io.StringIO()) as errors:
        try:
            failed = bool(main(arguments.split()))
        except SystemExit as end:  # of argparse
            failed = bool(end.code)
    if failed:
        raise RuntimeError(errors.getvalue())
    return printed.getvalue()


class Reduce(Benchmark):
    params = cases(([15_000], [5000]), rehearsal=(300, 200))
    param_names = ("cells", "genes")

    @staticmethod
    def prepare(cells: int, genes: int) -> Callable[[], object]:
        _write_counts(cells, genes)
        return partial(_distr, _REDUCE)


class Chunked(Benchmark):
    """The same, read in chunks and fitted in shards."""

    params = cases(([6000], [3000]), rehearsal=(300, 200))
    param_names = ("cells", "genes")

    @staticmethod
    def prepare(cells: int, genes: int) -> Callable[[], object]:
        if "--chunked" not in _distr("reduce --help"):
            raise NotImplementedError
        _write_counts(cells, genes)
        return partial(_distr, f"{_REDUCE} --chunked --jobs 1")


def _python(arguments: list[str], cold: bool = False) -> str:
    """Run a new process on the commit under test, and return what it printed."""
    return launch(arguments, 1, home=Path(os.environ["DISTR_UNDER_TEST"]), cold=cold)


class SmallJob:
    """The 1,797 digits of scikit-learn as a CSV file, from the start of Python to its end."""

    version = "1"
    params = ([50],)
    param_names = ("n",)

    def setup(self, n: int) -> None:
        from sklearn.datasets import load_digits

        digits = load_digits(as_frame=True).frame.rename(columns={"target": "digit"})
        digits.astype(int).to_csv("digits.csv", index=False)
        self.arguments = _SMALL_JOB.format(n).split()

    @tracks("reference workloads")
    def track_time(self, n: int) -> float:
        return relative_time(partial(_python, self.arguments), once="DISTR_REHEARSAL" in os.environ)

    @tracks("bytes")
    def track_peak_memory(self, n: int) -> float:
        printed = _python([str(_STOPWATCH), *self.arguments])
        return json.loads(printed.splitlines()[-1])["peak_bytes"]


class FirstRun:
    """A small job in a new process, with nothing in numba's cache."""

    version = "1"
    params = ([1500], [500])
    param_names = ("cells", "genes")

    def setup(self, cells: int, genes: int) -> None:
        _write_counts(cells, genes)

    @tracks("reference workloads")
    def track_time(self, *params: int) -> float:
        run = partial(_python, ["-m", "distr", *_REDUCE.split()], cold=True)
        return relative_time(run, once=True)
