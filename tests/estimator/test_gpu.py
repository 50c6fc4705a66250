"""Fits on a GPU. Each test runs on a stand-in, and on CUDA where there is one.

They need only pytest and distr: `python -m pytest --noconftest -k cuda` with this file's name.
"""

from contextlib import nullcontext

import numpy as np
import pytest
import torch
from scipy import sparse, special
from scipy.linalg import subspace_angles
from scipy.spatial.distance import cdist
from sklearn.decomposition import PCA

import distr
from distr import DistR, affinities, losses, problems
from distr.affinities import sea_dual, sea_on_gpu
from distr.clustering.spectral import spectral_basis
from distr.runtime.devices import HOST_TENSORS, Placement, choose_placement, using
from distr.samples import Features, projection
from distr.samples.neighbors import index, on_gpu
from distr.solvers.embedding import optimizers
from distr.structures.remote import Remote, offloaded
from tests import stand_in
from tests.instances import blobs, groups
from tests.stand_in import StandIn, Traffic

pytestmark = pytest.mark.filterwarnings("ignore:The loss was still falling", "ignore:.* are in use")

X, _ = blobs(120)
DTYPES = ["float32", "float64"]
NO_CUDA = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")


def dense_twin(placement, matrix, make=Placement.sparse_tensor):
    """The stand-in has no sparse tensors."""
    return placement.array(make(HOST_TENSORS, matrix).to_dense())


@pytest.fixture(params=["stand-in", pytest.param("cuda", marks=NO_CUDA)])
def device(request, monkeypatch):
    """Even small work goes to it."""
    monkeypatch.setattr(index, "_FEWEST_PAIRS", 100**2)
    monkeypatch.setattr(projection, "_FEWEST_ENTRIES", 100**2)
    if request.param == "cuda":
        yield "cuda"
    else:
        monkeypatch.setattr(Placement, "sparse_tensor", dense_twin)
        with StandIn():
            yield stand_in.DEVICE


def on(device, dtype="float64"):
    return using(choose_placement(device, dtype))


@pytest.mark.parametrize(
    ("solver", "dtype"),
    [("moves", "float32"), ("cg", "float64"), ("cg", "float32"), ("md", "float64")],
)
@pytest.mark.parametrize("model", ["multiscale", "sne", "umap", "hyperbolic", "pca", "kernel_pca"])
def test_a_gpu_finds_the_same_loss(device, model, solver, dtype):
    settings = {"model": model, "solver": solver, "max_iter": 1, "random_state": 0}
    on_cpu, fit = DistR(6, **settings).fit(X), DistR(6, device=device, dtype=dtype, **settings)
    assert fit.fit(X).loss_ == pytest.approx(on_cpu.loss_, rel=0.02)
    assert fit.embedding_.dtype == np.float64


@pytest.mark.parametrize("dtype", DTYPES)
def test_the_papers_matrix_is_made_on_the_device_and_stays_there(device, dtype):
    data, settings = groups([100] * 6, gap=1)[0], {"levels": [3], "max_iter": 3, "random_state": 0}
    with Traffic() as traffic:
        fit = DistR.paper(6, device=device, dtype=dtype, **settings).fit(data)
    assert max(traffic.reads + traffic.writes) < len(data) ** 2 / 5
    assert sum(traffic.reads) < len(data) ** 2 / 2
    assert len(traffic.reads) < 500
    on_cpu = DistR.paper(6, **settings).fit(data)
    assert fit.loss_ == pytest.approx(on_cpu.loss_, rel=1e-3)
    assert set(fit.medoids_) == set(on_cpu.medoids_)


@pytest.mark.parametrize(
    "settings",
    [
        {"solver": "moves"},
        {"init": "auto", "embed_samples": True},
        {"model": "sne", "normalization": "mass"},
        {"model": "kernel_pca", "init": "auto"},
        {"metric": "precomputed"},
    ],
    ids=str,
)
def test_code_on_the_host_gets_what_it_needs_of_that_matrix(device, settings):
    data = cdist(X, X) if "metric" in settings else X
    settings = settings | {"optimizer": "auto", "max_iter": 1, "random_state": 0}
    found, expected = (DistR.paper(4, device=d, **settings).fit(data) for d in (device, "cpu"))
    assert found.loss_ == pytest.approx(expected.loss_, rel=0.02)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("model", ["multiscale", "umap"])
def test_a_fit_with_compiled_steps_sends_only_its_search(device, model, dtype):
    with Traffic() as traffic:
        found = DistR(6, model=model, device=device, dtype=dtype, random_state=0).fit(X)
    assert len([size for size in traffic.reads if size > 1]) == 1
    assert len(traffic.reads) < 6
    expected = DistR(6, model=model, random_state=0).fit(X)
    np.testing.assert_array_equal(found.embedding_, expected.embedding_)


def test_a_step_by_autograd_reads_the_device_about_once(device, monkeypatch):
    descend, counts = optimizers.Search.lbfgs, []

    def ten_steps(search, stretch, max_iter, tol):
        with Traffic() as traffic:
            descend(search, stretch, 10, -np.inf)
        counts.append(len(traffic.reads))

    monkeypatch.setattr(optimizers.Search, "lbfgs", ten_steps)
    DistR(20, model="umap", optimizer="lbfgs", max_iter=2, device=device, random_state=0).fit(X)
    assert 10 < min(counts) <= max(counts) <= 20


@pytest.mark.parametrize("solver", ["moves", "cg"])
def test_a_fit_works_in_inference_mode(device, solver):
    fit = DistR(4, model="sne", solver=solver, max_iter=1, random_state=0)
    expected = fit.fit(X).loss_
    with torch.inference_mode():
        assert fit.set_params(device=device).fit(X).loss_ == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("solver", ["moves", "cg", "md"])
def test_srgw(device, solver):
    C_X, C_Z = np.exp(-cdist(X, X) / 5), 0.2 + 0.4 * np.eye(4)
    found, expected = (
        problems.srgw(C_X, C_Z, loss=losses.KL, solver=solver, init=np.arange(120) % 4, device=d)
        for d in (device, "cpu")
    )
    assert found.loss == pytest.approx(expected.loss, rel=1e-6)


AWKWARD = {
    "plain": X,
    "copies": np.vstack([X, X[:3].repeat(40, axis=0)]),
    "far apart": np.vstack([X, X + 1e7]),
    "tiny": 1e-12 * X,
    "sparse": sparse.csr_array(X.clip(min=0)),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_the_affinity_is_that_of_the_cpu(device, case, monkeypatch):
    monkeypatch.setattr(sea_on_gpu, "_BLOCK", 6000)
    affinity = affinities.SymmetricEntropic(6, dense=True)
    with on(device):
        found = affinity(AWKWARD[case])
    assert isinstance(found, Remote)
    P = found.dense()
    np.testing.assert_allclose(P, affinity(AWKWARD[case]).dense(), atol=5e-4)
    np.testing.assert_allclose(P.sum(axis=1), 1, atol=1.01e-4)
    assert special.entr(P).sum(axis=1).min() >= np.log(6) - 2.02e-4


def test_the_cpu_finishes_an_affinity_that_stalls(device, monkeypatch):
    monkeypatch.setattr(sea_dual, "SWEEPS_IN_BATCHES", 2)
    with on(device):
        P = affinities.SymmetricEntropic(6, dense=True)(X).dense()
    np.testing.assert_allclose(P.sum(axis=1), 1, atol=1.01e-4)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize(
    "affinity", [affinities.SymmetricEntropic(20, dense=True), affinities.GaussianGram()]
)
def test_the_spectral_basis_is_that_of_the_cpu(device, affinity, dtype):
    C = affinity(np.random.default_rng(0).normal(size=(600, 4)) * [4, 3, 2, 1])
    with on(device, dtype), Traffic() as traffic:
        found = spectral_basis(offloaded(C), 20)
    assert subspace_angles(found, spectral_basis(C, 20)).max() < 0.02
    assert len(traffic.reads) < 40


@pytest.mark.parametrize("k", [1, 15, 200])
@pytest.mark.parametrize("case", ["plain", "copies", "far apart"])
def test_the_search_is_exact(device, case, k, monkeypatch):
    monkeypatch.setattr(on_gpu, "_SCORES", 7000)
    data = np.vstack([AWKWARD[case], blobs(117, seed=1)[0]])
    with on(device), Traffic() as traffic:
        found = Features(data).neighbors(k)[1]
    np.testing.assert_allclose(found, np.sort(cdist(data, data, "sqeuclidean"))[:, 1 : k + 1])
    assert [size for size in traffic.reads if size > 1] == [len(data) * (k + 1)]


def test_a_search_that_is_to_be_approximate_stays_on_the_cpu(device):
    with on(device), Traffic() as traffic:
        Features(X, "approximate").neighbors(5)
    assert not traffic.writes


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_projection_is_scikit_learns(device, form, monkeypatch):
    monkeypatch.setattr(projection, "_BLOCK_ON_GPU", 5000)
    rng = np.random.default_rng(0)
    data = rng.poisson(rng.uniform(0.1, 3, 60), (400, 60)).astype(float)
    data[:, 0] += 1e6
    data[-1] = data[0]
    with on(device, "float32"), Traffic() as traffic:
        found = projection.Projection.fit(form(data), 5)(form(data))
    np.testing.assert_allclose(found, PCA(5, svd_solver="full").fit_transform(data), atol=1e-7)
    np.testing.assert_array_equal(found[-1], found[0])
    assert 60 * 5 in traffic.reads


def test_a_job_projects_on_the_device_and_its_fit_needs_none(device, tmp_path):
    data = groups([100] * 3, p=80)[0]
    with Traffic() as traffic:
        fit = distr.reduce(data, 6, pca=10, device=device)
    assert 80 * 10 in traffic.reads
    distr.save(fit, tmp_path / "fit.npz")
    with Traffic() as traffic:
        labels = distr.load(tmp_path / "fit.npz").predict(data)
    assert not traffic.writes
    np.testing.assert_array_equal(labels, fit.labels_)


@pytest.mark.parametrize(
    ("estimator", "work", "room"),
    [
        (DistR.paper(6), "SymmetricEntropic affinity", 100_000),
        (DistR.paper(6, model="kernel_pca"), "The affinity", 100_000),
        (DistR(60, solver="cg"), "solver='cg'", 100_000),
        (DistR(60, model="sne"), "step in Z", 100_000),
        (DistR(6), "search for neighbours", 10_000),
    ],
    ids=range(5),
)
def test_work_that_cannot_fit_is_refused_before_it_starts(
    device, estimator, work, room, monkeypatch
):
    monkeypatch.setattr(Placement, "free_bytes", lambda _: room)
    with pytest.raises(MemoryError, match=f"{work} .* available on the device {device}"):
        estimator.set_params(device=device).fit(X)


def test_running_out_of_memory_is_an_error_of_ours(device):
    def greedy(Z):
        return Z.new_empty(1 << (40 if Z.is_cuda else 20))

    limit = nullcontext() if device == "cuda" else StandIn(room=1 << 20)
    with pytest.raises(MemoryError, match=f"device {device}.* ran out of memory"), limit:
        DistR(6, kernel=greedy, device=device).fit(X)


@NO_CUDA
def test_cuda_tells_its_free_memory():
    placement = choose_placement("cuda", "float64")
    before, held = placement.free_bytes(), placement.empty(1 << 27)
    assert before - placement.free_bytes() == pytest.approx(held.nbytes, rel=0.1)
