"""The penalty by which a step in Z keeps the prototypes' discs apart, and inside a frame.

Let o be the depth by which two discs overlap, or by which a centre lies outside the frame, as a
share of the frame's longer side. The penalty is a constant times the sum of all o^2, to be added
to F / m. A grid finds the discs that touch, so its cost is linear in n.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from distr import discs
from distr.runtime.jit import in_place
from distr.solvers.embedding.lbfgs import lbfgs

_STIFFNESS = 40.0  # More would slow the solvers, and far less would let tight groups hide discs.
_SMALL = 0.3  # kernel widths. On discs with a larger mean radius, links pull harder.
_RIM = 0.23  # of a mean radius, by which a disc may reach under its neighbour
_LEAST = 0.3  # of the mean mass, which a lighter disc counts as, so that it stays in view
_CELL = 2.5  # mean radii
_STRAYS = 0.02  # of the prototypes at each end of an axis, which do not count as the map's bulk
_MARGIN = 0.08  # of the bulk's longer side, by which the frame may reach past it
_LEAST_SIDE = 0.5  # kernel widths, of the frame around a map that has shrunk to a point
_TETHER, _PARTING_STEPS, _TOL = 2.0, 100, 1e-9  # in `parted`


class Room(NamedTuple):
    """The discs, and a grid of `cell`s that wraps round. Each disc is listed in all that it meets.

    Attributes:
        frame: The lowest corner, and the highest.
        spans: For each disc, the cells that it can meet along an axis.
        latest: For each cell, its last entry, or -1.
        entries: For each entry, its disc and the cell's entry before it.
        corners: For each disc, the first cell that it meets along each axis.
    """

    frame: np.ndarray
    radii: np.ndarray
    stiffness: float
    cell: float
    spans: np.ndarray
    latest: np.ndarray
    entries: np.ndarray
    corners: np.ndarray

    @classmethod
    def of(cls, frame: np.ndarray, masses: np.ndarray, hardness: float = 1.0) -> Self:
        """For the `masses` (n,), in a `frame` (2, 2), with this share of the full stiffness."""
        n, mean = len(masses), float(discs.radii(np.array(1 / len(masses)), frame))
        radii = discs.radii(masses.clip(min=_LEAST / n), frame)
        radii -= _RIM * radii.clip(max=mean)
        spans = (2 * radii / (_CELL * mean)).astype(np.int64) + 2
        side = 1 << max(int(spans.max()), 2 * math.isqrt(n)).bit_length()
        return cls(
            frame=frame,
            radii=radii,
            stiffness=hardness * max(1, mean / _SMALL) * _STIFFNESS / _side(frame) ** 2,
            cell=_CELL * mean,
            spans=spans,
            latest=np.empty((side, side), np.int32),
            entries=np.empty((spans @ spans, 2), np.int32),
            corners=np.empty((n, 2), np.int64),
        )

    def penalty(self, Z: np.ndarray) -> tuple[float, np.ndarray]:
        """Its value and its gradient, for Z (2, n)."""
        gradient = np.zeros(Z.shape)
        return add_penalty(Z, self, gradient), gradient


def _side(Z: np.ndarray) -> float:
    return float(np.ptp(Z, axis=0).max()) or 1.0


NO_ROOM = Room.of(np.eye(2), np.ones(1))._replace(radii=np.empty(0))  # for a map of any dimension


def frame_around(Z: np.ndarray, masses: np.ndarray, growing: bool) -> np.ndarray:
    """The box around the bulk of Z (n, 2), with a margin. No far prototype can shrink the rest.

    Unless the map is `growing`, the frame is also no longer than the map, so that the discs have
    the size at which they are drawn.
    """
    shares, outwards = masses.clip(max=1 / len(masses)), np.array([[-1], [1]])
    bulk = np.quantile(Z, [_STRAYS, 1 - _STRAYS], axis=0, weights=shares, method="inverted_cdf")
    box = np.array([Z.min(axis=0), Z.max(axis=0)])
    if np.ptp(box, axis=0).max() < _LEAST_SIDE:
        return box.mean(axis=0) + outwards * _LEAST_SIDE / 2
    bulk = bulk if np.ptp(bulk, axis=0).any() else box
    frame = bulk + outwards * _MARGIN * _side(bulk)
    if growing:
        return frame
    box = box.clip(*frame)
    return (box.mean(axis=0) + outwards * _side(box) / 2).clip(*frame)


def parted(Z: np.ndarray, masses: np.ndarray, finest: np.ndarray) -> np.ndarray:
    """Z (n, 2) as it is if no disc is hidden, and otherwise with those that touch pushed apart.

    The discs are those of a level above the `finest` map.
    """
    if not discs.hidden(masses, Z, finest).any():
        return Z
    room = Room.of(np.array([finest.min(axis=0), finest.max(axis=0)]), masses)
    tether = _TETHER / _side(finest) ** 2

    def objective(Y: np.ndarray) -> tuple[float, np.ndarray]:
        (value, gradient), shifts = room.penalty(Y), Y - Z.T
        return value + tether * np.square(shifts).sum(), gradient + 2 * tether * shifts

    mobility = np.full(Z.size, 1 / room.stiffness)
    return lbfgs(lambda _: objective, Z.T.copy(), mobility, _PARTING_STEPS, _TOL)[0].T.copy()


@in_place
def add_penalty(Z: np.ndarray, room: Room, gradient: np.ndarray) -> float:
    """Add the penalty's gradient, and return its value."""
    frame, radii, stiffness, cell, spans, latest, entries, corners = room
    squares, count, wrap = 0.0, 0, len(latest) - 1
    for i in range(len(latest)):
        for j in range(len(latest)):
            latest[i, j] = -1
    for k in range(len(radii)):
        for axis in range(2):
            z, low, high = Z[axis, k], frame[0, axis], frame[1, axis]
            depth = z - (high if z > high else z if z > low else low)
            squares += depth * depth
            gradient[axis, k] += 2 * stiffness * depth
            corners[k, axis] = math.floor((z - radii[k]) / cell)
        for across in range(spans[k]):
            for up in range(spans[k]):
                i, j = corners[k, 0] + across, corners[k, 1] + up
                entry = entries[count, 1] = latest[i & wrap, j & wrap]
                entries[count, 0], latest[i & wrap, j & wrap] = k, count
                count += 1
                while entry >= 0:
                    other, entry = entries[entry, 0], entries[entry, 1]
                    dx, dy = Z[0, k] - Z[0, other], Z[1, k] - Z[1, other]
                    reach, square = radii[k] + radii[other], dx * dx + dy * dy
                    # A pair counts in the first of the cells that its discs share.
                    first = (across == 0) | (i == corners[other, 0])
                    first &= (up == 0) | (j == corners[other, 1])
                    if first & (square < reach * reach):
                        gap = math.sqrt(square)
                        squares += (reach - gap) * (reach - gap)
                        dx, dy = (dx / gap, dy / gap) if gap else (math.cos(k), math.sin(k))
                        push = 2 * stiffness * (reach - gap)
                        gradient[0, k] -= push * dx
                        gradient[1, k] -= push * dy
                        gradient[0, other] += push * dx
                        gradient[1, other] += push * dy
    return stiffness * squares
