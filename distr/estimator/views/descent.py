"""Block coordinate descent on the objective of several views.

View v has N_v samples, the affinity C_v, the coupling T_v and the masses h_v = T_v' 1, whose mean
over the views is h. With N samples in all, and n prototypes,

    L = sum_v N_v / N  E(C_v, s_v K(Z), T_v)  +  tie n / N  sum_v |h_v - h|^2.

A view's E shrinks as 1 / N_v, so all views count alike. The scales s_v are held.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distr.estimator.solving import Settings
from distr.estimator.task import Task
from distr.estimator.tightness import steady_sizes
from distr.runtime.devices import HOST, to_numpy
from distr.runtime.progress import track
from distr.solvers.coupling.moves import Moves
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import student
from distr.solvers.embedding.lbfgs import lbfgs
from distr.solvers.objective import Contraction, Target
from distr.structures import Dense
from distr.structures.couplings import Membership


@dataclass(frozen=True, eq=False)
class View:
    """One term of L. `size` is N_v, which counts the copies of a row once."""

    task: Task
    criterion: Criterion
    coupling: Membership
    contraction: Contraction

    @classmethod
    def of(cls, task: Task, criterion: Criterion, coupling: Membership) -> "View":
        return cls(task, criterion, coupling, Contraction.of(task.source, coupling))

    @property
    def size(self) -> int:
        return len(self.task.weights)

    @property
    def masses(self) -> np.ndarray:
        return to_numpy(self.coupling.masses)


def loss(views: Sequence[View], Z: np.ndarray, tie: float) -> float:
    masses, points = np.array([view.masses for view in views]), HOST.tensor(Z)
    total = tie * len(Z) * np.square(masses - masses.mean(axis=0)).sum()
    for view in views:
        value = view.criterion.value(points, view.contraction).item()
        total += view.size * (view.task.source.constant + value)
    return float(total / sum(view.size for view in views))


def descend(
    views: Sequence[View], Z: np.ndarray, tie: float, settings: Settings
) -> tuple[list[View], np.ndarray, list[float], bool]:
    """The views, Z, the loss at the start and after each round, and whether it settled."""
    views, Z = list(views), _step_in_z(views, Z)
    counts = (np.bincount(view.coupling.labels.numpy(), minlength=len(Z)) for view in views)
    bounds = [steady_sizes(sizes, None) for sizes in counts]
    losses = [loss(views, Z, tie)]
    for _ in track(range(settings.max_iter), "Rounds"):
        for v, view in enumerate(views):
            others = np.mean([other.masses for other in views if other is not view], axis=0)
            views[v] = _step_in_t(view, Z, others, tie * (1 - 1 / len(views)), bounds[v])
        Z = _step_in_z(views, Z)
        losses.append(loss(views, Z, tie))
        if losses[-2] - losses[-1] <= settings.tol * abs(losses[-1]):
            return views, Z, losses, True
    return views, Z, losses, False


def _step_in_t(view: View, Z: np.ndarray, others: np.ndarray, tie: float, bounds: dict) -> View:
    """With the mean masses of the `others` held, L is E + c |h_v - others|^2 plus a constant.

    As h_v sums to 1, that is E with c (I - others 1' - 1 others') added to f2(C_Z).
    """
    target = view.criterion.target(HOST.tensor(Z), view.contraction)
    penalty = tie * len(Z) / view.size * (np.eye(len(Z)) - np.add.outer(others, others))
    tied = Target(Dense(target.f2.dense() + HOST.tensor(penalty), symmetric=True), target.h2)
    coupling, _ = Moves(max_sweeps=4, **bounds)(view.task.source, tied, view.coupling)
    assert isinstance(coupling, Membership)
    return replace(view, coupling=coupling, contraction=Contraction.of(view.task.source, coupling))


def _step_in_z(views: Sequence[View], Z: np.ndarray) -> np.ndarray:
    terms = [
        (
            view.size,
            student.Forces.of(view.contraction.M, view.masses, False, view.criterion.scale or 0),
        )
        for view in views
    ]

    def objective(Z: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = 0.0, np.zeros(Z.shape)
        for size, forces in terms:
            term, slopes = student.value_and_gradient(Z, forces, 1.0)
            value, gradient = (
                value + size * forces.total * term,
                gradient + size * forces.total * slopes,
            )
        return value, gradient

    mobility = np.tile(1 / (sum(view.masses for view in views) + 0.1 / len(Z)), Z.shape[1])
    return lbfgs(lambda _: objective, Z.T.copy(), mobility, 300, 1e-6)[0].T.copy()
