"""The spaces that prototypes live in.

Solvers work on *points*, the form in which a geometry computes best. Users see *coordinates*,
always (n, d): the points themselves in Euclidean space, the Poincaré ball in hyperbolic space.
Both may be NumPy arrays or tensors.
"""

import math
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import ClassVar

import numpy as np

from distr.runtime.devices import Array, Placement, namespace
from distr.structures.couplings import Membership


@dataclass(frozen=True)
class Euclidean:
    """Ordinary flat space, which holds every map that is not hyperbolic."""

    hyperbolic: ClassVar[bool] = False
    curvature: ClassVar[float] = 0.0

    def squared_distances(self, A: Array, B: Array) -> Array:
        """Between the points A (..., d) and B (..., d), which broadcast."""
        # Axis by axis: both libraries are slow to sum along a last axis as short as 2.
        xp = namespace(A)
        pairs = zip(xp.moveaxis(A, -1, 0), xp.moveaxis(B, -1, 0), strict=True)
        return reduce(add, ((a - b) ** 2 for a, b in pairs))

    def wrap(self, tangents: Array) -> Array:
        """The points reached from the origin along `tangents` (n, d)."""
        return tangents

    def coordinates(self, points: Array) -> Array:
        return points

    def points(self, coordinates: Array) -> Array:
        return coordinates

    def means(self, points: Array, labels: Array, weights: Array) -> Array:
        """The weighted centre of each group of `points`. Groups are 0, 1, ... and have weight."""
        groups = Membership(labels, weights, int(labels.max()) + 1)
        return groups.pool(points) / groups.masses[:, None]

    centroids = means


@dataclass(frozen=True)
class Lorentz:
    """Hyperbolic space of sectional curvature -`curvature`, as a hyperboloid in R^(d + 1).

    Its coordinates lie in the Poincaré ball of radius 1 / sqrt(curvature). Points stay within 12
    such radii of the origin, by hyperbolic distance, or 5 in float32. Beyond that, rounding errors
    would swamp their distances.
    """

    curvature: float = 1.0
    hyperbolic: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not 0 < self.curvature < math.inf:
            raise ValueError(
                f"curvature={self.curvature} must be positive and finite: it is the size of the "
                "negative curvature. For flat space, choose a Euclidean model."
            )

    @property
    def radius(self) -> float:
        """The radius of the Poincaré ball."""
        return self.curvature**-0.5

    def squared_distances(self, A: Array, B: Array) -> Array:
        # arccosh(-<a, b>) has an infinite slope at a = b, and far from the origin its argument is
        # lost to cancellation. Differences in the ball have neither fault.
        gaps = EUCLIDEAN.squared_distances(self.coordinates(A), self.coordinates(B))
        stretch = (1 + A[..., 0] / self.radius) * (1 + B[..., 0] / self.radius)
        half_chords = gaps * stretch * (self.curvature / 4)
        xp = namespace(A)
        half_chords = xp.sqrt(half_chords.clip(min=xp.finfo(A.dtype).eps ** 2))
        return (2 * self.radius * xp.asinh(half_chords)) ** 2

    def wrap(self, tangents: Array) -> Array:
        """The exponential map at the origin. Of normal tangents, it makes the wrapped normal."""
        xp = namespace(tangents)
        lengths = xp.sqrt(_squared_norms(tangents) + 1e-30) / self.radius
        reach = _reach(xp.finfo(tangents.dtype).eps)
        return self._lift(tangents * (xp.sinh(lengths.clip(max=reach)) / lengths))

    def limit(self, eps: float) -> float:
        """The largest norm of a point's space axes that can be computed with at this precision."""
        return self.radius * math.sinh(_reach(eps))

    def coordinates(self, points: Array) -> Array:
        return points[..., 1:] / (1 + points[..., :1] / self.radius)

    def points(self, coordinates: Array) -> Array:
        room = 1 - self.curvature * _squared_norms(coordinates)
        if (room <= 0).any():
            raise ValueError(
                f"Hyperbolic coordinates must lie inside the Poincaré ball of radius "
                f"{self.radius:g}. Check that the curvature is the one they were made with."
            )
        return self._lift(2 * coordinates / room)

    def means(self, points: Array, labels: Array, weights: Array) -> Array:
        """Fréchet means, as the fixed point of Lorentz centroids with weights d / sinh d."""
        xp, centres = namespace(points), self.centroids(points, labels, weights)
        for _ in range(200):
            distances = xp.sqrt(self.squared_distances(centres[labels], points)) / self.radius
            before = centres
            centres = self.centroids(points, labels, weights * distances / xp.sinh(distances))
            if self.squared_distances(before, centres).max() * self.curvature < 1e-14:
                break
        return centres

    def centroids(self, points: Array, labels: Array, weights: Array) -> Array:
        """Each group's weighted mean in R^(d + 1), scaled onto the hyperboloid."""
        means = EUCLIDEAN.means(points, labels, weights)
        squared_norms = means[:, :1] ** 2 - _squared_norms(means[:, 1:])
        # No mean has a smaller norm than the points themselves, except by rounding.
        return self._lift(means[:, 1:] / (self.curvature * squared_norms).clip(min=1) ** 0.5)

    def _lift(self, space: Array) -> Array:
        time = (_squared_norms(space) + 1 / self.curvature) ** 0.5
        return namespace(space).concatenate([time, space], axis=-1)


Geometry = Euclidean | Lorentz

EUCLIDEAN = Euclidean()


def _reach(eps: float) -> float:
    """The distance from the origin, in radii, up to which a Lorentz product keeps a few digits."""
    return -math.log(eps) / 3


def _squared_norms(A: Array) -> Array:
    return (A * A).sum(axis=-1, keepdims=True)


def standard_normal(
    geometry: Geometry, shape: tuple[int, int], rng: np.random.Generator, placement: Placement
) -> Array:
    """Points from N(0, 1), or in hyperbolic space from the wrapped normal (Appendix F.10)."""
    return geometry.wrap(placement.array(rng.normal(size=shape)))
