import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der

from distr.solvers.embedding.lbfgs import lbfgs

MOBILITY = np.array([0.5, 1, 2, 0.7])
FUNCTIONS = {
    "valley": lambda x: (rosen(x), rosen_der(x)),
    "waves": lambda x: (np.cos(x / 3).sum(), -np.sin(x / 3) / 3),  # concave at the start
}


def by_matrices(function, x, steps):
    """BFGS on the last eight pairs, with the inverse Hessian written out."""
    pairs, gain = [], 0.1
    for _ in range(steps):
        H, (value, gradient) = gain * np.diag(MOBILITY), function(x)
        for s, y in pairs[-8:]:
            V = np.eye(4) - np.outer(y, s) / (s @ y)
            H = V.T @ H @ V + np.outer(s, s) / (s @ y)
        s = -H @ gradient
        while function(x + s)[0] >= value + 1e-4 * s @ gradient:
            s /= 3
        x, y = x + s, function(x + s)[1] - gradient
        pairs, gain = (
            ([*pairs, (s, y)], s @ y / (y @ (MOBILITY * y))) if s @ y > 0 else ([], 2 * gain)
        )
    return x


@pytest.mark.parametrize(("name", "steps"), [("valley", 3), ("valley", 25), ("waves", 12)])
def test_the_steps_are_those_of_bfgs(name, steps):
    function, start = FUNCTIONS[name], np.array([-1.2, 1, 0.3, 2])
    found, value = lbfgs(lambda _: function, start, MOBILITY, steps, 0)
    np.testing.assert_allclose(found, by_matrices(function, start, steps), rtol=1e-6)
    assert value == function(found)[0]


@pytest.mark.parametrize("last", [10, 20, 30])
def test_it_stops_after_ten_steps_that_gain_too_little(last):
    """The gains shrink along this curve, which has no minimum."""

    def descend(steps, tol):
        return lbfgs(lambda _: tail, np.ones(4), MOBILITY, steps, tol)[1]

    def tail(x):
        return (1 / x).sum(), -1 / x**2

    gain = descend(last - 10, 0) - descend(last, 0)
    assert descend(100, 1.01 * gain / 10) == descend(last, 0)
    assert descend(100, 0.99 * gain / 10) < descend(last, 0)


def test_the_objective_is_renewed_every_ten_steps():
    seen = []

    def around(x):
        seen.append(x)
        offset = 1e3 * len(seen)
        return lambda x: (rosen(x) + offset, rosen_der(x))

    start = np.array([-1.2, 1, 0.3, 2])
    found, value = lbfgs(around, start, MOBILITY, 25, 0)
    expected = [by_matrices(FUNCTIONS["valley"], start, steps) for steps in (0, 10, 20, 25)]
    np.testing.assert_allclose([*seen, found], expected, rtol=1e-6)
    assert value == pytest.approx(rosen(found) + 3e3)


@pytest.mark.parametrize("gain", [0.0, 0.5e-4, 2e-4])
def test_a_step_must_gain_a_share_of_what_the_gradient_promises(gain):
    trials = []

    def misleading(x):
        trials.append(x)
        return gain * x.sum(), np.ones(4)

    found, _ = lbfgs(lambda _: misleading, np.zeros(4), MOBILITY, 1, 0)
    assert (found.any(), len(trials)) == ((True, 2) if gain > 1e-4 else (False, 21))


def test_a_shortened_step_promises_less():
    def wall(x):
        return x.sum() if x.min() > -1e-5 else 1.0, np.ones(4)

    found, _ = lbfgs(lambda _: wall, np.zeros(4), MOBILITY, 1, 0)
    np.testing.assert_allclose(found, -0.1 * MOBILITY / 3**10)


def test_a_concave_stretch_clears_the_history():
    def slide(x):
        return np.sum(0.9 * np.sin(3 * x) + 3 * x), 2.7 * np.cos(3 * x) + 3

    start = np.full(4, 1.9)
    found, _ = lbfgs(lambda _: slide, start, MOBILITY, 8, 0)
    np.testing.assert_allclose(found, by_matrices(slide, start, 8), rtol=1e-6)


def test_a_search_steps_over_a_jump_that_is_within_its_noise():
    def jumping(x):
        return 1e-5 * (x @ x) + 5e-5 * (x[0] < 0.9), 2e-5 * x

    start, mobility = np.ones(4), np.full(4, 1e3)
    stuck, over = (lbfgs(lambda _: jumping, start, mobility, 30, 0, noise=j)[0] for j in (0, 1e-4))
    assert stuck[0] > 0.89
    np.testing.assert_allclose(over, 0, atol=1e-6)
