from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist

from distr import affinities, kernels, losses
from distr.runtime.devices import Placement
from distr.solvers import normalizations
from distr.solvers.objective import Contraction, Source, Target, gradient, objective
from distr.structures import LowRank, as_structure
from distr.structures.couplings import Soft
from tests.instances import FORMS, FORMULAS, LOSSES, Instance, four_index_sum

cases = given(st.integers(0, 10**6), st.sampled_from(FORMS), st.booleans())


@pytest.mark.parametrize("loss", LOSSES, ids=str)
@cases
def test_objective_is_the_four_index_sum(loss, seed, form, symmetric):
    p = Instance(seed, loss, form, symmetric)
    assert objective(p.source, p.target, Soft(p.T)) == pytest.approx(p.value(p.T))
    assert objective(p.source, p.target, p.membership(p.labels)) == pytest.approx(p.value(p.labels))


@pytest.mark.parametrize("loss", LOSSES, ids=str)
@cases
def test_gradient_is_autograd_of_the_sum_less_its_constant(loss, seed, form, symmetric):
    p = Instance(seed, loss, form, symmetric)
    table = FORMULAS[loss](p.C_X[:, :, None, None], p.C_Z[None, None])
    table = torch.tensor(table - loss.f1(p.C_X)[:, :, None, None])
    for coupling in (Soft(p.T), p.membership(p.labels)):
        T = torch.tensor(coupling.dense(), requires_grad=True)
        torch.einsum("ijkl,ik,jl->", table, T, T).backward()
        np.testing.assert_allclose(gradient(p.source, p.target, coupling), T.grad, atol=1e-12)


@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_three_forms_of_one_affinity_give_one_objective(loss):
    p = Instance(0, loss, "low rank", symmetric=False)
    coupling = Soft(p.T)
    for matrix in (p.C_X, sparse.csr_array(p.C_X)):
        source = Source.of(as_structure(matrix), p.source.weights, loss)
        expected = objective(p.source, p.target, coupling)
        assert objective(source, p.target, coupling) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("normalization", ["scalar", "row", "sinkhorn", "none"])
def test_the_logarithm_of_a_gaussian_kernel_stays_low_rank(normalization):
    p = Instance(0, losses.KL, n=20)
    Z = p.rng.normal(size=(20, 2))
    C_Z = normalizations.normalize(kernels.Gaussian()(Z), normalization)
    target = Target.of(C_Z, losses.KL)
    assert isinstance(target.h2, LowRank)
    assert target.h2.left.shape[1] <= 6
    expected = four_index_sum(losses.KL, p.C_X, C_Z.dense(), p.T)
    assert objective(p.source, target, Soft(p.T)) == pytest.approx(expected)


def test_squared_distances_stay_low_rank_on_both_sides():
    p = Instance(0, losses.L2, size=30, n=20)
    X, Z = p.rng.normal(size=(30, 3)), p.rng.normal(size=(20, 2))
    source = Source.of(affinities.SquaredDistances()(X), p.source.weights, losses.L2)
    target = Target.of(kernels.SquaredDistance()(Z), losses.L2)
    assert all(isinstance(part, LowRank) for part in (source.h1, target.f2, target.h2))
    expected = four_index_sum(losses.L2, cdist(X, X) ** 2, cdist(Z, Z) ** 2, p.T)
    assert objective(source, target, Soft(p.T)) == pytest.approx(expected)


@pytest.mark.parametrize("form", FORMS)
def test_a_loss_of_ones_own_touches_no_solver(form):
    # (exp a - b)^2, whose h1 is neither linear nor zero at zero.
    loss = losses.Loss("own", lambda a: (2 * a).exp(), torch.square, torch.exp, lambda b: 2 * b)
    p = Instance(0, loss, form, symmetric=False)
    expected = four_index_sum(losses.L2, np.exp(p.C_X), p.C_Z, p.T)
    assert objective(p.source, p.target, Soft(p.T)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("loss", "entry", "refused"),
    [
        (losses.KL, -0.1, True),
        (losses.KL, 7.0, False),
        (losses.BCE, 1.1, True),
        (losses.BCE, 1.0, False),
        (losses.L2, -0.1, False),
        (replace(losses.L2, domain=(-np.inf, 1)), 1.1, True),
    ],
)
def test_an_affinity_must_lie_in_the_domain_of_the_loss(loss, entry, refused):
    check = (
        pytest.raises(ValueError, match="needs affinities between") if refused else nullcontext()
    )
    with check:
        Source.of(as_structure(np.diag([entry, 0.5])), np.full(2, 0.5), loss)


@pytest.mark.parametrize("symmetric", [True, False])
def test_one_symmetric_side_does_not_halve_the_gradient(symmetric):
    p, other = (
        Instance(0, losses.L2, symmetric=symmetric),
        Instance(0, losses.L2, symmetric=not symmetric),
    )
    G, step = gradient(p.source, other.target, Soft(p.T)), p.T - p.T[:, ::-1]
    ahead, behind = (four_index_sum(losses.L2, p.C_X, other.C_Z, p.T + t * step) for t in (1, -1))
    assert np.vdot(G, step) == pytest.approx((ahead - behind) / 2)


def test_each_part_moves_to_a_placement_whole():
    p, single = Instance(0, losses.KL), Placement("cpu", "float32")
    source, target = p.source.to(single), p.target.to(single)
    contraction = Contraction.of(p.source, Soft(p.T)).to(single)
    parts = source.h1, target.f2, target.h2, contraction.M
    held = source.weights, contraction.masses, *(part.dense() for part in parts)
    assert {each.dtype for each in held} == {torch.float32}
    found = source.constant + contraction.value(target).item()
    assert found == pytest.approx(p.value(p.T), rel=1e-4)


@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_a_gaussian_kernel_serves_every_loss(loss):
    p = Instance(0, loss)
    C_Z = normalizations.normalize(kernels.Gaussian()(p.rng.normal(size=(4, 2))), "row")
    target, soft = Target.of(C_Z, loss), Soft(p.T)
    expected = four_index_sum(loss, p.C_X, C_Z.dense(), p.T)
    assert objective(p.source, target, soft) == pytest.approx(expected)
    plain = gradient(p.source, Target.of(as_structure(C_Z.dense()), loss), soft)
    np.testing.assert_allclose(gradient(p.source, target, soft), plain)
