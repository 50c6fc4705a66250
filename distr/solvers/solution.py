"""Where a descent ended."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from distr.runtime.devices import HOST, Array, to_numpy
from distr.solvers.criterion import Criterion
from distr.solvers.descent import Descent
from distr.solvers.objective import Source, Target, objective
from distr.solvers.steps import State
from distr.structures.couplings import Coupling, Membership, from_matrix

_TRACE = 1e-12  # a share of a sample's weight that is not worth an entry


@dataclass(frozen=True, eq=False)
class Solution:
    """`losses` holds E_L at the start and after each round, under this `criterion`."""

    points: Array
    coupling: Coupling
    target: Target
    criterion: Criterion
    losses: list[float]
    converged: bool

    @classmethod
    def of(cls, descent: Descent[State[Coupling]], criterion: Criterion) -> Self:
        end = descent.end
        return cls(
            end.points, end.coupling, end.target, criterion, descent.losses, descent.converged
        )

    def without_empty_prototypes(self, source: Source) -> Self:
        """Keep, on the host, the prototypes that are some sample's label.

        C_Z keeps its entries, since a normaliser counts the empty prototypes too. What a soft
        coupling gives to the others goes back to each row's remaining prototypes, in proportion,
        and the last loss is taken again.
        """
        coupling, losses = self.coupling.to(HOST), self.losses
        used, labels = np.unique(coupling.labels, return_inverse=True)
        target = self.target.to(HOST).restricted(used)
        if isinstance(coupling, Membership):
            coupling = Membership(labels, source.weights, len(used))
        else:
            T = coupling.matrix[:, used]
            T = T * (_TRACE * source.weights[:, None] < T)
            coupling = from_matrix(T * (source.weights / T.sum(axis=1))[:, None])
            losses = [*losses[:-1], objective(source, target, coupling)]
        points = to_numpy(self.points)[used]
        return replace(self, points=points, coupling=coupling, target=target, losses=losses)
