"""What is timed beside `distr reduce`: `python programs.py PROGRAM FILE`.

A preparation prints its own time, which leaves out the imports and the reading of the file.
These programs run only with the checkout's distr. A release is timed through its command alone.
"""

import json
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from time import perf_counter

from anndata import AnnData, read_h5ad
from scipy import sparse

_COMPONENTS, _GENES = 50, 2000
_REHEARSAL_CELLS = 2500


def _distr_preparation(cells: AnnData) -> None:
    from distr.prepare.choices import Choices
    from distr.prepare.learning import prepared
    from distr.read.contents import Contents

    prepared(Contents(sparse.csr_array(cells.X), single_cell=True), Choices(pca=_COMPONENTS))


def _scanpy_preparation(cells: AnnData, solver: str = "covariance_eigh") -> None:
    """The same steps as distr's, and in place."""
    import scanpy as sc

    sc.pp.normalize_total(cells)
    sc.pp.log1p(cells)
    sc.pp.highly_variable_genes(cells, n_top_genes=_GENES)
    sc.pp.pca(cells, n_comps=_COMPONENTS, svd_solver=solver)


def _scanpy_map(path: str) -> None:
    """The steps of scanpy's tutorial. Nothing is drawn or written."""
    import scanpy as sc

    # scanpy 1.11 calls this method of SciPy's old matrices on the array that pynndescent gives it.
    sparse.csr_array.getnnz = sparse.csr_matrix.getnnz
    cells = read_h5ad(path)
    _scanpy_preparation(cells)
    sc.pp.neighbors(cells)
    sc.tl.leiden(cells, flavor="igraph", n_iterations=2, directed=False)
    sc.tl.umap(cells)
    print(json.dumps({"library": f"scanpy {version('scanpy')}"}))


def _timed(prepare: Callable[[AnnData], None], path: str) -> None:
    cells = read_h5ad(path)
    prepare(cells[:_REHEARSAL_CELLS].copy())
    start = perf_counter()
    prepare(cells)
    print(json.dumps({"seconds": perf_counter() - start}))


PROGRAMS: dict[str, Callable[[str], None]] = {
    "prepare": partial(_timed, _distr_preparation),
    "prepare-eigh": partial(_timed, _scanpy_preparation),
    "prepare-arpack": partial(_timed, partial(_scanpy_preparation, solver="arpack")),
    "scanpy": _scanpy_map,
}

if __name__ == "__main__":
    PROGRAMS[sys.argv[1]](sys.argv[2])
