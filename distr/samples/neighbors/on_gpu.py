"""Exact neighbours on a GPU, by matrix products in blocks."""

import math

import numpy as np

from distr.runtime import memory
from distr.runtime.devices import HOST, Placement, namespace
from distr.runtime.progress import track
from distr.samples.neighbors.exact import squared_norms

_SCORES = 1 << 29  # at a time, or as many as take a quarter of the free memory


def neighbors_on(device: Placement, queries: np.ndarray, points: np.ndarray, k: int) -> np.ndarray:
    """As `exact_neighbors`. The result is read from the `device` once.

    To select from a long row takes several passes over it, and its minimum takes one. So the
    points form groups, and only the k groups with the lowest minima are searched for the k best.
    """
    size = len(points)
    needed = 8 * (points.size + queries.size + k * len(queries))
    way_out = 'Use neighbors="approximate", which runs on the CPU.'
    memory.require_bytes("The search for neighbours", needed, way_out, device)
    group = max(1, math.isqrt(size // k))
    spare = -size % group  # points that fill the last group, and are nobody's neighbours
    norms = device.array(np.pad(squared_norms(points), (0, spare), constant_values=np.inf))
    right, left = device.array(np.pad(points, ((0, spare), (0, 0)))).T, device.array(queries)
    xp, step = namespace(norms), max(1, int(min(_SCORES, device.free_bytes() / 16)) // size)

    found, starts = [], range(0, len(queries), step)
    for start in track(starts, "Neighbours", len(starts)):
        scores = xp.addmm(norms, -2 * left[start : start + step], right)
        scores = scores.reshape(len(scores), -1, group)
        groups = scores.amin(dim=2).topk(k, dim=1, largest=False).indices
        scores = scores.gather(1, groups[:, :, None].expand(-1, -1, group))
        places = scores.flatten(1).topk(k, dim=1, largest=False).indices
        found.append((groups.gather(1, places // group) * group + places % group).int())
    return HOST.indices(xp.cat(found))
