"""No tensor strays from the requested device or dtype.

Meta tensors have a device but no values, so they can run each solver's step but not its stopping
test. Whole fits run the other way round: on the CPU, while torch's default device is meta.
"""

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from distr import DistR, kernels, losses
from distr.geometries import Lorentz
from distr.runtime.devices import Placement
from distr.solvers.coupling import conditional_gradient, mirror_descent
from distr.solvers.criterion import Criterion
from distr.solvers.embedding import closed_form
from distr.solvers.objective import Contraction, gradient
from distr.structures import Sparse
from distr.structures.couplings import Soft
from tests.instances import FORMS, LOSSES, Instance, blobs
from tests.stand_in import StandIn

META = Placement("meta", "float32")
X, _ = blobs(120)


class OnlyOnMeta(TorchDispatchMode):
    """Fails any operation that mixes in an array from elsewhere, which a GPU would refuse."""

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result = operation(*args, **(kwargs or {}))
        for tensor in tree_leaves((args, kwargs, result)):
            if isinstance(tensor, torch.Tensor) and tensor.ndim:
                assert tensor.is_meta, operation
                assert tensor.dtype != torch.float64, operation
        return result


def on_meta(p):
    source = p.source.to(META)
    if isinstance(source.h1, Sparse):  # torch has no sparse product on meta: a dense twin stands in
        for side in (source.h1, source.h1.T):
            assert side._tensor.is_meta
            vars(side)["_tensor"] = META.array(p.C_X)
    return source, p.target.to(META), Soft(META.array(p.T))


@pytest.mark.parametrize("symmetric", [True, False])
@pytest.mark.parametrize("form", FORMS)
def test_the_steps_in_the_coupling(form, symmetric):
    source, target, coupling = on_meta(Instance(0, losses.KL, form, symmetric))
    with OnlyOnMeta():
        G = gradient(source, target, coupling)
        T, *_ = conditional_gradient.step(source, target, coupling.matrix, G)
        _, G, _ = mirror_descent._evaluate(source, target, mirror_descent.step(T.log(), G, 1.0))
    assert G.shape == T.shape == (9, 4)


@pytest.mark.parametrize("loss", LOSSES, ids=str)
@pytest.mark.parametrize("normalization", ["mass", "scalar", "row", "sinkhorn"])
@pytest.mark.parametrize(
    "kernel", [kernels.Student(), kernels.Gaussian(), kernels.Umap(), kernels.Cauchy(Lorentz(2))]
)
def test_the_step_in_the_embedding(kernel, normalization, loss):
    source, _, coupling = on_meta(Instance(0, loss))
    criterion, tangents = Criterion(kernel, loss, normalization), META.array(np.ones((4, 2)))
    with OnlyOnMeta():
        Z = criterion.geometry.wrap(tangents).requires_grad_()
        criterion.value(Z, Contraction.of(source, coupling)).backward()
    assert Z.grad.shape == Z.shape


@pytest.mark.parametrize("form", FORMS)
def test_the_closed_form(form):
    source, _, coupling = on_meta(Instance(0, losses.L2, form, size=30, n=10))
    with OnlyOnMeta():
        assert closed_form(Contraction.of(source, coupling), 2).shape == (10, 2)


def test_the_guard_notices_a_stray_tensor():
    on_device = META.array(np.ones(3))
    with pytest.raises(AssertionError), OnlyOnMeta():
        on_device * torch.ones(3)


@pytest.mark.parametrize("solver", ["moves", "cg", "md"])
@pytest.mark.parametrize("model", ["multiscale", "sea", "sne", "hyperbolic", "pca", "kernel_pca"])
def test_a_float32_fit_makes_nothing_on_the_default_device(model, solver, monkeypatch):
    settings = {"model": model, "solver": solver, "tol": 1e-2, "random_state": 0}
    expected = DistR(6, **settings).fit(X)
    monkeypatch.setattr(torch.Tensor, "__array__", None)  # NumPy cannot read from a GPU unasked
    with torch.device("meta"):
        found = DistR(6, device="cpu", dtype=torch.float32, **settings).fit(X)
    assert found.loss_ == pytest.approx(expected.loss_, rel=0.05)
    assert found.loss_ != expected.loss_


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_fit_by_autograd_works_in_inference_mode(dtype):
    fit = DistR(6, model="sne", max_iter=2, tol=1e-2, dtype=dtype, random_state=0)
    expected = fit.fit(X).loss_
    with torch.inference_mode():
        assert fit.fit(X).loss_ == expected


def test_the_stand_in_refuses_what_a_gpu_would():
    with StandIn():
        on_device = META.array(np.ones(3))
        assert (2 * on_device).sum().item() == 6
        with pytest.raises(AssertionError):
            on_device * torch.ones(3)
        with pytest.raises((TypeError, RuntimeError)):
            np.asarray(on_device)
