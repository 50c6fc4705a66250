from dataclasses import replace

import numpy as np
import ot
import pytest
from hypothesis import given
from hypothesis import strategies as st

from distr import losses
from distr.solvers.coupling import conditional_gradient, mirror_descent
from distr.solvers.coupling.conditional_gradient import ConditionalGradient
from distr.solvers.coupling.mirror_descent import MirrorDescent
from distr.solvers.objective import gradient
from distr.structures import Dense
from distr.structures.couplings import Soft
from tests.instances import FORMS, LOSSES, Instance

cases = given(st.integers(0, 10**6), st.sampled_from(LOSSES), st.sampled_from(FORMS), st.booleans())


@pytest.mark.parametrize(
    ("loss", "name", "symmetric"),
    [
        (losses.L2, "square_loss", True),
        (losses.L2, "square_loss", False),
        (losses.KL, "kl_loss", True),
    ],
)
@pytest.mark.parametrize("seed", range(5))
def test_conditional_gradient_follows_pot(seed, loss, name, symmetric):
    p = Instance(seed, loss, symmetric=symmetric, size=25, n=5)

    def both(steps):
        options = {"G0": p.T, "max_iter": steps, "tol_rel": 0, "tol_abs": 0}
        pot = ot.gromov.semirelaxed_gromov_wasserstein(
            p.C_X, p.C_Z, p.h, name, symmetric, **options
        )
        ours, _ = ConditionalGradient(steps, tol=0)(p.source, p.target, Soft(p.T))
        return ours.dense(), pot

    np.testing.assert_allclose(*both(8), atol=1e-12)
    # An exact line search can leave two vertices tied, and rounding then parts the paths.
    ours, pot = both(500)
    assert p.value(ours) == pytest.approx(p.value(pot), rel=1e-5)


@cases
def test_the_line_search_beats_a_grid(seed, loss, form, symmetric):
    p = Instance(seed, loss, form, symmetric)
    T = p.T
    G = gradient(p.source, p.target, Soft(T))
    vertex = p.membership(G.argmin(axis=1)).dense()
    after, _, change = conditional_gradient.step(p.source, p.target, T, G)
    assert change.item() == pytest.approx(p.value(after) - p.value(p.T), abs=1e-12)
    grid = [p.value(p.T + gamma * (vertex - p.T)) for gamma in np.linspace(0, 1, 21)]
    assert p.value(after) <= min(grid) + 1e-12


@cases
def test_mirror_descent_ends_near_a_stationary_coupling(seed, loss, form, symmetric):
    p = Instance(seed, loss, form, symmetric)
    found, _ = MirrorDescent(tol=1e-4)(p.source, p.target, Soft(p.T))
    T, G = found.dense(), gradient(p.source, p.target, found)
    np.testing.assert_allclose(T.sum(axis=1), p.h)
    assert p.value(T) < p.value(p.T)
    assert (G * T).sum() - p.h @ G.min(axis=1) < 1e-3 * p.value(T)


def test_a_mirror_step_multiplies_and_rescales_even_where_exp_overflows():
    shares, G = np.array([[0.2, 0.8], [0.5, 0.5]]), np.array([[1.0, 2.0], [-1e6, -1e6 + 1]])
    expected = shares * np.exp(-np.array([[0, 2], [0, 2]]))
    found = np.exp(mirror_descent.step(np.log(shares), G, 0.5))
    np.testing.assert_allclose(found, expected / expected.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("loss", LOSSES, ids=str)
@pytest.mark.parametrize("seed", range(3))
def test_conditional_gradient_takes_the_same_steps_on_a_sparse_affinity(seed, loss):
    p = Instance(seed, loss, "sparse", symmetric=True, size=40, n=24)
    dense = replace(p.source, h1=Dense(p.source.h1.dense(), symmetric=True))
    start, solve = Soft(p.T), ConditionalGradient(max_iter=6, tol=0)
    fast, plain = (solve(source, p.target, start)[0] for source in (p.source, dense))
    np.testing.assert_allclose(fast.dense(), plain.dense(), atol=1e-10)
    np.testing.assert_array_equal(start.matrix, p.T)
    two_each = Soft((fast.dense() + np.roll(fast.dense(), 1, axis=1)) / 2)
    np.testing.assert_allclose(p.source.h1.apply(two_each), dense.h1.apply(two_each), atol=1e-14)
