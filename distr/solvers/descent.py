"""Block coordinate descent: a step in T, then a step in Z, until the loss settles."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import torch
from torch import Tensor

from distr.runtime.devices import HOST, placement_of
from distr.runtime.progress import track
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Contraction, Source, Target, objective
from distr.structures import Sparse
from distr.structures.couplings import Coupling, Membership, from_matrix

CouplingStep = Callable[[Source, Target, Coupling], tuple[Coupling, bool]]
EmbeddingStep = Callable[[Criterion, Contraction, Tensor], Tensor]


@dataclass(frozen=True, eq=False)
class Solution:
    """Where a descent ended. `losses` holds E_L at the start and after each round."""

    points: Tensor
    coupling: Coupling
    target: Target
    losses: list[float]
    converged: bool
    scale: float | None = None  # that of the criterion
    tightness: float = 1.0  # how far that was held below the learnt scale, at the start

    def without_empty_prototypes(self, source: Source) -> "Solution":
        """Keep, on the host, the prototypes that are some sample's label.

        C_Z keeps its entries, since a normaliser counts the empty prototypes too. What a soft
        coupling gives to the others goes back to each row's remaining prototypes, in proportion,
        and the last loss is taken again.
        """
        coupling, losses = self.coupling.to(HOST), self.losses
        used, labels = coupling.labels.unique(return_inverse=True)
        target = self.target.to(HOST).restricted(used)
        if isinstance(coupling, Membership):
            coupling = Membership(labels, source.weights, len(used))
        else:
            T = coupling.matrix[:, used]
            T = T * (source.weights[:, None] < 1e12 * T)
            coupling = from_matrix(T * (source.weights / T.sum(dim=1))[:, None])
            losses = [*losses[:-1], objective(source, target, coupling)]
        points = HOST.tensor(self.points)[used]
        return replace(self, points=points, coupling=coupling, target=target, losses=losses)


def descend(
    source: Source,
    criterion: Criterion,
    coupling: Coupling,
    Z: Tensor,
    coupling_step: CouplingStep,
    embedding_step: EmbeddingStep,
    max_iter: int,
    tol: float,
    sparse: bool = False,
) -> Solution:
    """Descend from `coupling` and Z, until a round gains less than `tol` times the loss.

    The step in T sees a fixed C_Z, scale included, so both steps lower the same loss. The step in T
    runs where `source` lies, and the step in Z where Z does. `sparse` steps can do without n x n
    arrays. They then approximate, so a round that fails to gain is taken back.
    """
    placement = placement_of(Z)

    @lru_cache(maxsize=1)  # a step in T may return its start
    def contract(coupling: Coupling) -> Contraction:
        return criterion.contract(source, coupling, sparse).to(placement)

    def embed(coupling: Coupling, Z: Tensor, first: bool) -> tuple[Tensor, Target, float]:
        contraction = contract(coupling)
        if first:
            criterion.check(Z, contraction)
        Z = embedding_step(criterion, contraction, Z)
        target = criterion.target(Z, contraction)
        loss = source.constant + contraction.value(target).item()
        return Z, target.to(placement_of(source.weights)), loss

    Z, target, loss = embed(coupling, Z, first=True)
    losses, converged = [loss], False
    for _ in track(range(max_iter), "Rounds"):
        new_coupling, _ = coupling_step(source, target, coupling)
        new_Z, new_target, loss = embed(new_coupling, Z, first=False)
        if not math.isfinite(loss):
            raise ValueError(
                f"The {criterion.loss} loss became {loss}. Check that the kernel stays finite and "
                'inside the domain of the loss, or use dtype="float64".'
            )
        gain = losses[-1] - loss
        rounding = 64 * torch.finfo(Z.dtype).eps * (abs(source.constant) + abs(loss))
        if isinstance(contract(new_coupling).M, Sparse):
            gain = max(gain, 0)
        if -rounding <= gain <= 0:  # a fixed point: keep it, rather than its rounded copy
            loss = losses[-1]
        else:
            coupling, Z, target = new_coupling, new_Z, new_target
        losses.append(loss)
        if converged := abs(gain) <= tol * abs(loss) + rounding:
            break
    return Solution(Z, coupling, target, losses, converged, criterion.scale)
