"""Sums of the Student kernel over all pairs: exactly, or through a tree.

For points Z (d, n) with weights w, both give the potential K w (n,), and its gradient (d, n) at
each point with the others held still. The gradient of w' K w is 2 w times that.
"""

from functools import reduce
from operator import iadd

import numpy as np

from distr.runtime.jit import in_place
from distr.runtime.threads import map_blocks

Sums = tuple[np.ndarray, np.ndarray]

_LEAF = 16
# Threads share the pairs of cells in so many parts, of at least so many points. Each part pays for
# sums of its own.
_PARTS, _LEAST_PART = 3, 2048


def exact_sums(Z: np.ndarray, w: np.ndarray) -> Sums:
    potential, gradient, n = w.copy(), np.zeros(Z.shape), len(w)
    add_pairs(Z, w, 0, n, 0, n, potential, gradient, buffer_for(Z))
    return potential, gradient


def exact_potential(Z: np.ndarray, w: np.ndarray) -> np.ndarray:
    """The first of `exact_sums`, for so many points that threads should share them."""

    def rows(start: int, stop: int) -> np.ndarray:
        potential, gradient = np.zeros(len(w)), np.zeros(Z.shape)
        add_pairs(Z, w, start, stop, 0, stop, potential, gradient, buffer_for(Z))
        return potential

    return w + reduce(iadd, map_blocks(rows, len(w), max(1024, len(w) // 16)))


class Tree:
    """Sums in linear time, with each pair of distant cells expanded to second order.

    The cells are cut for the first Z, and stay right, if slower, as its points move. Both cells of
    a pair are expanded alike, so the gradient is exactly that of the approximate w' K w, as a line
    search needs. Cells are distant if their radii sum to less than `opening` times the root of
    1 + d^2. At 0.6, w' K w is right to about 0.1%. The gradient is right to 5%, or to 10% for a
    map no wider than the kernel.
    """

    def __init__(self, Z: np.ndarray, opening: float = 0.6) -> None:
        self.order, self.opening = np.arange(Z.shape[1]), opening
        cells = np.zeros((2 * Z.shape[1], 3), np.int64)  # start, stop, first of two children
        self.cells = cells[: _split(Z, self.order, cells)].copy()
        self.places = self.order.argsort()

    def sums(self, Z: np.ndarray, w: np.ndarray) -> Sums:
        Z, w, (d, n) = Z.take(self.order, axis=1), w[self.order], Z.shape
        axes, count = tuple(range(d)), len(self.cells)
        # Row and column d of these belong to a constant coordinate 1.
        moments, boxes = np.zeros((count, d + 1, d + 1)), np.full((count, 2, d + 1), np.inf)
        _gather(Z, w, self.cells, moments, boxes, axes)

        def interact(start: int, stop: int) -> tuple[np.ndarray, ...]:
            fields, potential, gradient = np.zeros(moments.shape), np.zeros(n), np.zeros((d, n))
            stack, scratch = np.zeros((3 * count + 1, 2), np.int64), np.empty((2, d))
            far = (moments, boxes, fields, scratch, axes, self.opening)
            _interact(Z, w, start, stop, self.cells, stack, far, potential, gradient, buffer_for(Z))
            return fields, potential, gradient

        parts = map_blocks(interact, n, max(_LEAST_PART, -(-n // _PARTS)))
        fields, potential, gradient = (reduce(iadd, each) for each in zip(*parts, strict=True))
        _spread(Z, self.cells, moments, fields, potential, gradient, axes)
        return potential[self.places], gradient.take(self.places, axis=1)


def buffer_for(Z: np.ndarray) -> np.ndarray | None:
    """The plane has a loop of its own, which is twice as fast. None compiles only that one."""
    return None if len(Z) == 2 else np.empty(Z.shape[1])


@in_place
def add_pairs(
    Z: np.ndarray,
    w: np.ndarray,
    start: int,
    stop: int,
    first: int,
    last: int,
    potential: np.ndarray,
    gradient: np.ndarray,
    buffer: np.ndarray | None,
) -> None:
    """Add the pairs j < k, with k from `start` to `stop` and j from `first` to `last`."""
    xs, ys, x_slopes, y_slopes = Z[0], Z[-1], gradient[0], gradient[-1]
    for k in range(start, stop):
        others, w_k, total = range(np.uint64(first), np.uint64(k if k < last else last)), w[k], 0.0
        if buffer is None:
            x, y, x_sum, y_sum = xs[k], ys[k], 0.0, 0.0
            for j in others:
                dx, dy = x - xs[j], y - ys[j]
                kernel = 1 / (1 + dx * dx + dy * dy)
                total += w[j] * kernel
                potential[j] += w_k * kernel
                dx, dy = 2 * kernel * kernel * dx, 2 * kernel * kernel * dy
                x_sum += w[j] * dx
                y_sum += w[j] * dy
                x_slopes[j] += w_k * dx
                y_slopes[j] += w_k * dy
            x_slopes[k] -= x_sum
            y_slopes[k] -= y_sum
        else:
            for j in others:
                buffer[j] = 1.0
            for axis in range(len(Z)):
                x = Z[axis, k]
                for j in others:
                    buffer[j] += (x - Z[axis, j]) * (x - Z[axis, j])
            for j in others:
                kernel = 1 / buffer[j]
                total += w[j] * kernel
                potential[j] += w_k * kernel
                buffer[j] = 2 * kernel * kernel
            for axis in range(len(Z)):
                x, x_sum = Z[axis, k], 0.0
                for j in others:
                    x_sum += w[j] * buffer[j] * (x - Z[axis, j])
                    gradient[axis, j] += w_k * buffer[j] * (x - Z[axis, j])
                gradient[axis, k] -= x_sum
        potential[k] += total


@in_place
def _split(Z: np.ndarray, order: np.ndarray, cells: np.ndarray) -> int:
    """Halve each cell along its longest side, until it holds few points. Returns their number."""
    cells[0, 1], cell, count = len(order), 0, 1
    while cell < count:
        start, stop = cells[cell, 0], cells[cell, 1]
        longest, length, middle, cut = 0, 0.0, -np.inf, start
        for axis in range(len(Z) * (stop - start > _LEAF)):
            low, high = np.inf, -np.inf
            for place in range(start, stop):
                low, high = min(low, Z[axis, order[place]]), max(high, Z[axis, order[place]])
            if high - low > length:
                longest, length, middle = axis, high - low, (low + high) / 2
        for place in range(start, stop):
            if Z[longest, order[place]] < middle:
                order[place], order[cut] = order[cut], order[place]
                cut += 1
        if start < cut < stop:
            cells[cell, 2] = count
            cells[count, 0], cells[count, 1] = start, cut
            cells[count + 1, 0], cells[count + 1, 1] = cut, stop
            count += 2
        cell += 1
    return count


@in_place
def _gather(
    Z: np.ndarray,
    w: np.ndarray,
    cells: np.ndarray,
    moments: np.ndarray,
    boxes: np.ndarray,
    axes: tuple[int, ...],
) -> None:
    """Each cell's covariance, bordered by its centre and its mass, and its box and radius.

    A box holds the least of z and of -z. `axes` only makes d a constant of the compiled code.
    """
    d = len(axes)
    for cell in range(len(cells) - 1, -1, -1):
        child = cells[cell, 2]
        for k in range(cells[cell, 0], 0 if child else cells[cell, 1]):
            mass = w[k] + 1e-200  # so that a cell without weight has a centre too
            moments[cell, d, d] += mass
            for a in range(d):
                boxes[cell, 0, a] = min(boxes[cell, 0, a], Z[a, k])
                boxes[cell, 1, a] = min(boxes[cell, 1, a], -Z[a, k])
                moments[cell, d, a] += mass * Z[a, k]
                for b in range(d):
                    moments[cell, a, b] += mass * Z[a, k] * Z[b, k]
        for a in range(d + 1 if child else 0):
            for side in range(2):
                boxes[cell, side, a] = min(boxes[child, side, a], boxes[child + 1, side, a])
            for b in range(d + 1):
                moments[cell, a, b] = moments[child, a, b] + moments[child + 1, a, b]
    for cell in range(len(cells)):
        mass, square = moments[cell, d, d], 0.0
        for a in range(d):
            centre = moments[cell, d, a] = moments[cell, d, a] / mass
            side = max(centre - boxes[cell, 0, a], -boxes[cell, 1, a] - centre)
            square += side * side
        boxes[cell, 0, d] = np.sqrt(square)
        for a in range(d):
            for b in range(d):
                moments[cell, a, b] /= mass
                moments[cell, a, b] -= moments[cell, d, a] * moments[cell, d, b]


@in_place
def _interact(
    Z: np.ndarray,
    w: np.ndarray,
    first: int,
    last: int,
    cells: np.ndarray,
    stack: np.ndarray,
    far: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, tuple[int, ...], float],
    potential: np.ndarray,
    gradient: np.ndarray,
    buffer: np.ndarray | None,
) -> None:
    """Open pairs of cells, from the root with itself, until they are far apart or both leaves.

    Only those pairs count whose later cell starts at a point from `first` to `last`.
    Cells whose centres differ by r, and whose covariances sum to S, have the mean kernel
    K - K^2 tr S + 4 K^3 r' S r. A cell's field is the others' masses times that mean, its
    gradient in r, and its gradient in S.
    """
    moments, boxes, fields, scratch, axes, opening = far
    d, depth = len(axes), 1
    while depth:
        depth -= 1
        p, q = stack[depth, 0], stack[depth, 1]
        later = cells[p, 0] if cells[p, 0] > cells[q, 0] else cells[q, 0]
        if later >= last or (cells[p, 1] <= first and cells[q, 1] <= first):
            continue
        inverse, reach = 1.0, boxes[p, 0, d] + boxes[q, 0, d]
        for a in range(d):
            scratch[0, a] = moments[p, d, a] - moments[q, d, a]
            inverse += scratch[0, a] * scratch[0, a]
        distant = reach * reach < opening * opening * inverse
        leaves = cells[p, 2] == 0 and cells[q, 2] == 0
        if later < first and (distant or leaves):
            continue
        if distant:
            K, trace, form = 1 / inverse, 0.0, 0.0
            for a in range(d):
                trace += moments[p, a, a] + moments[q, a, a]
                scratch[1, a] = 0.0
                for b in range(d):
                    scratch[1, a] += (moments[p, a, b] + moments[q, a, b]) * scratch[0, b]
                form += scratch[0, a] * scratch[1, a]
            mean = K - K * K * (trace - 4 * K * form)
            slope = K * K * (K * (4 * trace - 24 * K * form) - 2)
            for cell, other, sign in ((p, q, 1.0), (q, p, -1.0)):
                mass = moments[other, d, d] * (0.5 if p == q else 1.0)
                fields[cell, d, d] += mass * mean
                for a in range(d):
                    along = slope * scratch[0, a] + 8 * K * K * K * scratch[1, a]
                    fields[cell, d, a] += sign * mass * along
                    fields[cell, a, a] -= mass * K * K
                    for b in range(d):
                        fields[cell, a, b] += 4 * mass * K * K * K * scratch[0, a] * scratch[0, b]
        elif leaves:
            p, q = (p, q) if cells[p, 0] > cells[q, 0] else (q, p)
            start, stop = cells[p, 0], cells[p, 1]
            add_pairs(Z, w, start, stop, cells[q, 0], cells[q, 1], potential, gradient, buffer)
            for k in range(start, stop * (p == q)):
                potential[k] += w[k]
        else:
            if cells[p, 2] == 0 or (cells[q, 2] and boxes[q, 0, d] > boxes[p, 0, d]):
                p, q = q, p
            child = cells[p, 2]
            for turn in range(3 if p == q else 2):
                stack[depth, 0] = child + turn % 2
                stack[depth, 1] = child + (turn > 0) if p == q else q
                depth += 1


@in_place
def _spread(
    Z: np.ndarray,
    cells: np.ndarray,
    moments: np.ndarray,
    fields: np.ndarray,
    potential: np.ndarray,
    gradient: np.ndarray,
    axes: tuple[int, ...],
) -> None:
    """Turn each field into a quadratic in z, hand it down, and evaluate it at the points."""
    d = len(axes)
    for cell in range(len(cells)):
        for a in range(d):
            fields[cell, d, d] -= fields[cell, d, a] * moments[cell, d, a]
            for b in range(d):
                product = moments[cell, d, a] * moments[cell, d, b]
                fields[cell, d, d] += fields[cell, a, b] * (product - moments[cell, a, b])
                fields[cell, d, a] -= 2 * fields[cell, a, b] * moments[cell, d, b]
    for cell in range(len(cells)):
        child = cells[cell, 2]
        for a in range(d + 1 if child else 0):
            for b in range(d + 1):
                fields[child, a, b] += fields[cell, a, b]
                fields[child + 1, a, b] += fields[cell, a, b]
        for k in range(cells[cell, 0], 0 if child else cells[cell, 1]):
            potential[k] += fields[cell, d, d]
            for a in range(d):
                bend = 0.0
                for b in range(d):
                    bend += fields[cell, a, b] * Z[b, k]
                potential[k] += (fields[cell, d, a] + bend) * Z[a, k]
                gradient[a, k] += fields[cell, d, a] + 2 * bend
