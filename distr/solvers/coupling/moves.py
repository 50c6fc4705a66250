"""The step in T over membership matrices, one sample at a time.

Take sample i, of weight w, out of its prototype. Putting it into prototype k adds w times

    [(F + F') h_Z]_k + w F_kk - w C_ii H_kk - sum_(j != i) h_j (C_ij H_k,l(j) + C_ji H_l(j),k)

to the loss, where C = h1(C_X), F = f2(C_Z), H = h2(C_Z) and l(j) is the prototype of j. A sample
moves when another prototype costs less than its own, so the loss never rises.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from distr.runtime.devices import HOST, to_numpy
from distr.runtime.threads import map_blocks
from distr.solvers.coupling.moves_compiled import (
    Points,
    State,
    sweep_factors,
    sweep_graph,
    sweep_sparse_factors,
)
from distr.solvers.objective import Source, Target
from distr.structures import Dense, LowRank, Sparse, SparseFactors
from distr.structures.couplings import Coupling, Membership
from distr.structures.student import StudentMatrix, Tree

# Up to this many (sample, prototype) pairs, weighing every one of them costs next to nothing.
_FEW_PAIRS = 1 << 15
_REFRESHES = 4  # of the repulsion in a sweep, where moves do not keep it current

Sweep = Callable[[np.ndarray], float]


@dataclass(frozen=True)
class Moves:
    """Sweep over the samples until none can lower the loss.

    Attributes:
        exhaustive: Weigh every prototype for every sample. Otherwise a sample of a large sparse
            affinity weighs only the prototypes that hold a fair share of its neighbours.
        batches: A number for each prototype. A sample moves only among those of one number.
        max_size: No sample moves to a prototype that has this many. One number, or one for each.
        min_size: Likewise, none leaves a prototype that has no more than this.
        masses: h_Z, if the samples are only some of those that it counts.
        movable: Only this many samples, the first, may move.
    """

    max_sweeps: int = 1000
    exhaustive: bool = False
    batches: np.ndarray | None = None
    max_size: int | np.ndarray | None = None
    min_size: int | np.ndarray = 0
    masses: np.ndarray | None = None
    movable: int | None = None

    def __call__(self, source: Source, target: Target, start: Coupling) -> tuple[Coupling, bool]:
        """Return a membership no worse than `start`'s labels, and whether no move is left."""
        labels = HOST.indices(start.labels).astype(np.int32)
        sweep = self.prepare(source, target, labels)
        due, converged = np.ones(len(labels), bool), False
        for _ in range(self.max_sweeps):
            everyone = due.all()
            due[self.movable or len(due) :] = False
            if sweep(due) == 0 and everyone:
                converged = True
                break
            if not due.any():  # the masses have changed for distant samples too
                due[:] = True
        weights = to_numpy(source.weights)
        return Membership(labels.astype(np.int64), weights, start.n_prototypes), converged

    def prepare(self, source: Source, target: Target, labels: np.ndarray) -> Sweep:
        """Return a function that makes one sweep, changing the int32 `labels` in place.

        It visits the samples flagged in a boolean array, flags those that its moves have
        disturbed, and returns the change of loss that the formula above predicts.
        """
        C, weights = source.h1.to(HOST), to_numpy(source.weights)
        n = len(target.f2)
        masses = np.bincount(labels, weights, n) if self.masses is None else self.masses
        batches = np.zeros(n, np.int64) if self.batches is None else self.batches
        most = np.full(n, len(labels) if self.max_size is None else self.max_size, np.int64)
        limits = batches, most - np.bincount(labels, minlength=n), most - self.min_size
        if isinstance(target.f2, StudentMatrix) and isinstance(C, Sparse) and C.symmetric:
            no_tables = np.empty((0, 0)), np.empty((1, 0, 0))
            return _tree_sweep(
                C, State(labels, weights, np.empty(n), *no_tables, *limits), target.f2, masses
            )

        F, H = to_numpy(target.f2.dense()), to_numpy(target.h2.dense())
        repulsion = 2 * F if target.f2.symmetric else F + F.T
        # A symmetric C has one side. Any other has two: its rows, then its columns.
        if C.symmetric:
            attraction = (2 * H if target.h2.symmetric else H + H.T)[None]
        else:
            attraction = np.array([H.T, H], order="C")
        state = State(labels, weights, repulsion @ masses, repulsion, attraction, *limits)
        if isinstance(C, SparseFactors):
            return _sparse_factor_sweep(C, state)
        if isinstance(C, LowRank):
            return _factor_sweep(C, state)
        exhaustive = self.exhaustive or isinstance(C, Dense) or len(C) * n <= _FEW_PAIRS
        visit = _Visit(C, state, None, exhaustive)
        return lambda due: visit(visit.discontent(due), due, commit=True)


class _Visit:
    """Calls of `sweep_graph` on one affinity."""

    def __init__(self, C: Dense | Sparse, state: State, points: Points, exhaustive: bool) -> None:
        self.state, self.points, self.exhaustive = state, points, exhaustive
        self.rows: tuple[np.ndarray, np.ndarray | None, np.ndarray]
        if isinstance(C, Sparse):
            sides = C.matrix if C.symmetric else sparse.hstack([C.matrix, C.T.matrix], format="csr")
            self.rows = (sides.indptr, sides.indices, sides.data)
        else:
            sides = to_numpy(C.matrix if C.symmetric else np.hstack([C.matrix, C.matrix.T]))
            self.rows = (sides.shape[1] * np.arange(len(C) + 1), None, sides.reshape(-1))

    def __call__(self, samples: np.ndarray, due: np.ndarray, commit: bool) -> float:
        room = 2 * len(self.state.push) + 1
        numbers = np.arange(room, dtype=np.uint32)
        scratch = np.zeros(room), np.zeros(room, bool), numbers.copy(), numbers, np.empty(room)
        flags = due, self.exhaustive, commit
        return sweep_graph(samples, *self.rows, self.state, self.points, *flags, scratch)

    def discontent(self, due: np.ndarray) -> np.ndarray:
        """The samples that would move. Threads clear the flags of the many others."""
        samples = np.flatnonzero(due)
        # Members of one prototype read the same few entries of H, which this order keeps cached.
        samples = samples[np.argsort(self.state.labels[samples].astype(np.uint16), kind="stable")]
        block = max(1, (len(due) << 16) // max(1, len(self.rows[2])))
        map_blocks(lambda i, j: self(samples[i:j], due, commit=False), len(samples), block)
        return samples[due[samples]]


def _tree_sweep(C: Sparse, state: State, F: StudentMatrix, masses: np.ndarray) -> Sweep:
    Z, visit = F.points.T.copy(), _Visit(C, state, (F.points, F.scale), exhaustive=False)
    tree, elsewhere = (
        Tree(Z, opening=0.35),
        masses - np.bincount(state.labels, state.weights, len(F)),
    )

    def refresh() -> None:
        masses = (elsewhere + np.bincount(state.labels, state.weights, len(F))).clip(min=0)
        state.push[:] = 2 * F.scale * tree.sums(Z, masses)[0]

    def sweep(due: np.ndarray) -> float:
        samples, change = visit.discontent(due), 0.0
        for part in range(_REFRESHES):
            change += visit(samples[part::_REFRESHES].copy(), due, commit=True)
            refresh()
        return change

    refresh()
    return sweep


def _factor_sweep(C: LowRank, state: State) -> Sweep:
    left, right = to_numpy(C.left), to_numpy(C.right)
    own, other = (
        (left[None], right[None])
        if C.symmetric
        else (
            np.stack([left, right]),
            np.stack([right, left]),
        )
    )
    pooling = _pooling(state)
    pulls = np.stack([(pooling @ A).T @ H for A, H in zip(other, state.attraction, strict=True)])
    return lambda due: sweep_factors(np.flatnonzero(due), own, other, pulls, state)


def _sparse_factor_sweep(C: SparseFactors, state: State) -> Sweep:
    left, right = ((A.indptr, A.indices, A.data) for A in (C.left, C.right))
    field = np.ascontiguousarray((_pooling(state) @ C.right).T @ state.attraction[0])
    fixed = (left, right, C.diagonal(), field, state)
    return lambda due: sweep_sparse_factors(np.flatnonzero(due), *fixed)


def _pooling(state: State) -> sparse.csr_array:
    """T'."""
    size, n = len(state.labels), len(state.push)
    return sparse.csr_array((state.weights, (state.labels, np.arange(size))), shape=(n, size))
