"""A lean L-BFGS. At 100 prototypes, a step of SciPy's costs many times its gradient.

A `Search` names a point, and `advance` takes the objective there and names the next. So the same
method serves a loop in Python, which takes any objective, and a compiled loop.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from distr.runtime.jit import part
from distr.runtime.progress import track

Objective = Callable[[np.ndarray], tuple[float, np.ndarray]]

_HISTORY = 8
_SLOTS = _HISTORY + 1  # a step is written down before it is known whether to keep it
_STRETCH = 10  # steps between two looks at the progress
_TRIALS = 20  # in a line search, each a third as long as the last

_STATE = np.dtype(
    [(name, np.float64) for name in ("value", "slope", "gain", "checkpoint", "tol", "noise")]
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
            moves=np.zeros((_SLOTS, x.size)),
            changes=np.zeros((_SLOTS, x.size)),
            curvatures=np.ones(_SLOTS),
            alphas=np.ones(_SLOTS),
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
    noise: float = 0.0,
) -> tuple[np.ndarray, float]:
    """Descend from x, until the value falls by less than `tol` a step. Returns x and its value.

    `around(x)` is the objective, in a form that suits the points near x. If it only approximates,
    its value can jump, so a step that raises it by less than the `noise` counts as a descent.
    """
    search, objective, renewal = Search.at(x, mobility, max_iter, tol), around(x), _STRETCH
    best, trial, state = search.x.reshape(x.shape), search.trial.reshape(x.shape), search.state[0]
    state["noise"] = noise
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


@part
def advance(search: Search, value: float) -> bool:
    """Take the `value` and the gradient at the trial point. Returns whether there is a next one."""
    x, gradient, direction, mobility = search.x, search.gradient, search.direction, search.mobility
    trial, trial_gradient, state = search.trial, search.trial_gradient, search.state[0]
    moves, changes = search.moves, search.changes
    curvatures, alphas = search.curvatures, search.alphas
    entries, shortening = range(np.uint64(len(x))), 1.0

    if state.trials and not value < state.value + state.noise - 1e-4 * state.slope:
        shortening = 1 / 3
    else:
        m, curvature, spread = np.uint64(state.stored % _SLOTS), 0.0, 0.0
        for i in entries:
            move, new = direction[i], trial_gradient[i]
            change = gradient[i] - new
            moves[m, i], changes[m, i] = move, change
            curvature += move * change
            spread += change * mobility[i] * change
            x[i], gradient[i], direction[i] = trial[i], new, new
        if state.trials:
            if curvature > 0:
                curvatures[m], state.gain = curvature, curvature / spread
                state.stored += 1
            else:  # the loss is concave along this step, so a longer one is safe to try
                state.stored, state.gain = 0, 2 * state.gain
            state.steps += 1
        state.value = value
        if state.steps % _STRETCH == 0:
            if state.trials and state.checkpoint - value < _STRETCH * state.tol:
                return False
            state.checkpoint = value

        # Nocedal's two loops multiply by the estimate of the inverse Hessian.
        stored, gain, state.trials = state.stored, state.gain, 0
        kept = stored if stored < _HISTORY else _HISTORY
        for age in range(kept):
            m, product = np.uint64((stored - 1 - age) % _SLOTS), 0.0
            for i in entries:
                product += moves[m, i] * direction[i]
            alpha = alphas[m] = product / curvatures[m]
            for i in entries:
                direction[i] -= alpha * changes[m, i]
        for i in entries:
            direction[i] *= gain * mobility[i]
        for age in range(kept):
            m, product = np.uint64((stored - kept + age) % _SLOTS), 0.0
            for i in entries:
                product += changes[m, i] * direction[i]
            beta = alphas[m] - product / curvatures[m]
            for i in entries:
                direction[i] += beta * moves[m, i]

    slope = 0.0
    for i in entries:
        move = direction[i] = shortening * direction[i]
        trial[i] = x[i] - move
        slope += gradient[i] * move
    state.slope, state.trials = slope, state.trials + 1
    return state.trials <= _TRIALS and state.steps < state.max_steps
