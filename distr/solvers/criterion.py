"""The half of a model that the solvers see: how prototypes are compared with the affinity."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from distr.geometries import Geometry
from distr.kernels import (
    Exponential,
    InnerProduct,
    Kernel,
    Similarity,
    SquaredDistance,
    Student,
    evaluate,
    geometry_of,
)
from distr.losses import KL, L2, Loss
from distr.runtime.devices import Array, detached, placement_of, to_numpy
from distr.solvers import normalizations
from distr.solvers.objective import Contraction, Source, Target
from distr.structures import Sparse
from distr.structures.couplings import Coupling, Membership
from distr.structures.elementwise import applied
from distr.structures.student import MANY, StudentMatrix


@dataclass(frozen=True)
class Criterion:
    """A kernel, its normalisation, and the loss. Combinations that mean nothing are refused.

    Under "mass", a `scale` holds s in C_Z = s K, which is otherwise learnt. `tightness` says how
    far that lies below the learnt value at the start. A `frame` (2, 2) is a box in the plane,
    inside which the step in Z keeps the prototypes, with their discs apart.
    """

    kernel: Kernel
    loss: Loss
    normalization: str = "mass"
    scale: float | None = None
    tightness: float = 1.0
    frame: np.ndarray | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.normalization not in normalizations.NAMES:
            raise ValueError(
                f"normalization={self.normalization!r} is not one of {normalizations.NAMES}."
            )
        name = type(self.kernel).__name__
        if self.homogeneous and self.loss.domain != L2.domain:
            raise ValueError(
                f"The {self.loss} loss needs positive similarities, but those of the {name} kernel "
                "can be zero or negative. Use the L2 loss, or a Student or Gaussian kernel."
            )
        if self.homogeneous and self.normalization not in ("mass", "none"):
            raise ValueError(
                f"normalization={self.normalization!r} divides by sums of a positive kernel, and "
                f'the {name} kernel is not one. Use normalization="none".'
            )
        if self.learns_scale and self.loss.best_scale is None:
            raise ValueError(
                f'normalization="mass" needs a `best_scale`, which the {self.loss} loss lacks. '
                "Give it one, or choose another normalization."
            )

    @property
    def geometry(self) -> Geometry:
        return geometry_of(self.kernel)

    @property
    def homogeneous(self) -> bool:
        """Whether scaling Z scales the kernel, which leaves "mass" nothing to learn."""
        return isinstance(self.kernel, InnerProduct | SquaredDistance)

    @property
    def learns_scale(self) -> bool:
        return self.normalization == "mass" and not self.homogeneous

    @property
    def has_closed_form(self) -> bool:
        return self.loss == L2 and isinstance(self.kernel, InnerProduct)

    @property
    def has_compiled_form(self) -> bool:
        default = self.loss == KL and self.kernel == Student()
        return default and self.normalization in ("mass", "scalar")

    def stays_sparse(self, n: int) -> bool:
        """Whether n prototypes are solved without n x n arrays, if the affinity is sparse."""
        return n > MANY and self.has_compiled_form and self.learns_scale

    def contract(self, source: Source, coupling: Coupling, sparse: bool = True) -> Contraction:
        """What the step in Z sees. Only the compiled solvers can take a `sparse` one."""
        C, sparse = source.h1, sparse and self.stays_sparse(coupling.n_prototypes)
        if sparse and isinstance(C, Sparse) and isinstance(coupling, Membership):
            return Contraction(C.pooled(coupling), coupling.masses)
        return Contraction.of(source, coupling)

    def fixed_similarity(self, Z: Array) -> Similarity:
        """C_Z, short of the scale that "mass" learns."""
        K = evaluate(self.kernel, Z)
        return (
            K if self.normalization == "mass" else normalizations.normalize(K, self.normalization)
        )

    def similarity(self, Z: Array, contraction: Contraction) -> Similarity | StudentMatrix:
        """C_Z. Under "mass" it is s K, with the best s for this contraction."""
        if isinstance(contraction.M, Sparse):
            return StudentMatrix(to_numpy(Z), self.scale or self.learnt_scale(Z, contraction))
        K = self.fixed_similarity(Z)
        if not self.learns_scale:
            return K
        if self.scale:
            return normalizations.scale(K, placement_of(Z).array(self.scale))
        assert self.loss.best_scale is not None
        # s is at its optimum, so the gradient in Z need not pass through it.
        M, h = contraction.M.dense(), contraction.masses
        scale = applied(self.loss.best_scale, M, h, detached(K.dense()))
        return normalizations.scale(K, scale)

    def learnt_scale(self, Z: Array, contraction: Contraction) -> float:
        """The best s, for the Student kernel under the KL loss."""
        M, h = contraction.M, to_numpy(contraction.masses)
        total = M.matrix.data.sum() if isinstance(M, Sparse) else M.dense().sum()
        return float(total) / float(h @ (StudentMatrix(to_numpy(Z)) @ h))

    def held(self, Z: Array, contraction: Contraction, tightness: float) -> Self:
        """With s held at its best value for Z, over `tightness`."""
        scale = self.learnt_scale(Z, contraction) / tightness
        return replace(self, scale=scale, tightness=tightness)

    def target(self, Z: Array, contraction: Contraction) -> Target:
        return Target.of(self.similarity(Z, contraction), self.loss)

    def value(self, Z: Array, contraction: Contraction) -> Array:
        """F as a differentiable function of Z."""
        return contraction.value(self.target(Z, contraction))

    def check(self, Z: Array, contraction: Contraction) -> None:
        """Raise, with the cause, unless F is finite at Z."""
        C_Z = self.similarity(Z, contraction)
        if math.isfinite(contraction.value(Target.of(C_Z, self.loss))):
            return
        low, high = self.loss.domain
        values = C_Z.dense()
        hint = "" if isinstance(C_Z, Exponential) else "a kernel with values in that range, "
        raise ValueError(
            f"The {self.loss} loss is not finite: it needs similarities between prototypes "
            f"strictly between {low} and {high}, and with normalization={self.normalization!r} "
            f"they range from {values.min():.3g} to {values.max():.3g}. Use {hint}another "
            "normalization, or the L2 loss."
        )
