"""The inner loops of `distr.solvers.coupling.moves`, whose docstring has the formula."""

from typing import NamedTuple

import numpy as np

from distr.runtime.elementary import log
from distr.runtime.jit import compiled, in_place

# A prototype is plausible for a sample if it holds this share of the sample's affinity.
_PLAUSIBLE = 0.02
_PLAUSIBLE_OF_MANY = 0.1  # where each pair of prototypes costs a logarithm
# A move disturbs the neighbours that give the mover this share of their affinity.
_DISTURBING = 0.01

# For many prototypes of the default model: Z (n, d) and s. `repulsion` and `attraction` are then
# not tables, but computed on demand.
Points = tuple[np.ndarray, float] | None
Rows = tuple[np.ndarray, np.ndarray, np.ndarray]  # the indptr, indices and data of a CSR array


class State(NamedTuple):
    labels: np.ndarray  # (N,)
    weights: np.ndarray  # (N,) h_X
    push: np.ndarray  # (n,) (F + F') h_Z, kept current
    repulsion: np.ndarray  # (n, n) F + F'
    attraction: np.ndarray  # (sides, n, n); [side, l, k] is what mass in l offers a sample in k
    batches: np.ndarray  # (n,) of the prototypes; no move leads from one batch to another
    room: np.ndarray  # (n,) how many more samples each may take, kept current
    most_room: np.ndarray  # (n,) the room at which it may lose no more


@in_place
def _inverse_kernel(Z: np.ndarray, k: int, other: int) -> float:
    inverse = 1.0
    for axis in range(Z.shape[1]):
        inverse += (Z[k, axis] - Z[other, axis]) * (Z[k, axis] - Z[other, axis])
    return inverse


@in_place
def _choose(
    i: int,
    own_affinity: float,
    candidates: np.ndarray,
    count: int,
    pulls: np.ndarray,
    state: State,
    points: Points,
) -> tuple[int, float]:
    """The cheapest of `count` candidates for sample i, and its cost less that of staying.

    `pulls[c]` is the sum over neighbours for `candidates[c]`. The current prototype is among them.
    """
    labels, weights, push, repulsion, attraction, batches, room, most_room = state
    home, w = labels[i], weights[i]
    if room[home] >= most_room[home]:
        return home, 0.0
    best, least, staying, magnitude = home, np.inf, 0.0, 0.0
    self_share = own_affinity * len(attraction) / 2
    for c in range(count):
        k = candidates[c]
        cost = push[k] - pulls[c]
        if points is None:
            cost += w * (repulsion[k, k] / 2 - repulsion[home, k])
            cost -= w * self_share * attraction[0, k, k]
        else:  # without the terms that are the same for every k
            cost -= 2 * w * points[1] / _inverse_kernel(points[0], home, k)
        if k == home:
            staying, magnitude = cost, abs(push[k]) + abs(pulls[c])
        if cost < least and batches[k] == batches[home] and (room[k] > 0 or k == home):
            best, least = k, cost
    if least < staying - 1e-11 * magnitude:  # beyond rounding, so that ties cannot cycle
        return best, least - staying
    return home, 0.0


@in_place
def _move(i: int, k: int, state: State, points: Points) -> None:
    w, home, push, repulsion = state.weights[i], state.labels[i], state.push, state.repulsion
    if points is None:
        for other in range(len(push)):
            push[other] += w * (repulsion[k, other] - repulsion[home, other])
    else:  # the other prototypes learn of it when `push` is next computed
        change = 2 * w * points[1] * (1 - 1 / _inverse_kernel(points[0], home, k))
        push[k], push[home] = push[k] + change, push[home] - change
    state.room[home] += 1
    state.room[k] -= 1
    state.labels[i] = k


@in_place
def sweep_graph(
    samples: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray | None,
    values: np.ndarray,
    state: State,
    points: Points,
    due: np.ndarray,
    exhaustive: bool,
    commit: bool,
    scratch: tuple[np.ndarray, ...],
) -> float:
    """Visit `samples` of C, or of [C, C'], given by rows. Dense rows have no `columns`.

    Without `commit` nothing moves, and `due` only records who would.
    """
    labels, weights, table = state.labels, state.weights, state.attraction
    size, n, change = len(labels), len(state.push), 0.0
    shares, seen, slots, candidates, pulls = scratch
    least = _PLAUSIBLE if points is None else _PLAUSIBLE_OF_MANY

    for i in samples:
        start, stop = np.uint64(starts[i]), np.uint64(starts[i + 1])
        count, own_affinity = 0, 0.0
        for entry in range(start, stop):
            j = np.uint32(entry - start if columns is None else columns[entry])
            slot = np.uint32(0)
            if j >= size:
                j, slot = np.uint32(j - size), np.uint32(n)
            if j == i:
                own_affinity = values[entry]
                continue
            slot = np.uint32(slot + labels[j])
            slots[count] = slot
            count += not seen[slot]
            seen[slot] = True
            shares[slot] += values[entry] * weights[j]

        total, found = 0.0, n
        for s in range(count):
            total += abs(shares[slots[s]])
        if not exhaustive:
            candidates[0], found = labels[i], 1
            for s in range(count):
                k = slots[s] if slots[s] < n else slots[s] - n
                candidates[found] = k
                plausible = abs(shares[slots[s]]) >= least * total
                found += plausible & (k != labels[i])
        for c in range(found):
            pulls[c] = 0.0
        for s in range(count * (found > 1)):
            side = np.uint32(slots[s] >= n)
            share, k = shares[slots[s]], np.uint32(slots[s] - side * n)
            if points is not None:
                for c in range(found):
                    pulls[c] -= 2 * share * log(_inverse_kernel(points[0], k, candidates[c]))
            elif exhaustive:
                for c in range(n):
                    pulls[c] += share * table[side, k, c]
            else:
                for c in range(found):
                    pulls[c] += share * table[side, k, candidates[c]]
        best, gain = _choose(i, own_affinity, candidates, found, pulls, state, points)
        for s in range(count):
            shares[slots[s]], seen[slots[s]] = 0.0, False

        due[i] = best != labels[i] and not commit
        if best != labels[i] and commit:
            _move(i, best, state, points)
            change += weights[i] * gain
            for entry in range(start, stop):
                if abs(values[entry]) * weights[i] >= _DISTURBING * total:
                    j = np.uint32(entry - start if columns is None else columns[entry])
                    due[j if j < size else j - size] = True
    return change


@compiled
def sweep_factors(
    samples: np.ndarray, own: np.ndarray, other: np.ndarray, fields: np.ndarray, state: State
) -> float:
    """Visit `samples` of a matrix whose sides are `own[side] @ other[side].T`.

    `fields` (sides, r, n) is (T' other)' attraction, kept current. It stands for all neighbours.
    """
    labels, weights, attraction = state.labels, state.weights, state.attraction
    sides, rank, n = fields.shape
    everyone, pulls = np.arange(n).astype(np.uint32), np.empty(n)
    change = 0.0
    for i in samples:
        home, w = labels[i], weights[i]
        own_affinity = 0.0
        for r in range(rank):
            own_affinity += own[0, i, r] * other[0, i, r]
        pulls[:] = 0.0
        for side in range(sides):
            for k in range(n):
                pulls[k] -= w * own_affinity * attraction[side, home, k]
            for r in range(rank):
                factor, field = own[side, i, r], fields[side, r]
                for k in range(n):
                    pulls[k] += factor * field[k]

        best, gain = _choose(i, own_affinity, everyone, len(everyone), pulls, state, None)
        if best != home:
            for side in range(sides):
                old, new = attraction[side, home], attraction[side, best]
                for r in range(rank):
                    factor, field = w * other[side, i, r], fields[side, r]
                    for k in range(n):
                        field[k] += factor * (new[k] - old[k])
            _move(i, best, state, None)
            change += w * gain
    return change


@compiled
def sweep_sparse_factors(
    samples: np.ndarray,
    left: Rows,
    right: Rows,
    diagonal: np.ndarray,
    field: np.ndarray,
    state: State,
) -> float:
    """`sweep_factors` for a symmetric matrix with sparse factors. `field` is (r, n)."""
    attraction, everyone = state.attraction[0], np.arange(field.shape[1]).astype(np.uint32)
    change = 0.0
    for i in samples:
        home, w = state.labels[i], state.weights[i]
        pulls = -w * diagonal[i] * attraction[home]
        _gather(left, i, field, pulls)
        best, gain = _choose(i, diagonal[i], everyone, len(everyone), pulls, state, None)
        if best != home:
            _scatter(right, i, field, w * (attraction[best] - attraction[home]))
            _move(i, best, state, None)
            change += w * gain
    return change


@compiled
def _gather(A: Rows, i: int, field: np.ndarray, out: np.ndarray) -> None:
    """out += A[i] @ field."""
    starts, columns, values = A
    for entry in range(starts[i], starts[i + 1]):
        factor, row = values[entry], field[columns[entry]]
        for k in range(len(out)):
            out[k] += factor * row[k]


@compiled
def _scatter(A: Rows, i: int, field: np.ndarray, step: np.ndarray) -> None:
    """field += outer(A[i], step)."""
    starts, columns, values = A
    for entry in range(starts[i], starts[i + 1]):
        factor, row = values[entry], field[columns[entry]]
        for k in range(len(step)):
            row[k] += factor * step[k]
