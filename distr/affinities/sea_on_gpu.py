"""The twin of `sea_dual` for a GPU, on which the costs of all pairs are made and stay.

The rows of a batch take their Newton steps together. All of it is in float64, since the line search
compares values that differ in their last digits.
"""

import math
from dataclasses import replace

import numpy as np

from distr.affinities import sea_dual
from distr.runtime import memory
from distr.runtime.devices import Array, Placement, namespace, placement_of, to_numpy
from distr.runtime.progress import track
from distr.samples import Features, Samples
from distr.samples.blocks import spans
from distr.samples.centring import bulk

_BLOCK = 1 << 24  # costs at a time
_ARRAYS = 8  # of that size, which a Newton step holds at once
_CLOSE = 1e-6  # of two squared norms: a squared distance below it has lost digits to them


def require_room(size: int, device: Placement) -> None:
    """The result takes the place of the costs, unless it has another precision."""
    copies = (1 if device.dtype == "float64" else 1.5) + _ARRAYS * min(_BLOCK / size**2, 1)
    exact = replace(device, dtype="float64")
    memory.require("The SymmetricEntropic affinity", size, size, copies, placement=exact)


def squared_distances(samples: Samples, device: Placement) -> Array:
    """By products, but by differences for the rows that all but coincide with another."""
    size, exact = len(samples), replace(device, dtype="float64")
    if not (isinstance(samples, Features) and isinstance(samples.X, np.ndarray)):
        memory.require("Measuring all distances", size, size, copies=2)
        return exact.array(samples.squared_distances())
    X, costs = exact.array(samples.X), exact.empty(size, size)
    xp, centred = namespace(X), X - exact.array(bulk(samples.X)[0])
    norms = (centred * centred).sum(axis=1)
    for rows in spans(size, size * size, _BLOCK):
        sums = norms[rows, None] + norms
        block = xp.addmm(sums, -2 * centred[rows], centred.T)
        block.diagonal(rows.start).fill_(math.inf)
        close = (block <= _CLOSE * sums).any(dim=1).nonzero()[:, 0]
        if len(close):
            mode = "donot_use_mm_for_euclid_dist"
            block[close] = xp.cdist(X[rows][close], X, compute_mode=mode) ** 2
        block.diagonal(rows.start).fill_(0)
        costs[rows] = block
    return costs


def ascend(
    costs: Array, entropies: np.ndarray, dual: sea_dual.Dual, tol: float, sweeps: int
) -> np.ndarray:
    """As `sea_dual.ascend`, which takes over if the batches stall and rows must go one by one."""
    size, device = len(costs), placement_of(costs)
    pairs, floors, targets = map(device.array, (dual.pairs.copy(), dual.floors, entropies))
    violations, numbers = device.empty(size), device.indices(np.arange(size))
    count = min(max(sea_dual.BATCHES, -(-size * size // _BLOCK)), size)
    for sweep in track(range(sweeps), "Affinity"):
        for first in range(count):
            rows = slice(first, None, count)
            batch = _Batch(costs[rows], numbers[rows], pairs, targets[rows])
            pairs[rows], violations[rows] = batch.improved(pairs[rows], floors[rows], tol)
        if (done := violations.max().item() <= tol) or sweep + 1 == sea_dual.SWEEPS_IN_BATCHES:
            break
    dual.pairs[:] = to_numpy(pairs)
    if done or sweep + 1 == sweeps:
        return to_numpy(violations)
    memory.require("Finishing the affinity on the CPU", size, size, copies=1)
    return sea_dual.ascend(to_numpy(costs), entropies, dual, tol, sweeps, done=sweep + 1)


def overwrite_with_affinity(costs: Array, dual: sea_dual.Dual) -> None:
    """Replace each cost by its P_ij."""
    mu, eps = placement_of(costs).array(dual.pairs.T)
    for rows in spans(len(costs), len(costs) ** 2, _BLOCK):
        logs = (mu[rows, None] + mu - 2 * costs[rows]) / (eps[rows, None] + eps)
        costs[rows] = logs.exp() * (logs > -600)


class _Batch:
    """The rows with these `numbers`, each against the fixed multipliers of all others."""

    def __init__(self, costs: Array, numbers: Array, pairs: Array, entropies: Array) -> None:
        # P_ii = exp(mu_i / eps_i) is the same formula with nothing on the other side.
        own = numbers[:, None]
        self.offsets = (pairs[:, 0] - 2 * costs).scatter_(1, own, 0.0)
        self.widths = pairs[:, 1].repeat(len(costs), 1).scatter_(1, own, 0.0)
        self.widest, self.entropies = pairs[:, 1].max(), entropies

    def improved(self, pairs: Array, floors: Array, tol: float) -> tuple[Array, Array]:
        """The `pairs` after one Newton step, and the violations that they had before it."""
        xp, mu, eps = namespace(pairs), pairs[:, 0], pairs[:, 1]
        logs, widths, P = self._entries(slice(None), mu, eps)
        value = self._value(slice(None), mu, eps, widths, P)
        lacks_sum = 1 - P.sum(axis=1)
        lacks_entropy = lacks_sum + self.entropies + (P * logs).sum(axis=1)
        m0, m1, m2 = (P.div_(widths).sum(axis=1), *(P.mul_(logs).sum(axis=1) for _ in range(2)))
        del logs, widths, P
        slack = (eps <= floors) & (lacks_entropy < 0)
        violations = xp.maximum(abs(lacks_sum), abs(lacks_entropy) * ~slack)

        mean = m1 / m0
        d_eps = (lacks_entropy + mean * lacks_sum) / xp.maximum(m2 - mean * m1, 1e-12 * m2 + 1e-300)
        d_eps = xp.minimum(xp.maximum(eps + d_eps, xp.maximum(eps / 4, floors)), 4 * eps) - eps
        reach = xp.where(lacks_sum > 0.5, 4 * (eps + self.widest), math.inf)
        step = xp.stack([xp.minimum(lacks_sum / m0, reach) + mean * d_eps, d_eps], axis=1)
        least = value - 1e-12 * (abs(mu) + abs(value) + eps)

        found, rows = pairs.clone(), (violations > tol).nonzero()[:, 0]
        for halvings in range(50):
            if not len(rows):
                break
            trial = pairs[rows] + step[rows] / 2**halvings
            mu, eps = trial[:, 0], trial[:, 1]
            rises = self._value(rows, mu, eps, *self._entries(rows, mu, eps)[1:]) >= least[rows]
            found[rows] = xp.where(rises[:, None], trial, pairs[rows])
            rows = rows[~rises]
        found[:, 1] = xp.where(found[:, 1] < floors * (1 + 1e-9), floors, found[:, 1])
        return found, violations

    def _entries(self, rows: Array, mu: Array, eps: Array) -> tuple[Array, Array, Array]:
        """log P, eps_i + eps_j and P, in some `rows` of the batch."""
        widths = eps[:, None] + self.widths[rows]
        logs = (mu[:, None] + self.offsets[rows]).div_(widths).clamp_(-300, 300)
        return logs, widths, logs.exp()

    def _value(self, rows: Array, mu: Array, eps: Array, widths: Array, P: Array) -> Array:
        """Each row's share of the dual."""
        return mu + eps * (1 + self.entropies[rows]) - (P * widths).sum(axis=1)
