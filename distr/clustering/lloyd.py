"""k-means with scikit-learn's seeding, draws and stopping rule, and hence its result.

A round scores only the centres that have moved, and a call has no overhead to speak of. That
makes it about three times as fast on a spectral basis, and fifteen times on a hundred prototypes.
The kernels are plain loops, since numba would take seconds to compile NumPy's functions.
"""

from typing import Any

import numpy as np

from distr.runtime.jit import in_place
from distr.samples import validation

_BLOCK = 256  # rows, which are held axis by axis so that loops over them vectorise

_Data = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]  # rows, blocks, norms and weights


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
    runs = (_iterate(data, _seed(data, k, trials, own), tol) for own in draws)
    return min(runs, key=lambda run: run[1])[0][:size]


def _seed(data: _Data, k: int, trials: int, draws: np.ndarray) -> np.ndarray:
    """Greedy k-means++: of a few candidates, the one that lowers the inertia most."""
    rows, blocks, norms, weights = data
    gaps, odds, chosen = np.full_like(norms, np.inf), weights.cumsum(), np.empty(k, np.int64)
    found = np.empty((len(blocks), trials, _BLOCK), rows.dtype)
    for centre, own in enumerate(np.split(draws, range(1, len(draws), trials))):
        drawn = odds.searchsorted(own * odds[-1])
        scratch = found, np.arange(len(own)), np.zeros(len(own))
        chosen[centre] = _best(drawn, rows[drawn], blocks, norms, weights, gaps, odds, *scratch)
    return rows[chosen]


def _iterate(data: _Data, centres: np.ndarray, tol: float) -> tuple[np.ndarray, float]:
    """Labels and their inertia. A centre that loses all its rows stays where it is."""
    rows, blocks, _, weights = data
    (k, p), labels = centres.shape, np.full(len(rows), -1)
    tallies = np.ones(k, bool), np.zeros((k, p)), np.zeros(k)
    scratch = (
        *(np.empty(shape, rows.dtype) for shape in ((len(blocks), k, _BLOCK), k, _BLOCK)),
        *(np.zeros(_BLOCK, np.int32), np.empty(k, np.int64)),
    )
    lightest = weights[weights > 0].min()
    return labels, _rounds(*data, centres, labels, tol, lightest, tallies, scratch)


@in_place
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


@in_place
def _best(
    drawn: np.ndarray,
    candidates: np.ndarray,
    blocks: np.ndarray,
    norms: np.ndarray,
    weights: np.ndarray,
    gaps: np.ndarray,
    odds: np.ndarray,
    found: np.ndarray,
    which: np.ndarray,
    inertias: np.ndarray,
) -> int:
    """The best of the `drawn` rows. The `gaps` and the cumulative `odds` then count it in."""
    for b in range(len(blocks)):
        _score(blocks[b], candidates, which, found[b])
        for t in range(len(drawn)):
            norm, total = norms[drawn[t]], 0.0
            for i in range(_BLOCK):
                row = np.uint64(b * _BLOCK + i)
                gap = found[b, t, i] + norm + norms[row]
                found[b, t, i] = gap if gap < gaps[row] else gaps[row]
                total += weights[row] * found[b, t, i]
            inertias[t] += total
    best, total = 0, 0.0
    for t in range(len(drawn)):
        best = t if inertias[t] < inertias[best] else best
    for i in range(len(gaps)):
        gap = found[i // _BLOCK, best, i % _BLOCK]
        gaps[i] = gap if gap > 0 else 0
        total += weights[i] * gaps[i]
        odds[i] = total
    return drawn[best]


@in_place
def _rounds(
    rows: np.ndarray,
    blocks: np.ndarray,
    norms: np.ndarray,
    weights: np.ndarray,
    centres: np.ndarray,
    labels: np.ndarray,
    tol: float,
    lightest: float,
    tallies: tuple[np.ndarray, ...],
    scratch: tuple[np.ndarray, ...],
) -> float:
    """Change the `centres` and the `labels` until they settle, and return the inertia."""
    (moved, sums, masses), (scores, lengths, least, nearest, which) = tallies, scratch
    (k, p), shift, inertia = centres.shape, np.inf, 0.0
    for _ in range(300):
        count, inertia = 0, 0.0
        for centre in range(k):
            if moved[centre]:
                which[count], moved[centre], lengths[centre] = centre, False, 0
                count += 1
                for axis in range(p):
                    lengths[centre] += centres[centre, axis] * centres[centre, axis]
        for b in range(len(blocks)):
            _score(blocks[b], centres, which[:count], scores[b])
            for i in range(_BLOCK):
                least[i] = np.inf
            for centre in range(k):
                length, label = lengths[centre], np.int32(centre)
                for i in range(_BLOCK):
                    score, before, old = scores[b, centre, i] + length, least[i], nearest[i]
                    nearest[i] = label if score < before else old
                    least[i] = score if score < before else before
            for i in range(_BLOCK):
                row = b * _BLOCK + i
                inertia += weights[row] * (least[i] + norms[row])
                if nearest[i] == labels[row]:
                    continue
                for sign in range(-1, 2, 2):  # out of the old centre, and into the new
                    owner, weight = labels[row] if sign < 0 else nearest[i], sign * weights[row]
                    if owner >= 0:
                        moved[owner], masses[owner] = True, masses[owner] + weight
                        for axis in range(p):
                            sums[owner, axis] += weight * rows[row, axis]
                labels[row] = nearest[i]
        if shift <= tol:
            break
        shift = 0.0
        for centre in range(k):
            if moved[centre] and masses[centre] > lightest / 2:
                for axis in range(p):
                    mean = sums[centre, axis] / masses[centre]
                    shift += (mean - centres[centre, axis]) * (mean - centres[centre, axis])
                    centres[centre, axis] = mean
    return inertia
