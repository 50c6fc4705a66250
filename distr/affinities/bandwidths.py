"""Calibrating each row of an exponential kernel."""

from collections.abc import Callable

import numpy as np

from distr.runtime.threads import map_blocks


def calibrated(
    costs: np.ndarray, spread: Callable[[np.ndarray, np.ndarray], np.ndarray], targets: np.ndarray
) -> np.ndarray:
    """exp(-costs / sigma), with each row's sigma bisected until its `spread` meets its target.

    `costs` (N, k) has least entry 0 in each row. `spread` maps a block of the kernel and of its
    logarithm to a value per row, increasing in sigma. A row that ties keep from reaching the
    target gets the nearest it can.
    """
    kernel = np.empty_like(costs)

    def solve(start: int, stop: int) -> None:
        target = targets[start:stop]
        largest = costs[start:stop].max(axis=1, keepdims=True)
        block = costs[start:stop] / np.where(largest > 0, largest, 1)
        log_sigma, step = np.full_like(largest, -32.0), 32.0
        log_kernel, values = np.empty_like(block), kernel[start:stop]
        floor = np.full_like(block, -300)  # NumPy's maximum is slower against a scalar
        for _ in range(30):
            np.multiply(block, -np.exp(-log_sigma), out=log_kernel)
            np.exp(np.maximum(log_kernel, floor, out=log_kernel), out=values)
            log_sigma += np.where(spread(values, log_kernel) < target, step, -step)[:, None]
            step /= 2
        values *= log_kernel > floor

    map_blocks(solve, len(costs), max(1, (1 << 15) // costs.shape[1]), "Affinity")
    return kernel
