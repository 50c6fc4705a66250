"""A lean L-BFGS. At 100 prototypes, a step of SciPy's costs many times its gradient."""

from collections.abc import Callable

import numpy as np

from distr.runtime.jit import in_place
from distr.runtime.progress import track

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_HISTORY = 8
_STRETCH = 10  # steps between two looks at the progress


def lbfgs(
    around: Callable[[np.ndarray], Objective],
    x: np.ndarray,
    mobility: np.ndarray,
    max_iter: int,
    tol: float,
    label: str | None = None,
) -> tuple[np.ndarray, float]:
    """Descend from x, until the value falls by less than `tol` a step. Returns x and its value.

    `around(x)` is the objective, in a form that suits the points near x. `mobility` (x.size,) is
    proportional to a guess at the inverse curvatures.
    """
    objective = around(x)
    value, gradient = objective(x)
    steps, changes = np.zeros((2, _HISTORY, x.size))
    curvatures, alphas = np.ones((2, _HISTORY))
    stored, gain, checkpoint = 0, 0.1, value
    for iteration in track(range(max_iter), label):
        direction = gradient.copy()
        _bend(direction.ravel(), steps, changes, curvatures, alphas, stored, gain, mobility)
        slope = float(np.vdot(gradient, direction))
        for _ in range(20):
            trial = x - direction
            new_value, new_gradient = objective(trial)
            if new_value < value - 1e-4 * slope:
                break
            direction, slope = direction / 3, slope / 3
        else:
            break

        change = (gradient - new_gradient).ravel()
        curvature = direction.ravel() @ change
        if curvature > 0:
            m = stored % _HISTORY
            steps[m], changes[m], curvatures[m] = direction.ravel(), change, curvature
            stored, gain = stored + 1, curvature / (change @ (mobility * change))
        else:  # the loss is concave along this step, so a longer one is safe to try
            stored, gain = 0, 2 * gain
        x, value, gradient = trial, new_value, new_gradient
        if iteration % _STRETCH == _STRETCH - 1:
            if checkpoint - value < _STRETCH * tol:
                break
            if (fresh := around(x)) is not objective:
                objective, (value, gradient) = fresh, fresh(x)
            checkpoint = value
    return x, value


@in_place
def _bend(
    direction: np.ndarray,
    steps: np.ndarray,
    changes: np.ndarray,
    curvatures: np.ndarray,
    alphas: np.ndarray,
    stored: int,
    gain: float,
    mobility: np.ndarray,
) -> None:
    """Multiply by the estimate of the inverse Hessian: Nocedal's two loops."""
    kept = min(stored, _HISTORY)
    for age in range(kept):
        m, product = (stored - 1 - age) % _HISTORY, 0.0
        for i in range(len(direction)):
            product += steps[m, i] * direction[i]
        alpha = alphas[m] = product / curvatures[m]
        for i in range(len(direction)):
            direction[i] -= alpha * changes[m, i]
    for i in range(len(direction)):
        direction[i] *= gain * mobility[i]
    for age in range(kept):
        m, product = (stored - kept + age) % _HISTORY, 0.0
        for i in range(len(direction)):
            product += changes[m, i] * direction[i]
        beta = alphas[m] - product / curvatures[m]
        for i in range(len(direction)):
            direction[i] += beta * steps[m, i]
