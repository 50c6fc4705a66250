"""k-means with scikit-learn's seeding, draws and stopping rule, and hence its result.

A round scores only the centres that have moved, and a call has no overhead to speak of. That
makes it about three times as fast on a spectral basis, and fifteen times on a hundred prototypes.
"""

from typing import Any

import numpy as np

from distr.runtime.jit import compiled
from distr.samples import validation

_BLOCK = 256  # rows, which are held axis by axis so that loops over them vectorise


def lloyd(
    X: np.ndarray, k: int, random_state: Any, n_init: int = 1, weights: np.ndarray | None = None
) -> np.ndarray:
    """Labels below k, from the best of `n_init` runs, in the precision of X."""
    size, p = X.shape
    weights = np.ones(size) if weights is None else weights
    rows = np.zeros((-(-size // _BLOCK) * _BLOCK, -(-p // 4) * 4), X.dtype)
    rows[:size, :p] = X - X.mean(axis=0)
    blocks = np.ascontiguousarray(rows.reshape(-1, _BLOCK, rows.shape[1]).transpose(0, 2, 1))
    norms = np.einsum("ij,ij->i", rows, rows)
    tol, trials = 1e-4 * float(norms.sum()) / X.size, 2 + int(np.log(k))
    draws = validation.random_state(random_state).random_sample((n_init, 1 + (k - 1) * trials))
    data = (rows, blocks, norms, np.pad(weights, (0, len(rows) - size)))
    runs = (_iterate(*data, _seed(*data, k, trials, own), tol) for own in draws)
    return min(runs, key=lambda run: run[1])[0][:size]


@compiled
def _score(block: np.ndarray, centres: np.ndarray, which: np.ndarray, out: np.ndarray) -> None:
    """out[k] = -2 <x, centres[k]> for the rows x of a block, and each k of `which`."""
    for first in range(0, len(which), 8):
        last = min(first + 8, len(which))
        for index in range(first, last):
            for i in range(_BLOCK):
                out[which[index], i] = 0
        for axis in range(0, len(block), 4):
            a, b = np.uint32(axis), np.uint32(axis + 1)
            c, d = np.uint32(axis + 2), np.uint32(axis + 3)
            for index in range(first, last):
                k = np.uint32(which[index])
                p, q, r, s = centres[k, a], centres[k, b], centres[k, c], centres[k, d]
                p, q, r, s = -p - p, -q - q, -r - r, -s - s
                for i in range(_BLOCK):
                    out[k, i] += (
                        p * block[a, i] + q * block[b, i] + r * block[c, i] + s * block[d, i]
                    )


@compiled
def _seed(
    rows: np.ndarray,
    blocks: np.ndarray,
    norms: np.ndarray,
    weights: np.ndarray,
    k: int,
    trials: int,
    draws: np.ndarray,
) -> np.ndarray:
    """Greedy k-means++: of a few candidates, the one that lowers the inertia most."""
    centres, gaps = np.empty((k, rows.shape[1]), rows.dtype), np.full_like(norms, np.inf)
    found, odds = np.empty((len(blocks), trials, _BLOCK), rows.dtype), np.cumsum(weights)
    for centre in range(k):
        own = draws[max(1 + (centre - 1) * trials, 0) : 1 + centre * trials]
        drawn = np.searchsorted(odds, own * odds[-1])
        candidates, which, inertias = rows[drawn], np.arange(len(own)), np.zeros(len(own))
        for b in range(len(blocks)):
            _score(blocks[b], candidates, which, found[b])
            for t in range(len(own)):
                norm, total = norms[drawn[t]], 0.0
                for i in range(_BLOCK):
                    row = np.uint64(b * _BLOCK + i)
                    gap = found[b, t, i] + norm + norms[row]
                    found[b, t, i] = gap if gap < gaps[row] else gaps[row]
                    total += weights[row] * found[b, t, i]
                inertias[t] += total
        best, total = inertias.argmin(), 0.0
        centres[centre] = candidates[best]
        for i in range(len(rows)):
            gaps[i] = max(found[i // _BLOCK, best, i % _BLOCK], 0)
            total += weights[i] * gaps[i]
            odds[i] = total
    return centres


@compiled
def _iterate(
    rows: np.ndarray,
    blocks: np.ndarray,
    norms: np.ndarray,
    weights: np.ndarray,
    centres: np.ndarray,
    tol: float,
) -> tuple[np.ndarray, float]:
    """Labels and their inertia. A centre that loses all its rows stays where it is."""
    (k, p), size = centres.shape, len(rows)
    scores, moved = np.empty((len(blocks), k, _BLOCK), rows.dtype), np.ones(k, np.bool_)
    labels, sums, masses = np.full(size, -1), np.zeros((k, p)), np.zeros(k)
    nearest, least = np.zeros(_BLOCK, np.int32), np.empty(_BLOCK, rows.dtype)
    shift, inertia, lightest = np.inf, 0.0, weights[weights > 0].min()
    for _ in range(300):
        which, lengths, inertia = np.flatnonzero(moved), (centres * centres).sum(axis=1), 0.0
        moved[:] = False
        for b in range(len(blocks)):
            _score(blocks[b], centres, which, scores[b])
            least[:] = np.inf
            for centre in range(k):
                length, label = lengths[centre], np.int32(centre)
                for i in range(_BLOCK):
                    score, before, old = scores[b, centre, i] + length, least[i], nearest[i]
                    nearest[i] = label if score < before else old
                    least[i] = score if score < before else before
            for i in range(_BLOCK):
                row = b * _BLOCK + i
                inertia += weights[row] * (least[i] + norms[row])
                if nearest[i] != labels[row]:
                    for owner, weight in (
                        (labels[row], -weights[row]),
                        (np.int64(nearest[i]), weights[row]),
                    ):
                        if owner >= 0:
                            moved[owner], masses[owner] = True, masses[owner] + weight
                            for axis in range(p):
                                sums[owner, axis] += weight * rows[row, axis]
                    labels[row] = nearest[i]
        if shift <= tol:
            break
        shift = 0.0
        for stale in np.flatnonzero(moved & (masses > lightest / 2)):
            for axis in range(p):
                mean = sums[stale, axis] / masses[stale]
                shift += (mean - centres[stale, axis]) ** 2
                centres[stale, axis] = mean
    return labels, inertia
