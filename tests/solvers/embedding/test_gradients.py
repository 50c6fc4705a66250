import numpy as np
import pytest
import torch

from distr import kernels, losses
from distr.geometries import Lorentz
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import autograd
from distr.solvers.embedding.adam import Adam
from distr.solvers.embedding.gradients import compiled_objective
from distr.solvers.embedding.optimizers import Search
from distr.solvers.objective import Contraction
from tests.instances import Instance

CRITERIA = [
    Criterion(kernels.Student(), losses.KL, "scalar"),
    Criterion(kernels.Umap(), losses.BCE, "none"),
    Criterion(kernels.Umap(a=0.7, b=1.2), losses.BCE, "mass"),
    Criterion(kernels.Cauchy(), losses.KL, "scalar"),
    Criterion(kernels.Cauchy(Lorentz(0.3), width=0.7), losses.KL, "mass"),
]


def objectives(criterion, d):
    p = Instance(0, criterion.loss, "dense", symmetric=False, size=30, n=7)
    contraction = Contraction.of(p.source, p.membership(np.arange(30) % 6))  # one is empty
    Z = criterion.geometry.wrap(p.rng.normal(size=(7, d)))
    return autograd.objective(criterion, contraction), compiled_objective(criterion, contraction), Z


@pytest.mark.parametrize("d", [1, 2, 5])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_a_compiled_objective_has_the_differences_and_the_slopes_of_its_criterion(criterion, d):
    plain, objective, Z = objectives(criterion, d)
    geometry, rng = criterion.geometry, np.random.default_rng(0)
    here = geometry.coordinates(Z)
    there = geometry.points(here / 2)
    change = objective(there, True)[0] - objective(Z, True)[0]
    assert change == pytest.approx(plain(there, True)[0] - plain(Z, True)[0], rel=1e-8)

    nudge = 1e-7 * rng.normal(size=here.shape)
    ahead, behind = geometry.points(here + nudge), geometry.points(here - nudge)
    products = objective(Z, True)[1] * (ahead - behind)
    slope = products.sum() - (2 * products[:, 0].sum() if geometry.hyperbolic else 0)
    assert slope == pytest.approx(plain(ahead, True)[0] - plain(behind, True)[0], rel=1e-4)
    np.testing.assert_allclose(plain(Z, True)[1], objective(Z, True)[1], rtol=1e-6, atol=1e-9)


def test_adam_follows_the_one_in_torch():
    _, objective, Z = objectives(CRITERIA[0], 2)
    ours, points = Adam(Z, CRITERIA[0].geometry, 1e-16), torch.tensor(Z)
    theirs = torch.optim.Adam([points], lr=0.05)
    for _ in range(100):
        ours.step(objective(ours.points, False)[1], 0.05)
        points.grad = torch.tensor(objective(points.numpy(), False)[1])
        theirs.step()
    assert abs(ours.points - Z).max() > 0.3
    np.testing.assert_allclose(ours.points, points, atol=1e-6)


def test_riemannian_adam_is_the_published_one():
    """Bécigneul and Ganea's update, with the exponential map and parallel transport in full."""
    criterion = CRITERIA[-1]
    _, objective, Z = objectives(criterion, 2)
    ours, r = Adam(Z, criterion.geometry, 1e-16), criterion.geometry.radius
    start, mean, square = Z, 0, 0

    def product(A, B):
        return (A * B * [-1, 1, 1]).sum(axis=1, keepdims=True)

    for step in range(1, 51):
        ours.step(objective(ours.points, False)[1], 0.05)
        G = objective(Z, False)[1]
        mean, square = 0.9 * mean + 0.1 * G, 0.999 * square + 0.001 * product(G, G)
        move = -0.05 * mean / (1 - 0.9**step) / (np.sqrt(square / (1 - 0.999**step)) + 1e-8)
        angle = np.sqrt(product(move, move) + 1e-300) / r
        new = np.cosh(angle) * Z + np.sinh(angle) / angle * move
        Z, mean = new, mean + product(new, mean) / (r**2 - product(Z, new)) * (Z + new)
    assert abs(Z - start).max() > 0.3
    np.testing.assert_allclose(ours.points, Z, atol=1e-6)


def test_a_kernel_of_the_users_own_has_no_compiled_form():
    class Wider(kernels.Umap):
        def log_profile(self, squared_distances):
            return super().log_profile(squared_distances / 4)

    assert objectives(Criterion(Wider(), losses.BCE), 2)[1] is None


def test_a_point_pushed_outwards_rests_at_the_limit():
    geometry = Lorentz()
    optimizer = Adam(geometry.wrap(np.array([[1.0, 2.0]])), geometry, 1e-16)
    for _ in range(500):
        (time, *space), norm = optimizer.points[0], np.linalg.norm(optimizer.points[0, 1:])
        optimizer.step(-np.array([[norm, *(time / norm * np.array(space))]]), rate=1.0)
    expected = geometry.limit(1e-16) * np.array([1, 2]) / 5**0.5
    np.testing.assert_allclose(optimizer.points[0, 1:], expected, rtol=1e-3)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_points_that_are_not_finite_are_never_the_best(criterion):
    _, objective, Z = objectives(criterion, 2)
    Z[3] = np.nan
    search = Search(objective, 1.0, Z)
    assert not search.adam(criterion.geometry, 1e-16)(0.1)
    assert search.least == np.inf
