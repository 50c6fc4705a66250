"""Adam's update with its authors' constants, compiled, in flat and in hyperbolic space."""

import math

import numpy as np

from distr.geometries import Geometry, Lorentz
from distr.runtime.jit import compiled

_MOMENTUM, _MEMORY, _EPSILON = 0.9, 0.999, 1e-8


class Adam:
    """It moves `points`, its own copy of the start.

    `eps` is the precision in which the points will be used, which limits their reach.
    """

    def __init__(self, start: np.ndarray, geometry: Geometry, eps: float) -> None:
        self.points = np.array(start, order="C")
        self._steps = 0
        self._ball = (geometry.radius, geometry.limit(eps)) if isinstance(geometry, Lorentz) else ()
        self._means, self._squares = np.zeros_like(self.points), np.zeros_like(self.points)

    def step(self, gradient: np.ndarray, rate: float) -> None:
        self._steps += 1
        rate, bias = rate / (1 - _MOMENTUM**self._steps), 1 - _MEMORY**self._steps
        state = (self.points, self._means, self._squares, gradient, rate, bias)
        (_curved if self._ball else _flat)(*state, *self._ball)


@compiled
def _flat(
    Z: np.ndarray, means: np.ndarray, squares: np.ndarray, G: np.ndarray, rate: float, bias: float
) -> None:
    for i in range(Z.size):
        means.flat[i] += (1 - _MOMENTUM) * (G.flat[i] - means.flat[i])
        squares.flat[i] += (1 - _MEMORY) * (G.flat[i] ** 2 - squares.flat[i])
        Z.flat[i] -= rate * means.flat[i] / (np.sqrt(squares.flat[i] / bias) + _EPSILON)


@compiled
def _square(A: np.ndarray, k: int) -> float:
    """The Lorentz product of row k with itself."""
    total = -(A[k, 0] ** 2)
    for axis in range(1, A.shape[1]):
        total += A[k, axis] ** 2
    return total


@compiled
def _curved(
    Z: np.ndarray,
    means: np.ndarray,
    squares: np.ndarray,
    G: np.ndarray,
    rate: float,
    bias: float,
    radius: float,
    limit: float,
) -> None:
    """Riemannian Adam (Bécigneul and Ganea, 2019): one second moment for each point.

    A point follows the geodesic along its mean, which is carried along as that geodesic's velocity.
    """
    for k in range(len(Z)):
        for axis in range(Z.shape[1]):
            means[k, axis] += (1 - _MOMENTUM) * (G[k, axis] - means[k, axis])
        squares[k, 0] += (1 - _MEMORY) * (max(_square(G, k), 0.0) - squares[k, 0])
        speed = math.sqrt(max(_square(means, k), 1e-200))
        angle = rate * speed / (math.sqrt(squares[k, 0] / bias) + _EPSILON) / radius
        rise = math.expm1(angle)
        sinh = (rise + rise / (1 + rise)) / 2
        cosh, norm = 1 + rise - sinh, 0.0
        for axis in range(1, Z.shape[1]):
            Z[k, axis], means[k, axis] = (
                cosh * Z[k, axis] - sinh * radius * means[k, axis] / speed,
                cosh * means[k, axis] - sinh * speed * Z[k, axis] / radius,
            )
            norm += Z[k, axis] ** 2
        # A point pulled back to the limit takes its mean along, which would else grow without end.
        # The time axes follow from the others, which keeps rounding from leaving the hyperboloid.
        shrink, along = min(limit / math.sqrt(norm), 1.0), 0.0
        for axis in range(1, Z.shape[1]):
            Z[k, axis] *= shrink
            means[k, axis] *= shrink
            along += Z[k, axis] * means[k, axis]
        Z[k, 0] = math.sqrt(radius**2 + norm * shrink**2)
        means[k, 0] = along / Z[k, 0]
