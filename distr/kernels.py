"""Kernels K(Z) between prototypes, which a normalisation turns into C_Z.

A kernel is any differentiable function from points Z (n, d) to an (n, n) tensor. It lives in
Euclidean space unless it has a `geometry` attribute. Those here also take NumPy arrays.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from distr.geometries import EUCLIDEAN, Euclidean, Geometry, Lorentz
from distr.runtime.devices import HOST, HOST_TENSORS, Array, Placement, is_tensor, namespace
from distr.structures import Dense, LowRank


@dataclass(frozen=True, eq=False)
class Exponential:
    """A positive matrix held by its logarithm, which neither underflows nor loses a low rank."""

    log: Dense | LowRank

    def dense(self) -> Array:
        log = self.log.dense()
        return namespace(log).exp(log)

    def to(self, placement: Placement) -> "Exponential":
        return Exponential(self.log.to(placement))

    def scaled(self, log_rows: Array, log_columns: Array, symmetric: bool) -> "Exponential":
        """diag(exp(log_rows)) K diag(exp(log_columns))."""
        log, symmetric = self.log, symmetric and self.log.symmetric
        if isinstance(log, Dense):
            return Exponential(Dense(log.matrix + log_rows[:, None] + log_columns, symmetric))
        xp = namespace(log_rows)
        ones = xp.ones_like(log_rows)
        left = xp.column_stack([log.left, log_rows, ones])
        right = xp.column_stack([log.right, ones, log_columns])
        return Exponential(LowRank(left, right, symmetric))


Similarity = Dense | LowRank | Exponential
Kernel = Callable[[Array], Array | Similarity]


def geometry_of(kernel: Kernel) -> Geometry:
    return getattr(kernel, "geometry", EUCLIDEAN)


@dataclass(frozen=True)
class InnerProduct:
    """K = Z Z', the kernel of the spectral models."""

    def __call__(self, Z: Array) -> LowRank:
        return LowRank(Z, Z, symmetric=True)


@dataclass(frozen=True)
class SquaredDistance:
    """K = |z_k - z_l|^2."""

    def __call__(self, Z: Array) -> LowRank:
        return LowRank.squared_distances(Z)


@dataclass(frozen=True)
class Radial:
    """A positive kernel that depends on distance alone."""

    geometry: Geometry = EUCLIDEAN

    def log_profile(self, squared_distances: Array) -> Array:
        raise NotImplementedError

    def __call__(self, Z: Array) -> Exponential:
        squared_distances = self.geometry.squared_distances(Z[:, None], Z)
        return Exponential(Dense(self.log_profile(squared_distances), symmetric=True))


@dataclass(frozen=True)
class Gaussian(Radial):
    """K = exp(-d^2)."""

    def log_profile(self, squared_distances: Array) -> Array:
        return -squared_distances

    def __call__(self, Z: Array) -> Exponential:
        if self.geometry.hyperbolic:
            return super().__call__(Z)
        distances = LowRank.squared_distances(Z)  # so log K has a low rank, as in Appendix E.1
        return Exponential(LowRank(-distances.left, distances.right, symmetric=True))


@dataclass(frozen=True)
class Student(Radial):
    """K = 1 / (1 + d^2)."""

    def log_profile(self, squared_distances: Array) -> Array:
        return -_log1p(squared_distances)


@dataclass(frozen=True)
class Cauchy(Radial):
    """K = 1 / (1 + d^2 / width^2), the paper's "H-Student".

    Width 1 is the Student kernel, which at curvature 1 drives a whole map to the rim of the disc.
    """

    geometry: Geometry = Lorentz()  # noqa: RUF009 (frozen)
    width: float = 0.1

    def log_profile(self, squared_distances: Array) -> Array:
        return -_log1p(squared_distances / self.width**2)


@dataclass(frozen=True)
class Umap(Radial):
    """K = peak / (1 + a d^(2b)). The default a and b are those of `Umap.fitted()`.

    The peak stays under 1, since BCE is infinite at 1 and each prototype is paired with itself. A
    `hollow` kernel, as in the authors' code, instead puts each point a million away from itself.
    """

    a: float = 1.5769436
    b: float = 0.8950607
    peak: float = 1 - 1e-4
    hollow: bool = False

    def __post_init__(self) -> None:
        if not 0 < self.peak < 1:
            raise ValueError(f"peak={self.peak} must lie strictly between 0 and 1.")

    @classmethod
    def fitted(cls, min_distance: float = 0.1, spread: float = 1.0) -> "Umap":
        """The least-squares fit to a curve that is 1 up to `min_distance`, then decays."""
        from scipy.optimize import curve_fit  # late, as few need it

        d = np.linspace(0, 3 * spread, 300)
        curve = np.exp(-np.maximum(d - min_distance, 0) / spread)
        (a, b), _ = curve_fit(lambda d, a, b: 1 / (1 + a * d ** (2 * b)), d, curve)
        return cls(a=float(a), b=float(b))

    def log_profile(self, squared_distances: Array) -> Array:
        # For b < 1 the power has an infinite slope at 0.
        power = squared_distances.clip(min=1e-20) ** self.b
        return math.log(self.peak) - _log1p(self.a * power)

    def __call__(self, Z: Array) -> Exponential:
        squared_distances = self.geometry.squared_distances(Z[:, None], Z)
        if self.hollow:
            xp = namespace(Z)
            squared_distances = squared_distances + xp.diag(xp.full_like(Z[:, 0], 1e12))
        return Exponential(Dense(self.log_profile(squared_distances), symmetric=True))


def is_ours(kernel: Kernel) -> bool:
    """A subclass is not, since it may compute something else, and only on tensors."""
    kinds = (InnerProduct, SquaredDistance, Gaussian, Student, Cauchy, Umap)
    return type(kernel) in kinds and type(geometry_of(kernel)) in (Euclidean, Lorentz)


def evaluate(kernel: Kernel, Z: Array) -> Similarity:
    """K(Z), where Z lies. Only a user's kernel needs torch for that."""
    if not (is_ours(kernel) or is_tensor(Z)):
        return evaluate(kernel, HOST_TENSORS.array(Z)).to(HOST)
    if isinstance(K := kernel(Z), Similarity):
        return K
    if K.shape != (len(Z), len(Z)):
        raise ValueError(
            f"A kernel must map {len(Z)} points to a {len(Z)} x {len(Z)} tensor, but "
            f"this one returned the shape {tuple(K.shape)}."
        )
    return Dense(K)


def _log1p(x: Array) -> Array:
    return namespace(x).log1p(x)
