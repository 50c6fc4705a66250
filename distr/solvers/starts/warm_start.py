"""A few rounds with the Student kernel, as the last stage of a start.

A layout made for a rough partition keeps that partition's accidents, since later steps in Z are
local. It pays to let the partition settle under a throw-away layout first.
"""

from collections.abc import Callable

from torch import Tensor

from distr.kernels import Student
from distr.losses import KL
from distr.solvers.coupling import coupling_solver
from distr.solvers.criterion import Criterion
from distr.solvers.descent import descend
from distr.solvers.embedding import EmbeddingStep
from distr.solvers.objective import Contraction, Source
from distr.structures.couplings import Coupling

_ROUNDS = 3

Layout = Callable[[Criterion, Contraction], Tensor]


def warm_start(
    source: Source, coupling: Coupling, lay_out: Layout, light: bool, many: bool = False
) -> Coupling:
    """`coupling` after a few rounds, for a `source` of the KL loss.

    `light` rounds empty no prototype, and take few steps in Z. `many` prototypes get one short
    round without n x n arrays, which gains nearly as much.
    """
    criterion = Criterion(Student(), KL)
    Z = lay_out(criterion, criterion.contract(source, coupling, many))
    moves = coupling_solver("moves", None, within_descent=True, min_size=int(light))
    rounds, steps = (1, 10) if many else (_ROUNDS, 50 if light else 300)
    rules = moves, EmbeddingStep(max_iter=steps), rounds
    return descend(source, criterion, coupling, Z, *rules, tol=1e-4, sparse=many).coupling
