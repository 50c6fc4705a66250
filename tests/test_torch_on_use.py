"""torch loads only when it is needed, and what users write for it still gets tensors."""

import os
import subprocess
import sys

import numpy as np
import pytest
import torch
from scipy import sparse

from distr import DistR, Model, affinities, kernels, losses
from distr.baselines import EmbedThenCluster
from distr.clustering.spectral import spectral_basis
from distr.geometries import EUCLIDEAN, Lorentz
from distr.problems.embedding import engines
from distr.runtime.devices import HOST_TENSORS
from distr.structures import Dense, LowRank
from tests.instances import LOSSES, blobs

X = blobs(80)[0]

# An import of torch fails the script, and its traceback says who asked.
WITHOUT_TORCH = """
import sys

def refuse(event, arguments):
    if event == "import" and arguments[0] == "torch":
        raise SystemError("torch was imported")

sys.addaudithook(refuse)

import anndata, dask.array, numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist
import distr
from distr import DistR, MultiViewDistR, metrics, plots
from distr.cli import main
from tests.instances import blobs

folder, (X, y) = sys.argv[1], blobs(1000)
few = X[:120]
fit = DistR(12, levels=[4], embed_samples=True).fit(X, batches=y % 2)
fit.place(few, batches=y[:120] % 2, classes=y), fit.connectivities_
metrics.scores(y, fit.labels_, fit.embedding_), metrics.local_score(X, fit.labels_, fit.embedding_)
plots.prototypes(fit, y), distr.explore(fit, X, labels=y), distr.theory.check(DistR(), few)
distr.save(fit, f"{folder}/fit.npz")
distr.load(f"{folder}/fit.npz").predict(few)

DistR(8).fit(dask.array.from_array(X, (500, -1))).labels_.compute()
DistR(8).fit(sparse.csr_array(few)).predict(few)
DistR(8, metric="precomputed").fit(cdist(few, few))
DistR(8, affinity="precomputed").fit(np.exp(-cdist(few, few)))
MultiViewDistR(8).fit([few, X[120:240]])
for model in ("pca", "umap", "hyperbolic"):
    DistR(8, model=model).fit(few).predict(few)
DistR.paper(4, max_iter=2).fit(few)

np.savetxt(f"{folder}/table.csv", few, delimiter=",")
anndata.AnnData(few).write_h5ad(f"{folder}/cells.h5ad")
for name in ("table.csv", "cells.h5ad"):
    assert main(["reduce", f"{folder}/{name}", "-n", "8", "-o", f"{folder}/of {name}"]) == 0
assert "torch" not in sys.modules
"""

SMALL_JOBS = """
import sys
import numpy as np
from scipy import sparse
from distr.cli import main

rng = np.random.default_rng(0)
table = np.c_[rng.normal(size=(200, 60)), np.arange(200) % 3]
header = ",".join([*(f"x{j}" for j in range(60)), "kind"])
np.savetxt(f"{sys.argv[1]}/table.csv", table, delimiter=",", header=header, comments="")
counts = sparse.csr_array(rng.poisson(rng.gamma(0.5, 1, 1500), (200, 1500)))
sparse.save_npz(f"{sys.argv[1]}/counts.npz", counts)
for name, *flags in (["table.csv", "--labels", "kind", "--pca", "9"], ["counts.npz"]):
    assert main(["reduce", f"{sys.argv[1]}/{name}", "-o", f"{sys.argv[1]}/of {name}", *flags]) == 0
slow = {"sklearn", "scipy.stats", "scipy.optimize", "matplotlib.pyplot"} & {*sys.modules}
assert not slow, slow
"""

LOADED_IN_A_FIT = """
import sys
import distr
from tests.instances import blobs

def kernel(Z):
    seen.add(sys.modules["torch"].get_num_threads())
    return 1 / (1 + (Z[:, None] - Z).square().sum(dim=-1))

seen = set()
estimator = distr.DistR(4, kernel=kernel, n_jobs=1, max_iter=1)
assert "torch" not in sys.modules
estimator.fit(blobs(40)[0])
print(*seen, sys.modules["torch"].get_num_threads())
"""


def run(pytestconfig, script, *arguments, **variables):
    command, env = [sys.executable, "-W", "ignore", "-c", script], os.environ | variables
    done = subprocess.run(
        [*command, *arguments], cwd=pytestconfig.rootpath, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_fits_scores_plots_files_and_the_command_do_without_torch(pytestconfig, tmp_path):
    pytest.importorskip("anndata")
    pytest.importorskip("dask.array")
    run(pytestconfig, WITHOUT_TORCH, tmp_path, MPLBACKEND="agg")


def test_the_command_does_without_the_other_slow_imports_too(pytestconfig, tmp_path):
    run(pytestconfig, SMALL_JOBS, tmp_path)


@pytest.mark.skipif(os.cpu_count() < 2, reason="needs two cores")
def test_a_torch_that_loads_in_a_fit_keeps_to_its_threads_until_it_ends(pytestconfig):
    found = run(pytestconfig, LOADED_IN_A_FIT, OMP_NUM_THREADS="2", MKL_NUM_THREADS="2")
    assert found.split() == ["1", "2"]


def assert_same(on_tensors, on_arrays):
    assert isinstance(on_tensors, torch.Tensor)
    assert isinstance(on_arrays, np.ndarray)
    np.testing.assert_allclose(on_tensors, on_arrays, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(
    "kernel",
    [
        kernels.InnerProduct(),
        kernels.SquaredDistance(),
        kernels.Gaussian(),
        kernels.Student(),
        kernels.Cauchy(),
        kernels.Umap(hollow=True),
    ],
)
def test_a_kernel_answers_in_kind(kernel):
    geometry, Z = kernels.geometry_of(kernel), X[:5, :2] / 3
    assert_same(*(kernel(geometry.wrap(A)).dense() for A in (torch.tensor(Z), Z)))


@pytest.mark.parametrize("loss", LOSSES, ids=str)
def test_a_loss_answers_in_kind(loss):
    a, b = np.array([0, 0.3, 1]), np.array([0.2, 0.3, 0.9])
    assert_same(loss(torch.tensor(a), torch.tensor(b)), loss(a, b))


@pytest.mark.parametrize("geometry", [EUCLIDEAN, Lorentz(2)])
def test_a_geometry_answers_in_kind(geometry):
    def centres(coordinates, *groups):
        return geometry.coordinates(geometry.means(geometry.points(coordinates), *groups))

    arrays = X[:6, :2] / 20, np.arange(6) % 2, np.arange(1.0, 7)
    assert_same(centres(*map(torch.tensor, arrays)), centres(*arrays))


@pytest.mark.parametrize(
    ("affinity", "data"),
    [
        (affinities.GaussianGram(), X),
        (affinities.Nearest(), X),
        (affinities.Gram(), X),
        (affinities.Gram(), sparse.csr_array(X)),
    ],
    ids=["dense", "sparse", "low rank", "sparse factors"],
)
def test_an_affinity_of_ours_takes_tensors_and_their_functions(affinity, data):
    C, h = affinity(data), np.full(len(X), 1 / len(X))
    assert_same(C @ torch.tensor(X), C @ X)
    np.testing.assert_allclose(C.map(torch.tanh).dense(), np.tanh(C.dense()))
    assert C.expect(torch.cos, torch.tensor(h)) == pytest.approx(np.cos(C.dense()).mean())


@pytest.mark.parametrize("affinity", [affinities.SymmetricEntropic(dense=True), affinities.Gram()])
def test_the_spectral_start_runs_where_the_affinity_lies(affinity):
    C = affinity(X)
    on_tensors, on_arrays = (spectral_basis(A, 4) for A in (C.to(HOST_TENSORS), C))
    np.testing.assert_allclose(on_tensors @ on_tensors.T, on_arrays @ on_arrays.T, atol=1e-4)


def test_a_whole_model_in_torch_is_the_named_one():
    def affinity(data):
        A = torch.tensor(data, requires_grad=True)
        return LowRank(A - A.mean(dim=0), A - A.mean(dim=0), symmetric=True)

    def kernel(Z):
        return Dense(Z.mm(Z.T), symmetric=True)

    loss = losses.Loss("own", torch.square, torch.square, torch.clone, lambda b: b.mul(2))
    named = DistR(4, model="pca", random_state=0).fit(X)
    start = {"init": named.labels_, "embedding_init": 0.9 * named.embedding_}
    with torch.inference_mode():
        own = DistR(4, model=Model(affinity, kernel, loss), normalization="none", **start).fit(X)
    assert own.loss_ == pytest.approx(named.loss_, rel=1e-4)


def test_a_subclass_of_a_kernel_gets_tensors_in_every_engine(monkeypatch):
    class Own(kernels.Radial):
        def log_profile(self, squared_distances):
            return -squared_distances.log1p()

    monkeypatch.setattr(engines, "EXACT_UP_TO", 0)
    own, ours = (
        EmbedThenCluster(4, kernel=kernel, engine="sampled", random_state=0).fit(X)
        for kernel in (Own(), kernels.Student())
    )
    assert own.loss_ == pytest.approx(ours.loss_, rel=0.05)
