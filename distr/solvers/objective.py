"""The objective of equation (GW): E_L = sum_ijkl L(C_X[i, j], C_Z[k, l]) T[i, k] T[j, l].

Appendix E.1 splits it. With L(a, b) = f1(a) + f2(b) - h1(a) h2(b), h_X = T 1 and h_Z = T' 1,

    E_L = h_X' f1(C_X) h_X  +  h_Z' f2(C_Z) h_Z  -  <T' h1(C_X) T, h2(C_Z)>.

The first term is constant over couplings. The other two are the F(T) of (srGW-2).
"""

from dataclasses import dataclass, replace

import numpy as np

from distr.kernels import Exponential, Similarity
from distr.losses import Loss
from distr.runtime.devices import Array, Placement
from distr.structures import Dense, LowRank, Sparse, Structure
from distr.structures.couplings import Coupling
from distr.structures.student import StudentMatrix


@dataclass(frozen=True, eq=False)
class Source:
    """The samples' side of the objective: h1(C_X), h_X and the constant term."""

    h1: Structure
    weights: Array
    constant: float

    @classmethod
    def of(cls, affinity: Structure, weights: Array, loss: Loss) -> "Source":
        low, high = loss.domain
        if low > -float("inf") or high < float("inf"):
            least, most = affinity.bounds()
            if least < low or most > high:
                raise ValueError(
                    f"The {loss} loss needs affinities between {low} and {high}, but these range "
                    f"from {least:.3g} to {most:.3g}. Rescale them, or use the L2 loss, which "
                    'takes any values (model="pca" has it).'
                )
        return cls(affinity.map(loss.h1), weights, float(affinity.expect(loss.f1, weights)))

    def to(self, placement: Placement) -> "Source":
        return replace(self, h1=self.h1.to(placement), weights=placement.array(self.weights))


@dataclass(frozen=True, eq=False)
class Target:
    """The prototypes' side of the objective: f2(C_Z) and h2(C_Z)."""

    f2: Dense | LowRank | StudentMatrix
    h2: Dense | LowRank | StudentMatrix

    @classmethod
    def of(cls, similarity: Similarity | StudentMatrix, loss: Loss) -> "Target":
        if not isinstance(similarity, Exponential):
            return cls(similarity.map(loss.f2), similarity.map(loss.h2))
        values = Dense(similarity.dense(), similarity.log.symmetric)
        h2 = similarity.log.map(loss.h2_of_log) if loss.h2_of_log else values.map(loss.h2)
        return cls(values.map(loss.f2), h2)

    def to(self, placement: Placement) -> "Target":
        return Target(self.f2.to(placement), self.h2.to(placement))

    def restricted(self, prototypes: Array) -> "Target":
        return Target(self.f2.restricted(prototypes), self.h2.restricted(prototypes))


@dataclass(frozen=True, eq=False)
class Contraction:
    """All that the objective needs of a coupling: M = T' h1(C_X) T (n, n) and h_Z (n,)."""

    M: Dense | LowRank | Sparse
    masses: Array

    @classmethod
    def of(cls, source: Source, coupling: Coupling) -> "Contraction":
        return cls(source.h1.contract(coupling), coupling.masses)

    def to(self, placement: Placement) -> "Contraction":
        return Contraction(self.M.to(placement), placement.array(self.masses))

    @np.errstate(all="ignore")  # callers look at the result, and can name the cause
    def value(self, target: Target) -> Array:
        """F = h_Z' f2(C_Z) h_Z - <M, h2(C_Z)>."""
        M, H = self.M, target.h2
        if isinstance(M, Sparse) and isinstance(H, StudentMatrix):
            heads, tails, strengths = M.links
            attraction = H.at(heads, tails) @ strengths
            attraction += H.f(H.scale) * M.matrix.trace()
        elif isinstance(H, LowRank):
            attraction = (H.left * (M @ H.right)).sum()
        else:
            attraction = (M.dense() * H.dense()).sum()
        return self.masses @ (target.f2 @ self.masses) - attraction


def objective(source: Source, target: Target, coupling: Coupling) -> float:
    """E_L, constant included."""
    return source.constant + Contraction.of(source, coupling).value(target).item()


def gradient(source: Source, target: Target, coupling: Coupling) -> Array:
    """The gradient (N, n) of F, as in Appendix E.1: 1 h_Z' (f2 + f2') - h1 T h2' - h1' T h2.

    F is a quadratic form, so its gradient is linear in T, and F(T) = <gradient, T> / 2.
    """
    C, H, masses = source.h1, target.h2, coupling.masses
    repulsion = target.f2 @ masses + target.f2.T @ masses
    if C.symmetric and H.symmetric:
        G = C.sandwich(coupling, H)
        G *= -2
        G += repulsion
        return G
    return repulsion - C.sandwich(coupling, H) - C.T.sandwich(coupling, H.T)
