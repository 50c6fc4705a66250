from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

from distr import kernels, losses
from distr.geometries import EUCLIDEAN
from distr.solvers import criterion as module
from distr.solvers.criterion import Criterion
from distr.solvers.objective import Contraction
from distr.structures import Sparse
from distr.structures.couplings import Soft
from tests.instances import LOSSES, Instance, four_index_sum

Z = np.random.default_rng(0).normal(size=(4, 2))
K = 1 / (1 + cdist(Z, Z) ** 2)
DEFAULT = Criterion(kernels.Student(), losses.KL)


@pytest.mark.parametrize("form", ["dense", "low rank"])
@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_mass_finds_the_scale_of_least_loss(loss, form):
    p = Instance(0, loss, form)
    contraction = Contraction.of(p.source, Soft(p.T))
    search = minimize_scalar(
        lambda s: four_index_sum(loss, p.C_X, s * K, p.T),
        bounds=(1e-3, 1 - 1e-9 if loss is losses.BCE else 10),
        options={"xatol": 1e-10},
    )
    C_Z = Criterion(kernels.Student(), loss).similarity(Z, contraction).dense()
    np.testing.assert_allclose(C_Z, search.x * K, rtol=1e-5)
    if loss is losses.KL:
        assert DEFAULT.learnt_scale(Z, contraction) == pytest.approx(search.x)


@pytest.mark.parametrize(
    ("criterion", "C_Z"),
    [
        (replace(DEFAULT, scale=0.3), 0.3 * K),
        (replace(DEFAULT, normalization="none"), K),
        (replace(DEFAULT, normalization="scalar"), K / K.sum()),
        (Criterion(kernels.InnerProduct(), losses.L2), Z @ Z.T),
        (Criterion(lambda Z: (Z @ Z.T).cos(), losses.L2, "none"), np.cos(Z @ Z.T)),
    ],
)
def test_the_value_is_the_four_index_sum(criterion, C_Z):
    p = Instance(0, criterion.loss)
    contraction = criterion.contract(p.source, Soft(p.T))
    criterion.check(Z, contraction)
    found = p.source.constant + criterion.value(Z, contraction).item()
    assert found == pytest.approx(four_index_sum(p.loss, p.C_X, C_Z, p.T))
    assert criterion.geometry == EUCLIDEAN


@pytest.mark.parametrize("scale", [None, 0.3])
def test_many_prototypes_have_the_same_value_without_a_table(scale, monkeypatch):
    p, criterion = Instance(0, losses.KL, "sparse"), replace(DEFAULT, scale=scale)
    hard, soft = p.membership(p.labels), Soft(p.T)

    def stays_sparse(criterion, source, coupling, *sparse):
        return isinstance(criterion.contract(source, coupling, *sparse).M, Sparse)

    monkeypatch.setattr(module, "MANY", 4)
    assert not stays_sparse(criterion, p.source, hard)
    tabled = criterion.target(Z, criterion.contract(p.source, hard))
    expected = criterion.value(Z, criterion.contract(p.source, hard))
    monkeypatch.setattr(module, "MANY", 3)
    assert stays_sparse(criterion, p.source, hard)
    np.testing.assert_allclose(criterion.value(Z, criterion.contract(p.source, hard)), expected)
    np.testing.assert_allclose(criterion.contract(p.source, hard).value(tabled), expected)
    assert not stays_sparse(criterion, p.source, hard, False)
    assert not stays_sparse(criterion, p.source, soft)
    assert not stays_sparse(criterion, Instance(0, losses.KL).source, hard)
    assert not stays_sparse(replace(DEFAULT, normalization="scalar"), p.source, hard)
    assert not stays_sparse(replace(DEFAULT, loss=losses.L2), p.source, hard)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ((kernels.Student(), losses.KL, "sum"), "'sum' is not one of"),
        ((kernels.InnerProduct(), losses.KL), "those of the InnerProduct kernel"),
        ((kernels.InnerProduct(), losses.L2, "row"), "divides by sums"),
        ((kernels.Student(), replace(losses.KL, best_scale=None)), "needs a `best_scale`"),
        ((lambda Z: Z, losses.L2), r"returned the shape \(4, 2\)"),
        ((lambda Z: -torch.tensor(K), losses.KL, "none"), "from -1 to .* Use a kernel with values"),
        ((kernels.Gaussian(), losses.BCE, "none"), "between 0.* and 1.* Use another"),
    ],
)
def test_refusals(parts, message):
    p = Instance(0, losses.KL)
    with pytest.raises(ValueError, match=message):
        Criterion(*parts).check(Z, Contraction.of(p.source, p.membership(p.labels)))
