"""Files of raw counts of any size, simulated from the 2,638 cells of PBMC 3k."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
from anndata import AnnData, read_h5ad
from anndata.io import sparse_dataset, write_elem
from scipy import sparse

from benchmarks.machine import WORK
from datasets.catalogue import SOURCES
from datasets.locating import locate

_KEPT = 0.41  # of two cells' molecules, which leaves about 750 genes in a cell
_BLOCK = 10_000


def file(cells: int) -> Path:
    """The AnnData file of so many cells, which is written at the first call."""
    path = WORK / "counts" / f"{cells}.h5ad"
    if not path.exists():
        source = SOURCES["PBMC"]
        pbmc = read_h5ad(locate(source, source.files[0], download=True))
        counts = sparse.csr_matrix(pbmc.raw.X).expm1().rint()  # it holds log(1 + count)
        real = AnnData(counts, {"type": pbmc.obs["louvain"].array}, pbmc.raw.var[[]])
        write(path, real, cells)
    return path


def write(path: Path, real: AnnData, cells: int) -> None:
    """Each new cell draws its molecules from two real cells of one type.

    Copies of single cells would split a neighbour graph into an island for each.
    """
    rng, types = np.random.default_rng(0), real.obs["type"].array
    first = rng.integers(real.n_obs, size=cells)
    second = np.empty_like(first)
    for code in np.unique(types.codes):
        chosen = types.codes[first] == code
        second[chosen] = rng.choice(np.flatnonzero(types.codes == code), chosen.sum())

    draft = path.with_suffix(".draft")
    draft.parent.mkdir(parents=True, exist_ok=True)
    obs = pd.DataFrame({"type": types[first]}, [f"cell{i}" for i in range(cells)])
    AnnData(obs=obs, var=real.var).write_h5ad(draft)
    with h5py.File(draft, "a") as stored:
        for start in range(0, cells, _BLOCK):
            rows = slice(start, start + _BLOCK)
            block = real.X[first[rows]] + real.X[second[rows]]
            block.data = _thinned(block.data, rng)
            block.eliminate_zeros()
            if start:
                sparse_dataset(stored["X"]).append(block)
            else:
                write_elem(stored, "X", block)
    draft.replace(path)


def _thinned(counts: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Binomial draws. Most counts are 1, for which a coin is much quicker."""
    kept = (rng.random(len(counts), np.float32) < _KEPT).astype(np.float32)
    several = np.flatnonzero(counts > 1)
    kept[several] = rng.binomial(counts[several].astype(np.int64), _KEPT)
    return kept
