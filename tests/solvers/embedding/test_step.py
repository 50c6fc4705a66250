from dataclasses import is_dataclass, replace

import numpy as np
import pytest
import torch

from distr import kernels, losses
from distr.geometries import Lorentz
from distr.recipes.choice import choose_embedding_solver
from distr.runtime.devices import HOST, HOST_TENSORS
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import LbfgsSolver
from distr.solvers.objective import Contraction
from tests.instances import FORMS, Instance


def step(criterion, optimizer="auto", steps=300):
    solver = choose_embedding_solver(criterion, HOST, steps, optimizer)
    return replace(solver, max_iter=steps) if is_dataclass(solver) else solver


def problem(loss, form="dense", symmetric=True, d=2):
    p = Instance(0, loss, form, symmetric, size=30, n=7)
    contraction = Contraction.of(p.source, p.membership(np.arange(30) % 6))  # one is empty
    return p, contraction, p.rng.normal(size=(7, d))


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_the_closed_form_is_where_gradient_descent_ends(form, symmetric):
    _, contraction, Z = problem(losses.L2, form, symmetric)
    criterion = Criterion(kernels.InnerProduct(), losses.L2)
    exact = criterion.value(step(criterion)(criterion, contraction, Z), contraction).item()
    descended = LbfgsSolver(2000, tol=1e-14, compiles=False)(criterion, contraction, Z)
    assert criterion.value(descended, contraction).item() == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("optimizer", ["auto", "lbfgs", "adam"])
@pytest.mark.parametrize("normalization", ["mass", "scalar", "row", "sinkhorn"])
def test_every_optimizer_flattens_the_gradient(optimizer, normalization):
    _, contraction, start = problem(losses.KL)
    criterion = Criterion(kernels.Student(), losses.KL, normalization)
    end = step(criterion, optimizer, 400)(criterion, contraction, start)
    points = [torch.tensor(Z, requires_grad=True) for Z in (start, end)]
    values = [criterion.value(Z, contraction.to(HOST_TENSORS)) for Z in points]
    before, after = (slopes.norm() for slopes in torch.autograd.grad(values, points))
    assert values[1] < values[0]
    assert after < 0.05 * before


@pytest.mark.parametrize("kernel", [kernels.Gaussian, kernels.Cauchy])
@pytest.mark.parametrize("curvature", [0.3, 1.0, 4.0])
def test_riemannian_adam_descends_on_the_hyperboloid_from_coincident_points(kernel, curvature):
    _, contraction, Z = problem(losses.KL)
    geometry = Lorentz(curvature)
    criterion, start = (
        Criterion(kernel(geometry), losses.KL),
        geometry.wrap(Z[[0, 0, 0, 3, 4, 5, 6]]),
    )
    end = step(criterion, steps=40)(criterion, contraction, start)
    assert criterion.value(end, contraction) < criterion.value(start, contraction)
    np.testing.assert_allclose(end[:, 0] ** 2 - (end[:, 1:] ** 2).sum(axis=1), 1 / curvature)
