"""A view as a few hundred cells, or fewer, which is the size at which views are matched."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from distr.fitting.views.anchors import Anchors
from distr.recipes.choice import choose_partition
from distr.solvers.contraction import contracted
from distr.solvers.problem import Problem


@dataclass(frozen=True, eq=False)
class Cells:
    """Groups of a problem's samples, as a problem of their own. `labels` are the samples' cells."""

    problem: Problem
    labels: np.ndarray
    anchors: Anchors

    @classmethod
    def of(cls, problem: Problem, anchors: Anchors, count: int, rng: np.random.Generator) -> Self:
        """`count` cells, and up to as many again that keep labelled classes apart."""
        near = replace(problem.near, n_prototypes=min(count, len(problem)))
        labels = anchors.cut(choose_partition(near)(near, rng).labels, count)
        cells = contracted(problem, problem.membership(labels), count)
        return cls(cells, labels, anchors.pooled(labels))
