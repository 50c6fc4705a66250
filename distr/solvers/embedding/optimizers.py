"""Adam and L-BFGS on the host, for an objective that is compiled or autograd's.

A search starts from `best`, and keeps there the best Z that it has seen. `least` is F / unit at it.
"""

import math
from collections.abc import Callable

import numpy as np

from distr.geometries import Geometry
from distr.solvers.embedding.adam import Adam
from distr.solvers.embedding.gradients import Objective
from distr.solvers.embedding.lbfgs import lbfgs

# Takes `STRIDE` steps at the given rate, or returns False if the loss is not finite. Only the
# point before the first of them competes for `best`.
Advance = Callable[[float], bool]

STRIDE = 5


class Search:
    def __init__(self, objective: Objective, unit: float, start: np.ndarray) -> None:
        self._objective, self._unit = objective, unit
        self.best, self.least = start, math.inf

    def adam(self, geometry: Geometry, eps: float) -> Advance:
        optimizer = Adam(self.best, geometry, eps)

        def advance(rate: float) -> bool:
            value, gradient = self._evaluate(optimizer.points)
            if finite := math.isfinite(value):
                optimizer.step(gradient, rate)
                for _ in range(STRIDE - 1):
                    optimizer.step(self._objective(optimizer.points, False)[1] / self._unit, rate)
            return finite

        return advance

    def lbfgs(self, stretch: np.ndarray, max_iter: int, tol: float) -> None:
        """`stretch` (n, 1) is proportional to a guess at the inverse roots of the curvatures."""
        mobility, objective = (stretch**2).repeat(self.best.shape[1]), self._evaluate
        lbfgs(lambda _: objective, self.best, mobility, max_iter, tol)

    def _evaluate(self, Z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self._objective(Z, True)
        # The compiled logarithm does not pass NaN on, but its gradient does.
        value = value / self._unit if math.isfinite(value + gradient.sum()) else math.nan
        if value < self.least:
            self.best, self.least = Z.copy(), value
        return value, gradient / self._unit
