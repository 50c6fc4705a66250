"""The step in Z of the default model, compiled: KL loss, Student kernel, Euclidean space.

For C_Z = s K, with s learnt ("mass") or 1 / sum K ("scalar"), and m = sum M,

    F / m = <M / m, log(1 + d^2)> + log(h' K h) + const             ("mass")
    F / m = <M / m, log(1 + d^2)> + s h' K h / m + const            (the same, with s held)
    F / m = <M / m, log(1 + d^2)> + log(1' K 1) + h' K h / (m 1' K 1)  ("scalar")

The first term needs only the links that M has. The others are sums over all pairs, which for many
points go through a tree. Within a frame, the penalty of `room` is added.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from distr.runtime.devices import to_numpy
from distr.runtime.elementary import log
from distr.runtime.jit import in_place, part
from distr.runtime.threads import map_blocks
from distr.solvers.embedding.lbfgs import Objective, Search, advance, lbfgs
from distr.solvers.embedding.room import NO_ROOM, Room, add_penalty
from distr.structures import Sparse, Structure
from distr.structures.student import MANY, Tree, exact_sums
from distr.structures.student.sums import add_pairs, buffer_for

_LINKS_AT_ONCE, _MOST_BLOCKS = 1 << 16, 32
_LINKS_WORTH_A_THREAD = 1 << 15  # fewer take about as long as a thread does to wake
_JUMP = 1e-4  # in the value, as the tree opens a pair of cells
_FEW = 256  # prototypes, up to which Python would add much to the cost of each evaluation


class Forces(NamedTuple):
    """A contraction, as links k < l of strength (M_kl + M_lk) / m."""

    heads: np.ndarray
    tails: np.ndarray
    strengths: np.ndarray
    masses: np.ndarray
    total: float
    scalar: bool
    scale: float  # s where it is held, and otherwise 0
    rough: bool  # whether M is sparse and so large that its solvers may approximate
    room: Room = NO_ROOM

    @classmethod
    def of(
        cls, M: np.ndarray | Structure, masses: np.ndarray, scalar: bool, scale: float = 0.0
    ) -> "Forces":
        if isinstance(M, Sparse):
            total, (heads, tails, strengths) = M.matrix.data.sum(), M.links
        else:
            M = M if isinstance(M, np.ndarray) else to_numpy(M.dense())
            total, blocks = M.sum(), map_blocks(partial(_links_of_rows, M), len(M), 256)
            heads, tails, strengths = map(np.concatenate, zip(*blocks, strict=True))
        rough = isinstance(M, Sparse) and len(M) > MANY
        ends = heads.astype(np.uint32), tails.astype(np.uint32)
        return cls(*ends, strengths / total, masses, float(total), scalar, scale, rough)

    def within(self, frame: np.ndarray | None, hardness: float = 1.0) -> "Forces":
        """With the penalty that keeps the discs apart in that `frame`, if there is one."""
        if frame is None:
            return self
        return self._replace(room=Room.of(frame, self.masses, hardness))

    def without_weak_links(self) -> "Forces":
        """Drop the many links that carry under 0.5% of the attraction at both of their ends."""
        return self._only(self.strengths >= self._floors(0.005), self.strengths)

    def thinned(self) -> "Forces":
        """For a start of many prototypes: a sample of the links under 0.2%, raised to that."""
        if not self.rough:
            return self
        floors = self._floors(0.002)
        kept = self.strengths > floors * np.random.default_rng(0).random(len(floors))
        return self._only(kept, np.maximum(self.strengths, floors))

    def _floors(self, share: float) -> np.ndarray:
        pulls = sum(np.bincount(end, self.strengths, len(self.masses)) for end in self[:2])
        return share * np.minimum(np.take(pulls, self.heads), np.take(pulls, self.tails))

    def _only(self, kept: np.ndarray, strengths: np.ndarray) -> "Forces":
        return self._replace(
            heads=self.heads[kept], tails=self.tails[kept], strengths=strengths[kept]
        )


def _links_of_rows(M: np.ndarray, start: int, stop: int) -> tuple[np.ndarray, ...]:
    """The pairs k < l that have an entry, with k from `start` to `stop`, and M_kl + M_lk."""
    both = np.triu(M[start:stop, start:] + M[start:, start:stop].T, k=1)
    heads, tails = np.nonzero(both)
    return start + heads, start + tails, both[heads, tails]


def value_and_gradient(
    Z: np.ndarray, forces: Forces, exaggeration: float, tree: Tree | None = None
) -> tuple[float, np.ndarray]:
    """F / m up to a constant, with its first term times `exaggeration`, for Z (d, n)."""
    count = len(forces.strengths)
    step = max(_LINKS_AT_ONCE, -(-count // _MOST_BLOCKS))
    terms: list[Callable[[], tuple[float, np.ndarray]]] = [partial(_repulsion, Z, forces, tree)]
    terms += [
        partial(_attraction, Z, forces, slice(start, start + step), exaggeration)
        for start in range(0, count, step)
    ]
    if forces.room is not NO_ROOM:
        terms.insert(1, partial(forces.room.penalty, Z))
    shared = tree is not None or count > _LINKS_WORTH_A_THREAD
    found = map_blocks(lambda i, _: terms[i](), len(terms), 1) if shared else [t() for t in terms]
    value, gradient = found[0]
    for more, slopes in found[1:]:
        value += more
        gradient += slopes
    return value, gradient


def minimize(
    Z: np.ndarray, forces: Forces, max_iter: int, tol: float, exaggeration: float = 1.0
) -> tuple[np.ndarray, float]:
    """L-BFGS from Z (n, d), until F / m falls by less than `tol` a step. Returns Z and F / m."""
    if len(Z) <= _FEW and not (forces.scalar or forces.rough):
        return _minimize_few(Z, forces, max_iter, tol, exaggeration)
    objective = partial(value_and_gradient, forces=forces, exaggeration=exaggeration)

    def around(Z: np.ndarray) -> Objective:
        return partial(objective, tree=Tree(Z)) if forces.rough else objective

    scaling, label = mobility(forces.masses, Z.shape[1]), "Layout" if forces.rough else None
    Z, value = lbfgs(around, Z.T.copy(), scaling, max_iter, tol, label, _JUMP * forces.rough)
    return Z.T.copy(), value


def mobility(masses: np.ndarray, d: int) -> np.ndarray:
    """A first guess at the inverse curvature of each coordinate, which falls with the mass."""
    return np.tile(1 / (masses + 0.1 / len(masses)), d)


def _repulsion(Z: np.ndarray, forces: Forces, tree: Tree | None) -> tuple[float, np.ndarray]:
    sums, h = tree.sums if tree else exact_sums, forces.masses
    potential, gradient = sums(Z, h)
    weighted = h @ potential
    if forces.scalar:
        counts, even_gradient = sums(Z, np.ones(len(h)))
        even = counts.sum()
        ratio = weighted / (forces.total * even)
        gradient = gradient * (h * ratio / weighted) + even_gradient * ((1 - ratio) / even)
        return math.log(even) + ratio, 2 * gradient
    slope = forces.scale / forces.total if forces.scale else 1 / weighted
    gradient *= 2 * slope * h
    return slope * weighted if forces.scale else math.log(weighted), gradient


def _attraction(
    Z: np.ndarray, forces: Forces, links: slice, exaggeration: float
) -> tuple[float, np.ndarray]:
    strengths, gradient = forces.strengths[links], np.zeros(Z.shape)
    ends, inverses = (forces.heads[links], forces.tails[links]), np.empty(len(strengths))
    axes = tuple(range(len(Z)))
    return _pull(Z, *ends, strengths, float(exaggeration), inverses, gradient, axes), gradient


@part
def _pull(
    Z: np.ndarray,
    heads: np.ndarray,
    tails: np.ndarray,
    strengths: np.ndarray,
    exaggeration: float,
    inverses: np.ndarray,
    gradient: np.ndarray,
    axes: tuple[int, ...] | np.ndarray,
) -> float:
    """Add the links' gradient, and return their value. A tuple of `axes` makes d a constant.

    Each link's 1 + d^2 waits in `inverses`, so that the loop of logarithms can vectorise.
    """
    for link in range(len(strengths)):
        k, j, inverse = heads[link], tails[link], 1.0
        for axis in range(len(axes)):
            inverse += (Z[axis, k] - Z[axis, j]) * (Z[axis, k] - Z[axis, j])
        inverses[link] = inverse
        force = 2 * exaggeration * strengths[link] / inverse
        for axis in range(len(axes)):
            pull = force * (Z[axis, k] - Z[axis, j])
            gradient[axis, k] += pull
            gradient[axis, j] -= pull
    value = 0.0
    for link in range(np.uint64(len(strengths))):
        value += strengths[link] * log(inverses[link])
    return exaggeration * value


def _minimize_few(
    Z: np.ndarray, forces: Forces, max_iter: int, tol: float, exaggeration: float
) -> tuple[np.ndarray, float]:
    n, d = Z.shape
    search = Search.at(Z.T, mobility(forces.masses, d), max_iter, tol)
    _descend(
        search,
        Z=search.trial.reshape(d, n),
        gradient=search.trial_gradient.reshape(d, n),
        heads=forces.heads,
        tails=forces.tails,
        strengths=forces.strengths,
        h=forces.masses,
        held=forces.scale / forces.total if forces.scale else 0.0,
        exaggeration=float(exaggeration),
        room=forces.room,
        potential=np.empty(n),
        inverses=np.empty(len(forces.strengths)),
        buffer=buffer_for(Z.T),
        axes=(0, 1) if d == 2 else np.arange(d),  # one compilation for all other d
    )
    return search.x.reshape(d, n).T.copy(), search.value


@in_place
def _descend(
    search: Search,
    Z: np.ndarray,
    gradient: np.ndarray,
    heads: np.ndarray,
    tails: np.ndarray,
    strengths: np.ndarray,
    h: np.ndarray,
    held: float,
    exaggeration: float,
    room: Room,
    potential: np.ndarray,
    inverses: np.ndarray,
    buffer: np.ndarray | None,
    axes: tuple[int, int] | np.ndarray,
) -> None:
    """`lbfgs` on `value_and_gradient`, as one compiled loop. `held` is s / m, or 0.

    Z and `gradient` are the search's trial point and its gradient, as (d, n).
    """
    first, n, going = np.int64(0), len(h), True  # a literal 0 would compile `add_pairs` again
    points = range(np.uint64(n))
    while going:
        for k in points:
            potential[k] = h[k]
            for axis in range(len(axes)):
                gradient[axis, k] = 0
        add_pairs(Z, h, first, n, first, n, potential, gradient, buffer)
        weighted = 0.0
        for k in points:
            weighted += h[k] * potential[k]
        slope = held if held else 1 / weighted
        for k in points:
            for axis in range(len(axes)):
                gradient[axis, k] *= 2 * slope * h[k]
        attraction = _pull(Z, heads, tails, strengths, exaggeration, inverses, gradient, axes)
        repulsion = held * weighted if held else math.log(weighted)
        going = advance(search, repulsion + attraction + add_penalty(Z, room, gradient))
