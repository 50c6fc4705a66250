"""k-means by the distances of a geometry."""

from typing import Any

import numpy as np

from distr.clustering.lloyd import lloyd
from distr.geometries import Geometry, Lorentz
from distr.runtime.jit import compiled
from distr.samples import validation

_TOLERANCE = 1e-4


def geodesic_kmeans(
    coordinates: np.ndarray, k: int, geometry: Geometry, random_state: Any, n_init: int = 10
) -> np.ndarray:
    """Labels from the best of `n_init` runs, with k lowered to the number of distinct points."""
    k = min(k, len(np.unique(coordinates, axis=0)))
    if not isinstance(geometry, Lorentz):
        return lloyd(coordinates, k, random_state, n_init)
    rng, ball = validation.random_state(random_state), coordinates / geometry.radius
    geometry.points(coordinates)  # refuses coordinates outside the ball
    runs = [_lloyd(ball, _seed(ball, k, rng)) for _ in range(n_init)]
    return min(runs, key=lambda run: run[1])[0]


def _seed(ball: np.ndarray, k: int, rng: np.random.RandomState) -> np.ndarray:
    """k-means++."""
    chosen = [rng.randint(len(ball))]
    gaps = np.full(len(ball), np.inf)
    for _ in range(k - 1):
        gaps = np.minimum(gaps, _nearest(ball, ball[chosen[-1:]])[1] ** 2)
        odds = gaps.cumsum()
        chosen.append(int(odds.searchsorted(rng.random_sample() * odds[-1], "right")))
    return ball[chosen]


@compiled
def _lloyd(ball: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, float]:
    """Labels and their inertia, in the unit ball.

    A round takes one step towards each Fréchet mean, that of `Lorentz.means`. It lowers the
    inertia, since d^2 is concave in cosh d.
    """
    inertia, room = np.inf, 1 - (ball**2).sum(axis=1)
    for _ in range(300):
        labels, distances = _nearest(ball, centres)
        before, inertia = inertia, (distances**2).sum()
        if before - inertia <= _TOLERANCE * inertia:
            break
        space, time = np.zeros_like(centres), np.zeros(len(centres))
        for i, k in enumerate(labels):
            distance = max(distances[i], 1e-12)
            weight = distance / np.sinh(distance) / room[i]
            time[k] += weight * (2 - room[i])
            for axis in range(ball.shape[1]):
                space[k, axis] += weight * 2 * ball[i, axis]
        for k in np.flatnonzero(time):
            norm = np.sqrt(max(time[k] ** 2 - (space[k] ** 2).sum(), (1e-8 * time[k]) ** 2))
            centres[k] = space[k] / (time[k] + norm)
    return labels, inertia


@compiled
def _nearest(ball: np.ndarray, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nearest centres and distances, from sinh^2(d / 2) = |x - c|^2 / (1 - |x|^2)(1 - |c|^2)."""
    axes = np.ascontiguousarray(ball.T)
    labels, least = np.zeros(len(ball), np.int64), np.full(len(ball), np.inf)
    gaps = np.empty(len(ball))
    for k, centre in enumerate(centres):
        gaps[:] = 0.0
        for axis, x in enumerate(axes):
            for i in range(len(x)):
                gaps[i] += (x[i] - centre[axis]) ** 2
        stretch = 1 / (1 - (centre**2).sum())
        for i in range(len(ball)):
            labels[i] = k if stretch * gaps[i] < least[i] else labels[i]
            least[i] = min(least[i], stretch * gaps[i])
    return labels, 2 * np.arcsinh(np.sqrt(least / (1 - (axes**2).sum(axis=0))))
