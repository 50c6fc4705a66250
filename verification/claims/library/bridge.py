"""NumPy instances, in every form that `distr` can hold them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from hypothesis import strategies as st
from scipy import sparse

from distr import losses
from distr.kernels import Exponential
from distr.solvers.objective import Contraction, Source, Target
from distr.structures import Dense, LowRank, Structure, as_structure
from distr.structures.couplings import Coupling, Membership, Soft
from verification import strategies as some
from verification.oracles.losses import BCE, KL, L2, Loss, energy
from verification.strategies import Draw

LOSSES = {L2: losses.L2, KL: losses.KL, BCE: losses.BCE}


@dataclass(frozen=True, eq=False)
class Instance:
    """One srGW problem twice: as arrays for the oracles, and as `distr` sees it."""

    loss: Loss
    C_X: np.ndarray
    C_Z: np.ndarray
    h: np.ndarray
    source: Source
    target: Target

    @property
    def scale(self) -> float:
        return self.loss.scale(self.C_X, self.C_Z)

    def energy(self, T: np.ndarray) -> float:
        return energy(self.loss, self.C_X, self.C_Z, T)


def factored(left: np.ndarray, right: np.ndarray, symmetric: bool = False) -> LowRank:
    return LowRank(left, right, symmetric)


def forms(C: np.ndarray) -> st.SearchStrategy[Structure]:
    low_rank = factored(C, np.eye(len(C)), symmetric=np.array_equal(C, C.T))
    return some.one_of([as_structure(C), as_structure(sparse.csr_array(C)), low_rank])


@st.composite
def instances(draw: Draw, most_samples: int, most_prototypes: int) -> Instance:
    N, n = draw(some.sizes(2, most_samples)), draw(some.sizes(2, most_prototypes))
    loss, C_X, C_Z, h = draw(some.problems(N, n))
    by_logarithm = loss is not L2 and draw(st.booleans())
    values = Dense(np.log(C_Z) if by_logarithm else C_Z, np.array_equal(C_Z, C_Z.T))
    similarity = Exponential(values) if by_logarithm else values
    source = Source.of(draw(forms(C_X)), h, LOSSES[loss])
    return Instance(loss, C_X, C_Z, h, source, Target.of(similarity, LOSSES[loss]))


def memberships(h: np.ndarray, n: int) -> st.SearchStrategy[Membership]:
    return some.labels(len(h), n).map(lambda k: Membership(k, h, n))


def couplings(h: np.ndarray, n: int) -> st.SearchStrategy[Coupling]:
    return memberships(h, n) | some.couplings(h, n).map(lambda T: Soft(T))


def contraction(C: np.ndarray | Structure, coupling: Coupling, loss: Loss) -> Contraction:
    return Contraction.of(Source.of(as_structure(C), coupling.weights, LOSSES[loss]), coupling)


def dense(value: Any) -> np.ndarray:
    return value.dense()
