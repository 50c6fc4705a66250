"""Block coordinate ascent on the dual of the symmetric entropic affinity.

With P_ij = exp((mu_i + mu_j - 2 c_ij) / (eps_i + eps_j)), the dual

    sum_i mu_i + sum_i eps_i (1 + log perplexity_i) - sum_ij P_ij (eps_i + eps_j) / 2

is concave. Its derivatives in (mu_i, eps_i) are what row i lacks in sum and in entropy. Each row in
turn takes Newton steps on its own pair, halved until the dual rises.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from scipy import sparse

from distr.runtime.jit import compiled
from distr.runtime.progress import track
from distr.runtime.threads import map_blocks

# eps_i = 0 marks a slack entropy constraint, but leaves P_ii undefined. This share of the row's own
# scale of cost stands for zero.
_FLOOR = 1e-4
BATCHES, SWEEPS_IN_BATCHES = 8, 30


@dataclass(frozen=True)
class Dual:
    """The multipliers (N, 2) of the rows, as (mu, eps), with the lower bound (N,) on eps."""

    pairs: np.ndarray
    floors: np.ndarray

    @classmethod
    def start(cls, scales: np.ndarray, perplexities: np.ndarray) -> "Dual":
        """A first guess from each row's typical cost, which must be positive."""
        eps = scales / 2
        return cls(np.column_stack([-eps * np.log(perplexities) / 2, eps]), _FLOOR * scales)


def _rows(costs: Any) -> tuple[np.ndarray, np.ndarray | None, np.ndarray]:
    if sparse.issparse(costs):
        return costs.indptr, costs.indices, costs.data
    return len(costs) * np.arange(len(costs) + 1), None, costs.reshape(-1)


def ascend(
    costs: Any, entropies: np.ndarray, dual: Dual, tol: float, sweeps: int, done: int = 0
) -> np.ndarray:
    """Improve `dual` in place, and return each row's last violation of the KKT conditions.

    The rows of a batch read the same multipliers, so threads can share them. A batch takes every
    eighth row, hence few of a row's neighbours. Should that stall, the rows go one at a time.
    Some of the `sweeps` may be `done` already.
    """
    size, rows = len(entropies), _rows(costs)
    violations = np.full(size, np.inf)
    block = max(1, (size << 17) // len(rows[2]))

    def update(batch: np.ndarray, target: np.ndarray, block: int) -> None:
        state = (entropies, dual.floors, dual.pairs, target, violations, tol)
        map_blocks(lambda i, j: _solve_rows(batch[i:j], *rows, *state), len(batch), block)

    updated = dual.pairs.copy()
    for sweep in track(range(done, sweeps), "Affinity"):
        if sweep < SWEEPS_IN_BATCHES:
            for first in range(min(BATCHES, size)):
                update(np.arange(first, size, BATCHES), updated, block)
                dual.pairs[first::BATCHES] = updated[first::BATCHES]
        else:
            update(np.arange(size), dual.pairs, size)
        # A row within tolerance is left alone, so such a sweep has checked one fixed point.
        if violations.max() <= tol:
            break
    return violations


def overwrite_with_affinity(costs: Any, dual: Dual) -> None:
    """Replace each cost by its P_ij."""
    rows = _rows(costs)
    map_blocks(lambda i, j: _write_affinity(i, j, *rows, dual.pairs), len(dual.pairs), 4096)


@intrinsic
def _float_from_bits(context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@compiled
def _exp(x: float) -> float:
    """exp(x) to 12 digits for |x| <= 700. Unlike the C library's, it vectorises."""
    power = np.floor(x * 1.4426950408889634 + 0.5)
    r = x - power * 0.6931471805599453
    tail = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800))))
    series = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * tail)))))
    exponent_bits = (np.int64(np.int32(power)) + 1023) << 52
    return series * _float_from_bits(exponent_bits)  # type: ignore[call-arg]


@compiled
def _row_model(
    mu: float, eps: float, offsets: np.ndarray, widths: np.ndarray, length: int, entropy: float
) -> tuple[float, float, float, float, float, float]:
    """One row's share of the dual, its gradient, and the moments that make its Hessian."""
    total = weighted = total_log = m0 = m1 = m2 = 0.0
    for j in range(length):
        width = eps + widths[j]
        inverse = 1 / width
        log_p = min(max((mu + offsets[j]) * inverse, -300.0), 300.0)
        p = _exp(log_p)
        total += p
        weighted += p * width
        total_log += p * log_p
        m0 += p * inverse
        m1 += p * inverse * log_p
        m2 += p * inverse * log_p * log_p
    value = mu + eps * (1 + entropy) - weighted
    return value, 1 - total, 1 + entropy - total + total_log, m0, m1, m2


@compiled
def _solve_row(
    mu: float,
    eps: float,
    floor: float,
    offsets: np.ndarray,
    widths: np.ndarray,
    length: int,
    entropy: float,
    tol: float,
) -> tuple[float, float, float]:
    """Return better multipliers for one row, and the violation it had on entry."""
    model = _row_model(mu, eps, offsets, widths, length, entropy)
    on_entry = 0.0
    for step in range(20):
        value, lacks_sum, lacks_entropy, m0, m1, m2 = model
        slack = eps <= floor and lacks_entropy < 0
        violation = max(abs(lacks_sum), 0.0 if slack else abs(lacks_entropy))
        if step == 0:
            on_entry = violation
        if violation <= (tol if step == 0 else 0.2 * on_entry):
            break
        # Newton's step, with eps kept above its floor and within a factor of 4.
        mean = m1 / m0
        d_eps = (lacks_entropy + mean * lacks_sum) / max(m2 - mean * m1, 1e-12 * m2 + 1e-300)
        d_eps = min(max(eps + d_eps, eps / 4, floor), 4 * eps) - eps
        reach = 4 * (eps + widths[:length].max()) if lacks_sum > 0.5 else np.inf
        d_mu = min(lacks_sum / m0, reach) + mean * d_eps
        rounding = 1e-12 * (abs(mu) + abs(value) + eps)
        for _ in range(50):
            model = _row_model(mu + d_mu, eps + d_eps, offsets, widths, length, entropy)
            if model[0] >= value - rounding:
                break
            d_mu, d_eps = d_mu / 2, d_eps / 2
        else:
            break
        mu, eps = mu + d_mu, eps + d_eps
        if eps < floor * (1 + 1e-9):
            eps = floor
    return mu, eps, on_entry


@compiled
def _solve_rows(
    batch: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray | None,
    costs: np.ndarray,
    entropies: np.ndarray,
    floors: np.ndarray,
    pairs: np.ndarray,
    updated: np.ndarray,
    violations: np.ndarray,
    tol: float,
) -> None:
    offsets, widths = np.empty(0), np.empty(0)
    for i in batch:
        start, length = starts[i], np.int64(starts[i + 1] - starts[i])
        padded = (length + 15) // 16 * 16  # whole vectors; the padding has P = 0
        if padded > len(offsets):
            offsets, widths = np.empty(2 * padded), np.empty(2 * padded)
        row = costs[start : start + length]
        for entry in range(length):
            j = np.uint32(entry if columns is None else columns[np.uint64(start + entry)])
            # P_ii = exp(mu_i / eps_i) is the same formula with nothing on the other side.
            other = j != i
            offsets[entry] = other * pairs[j, 0] - 2 * row[entry]
            widths[entry] = other * pairs[j, 1]
        offsets[length:padded], widths[length:padded] = -np.inf, 0.0
        updated[i, 0], updated[i, 1], violations[i] = _solve_row(
            pairs[i, 0], pairs[i, 1], floors[i], offsets, widths, padded, entropies[i], tol
        )


@compiled
def _write_affinity(
    first: int,
    last: int,
    starts: np.ndarray,
    columns: np.ndarray | None,
    costs: np.ndarray,
    pairs: np.ndarray,
) -> None:
    for i in range(first, last):
        for entry in range(starts[i], starts[i + 1]):
            j = entry - starts[i] if columns is None else columns[entry]
            log_p = (pairs[i, 0] + pairs[j, 0] - 2 * costs[entry]) / (pairs[i, 1] + pairs[j, 1])
            costs[entry] = np.exp(log_p) if log_p > -600 else 0.0
