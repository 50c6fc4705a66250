"""The start of a fit of several views: one DistR solution of their cells, linked by a matching."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from distr.estimator.views.anchors import Anchors, guide
from distr.estimator.views.matching import Grouped, match
from distr.recipes.choice import solve
from distr.recipes.options import Options
from distr.runtime import memory
from distr.runtime.devices import to_numpy
from distr.solvers.contraction import mean_affinity
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution
from distr.structures import Sparse, Structure
from distr.structures.sparse import Widened

_CELLS = 256
_CROSS = 3.0  # a matched cell's links to the other view, over those within its own


@dataclass(frozen=True, eq=False)
class JointStart:
    """For each view, its samples' labels and their confidence. `solution` is of the cells."""

    labels: list[np.ndarray]
    confidence: list[np.ndarray]
    solution: Solution
    agreement: float = 1.0  # of the starts, for the view on which they agree least


def joint_start(
    problems: Sequence[Problem],
    anchors: Sequence[Anchors],
    n: int,
    n_starts: int,
    options: Options,
    rng: np.random.Generator,
) -> JointStart:
    """Each other view is matched to the first."""
    count = max(_CELLS, 2 * n)
    total = sum(min(count, len(problem.weights)) for problem in problems)
    memory.require("Matching the views", total, total, 8, "Ask for fewer prototypes.")
    views = [Grouped.of(problem, count, rng) for problem in problems]
    cells = [view.problem for view in views]
    known = [
        (view.labels[rows], groups) for view, (rows, groups) in zip(views, anchors, strict=True)
    ]
    matches = [
        match(cells[0], other, guide((cells[0], other), (known[0], theirs)), n_starts, rng)
        for other, theirs in zip(cells[1:], known[1:], strict=True)
    ]
    of_first, of_others = zip(*(found.confidence for found in matches), strict=True)
    solution = solve(_joined(cells, [found.links for found in matches], n), options, rng)
    ends = np.cumsum([len(problem.weights) for problem in cells])[:-1]

    def of_samples(values: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [part[view.labels] for part, view in zip(values, views, strict=True)]

    labels = of_samples(np.split(solution.coupling.labels.numpy(), ends))
    confidence = of_samples([np.mean(of_first, axis=0), *of_others])
    return JointStart(labels, confidence, solution, min(found.agreement for found in matches))


def _joined(cells: Sequence[Problem], plans: Sequence[np.ndarray], n: int) -> Problem:
    """All cells as one problem, in which each view has the same mass and the same sum of links."""
    masses = np.concatenate([problem.weights for problem in cells]) / len(cells)
    size, first = len(masses), len(cells[0].weights)
    cross = np.zeros((size, size))
    cross[:first, first:] = _CROSS * np.hstack(plans)
    cross[cross < 1e-3 * np.minimum.outer(masses, masses)] = 0

    def joined(affinities: Sequence[Structure]) -> sparse.csr_array:
        pairs = (np.outer(problem.weights, problem.weights) for problem in cells)
        blocks = [to_numpy(C.dense()) * h for C, h in zip(affinities, pairs, strict=True)]
        M = sparse.block_diag([sparse.csr_array(block / block.sum()) for block in blocks], "csr")
        return sparse.csr_array(M + cross + cross.T)

    near = Sparse(joined([problem.near.affinity for problem in cells]), symmetric=True)
    M = Widened(joined([problem.affinity for problem in cells]), symmetric=True, near=near)
    together = cells[0].on(mean_affinity(M, masses), masses, samples=None)
    return replace(together, n_prototypes=min(n, size))
