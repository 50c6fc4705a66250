"""The affinity as the engines for large N take it: a sparse graph with a first layout."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from distr.geometries import Lorentz
from distr.kernels import Kernel
from distr.losses import KL
from distr.recipes.choice import choose_partition
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Contraction
from distr.solvers.problem import Problem
from distr.solvers.starts.layout import informed_layout
from distr.structures import Sparse, Structure
from distr.structures.dense import row_blocks

_LINKS_PER_ROW = 256
_CELLS = 200


def links(C: Structure, rng: np.random.Generator) -> sparse.csr_array:
    """A non-negative C as a sparse matrix, which equals it in expectation.

    An entry of a dense C that is below a share of its row's sum is rounded at random to that share
    or to zero. Unlike truncation, this keeps the pull of the row's long tail.
    """
    if isinstance(C, Sparse):
        return C.matrix
    matrix, blocks = C.dense(), []
    for rows in row_blocks(len(C)):
        block = matrix[rows]
        least = block.sum(axis=1, keepdims=True) / _LINKS_PER_ROW
        kept = block > least * rng.random(block.shape)
        blocks.append(sparse.csr_array(kept * np.maximum(block, least)))
    return sparse.vstack(blocks, format="csr")


def coarse_layout(problem: Problem, kernel: Kernel, rng: np.random.Generator) -> np.ndarray:
    """Each sample's coordinates in a layout of small cells, with noise to part a cell's members.

    Unlike principal components it needs no features, and unlike eigenvectors no connected graph.
    """
    criterion, d = Criterion(kernel, KL), problem.n_components
    coarse = replace(problem, criterion=criterion, n_prototypes=min(_CELLS, len(problem)))
    cells = choose_partition(coarse)(coarse, rng).labels
    used, cells = np.unique(cells, return_inverse=True)
    contraction = Contraction.of(problem.source, problem.membership(cells, len(used)))
    Z = criterion.geometry.coordinates(informed_layout(criterion, contraction, d, rng))[cells]
    noise = rng.normal(size=Z.shape)
    if isinstance(criterion.geometry, Lorentz):  # the noise must not carry a sample out of the ball
        room = criterion.geometry.radius - np.linalg.norm(Z, axis=1, keepdims=True)
        return Z + 0.01 * room * noise
    return Z + 0.01 * (Z.std(ddof=1) or 1.0) * noise
