"""The Student kernel between many points, K = 1 / (1 + d^2), as a thing to apply."""

from dataclasses import dataclass, replace

import numpy as np

from distr.runtime import memory
from distr.runtime.devices import HOST, Placement
from distr.structures.elementwise import Elementwise, applied, identity
from distr.structures.student.sums import Tree, exact_potential, exact_sums

__all__ = ["MANY", "StudentMatrix", "Tree", "exact_sums"]

MANY = 1024  # above this many points, no array with an entry for each pair is made


@dataclass(frozen=True, eq=False)
class StudentMatrix:
    """f(`scale` K), entry by entry, for `points` (n, d) on the host."""

    points: np.ndarray
    scale: float = 1.0
    f: Elementwise = identity
    symmetric = True

    def __len__(self) -> int:
        return len(self.points)

    def __matmul__(self, weights: np.ndarray) -> np.ndarray:
        """The exact product with a vector, in n^2 time but linear memory."""
        if self.f is not identity:
            return self.dense() @ weights
        return self.scale * exact_potential(self.points.T.copy(), weights)

    @property
    def T(self) -> "StudentMatrix":
        return self

    def at(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        squares = sum((axis[rows] - axis[columns]) ** 2 for axis in self.points.T.copy())
        return applied(self.f, self.scale / (1 + squares))

    def map(self, f: Elementwise) -> "StudentMatrix":
        assert self.f is identity
        return replace(self, f=f)

    def restricted(self, rows: np.ndarray) -> "StudentMatrix":
        return replace(self, points=self.points[rows])

    def dense(self) -> np.ndarray:
        memory.require("This solver", len(self), len(self), 6, 'Use solver="auto".')
        return self.at(*np.indices((len(self),) * 2, sparse=True))

    def to(self, placement: Placement) -> "StudentMatrix":
        assert placement == HOST
        return self
