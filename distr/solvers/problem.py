"""What is to be solved: equation (DistR) of Section 4.1, for checked input."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from distr.affinities import Needs
from distr.runtime.devices import to_numpy
from distr.samples import Distances, Features, Samples
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Source
from distr.structures import Structure
from distr.structures.couplings import Coupling, Membership
from distr.structures.sparse import Widened


@dataclass(frozen=True, eq=False)
class Bounds:
    """What each prototype may hold. The paper has no such bounds, and `Moves` describes them."""

    batches: np.ndarray | None = None
    min_size: int | np.ndarray = 0
    max_size: int | np.ndarray | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """Minimise E_L(C_X, C_Z(Z), T) over Z (n, d) and the couplings T whose rows sum to h_X.

    `dataclasses.replace` gives another problem on the same C_X, which is how fits share it.

    Attributes:
        affinity: C_X.
        source: h1(C_X), h_X and the constant term, for the criterion's loss.
        criterion: The loss L, and the map from Z to C_Z.
        samples: What C_X relates, if that is known.
        needs: What the affinity has asked of a fit.
        batches: A number from 0 for each sample. No prototype may hold two numbers.
        apart: A number from 1 for the samples of each rare group, which keeps a prototype to
            itself, and 0 for the others.
        contracted: Whether the samples are groups of another problem's.
    """

    affinity: Structure
    source: Source
    criterion: Criterion
    n_prototypes: int
    n_components: int
    samples: Samples | None
    needs: Needs
    batches: np.ndarray | None = None
    apart: np.ndarray | None = None
    bounds: Bounds = Bounds()
    contracted: bool = False

    def __len__(self) -> int:
        return len(self.affinity)

    @property
    def weights(self) -> np.ndarray:
        """h_X."""
        return to_numpy(self.source.weights)

    @property
    def features(self) -> Features | None:
        return self.samples if isinstance(self.samples, Features) else None

    @property
    def homes(self) -> np.ndarray | None:
        """A number from 0 for each sample, by its batch and its rare group together."""
        return homes_of(self.batches, self.apart)

    @property
    def near(self) -> Self:
        """Without the far links, which would hide from a start where the affinity falls apart."""
        return self._near or self

    @cached_property
    def _near(self) -> Self | None:
        if not isinstance(self.affinity, Widened):
            return None
        return self.on(self.affinity.near, self.weights, self.samples)

    def on(self, affinity: Structure, weights: np.ndarray, samples: Samples | None) -> Self:
        """The same model, for another C_X and h_X."""
        source = Source.of(affinity, weights, self.criterion.loss)
        return replace(self, affinity=affinity, source=source, samples=samples)

    def membership(self, labels: np.ndarray, n_prototypes: int | None = None) -> Membership:
        """The hard coupling with these `labels`, by default with no prototype after the last."""
        n = int(labels.max()) + 1 if n_prototypes is None else n_prototypes
        return Membership(labels.astype(np.int64, copy=False), self.source.weights, n)

    def means(self, coupling: Coupling) -> Features | Distances | None:
        """The prototypes as samples, if there are features or all distances to average."""
        if not isinstance(self.samples, Features | Distances):
            return None
        masses = coupling.masses
        shares = sparse.diags_array(1 / np.where(masses > 0, masses, 1))
        return self.samples.means(coupling.to_scipy() @ shares)


def homes_of(batches: np.ndarray | None, apart: np.ndarray | None) -> np.ndarray | None:
    if apart is None or batches is None:
        return batches if apart is None else apart
    return np.unique(apart * len(apart) + batches, return_inverse=True)[1]
