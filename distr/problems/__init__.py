"""The paper's other problems: DistR with one of its parts fixed, or set free.

Matrices may be arrays, sparse matrices, tensors or the result of an affinity, and need not be
symmetric. The problems are not convex, so each result is a local minimum.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.utils import check_array

from distr import losses, models
from distr.clustering.spectral import spectral_clustering
from distr.estimator.parameters import ModelLike, Parameters
from distr.estimator.posing import pose
from distr.kernels import Exponential
from distr.problems.embedding.engines import lay_out
from distr.problems.free_structure import free_structure
from distr.runtime import memory
from distr.runtime.devices import HOST, choose_placement, to_numpy
from distr.samples import MatrixLike, validation
from distr.solvers.coupling import SOLVERS, CouplingSolver
from distr.solvers.coupling.conditional_gradient import ConditionalGradient
from distr.solvers.coupling.mirror_descent import MirrorDescent
from distr.solvers.coupling.moves import Moves
from distr.solvers.criterion import Criterion
from distr.solvers.descent import Stop
from distr.solvers.objective import Source, Target, objective
from distr.structures import Dense, Sparse, SparseFactors, Structure, as_structure
from distr.structures.couplings import checked_coupling
from distr.structures.eigen import gram_embedding

__all__ = ["Barycenter", "Transport", "barycenter", "embed", "grid", "project", "srgw"]


@dataclass(frozen=True, eq=False)
class Transport:
    """A coupling (N, n), with its loss E_L. Empty prototypes keep their columns."""

    coupling: sparse.csr_array
    loss: float
    converged: bool

    @property
    def weights(self) -> np.ndarray:
        """h_Z (n,)."""
        return self.coupling.sum(axis=0)

    @property
    def labels(self) -> np.ndarray:
        """The prototype that gets most of each sample."""
        return self.coupling.argmax(axis=1)


@dataclass(frozen=True, eq=False)
class Barycenter(Transport):
    """A `Transport`, with the `structure` (n, n) that it reaches. Empty prototypes have zeros."""

    structure: np.ndarray


def srgw(
    C_X: MatrixLike | Structure,
    C_Z: MatrixLike | Structure,
    sample_weight: ArrayLike | None = None,
    *,
    loss: losses.Loss = losses.L2,
    solver: str = "cg",
    init: MatrixLike | None = None,
    n_init: int = 10,
    random_state: int | np.random.Generator | None = 0,
    epsilon: float | None = None,
    device: str | torch.device = "cpu",
    dtype: str | type | torch.dtype = "float64",
) -> Transport:
    """The semi-relaxed Gromov-Wasserstein divergence from (C_X, sample_weight) to C_Z.

    This is equation (srGW) of Section 4.1.

    `init` is labels (N,) or a coupling (N, n). Without it, the result is the best of `n_init`
    starts: the even coupling, which can be a saddle point, and random memberships.
    """
    source, similarity = _source(C_X, sample_weight, loss), as_structure(C_Z, "C_Z")
    target = Target.of(
        Dense(similarity.dense(), similarity.symmetric)
        if isinstance(similarity, Sparse | SparseFactors)
        else similarity,
        loss,
    )
    if not (target.f2.dense().isfinite().all() and target.h2.dense().isfinite().all()):
        least, most = similarity.bounds()
        raise ValueError(
            f"The {loss} loss needs C_Z strictly between {loss.domain[0]} and {loss.domain[1]}, "
            f"but it ranges from {least:.3g} to {most:.3g}. Rescale it, or use the L2 loss."
        )
    validation.check_choice("solver", solver, SOLVERS)
    size, n = len(source.weights), len(similarity)
    memory.require("srgw", size, n, 10, "Use a smaller C_Z.")
    placement = choose_placement(device, dtype)
    solve = partial(
        _to_convergence(solver, epsilon),
        source.to(placement),
        target.to(placement),
    )

    def transport(start: MatrixLike) -> Transport:
        coupling, converged = solve(checked_coupling(start, source.weights, n).to(placement))
        coupling = coupling.to(HOST)
        return Transport(coupling.to_scipy(), objective(source, target, coupling), converged)

    if init is not None:
        return transport(init)
    validation.check_number("n_init", n_init, 1, whole=True)
    rng = np.random.default_rng(random_state)
    starts = (rng.integers(n, size=size) if run else np.ones((size, n)) for run in range(n_init))
    return min(map(transport, starts), key=lambda result: result.loss)


def barycenter(
    C_X: MatrixLike | Structure,
    n_prototypes: int,
    sample_weight: ArrayLike | None = None,
    *,
    loss: losses.Loss = losses.L2,
    solver: str = "auto",
    init: MatrixLike | None = None,
    max_iter: int = 100,
    tol: float = 1e-9,
    random_state: int | np.random.Generator | None = None,
) -> Barycenter:
    """The srGW barycenter: the free n x n matrix nearest to C_X, as in equation (srGWB).

    For L2, KL and BCE, the best matrix for a coupling T is T' C_X T / (h_Z h_Z'), and that step
    alternates with the step in T. The default start is spectral clustering.
    """
    if loss not in (losses.L2, losses.KL, losses.BCE):
        raise ValueError(f"The barycenter has a closed form for L2, KL and BCE, not for {loss}.")
    validation.check_choice("solver", solver, SOLVERS)
    validation.check_number("n_prototypes", n_prototypes, 1, whole=True)
    source = _source(C_X, sample_weight, loss)
    weights = source.weights
    if n_prototypes > len(weights):
        raise ValueError(
            f"n_prototypes={n_prototypes} is more than the {len(weights)} points. Ask for fewer."
        )
    if init is None:
        rng = np.random.default_rng(random_state)
        init = spectral_clustering(
            source.h1, to_numpy(weights), n_prototypes, rng, within_rank=True
        )
    coupling = checked_coupling(init, weights, n_prototypes)
    found = free_structure(source, coupling, loss, _to_convergence(solver), Stop(max_iter, tol))
    end = found.end
    return Barycenter(end.coupling.to_scipy(), end.loss, found.converged, to_numpy(end.points))


def embed(X: MatrixLike, n_components: int = 2, **settings: Any) -> np.ndarray:
    """Plain dimensionality reduction, the case n = N: the coordinates (N, d) of every sample.

    `settings` are those of `DistR` from `model` to `neighbors`, and from `device` on. Spectral
    models have a closed form, and up to 400 samples get DistR's own step in Z. Beyond that,
    neighbour models run on openTSNE or umap-learn (the "baselines" extra), or on sampled pairs.
    """
    parameters = Parameters(1, n_components, **settings)
    with parameters._running():
        problem = pose(parameters, X).problem
        Z = lay_out(problem, parameters._generator(), parameters._placement())
    return to_numpy(problem.criterion.geometry.coordinates(Z))


def project(
    X: MatrixLike,
    support: ArrayLike,
    sample_weight: ArrayLike | None = None,
    *,
    model: ModelLike = "pca",
    normalization: str = "none",
    solver: str = "cg",
    init: MatrixLike | None = None,
) -> Transport:
    """Project the samples on a fixed `support` (n, d): only the prototypes' weights are learnt.

    With an inner-product model the support should be at the scale of the data, as `grid` makes
    it, and each sample starts at the point nearest to its place in the plain embedding.
    """
    if normalization == "mass":
        raise ValueError(
            'normalization="mass" learns the scale of C_Z, which a fixed support has fixed. '
            'Use "none", "scalar", "row" or "sinkhorn".'
        )
    triplet = models.named_model(model) if isinstance(model, str) else models.checked_model(model)
    criterion = Criterion(triplet.kernel, triplet.loss, normalization)
    Z = criterion.geometry.points(HOST.tensor(check_array(support, dtype=float)))
    C_X = as_structure(triplet.affinity(validation.checked_data(None, X, reset=True)))
    if init is None and criterion.has_closed_form:
        Y = gram_embedding(C_X, Z.new_ones(len(C_X)), Z.shape[1])
        init = KDTree(to_numpy(Z)).query(to_numpy(Y))[1]
    C_Z = criterion.fixed_similarity(Z)
    if isinstance(C_Z, Exponential):  # far points of a Gaussian kernel underflow
        C_Z = Dense(C_Z.dense().clamp_min(1e-300), C_Z.log.symmetric)
    return srgw(C_X, C_Z, sample_weight, loss=triplet.loss, solver=solver, init=init)


def grid(embedding: ArrayLike, resolution: int) -> np.ndarray:
    """A regular grid (resolution^d, d) over the box that holds `embedding` (N, d)."""
    validation.check_number("resolution", resolution, 1, whole=True)
    axes = [np.linspace(x.min(), x.max(), resolution) for x in check_array(embedding).T]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def _source(
    C_X: MatrixLike | Structure, sample_weight: ArrayLike | None, loss: losses.Loss
) -> Source:
    if not isinstance(loss, losses.Loss):
        raise ValueError(f"loss={loss!r} must be L2, KL, BCE or another Loss of distr.losses.")
    affinity = as_structure(C_X, "C_X")
    weights = validation.checked_weights(sample_weight, len(affinity))
    return Source.of(affinity, HOST.tensor(weights), loss)


def _to_convergence(solver: str, epsilon: float | None = None) -> CouplingSolver:
    if solver == "cg":
        return ConditionalGradient()
    return MirrorDescent(epsilon) if solver == "md" else Moves(exhaustive=True)
