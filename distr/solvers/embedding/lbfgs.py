"""A lean L-BFGS. At 100 prototypes, a step of SciPy's costs many times its gradient.

A `Search` names a point, and `advance` takes the objective there and names the next. So the same
method serves a loop in Python, which takes any objective, and a compiled loop.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from distr.runtime.jit import in_place
from distr.runtime.progress import track

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_HISTORY = 8
_STRETCH = 10  # steps between two looks at the progress
_TRIALS = 20  # in a line search, each a third as long as the last

_STATE = np.dtype(
    [(name, np.float64) for name in ("value", "slope", "gain", "checkpoint", "tol")]
    + [(name, np.int64) for name in ("steps", "max_steps", "trials", "stored")]
)


class Search(NamedTuple):
    """The descent so far. Points and gradients are flat.

    Attributes:
        x, gradient: The best point, and the gradient there.
        trial, trial_gradient: The point to evaluate next, and where its gradient is to go.
        moves, changes: The last steps, and the changes of the gradient along them.
        state: One record. Its `trials` is 0 while the objective at x itself is awaited.
    """

    x: np.ndarray
    gradient: np.ndarray
    trial: np.ndarray
    trial_gradient: np.ndarray
    direction: np.ndarray
    mobility: np.ndarray
    moves: np.ndarray
    changes: np.ndarray
    curvatures: np.ndarray
    alphas: np.ndarray
    state: np.ndarray

    @classmethod
    def at(cls, x: np.ndarray, mobility: np.ndarray, max_iter: int, tol: float) -> Self:
        """`mobility` (x.size,) is proportional to a guess at the inverse curvatures."""
        state = np.zeros(1, _STATE)
        state["gain"], state["tol"], state["max_steps"] = 0.1, tol, max_iter
        return cls(
            x=np.zeros(x.size),
            gradient=np.zeros(x.size),
            trial=x.astype(np.float64, order="C").ravel(),
            trial_gradient=np.zeros(x.size),
            direction=np.zeros(x.size),
            mobility=mobility,
            moves=np.zeros((_HISTORY, x.size)),
            changes=np.zeros((_HISTORY, x.size)),
            curvatures=np.ones(_HISTORY),
            alphas=np.ones(_HISTORY),
            state=state,
        )

    @property
    def value(self) -> float:
        return float(self.state["value"][0])


def lbfgs(
    around: Callable[[np.ndarray], Objective],
    x: np.ndarray,
    mobility: np.ndarray,
    max_iter: int,
    tol: float,
    label: str | None = None,
) -> tuple[np.ndarray, float]:
    """Descend from x, until the value falls by less than `tol` a step. Returns x and its value.

    `around(x)` is the objective, in a form that suits the points near x.
    """
    search, objective, renewal = Search.at(x, mobility, max_iter, tol), around(x), _STRETCH
    best, trial, state = search.x.reshape(x.shape), search.trial.reshape(x.shape), search.state[0]
    for _ in track(itertools.count(), label):
        value, gradient = objective(trial)
        search.trial_gradient[:] = gradient.ravel()
        if not advance(search, float(value)):
            break
        if state["steps"] == renewal:
            renewal += _STRETCH
            if (fresh := around(best.copy())) is not objective:
                objective, trial[:], state["trials"] = fresh, best, 0
    return best, search.value


@in_place
def advance(search: Search, value: float) -> bool:
    """Take the `value` and the gradient at the trial point. Returns whether there is a next one."""
    x, gradient, direction, mobility = search.x, search.gradient, search.direction, search.mobility
    trial, trial_gradient, state = search.trial, search.trial_gradient, search.state[0]
    moves, changes = search.moves, search.changes
    curvatures, alphas = search.curvatures, search.alphas

    if state.trials and not value < state.value - 1e-4 * state.slope:
        for i in range(len(x)):
            direction[i] /= 3
            trial[i] = x[i] - direction[i]
        state.slope /= 3
        state.trials += 1
        return state.trials <= _TRIALS

    m, curvature, spread = state.stored % _HISTORY, 0.0, 0.0
    if state.trials:
        for i in range(len(x)):
            change = gradient[i] - trial_gradient[i]
            moves[m, i], changes[m, i] = direction[i], change
            curvature += direction[i] * change
            spread += change * mobility[i] * change
        if curvature > 0:
            curvatures[m], state.gain = curvature, curvature / spread
            state.stored += 1
        else:  # the loss is concave along this step, so a longer one is safe to try
            state.stored, state.gain = 0, 2 * state.gain
        state.steps += 1
    for i in range(len(x)):
        x[i] = trial[i]
        gradient[i] = direction[i] = trial_gradient[i]
    state.value = value

    if state.steps % _STRETCH == 0:
        if state.trials and state.checkpoint - value < _STRETCH * state.tol:
            return False
        state.checkpoint = value

    # Nocedal's two loops multiply by the estimate of the inverse Hessian.
    kept = state.stored if state.stored < _HISTORY else _HISTORY
    for age in range(kept):
        m, product = (state.stored - 1 - age) % _HISTORY, 0.0
        for i in range(len(x)):
            product += moves[m, i] * direction[i]
        alpha = alphas[m] = product / curvatures[m]
        for i in range(len(x)):
            direction[i] -= alpha * changes[m, i]
    gain, slope = state.gain, 0.0
    for i in range(len(x)):
        direction[i] *= gain * mobility[i]
    for age in range(kept):
        m, product = (state.stored - kept + age) % _HISTORY, 0.0
        for i in range(len(x)):
            product += changes[m, i] * direction[i]
        beta = alphas[m] - product / curvatures[m]
        for i in range(len(x)):
            direction[i] += beta * moves[m, i]
    for i in range(len(x)):
        slope += gradient[i] * direction[i]
        trial[i] = x[i] - direction[i]
    state.slope, state.trials = slope, 1
    return state.steps < state.max_steps
