"""The paper's other problems: DistR with one of its parts fixed, or set free.

Matrices may be arrays, sparse matrices, tensors or the result of an affinity, and need not be
symmetric. The problems are not convex, so each result is a local minimum.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree
from sklearn.utils import check_array

from distr import losses, models
from distr.clustering.blocks import block_partitions
from distr.clustering.spectral import spectral_clustering
from distr.fitting.parameters import ModelLike, Parameters
from distr.fitting.posing import pose
from distr.kernels import Exponential
from distr.problems.embedding.engines import lay_out
from distr.problems.free_structure import free_structure
from distr.runtime import memory
from distr.runtime.devices import HOST, choose_placement, using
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

if TYPE_CHECKING:
    import torch

__all__ = ["Barycenter", "Transport", "barycenter", "embed", "grid", "project", "srgw"]


@dataclass(frozen=True, eq=False)
class Transport:
    """An assignment of N samples to n prototypes. A prototype that is empty keeps its column.

    Attributes
    ----------
    coupling : sparse array (N, n)
        The coupling T, which spreads each sample's share of the total weight over the prototypes.
    loss : float
        The value of the objective at that coupling.
    converged : bool
        Whether the solver met its tolerance.
    """

    coupling: sparse.csr_array
    loss: float
    converged: bool

    @property
    def weights(self) -> np.ndarray:
        """The share of the total weight that each prototype gets."""
        return self.coupling.sum(axis=0)

    @property
    def labels(self) -> np.ndarray:
        """For each sample, the prototype that gets most of it."""
        return self.coupling.argmax(axis=1)


@dataclass(frozen=True, eq=False)
class Barycenter(Transport):
    """A `Transport`, together with the matrix that it leads to.

    Attributes
    ----------
    structure : array (n, n)
        The similarities between the prototypes. Those of an empty prototype are 0.
    """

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
    device: "str | torch.device" = "cpu",
    dtype: "str | type | torch.dtype" = "float64",
) -> Transport:
    """Find the semi-relaxed Gromov-Wasserstein divergence from C_X to C_Z, as a `Transport`.

    This is equation (srGW) of Section 4.1. The parameters `sample_weight`, `epsilon`, `device` and
    `dtype` are those of `DistR`.

    Parameters
    ----------
    C_X : matrix (N, N)
        The affinities between the samples.
    C_Z : matrix (n, n)
        The similarities between the prototypes.
    loss : Loss, default L2
        The loss that compares their entries, from `distr.losses`.
    solver : {"auto", "moves", "cg", "md"}, default "cg"
        One of the solvers of `DistR`, which here runs until it converges.
    init : array, optional
        The start, as labels (N,) or as a coupling (N, n).
    n_init : int, default 10
        The number of starts to try if `init` is not given. The first spreads every sample evenly,
        which can be a saddle point, and the others are random. The best result is kept.
    random_state : int or Generator, default 0
        The seed of the random starts.
    """
    source, similarity = _source(C_X, sample_weight, loss), as_structure(C_Z, "C_Z")
    target = Target.of(
        Dense(similarity.dense(), similarity.symmetric)
        if isinstance(similarity, Sparse | SparseFactors)
        else similarity,
        loss,
    )
    if not np.isfinite([target.f2.dense(), target.h2.dense()]).all():
        least, most = similarity.bounds()
        raise ValueError(
            f"The {loss} loss needs C_Z strictly between {loss.domain[0]} and {loss.domain[1]}, "
            f"but it ranges from {least:.3g} to {most:.3g}. Rescale it, or use the L2 loss."
        )
    validation.check_choice("solver", solver, SOLVERS)
    size, n = len(source.weights), len(similarity)
    placement, solve = choose_placement(device, dtype), _to_convergence(solver, epsilon)
    memory.require("srgw", size, n, 10, "Use a smaller C_Z.", placement)
    with using(placement):
        placed = source.to(placement), target.to(placement)

    @using(placement)
    def transport(start: MatrixLike) -> Transport:
        first = checked_coupling(start, source.weights, n).to(placement)
        coupling, converged = solve(*placed, first)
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
    """Find the n x n matrix that is nearest to C_X in the srGW sense, as a `Barycenter`.

    This is equation (srGWB). For a coupling T that gives the prototypes the weights h, the best
    matrix is `T' C_X T / (h h')`, so that formula alternates with the step in T. The parameters
    `sample_weight`, `solver`, `max_iter`, `tol` and `random_state` mean what they do in `DistR`.

    Parameters
    ----------
    C_X : matrix (N, N)
        The affinities between the samples.
    n_prototypes : int
        The size n of the matrix.
    loss : {L2, KL, BCE}, default L2
        The loss that compares the entries, from `distr.losses`.
    init : array, optional
        The start, as labels (N,) or as a coupling (N, n). By default up to three spectral
        starts compete by their loss, some of which see blocks whose links run mostly between them.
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
    starts = [init]
    if init is None:
        C, rng = source.h1, np.random.default_rng(random_state)
        starts = [spectral_clustering(C, weights, n_prototypes, rng, within_rank=True)]
        starts += block_partitions(C, weights, n_prototypes, rng)
    step_in_T, stop = _to_convergence(solver), Stop(max_iter, tol)
    descents = (
        free_structure(
            source, checked_coupling(start, weights, n_prototypes), loss, step_in_T, stop
        )
        for start in starts
    )
    found = min(descents, key=lambda descent: descent.end.loss)
    end = found.end
    return Barycenter(end.coupling.to_scipy(), end.loss, found.converged, end.points)


def embed(X: MatrixLike, n_components: int = 2, **settings: Any) -> np.ndarray:
    """Return coordinates (N, n_components) for every sample, by plain dimensionality reduction.

    The `settings` are those parameters of `DistR` that define the model, such as `model`,
    `perplexity` and `metric`, and those from `device` on. The default model here is "sea".

    Spectral models have a closed form, and up to 400 samples get DistR's own step in Z. Beyond
    that, neighbour models run on openTSNE or umap-learn, which the "baselines" extra installs, or
    on a random sample of the pairs. The two libraries serve only equal weights, with the paper's
    normalisation or "mass", and run on the CPU. The model "sstress", a kernel of your own, an
    affinity with negative entries and a normalisation that cannot be sampled get the step in Z at
    any size, which can take N x N memory.
    """
    parameters = Parameters(1, n_components, **settings)
    with parameters._running():
        problem = pose(parameters, X).problem
        Z = lay_out(problem, parameters._generator(), parameters._placement())
    return problem.criterion.geometry.coordinates(Z)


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
    """Assign the samples to prototypes whose positions are fixed, and return a `Transport`.

    The parameters `X`, `sample_weight`, `model` and `solver` mean what they do in `DistR`.

    Parameters
    ----------
    support : array (n, d)
        The positions of the prototypes. For a model with inner products, such as "pca", they should
        be at the scale of the data, as `grid` makes them.
    normalization : {"none", "scalar", "row", "sinkhorn"}, default "none"
        How the kernel's values become C_Z.
    init : array, optional
        The start, as labels (N,) or as a coupling (N, n). With inner products, each sample starts
        by default at the point nearest to its place in the plain embedding.
    """
    if normalization == "mass":
        raise ValueError(
            'normalization="mass" learns the scale of C_Z, which a fixed support has fixed. '
            'Use "none", "scalar", "row" or "sinkhorn".'
        )
    triplet = models.named_model(model) if isinstance(model, str) else models.checked_model(model)
    criterion = Criterion(triplet.kernel, triplet.loss, normalization)
    Z = criterion.geometry.points(check_array(support, dtype=float))
    C_X = as_structure(triplet.affinity(validation.checked_data(X)))
    if init is None and criterion.has_closed_form:
        Y = gram_embedding(C_X, np.ones(len(C_X)), Z.shape[1])
        init = KDTree(Z).query(Y)[1]
    C_Z = criterion.fixed_similarity(Z)
    if isinstance(C_Z, Exponential):  # far points of a Gaussian kernel underflow
        C_Z = Dense(C_Z.dense().clip(min=1e-300), C_Z.log.symmetric)
    return srgw(C_X, C_Z, sample_weight, loss=triplet.loss, solver=solver, init=init)


def grid(embedding: ArrayLike, resolution: int) -> np.ndarray:
    """Return a regular grid around `embedding` (N, d), with `resolution` points on each axis."""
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
    return Source.of(affinity, weights, loss)


def _to_convergence(solver: str, epsilon: float | None = None) -> CouplingSolver:
    if solver == "cg":
        return ConditionalGradient()
    return MirrorDescent(epsilon) if solver == "md" else Moves(exhaustive=True)
