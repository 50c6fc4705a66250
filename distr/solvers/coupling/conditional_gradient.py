"""The paper's conditional gradient solver for the step in T (Appendix E.2, Algorithm 1)."""

from dataclasses import dataclass

import numpy as np

from distr.runtime.devices import HOST, Array, namespace, placement_of, to_numpy
from distr.solvers.coupling.conditional_gradient_compiled import blend, shift
from distr.solvers.objective import Source, Target, gradient
from distr.structures import Sparse
from distr.structures.couplings import Coupling, Membership, from_matrix


@dataclass(frozen=True)
class ConditionalGradient:
    """Move towards the best vertex of the linearised problem, by an exact line search.

    Stops once a step gains less than `tol` times the loss.
    """

    max_iter: int = 1000
    tol: float = 1e-9

    def __call__(self, source: Source, target: Target, start: Coupling) -> tuple[Coupling, bool]:
        """Return a coupling no worse than `start`, and whether the solver converged."""
        G = gradient(source, target, start)
        fast = placement_of(G) == HOST and source.h1.symmetric and target.h2.symmetric
        walk = _CompiledWalk(source, target, start, G) if fast else _Walk(source, target, start, G)
        loss = source.constant + walk.value
        for _ in range(self.max_iter):
            change = walk.advance()
            loss += change
            if -change <= self.tol * abs(loss):
                return from_matrix(walk.T), True
        return from_matrix(walk.T), False


def step(source: Source, target: Target, T: Array, G: Array) -> tuple[Array, Array, Array]:
    """From T and its gradient G: the next T, its gradient, and the change of loss.

    The gradient is linear in T, so a step needs only that of the vertex: one pass over C_X.
    """
    vertex = Membership(G.argmin(axis=1), source.weights, T.shape[1])
    X, G_X = vertex.dense(), gradient(source, target, vertex)
    a, b = line_coefficients(X - T, G, G_X)
    gamma = best_step(a, b)
    rest = 1 - gamma
    return rest * T + gamma * X, rest * G + gamma * G_X, a * gamma**2 + b * gamma


def line_coefficients(direction: Array, G: Array, G_X: Array) -> tuple[Array, Array]:
    """(a, b) with F(T + gamma (X - T)) = F(T) + b gamma + a gamma^2, from both ends' gradients.

    These are the coefficients of the line search in Appendix E.2.
    """
    along = direction.ravel()
    return (G_X - G).ravel() @ along / 2, G.ravel() @ along


@np.errstate(all="ignore")  # in the branch that is not taken
def best_step(a: Array, b: Array) -> Array:
    """The gamma in [0, 1] that minimises a gamma^2 + b gamma."""
    return namespace(a).where(a > 0, (-b / (2 * a)).clip(0, 1), a + b < 0)


class _Walk:
    def __init__(self, source: Source, target: Target, start: Coupling, G: Array) -> None:
        self.source, self.target, self.T, self.G = source, target, start.dense(), G
        self.value = (G * self.T).sum().item() / 2

    def advance(self) -> float:
        self.T, self.G, change = step(self.source, self.target, self.T, self.G)
        return change.item()


class _CompiledWalk:
    """The same steps for symmetric matrices on the host, in place.

    F is a quadratic form, so the line search needs only F(T), F(X) and <G, X>. Successive vertices
    X differ in few rows, so on a sparse C the pulls C X H are corrected, not computed anew.
    """

    def __init__(self, source: Source, target: Target, start: Coupling, G: Array) -> None:
        self._source, self._target, self._H = source, target, to_numpy(target.h2.dense())
        self._T, self._G = start.dense().copy(), to_numpy(G)
        self._scale = 1.0  # of `_T`, which spares a pass over it at each step
        self.value = float(self._G.ravel() @ self._T.ravel()) / 2
        self._f2 = target.f2.dense() + target.f2.dense().T
        self._labels, self._pulls = np.full(len(G), -1), np.empty(0)
        if isinstance(start, Membership):
            self._labels = start.labels
            self._pulls = self._f2 @ start.masses - self._G
            self._pulls /= 2

    @property
    def T(self) -> Array:
        return self._scale * self._T if self._scale < 1 else self._T

    def advance(self) -> float:
        G, h = self._G, self._source.weights
        chosen = np.arange(len(G)), G.argmin(axis=1)
        self._visit(chosen[1])
        masses = np.bincount(chosen[1], h, len(self._H))
        repulsion = self._f2 @ masses
        at_X, across = masses @ repulsion / 2 - h @ self._pulls[chosen], h @ G[chosen]
        a, b = at_X - across + self.value, across - 2 * self.value
        gamma = best_step(a, b).item()
        blend(G, self._pulls, repulsion, gamma)
        self._scale *= 1 - gamma
        if self._scale < 1e-6:
            self._T *= self._scale
            self._scale = 1.0
        self._T[chosen] += gamma / self._scale * h
        change = a * gamma**2 + b * gamma
        self.value += change
        return change

    def _visit(self, labels: np.ndarray) -> None:
        C, h = self._source.h1, self._source.weights
        moved = np.flatnonzero(labels != self._labels)
        if isinstance(C, Sparse) and 4 * len(moved) < len(labels):
            shift(*C.arrays, moved, self._labels, labels, h, self._H, self._pulls)
        else:
            vertex = Membership(labels, h, len(self._H))
            self._pulls = to_numpy(C.sandwich(vertex, self._target.h2))
        self._labels = labels
