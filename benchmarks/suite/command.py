"""The whole job of `distr reduce`, from a file of raw counts to all of its outputs."""

import io
from collections.abc import Callable
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
from scipy import sparse, special

from benchmarks.synthetic import clusters

from .benchmark import Benchmark, cases

_DEPTH = 1000  # the median of a cell's counts
_BLOCK = 200  # cells that are drawn at once, so that the input does not set the peak memory


def _write_counts(path: str, cells: int, genes: int) -> None:
    """Poisson counts, whose log rates are linear in the features of `clusters`."""
    from anndata import AnnData  # at the top, it would add to every benchmark's peak memory

    (X, y), rng = clusters(cells), np.random.default_rng(0)
    levels = rng.normal(scale=1.5, size=genes)
    loadings = rng.normal(scale=0.1, size=(X.shape[1], genes))
    blocks = []
    for rows in np.split(X, range(_BLOCK, cells, _BLOCK)):
        depths = _DEPTH * rng.lognormal(sigma=0.3, size=(len(rows), 1))
        rates = depths * special.softmax(levels + rows @ loadings, axis=1)
        blocks.append(sparse.csr_matrix(rng.poisson(rates), dtype=np.float32))
    AnnData(sparse.vstack(blocks), obs={"type": y.astype(str)}).write_h5ad(path)


class Reduce(Benchmark):
    """The files go in the working folder, which asv makes for the benchmark and then removes."""

    params = cases(([15_000], [5000]), rehearsal=(300, 200))
    param_names = ("cells", "genes")

    @staticmethod
    def prepare(cells: int, genes: int) -> Callable[[], None]:
        from distr.cli import main

        _write_counts("counts.h5ad", cells, genes)
        flags = ["--counts", "--labels", "type", "--cells-per-metacell", "75"]

        def reduce() -> None:
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()) as errors:
                status = main(["reduce", "counts.h5ad", "--output", "reduced", *flags])
            if status:
                raise RuntimeError(errors.getvalue())

        return reduce
