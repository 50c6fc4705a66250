"""The start of a fit of several views: one DistR solution of their cells, linked by a matching."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from distr.estimator.contraction import mean_affinity
from distr.estimator.solving import Settings, solve
from distr.estimator.task import Given, Task
from distr.estimator.views.anchors import Anchors, guide
from distr.estimator.views.matching import Cells, match
from distr.runtime import memory
from distr.runtime.devices import to_numpy
from distr.solvers.descent import Solution
from distr.structures import Sparse, Structure

_CELLS = 256
_CROSS = 3.0  # a matched cell's links to the other view, over those within its own


@dataclass(frozen=True, eq=False)
class Start:
    """For each view, its samples' labels and their confidence. `solution` is of the cells."""

    labels: list[np.ndarray]
    confidence: list[np.ndarray]
    solution: Solution
    agreement: float = 1.0  # of the starts, for the view on which they agree least


def joint_start(
    tasks: Sequence[Task], anchors: Sequence[Anchors], n: int, n_starts: int, settings: Settings
) -> Start:
    """Each other view is matched to the first."""
    count = max(_CELLS, 2 * n)
    total = sum(min(count, len(task.weights)) for task in tasks)
    memory.require("Matching the views", total, total, 8, "Ask for fewer prototypes.")
    views = [Cells.of(task, count) for task in tasks]
    cells = [view.task for view in views]
    known = [
        (view.labels[rows], groups) for view, (rows, groups) in zip(views, anchors, strict=True)
    ]
    matches = [
        match(cells[0], other, guide((cells[0], other), (known[0], theirs)), n_starts)
        for other, theirs in zip(cells[1:], known[1:], strict=True)
    ]
    of_first, of_others = zip(*(found.confidence for found in matches), strict=True)
    solution = solve(_joined(cells, [found.links for found in matches], n), settings)
    ends = np.cumsum([len(task.weights) for task in cells])[:-1]

    def of_samples(values: Sequence[np.ndarray]) -> list[np.ndarray]:
        return [part[view.labels] for part, view in zip(values, views, strict=True)]

    labels = of_samples(np.split(solution.coupling.labels.numpy(), ends))
    confidence = of_samples([np.mean(of_first, axis=0), *of_others])
    return Start(labels, confidence, solution, min(found.agreement for found in matches))


def _joined(cells: Sequence[Task], plans: Sequence[np.ndarray], n: int) -> Task:
    """All cells as one task, in which each view has the same mass and the same sum of links."""
    masses = np.concatenate([task.weights for task in cells]) / len(cells)
    size, first = len(masses), len(cells[0].weights)
    cross = np.zeros((size, size))
    cross[:first, first:] = _CROSS * np.hstack(plans)
    cross[cross < 1e-3 * np.minimum.outer(masses, masses)] = 0

    def joined(affinities: Sequence[Structure]) -> Structure:
        pairs = (np.outer(task.weights, task.weights) for task in cells)
        blocks = [to_numpy(C.dense()) * h for C, h in zip(affinities, pairs, strict=True)]
        M = sparse.block_diag([sparse.csr_array(block / block.sum()) for block in blocks], "csr")
        return mean_affinity(Sparse(sparse.csr_array(M + cross + cross.T), True), masses)

    given = Given(joined([task.affinity for task in cells]), joined([task.near for task in cells]))
    return replace(cells[0], samples=None, weights=masses, given=given, n_prototypes=min(n, size))
