"""openTSNE and umap-learn, run on our affinity."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import sparse

from distr.geometries import EUCLIDEAN
from distr.kernels import Student, Umap
from distr.losses import BCE
from distr.problems.embedding.graph import coarse_layout
from distr.runtime.devices import to_numpy
from distr.runtime.threads import dense_algebra, library_threads
from distr.solvers.criterion import Criterion
from distr.solvers.problem import Problem


def is_tsne(criterion: Criterion, d: int) -> bool:
    return criterion.has_compiled_form and d <= 3


def is_umap(criterion: Criterion) -> bool:
    kernel, unnormalized = criterion.kernel, criterion.normalization in ("mass", "none")
    flat = criterion.geometry == EUCLIDEAN
    return isinstance(kernel, Umap) and flat and criterion.loss == BCE and unnormalized


def tsne(graph: sparse.csr_array, problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """openTSNE's default schedule."""
    with _extra("openTSNE"):
        from openTSNE import TSNE
        from openTSNE.affinity import PrecomputedAffinities

    P, start = _undirected(graph), coarse_layout(problem, Student(), rng)
    method = "auto" if problem.n_components <= 2 else "bh"
    with dense_algebra():
        engine = TSNE(
            problem.n_components,
            negative_gradient_method=method,
            n_jobs=library_threads(),
            random_state=int(rng.integers(2**31)),
        )
        found = engine.fit(
            affinities=PrecomputedAffinities(P / P.sum(), normalize=False),
            initialization=start * (1e-4 / start.std()),
        )
    return to_numpy(found)


def umap(graph: sparse.csr_array, problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """umap-learn's default layout."""
    with _extra("umap-learn"):
        from umap.umap_ import simplicial_set_embedding

    kernel, start = problem.criterion.kernel, coarse_layout(problem, Student(), rng)
    assert isinstance(kernel, Umap)
    found, _ = simplicial_set_embedding(
        data=None,
        graph=_undirected(graph).astype(np.float32),
        n_components=problem.n_components,
        initial_alpha=1.0,
        a=kernel.a,
        b=kernel.b,
        gamma=1.0,
        negative_sample_rate=5,
        n_epochs=None,
        init=(start * (10 / np.abs(start).max())).astype(np.float32),
        random_state=np.random.RandomState(int(rng.integers(2**31))),
        metric="euclidean",
        metric_kwds={},
        densmap=False,
        densmap_kwds={},
        output_dens=False,
    )
    return to_numpy(found)


def _undirected(graph: sparse.csr_array) -> sparse.csr_matrix:
    """The symmetric part without the diagonal, which is all that moves the points."""
    upper = sparse.triu(graph + graph.T, k=1) / 2
    if not upper.sum() > 0:
        raise ValueError(
            "The affinity links no two samples, so nothing places them. Raise the perplexity, or "
            "give an affinity with entries off its diagonal."
        )
    matrix = sparse.csr_matrix(upper + upper.T)
    # This constructor narrows the indices to 32 bits, which both engines need.
    return sparse.csr_matrix((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)


@contextmanager
def _extra(package: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"Embedding this many samples with this model needs {package}. "
            f'Install it with: pip install {package}, or install distr with its "baselines" extra.'
        ) from error
