"""The spaces that prototypes live in.

Solvers work on *points*, the form in which a geometry computes best. Users see *coordinates*,
always (n, d): the points themselves in Euclidean space, the Poincaré ball in hyperbolic space.
"""

import math
from dataclasses import dataclass
from functools import reduce
from typing import ClassVar

import numpy as np
import torch
from torch import Tensor

from distr.runtime.devices import Placement
from distr.structures.couplings import Membership


@dataclass(frozen=True)
class Euclidean:
    """Ordinary flat space, which holds every map that is not hyperbolic."""

    hyperbolic: ClassVar[bool] = False
    curvature: ClassVar[float] = 0.0

    def squared_distances(self, A: Tensor, B: Tensor) -> Tensor:
        """Between the points A (..., d) and B (..., d), which broadcast."""
        # Axis by axis: torch is slow to sum along a last axis as short as 2.
        pairs = zip(A.unbind(-1), B.unbind(-1), strict=True)
        return reduce(torch.add, ((a - b).square() for a, b in pairs))

    def wrap(self, tangents: Tensor) -> Tensor:
        """The points reached from the origin along `tangents` (n, d)."""
        return tangents

    def confine(self, points: Tensor) -> Tensor:
        return points

    def coordinates(self, points: Tensor) -> Tensor:
        return points

    def points(self, coordinates: Tensor) -> Tensor:
        return coordinates

    def means(self, points: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
        """The weighted centre of each group of `points`. Groups are 0, 1, ... and have weight."""
        groups = Membership(labels, weights, int(labels.max()) + 1)
        return groups.pool(points) / groups.masses[:, None]

    centroids = means

    def adam(self, points: Tensor) -> tuple[Tensor, torch.optim.Optimizer]:
        """A trainable copy of `points`, with its optimiser."""
        parameter = points.clone().requires_grad_()
        return parameter, torch.optim.Adam([parameter])


@dataclass(frozen=True)
class Lorentz:
    """Hyperbolic space of sectional curvature -`curvature`, as a hyperboloid in R^(d + 1)."""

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

    def squared_distances(self, A: Tensor, B: Tensor) -> Tensor:
        # arccosh(-<a, b>) has an infinite slope at a = b, and far from the origin its argument is
        # lost to cancellation. Differences in the ball have neither fault.
        gaps = EUCLIDEAN.squared_distances(self.coordinates(A), self.coordinates(B))
        stretch = (1 + A[..., 0] / self.radius) * (1 + B[..., 0] / self.radius)
        half_chords = gaps * stretch * (self.curvature / 4)
        half_chords = half_chords.clamp_min(torch.finfo(A.dtype).eps ** 2).sqrt()
        return (2 * self.radius * torch.asinh(half_chords)).square()

    def wrap(self, tangents: Tensor) -> Tensor:
        """The exponential map at the origin. Of normal tangents, it makes the wrapped normal."""
        lengths = (tangents.square().sum(dim=-1, keepdim=True) + 1e-30).sqrt() / self.radius
        reach = _reach(torch.finfo(tangents.dtype).eps)
        return self._lift(tangents * (lengths.clamp_max(reach).sinh() / lengths))

    def limit(self, eps: float) -> float:
        """The largest norm of a point's space axes that can be computed with at this precision."""
        return self.radius * math.sinh(_reach(eps))

    def confine(self, points: Tensor) -> Tensor:
        """Pull back the points beyond the limit."""
        space, limit = points[..., 1:], self.limit(torch.finfo(points.dtype).eps)
        return self._lift(space * (limit / space.norm(dim=-1, keepdim=True)).clamp_max(1))

    def coordinates(self, points: Tensor) -> Tensor:
        return points[..., 1:] / (1 + points[..., :1] / self.radius)

    def points(self, coordinates: Tensor) -> Tensor:
        room = 1 - self.curvature * coordinates.square().sum(dim=-1, keepdim=True)
        if (room <= 0).any():
            raise ValueError(
                f"Hyperbolic coordinates must lie inside the Poincaré ball of radius "
                f"{self.radius:g}. Check that the curvature is the one they were made with."
            )
        return self._lift(2 * coordinates / room)

    def means(self, points: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
        """Fréchet means, as the fixed point of Lorentz centroids with weights d / sinh d."""
        centres = self.centroids(points, labels, weights)
        for _ in range(200):
            distances = self.squared_distances(centres[labels], points).sqrt() / self.radius
            before = centres
            centres = self.centroids(points, labels, weights * distances / distances.sinh())
            if self.squared_distances(before, centres).max() * self.curvature < 1e-14:
                break
        return centres

    def adam(self, points: Tensor) -> tuple[Tensor, torch.optim.Optimizer]:
        parameter = points.clone().requires_grad_()
        return parameter, _RiemannianAdam(parameter, self.radius)

    def centroids(self, points: Tensor, labels: Tensor, weights: Tensor) -> Tensor:
        """Each group's weighted mean in R^(d + 1), scaled onto the hyperboloid."""
        means = EUCLIDEAN.means(points, labels, weights)
        squared_norms = means[:, :1].square() - means[:, 1:].square().sum(dim=1, keepdim=True)
        # No mean has a smaller norm than the points themselves, except by rounding.
        return self._lift(means[:, 1:] / (self.curvature * squared_norms).clamp_min(1).sqrt())

    def _lift(self, space: Tensor) -> Tensor:
        time = (space.square().sum(dim=-1, keepdim=True) + 1 / self.curvature).sqrt()
        return torch.cat([time, space], dim=-1)


Geometry = Euclidean | Lorentz

EUCLIDEAN = Euclidean()


def _reach(eps: float) -> float:
    """The distance from the origin, in radii, up to which a Lorentz product keeps a few digits."""
    return -math.log(eps) / 3


def _product(A: Tensor, B: Tensor) -> Tensor:
    """The Lorentz product of each pair of rows."""
    return (A * B).sum(dim=-1, keepdim=True) - 2 * A[..., :1] * B[..., :1]


class _RiemannianAdam(torch.optim.Optimizer):
    """Adam on the hyperboloid (Bécigneul and Ganea, 2019), with one second moment for each point.

    geoopt has it too, but does not import beside torch 2.16.
    """

    def __init__(self, points: Tensor, radius: float) -> None:
        super().__init__([points], {"lr": 1e-3})
        self._radius, self._steps = radius, 0
        self._mean, self._square = torch.zeros_like(points), torch.zeros_like(points[..., :1])

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        (group,), radius = self.param_groups, self._radius
        (Z,), rate = group["params"], group["lr"]
        G = torch.cat([-Z.grad[..., :1], Z.grad[..., 1:]], dim=-1)
        G = G + _product(Z, G) * Z / radius**2
        self._steps += 1
        mean = self._mean.lerp(G, 0.1)
        mean = mean + _product(Z, mean) * Z / radius**2  # the caller may have moved Z
        self._square = self._square.lerp(_product(G, G).clamp_min(0), 0.001)
        speed = _product(mean, mean).clamp_min(torch.finfo(Z.dtype).tiny).sqrt()
        spread = (self._square / (1 - 0.999**self._steps)).sqrt() + 1e-8
        angle = rate / (1 - 0.9**self._steps) * speed / spread / radius
        # The point follows the geodesic along its mean, which is carried along as the velocity.
        self._mean = angle.cosh() * mean - angle.sinh() * speed * Z / radius
        Z.copy_(angle.cosh() * Z - angle.sinh() * radius * mean / speed)


def standard_normal(
    geometry: Geometry, shape: tuple[int, int], rng: np.random.Generator, placement: Placement
) -> Tensor:
    """Points from N(0, 1), or in hyperbolic space from the wrapped normal (Appendix F.10)."""
    return geometry.wrap(placement.tensor(rng.normal(size=shape)))
