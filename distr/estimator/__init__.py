"""The estimator."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from distr import models
from distr.affinities import Gram
from distr.estimator import assignment, positions
from distr.estimator.base import Reducer
from distr.estimator.batches import checked_room
from distr.estimator.copies import Pooled
from distr.estimator.levels import checked_levels, groupings, stacked
from distr.estimator.outliers import contained
from distr.estimator.posing import require_room
from distr.estimator.solving import Settings, solve
from distr.estimator.task import Task
from distr.kernels import Umap
from distr.samples.duplicates import first_copies
from distr.samples.kmeans import regions_of
from distr.solvers.descent import Solution


@dataclass(repr=False, eq=False, kw_only=True)
class DistR(Reducer):
    """Summarise N samples as weighted prototypes in a few dimensions.

    Minimises sum_ijkl L(C_X[i, j], C_Z[k, l]) T[i, k] T[j, l] over the prototypes' positions Z and
    the couplings T whose rows sum to the sample weights (Van Assel et al., TMLR 2025).

    Parameters
    ----------
    n_prototypes : int, optional
        The most prototypes to use. By default 50, or half the samples if that is fewer, and
        more if `max_size` calls for it.
    n_components : int
        The dimension of the map.
    model : str or (affinity, kernel, loss)
        One of `distr.models.NAMES`, or a triplet; see `distr.Model`. "auto" is "multiscale", or
        the paper's "sea" with a dense or precomputed affinity or another normalisation.
    levels : sequence of int, optional
        The sizes of coarser levels, nested above the prototypes in the same map.
    embed_samples : bool
        Also give each sample a position of its own.
    tightness : float, optional
        How far attraction outweighs repulsion: 1 spreads groups out, and 4 draws them to lines and
        points. By default 1, but 2.5 for "multiscale", or less if the map would collapse.
    perplexity : float, optional
        The size of a sample's neighbourhood. By default 15, or 30 for the entropic affinities,
        and lower for small data.
    normalization : {"mass", "scalar", "row", "sinkhorn", "none"}
        How the kernel becomes C_Z. "mass" learns its scale; it extends the paper, whose
        normalisations are the others.
    kernel : {"student", "gaussian", "cauchy"} or callable, optional
        Replaces the model's kernel.
    curvature : float
        The size of the negative curvature, for model="hyperbolic".
    affinity : {"precomputed"}, optional
        Take X, dense or sparse, as C_X. The model then gives only the kernel and the loss.
    metric : {"euclidean", "cosine", "correlation", "precomputed"}
        "precomputed" takes X as the distances between the samples: all of them, or a sparse graph
        of those to each sample's neighbours.
    dense : bool
        Compute an entropic affinity over all pairs, in N x N memory.
    rare_groups : bool
        Let an isolated group smaller than the perplexity keep to itself, and keep far outliers
        from taking over a linear map. This extends the paper.
    neighbors : {"auto", "exact", "approximate"}
        "auto" searches approximately above 20,000 samples.
    max_size : int, optional
        The most samples in one prototype.
    solver : {"auto", "moves", "cg", "md"}
        The step in T: single moves ("auto"), conditional gradient or mirror descent.
    epsilon : float, optional
        The inverse step size of mirror descent, which by default adapts.
    smoothing : float
        The share of each sample that mirror descent first spreads over all prototypes. With 0 it
        cannot leave a hard start, and fits only the positions.
    init : {"auto", "kmeans", "spectral"}, labels (N,) or coupling (N, n_prototypes)
        The start in T.
    embedding_init : {"auto", "random"} or coordinates (n_prototypes, n_components)
        The start in Z.
    optimizer : {"auto", "lbfgs", "adam"}
        The step in Z. "auto" uses a closed form or compiled code where the model has one.
    learning_rate : float
        For Adam.
    max_iter : int
        The most rounds, each a step in T and a step in Z.
    tol : float
        Stop once a round gains less than this share of the loss.
    device, dtype
        Where, and in "float64" or "float32", torch runs CG, MD and the step in Z.
    n_jobs : int, optional
        Threads; -1 is every core. By default as many as torch uses.
    random_state : int, optional
        One seed gives one result.
    verbose : bool
        Show progress bars.

    Attributes
    ----------
    embedding_ : (m, n_components)
        The m <= n_prototypes prototypes in use; in the Poincaré ball if hyperbolic.
    weights_ : (m,)
        Their masses, which sum to 1.
    labels_ : (N,)
        Each sample's prototype.
    coupling_ : sparse (N, m)
        T, whose rows sum to the sample weights.
    medoids_ : (m,)
        The most central sample of each prototype.
    levels_ : list of Level
        From coarse to fine, each with labels, embedding, weights, medoids and parents. The last
        is the fit itself.
    sample_embedding_ : (N, n_components) or None
        With `embed_samples`, positions whose centres of mass are the prototypes.
    batches_ : (m,) or None
        Each prototype's batch, if the fit had batches.
    scale_ : float or None
        The s in C_Z = s K, where `tightness` holds it.
    loss_, loss_curve_
        The objective, constant included: at the end, and at the start and after each round.
    n_iter_, converged_
        The number of rounds, and whether the last met `tol`.
    geometry_
        The space of the map, which the scores and plots take.
    """

    model: Any = "auto"
    levels: Any = None
    embed_samples: bool = False
    tightness: float | None = None
    max_size: int | None = None
    solver: str = "auto"
    epsilon: float | None = None
    smoothing: float = 1e-2
    init: Any = "auto"
    embedding_init: Any = "auto"
    optimizer: str = "auto"
    learning_rate: float = 0.1
    max_iter: int = 100
    tol: float = 1e-4

    _has_sparse_steps = True

    @classmethod
    def paper(cls, n_prototypes: int | None = None, n_components: int = 2, **changes: Any) -> Self:
        """The paper's recipe, with any `changes`.

        That is the dense affinity as published, the model's published normalisation, a spectral
        start, Z from N(0, 1), Adam, and conditional gradient. solver="md" gives mirror descent as
        the authors ran it, unsmoothed. Spectral models keep their closed form in Z, which is the
        point that Adam would approach.
        """
        name = changes.get("model", "sea")
        named = isinstance(name, str)
        recipe = {
            "model": name,
            "normalization": models.PUBLISHED_NORMALIZATION.get(name, "none")
            if named
            else "scalar",
            "dense": named,
            "rare_groups": False,
            "neighbors": "exact",
            "kernel": Umap(hollow=True) if name == "umap" else None,
            "solver": "cg",
            "smoothing": 0.0,
            "init": "spectral",
            "embedding_init": "random",
            "optimizer": "adam" if name in models.NEIGHBOR_MODELS or not named else "auto",
            "learning_rate": 0.1 if name == "hyperbolic" else 1.0,
        }
        return cls(n_prototypes, n_components, **{**recipe, **changes})

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None, *, batches: Any = None) -> Self:
        """Reduce X (N, p), or its precomputed (N, N) matrix. `y` is ignored.

        A sample of weight zero takes no part in the fit, and is labelled by `predict`. With
        `batches` (N,), each prototype keeps to one batch. All still share one affinity and one map.
        A Dask array is fitted in shards, on the active scheduler, and `labels_` is then one too.
        """
        if batches is not None and (self.solver in ("cg", "md") or not self._starts_itself):
            raise ValueError(
                "Only the default solver and starts keep prototypes within batches. Leave "
                "solver, init and embedding_init unset."
            )
        if hasattr(X, "to_delayed") and hasattr(X, "chunks"):
            from distr.estimator.sharded.fitting import fit_chunks

            fit_chunks(self, X, sample_weight, batches)
            return self
        return self._fit(X, sample_weight, batches)

    def _checked_input(self, X: Any, sample_weight: Any = None, batches: Any = None) -> Any:
        if not self._precomputed and self._model in models.GRAPH_MODELS:
            require_room(X, self._model, self.perplexity)
        return super()._checked_input(X, sample_weight, batches)

    @property
    def _starts_itself(self) -> bool:
        named = isinstance(self.init, str) and isinstance(self.embedding_init, str)
        return named and self.init == "auto"

    @property
    def _model(self) -> Any:
        if not isinstance(self.model, str) or self.model != "auto":
            return self.model
        papers = self.dense or self.affinity == "precomputed" or self.normalization != "mass"
        return "sea" if papers else "multiscale"

    def _check_parameters(self) -> None:
        super()._check_parameters()
        Settings.of(self)
        checked_levels(self.levels, self.n_prototypes)
        if not isinstance(self.embed_samples, bool | np.bool_):
            raise ValueError(f"embed_samples={self.embed_samples!r} must be True or False.")

    def _prototype_count(self, weights: np.ndarray, batches: np.ndarray | None) -> int:
        n = super()._prototype_count(weights, batches)
        if self.max_size is None:
            return n
        least = checked_room(self.max_size, weights, batches, self.n_prototypes)
        # Left to us, prototypes are four fifths full, so that samples have room to move.
        return self.n_prototypes or min(max(n, least + least // 4), len(weights))

    def _stand_ins(
        self, X: Any, weights: np.ndarray, batches: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Copies would fill each other's neighbour lists, so the first of them stands for all.

        If there are prototypes enough, each distinct row is instead a batch with one of its own.
        Under `max_size` copies must be free to part.
        """
        everyone, size = np.arange(len(weights)), int(np.count_nonzero(weights))
        n = self._prototype_count(weights, batches)
        graph = self._model in models.GRAPH_MODELS and self.affinity is None
        if self.max_size is not None or not (graph and self._starts_itself and n < size):
            return everyone, batches
        firsts = first_copies(X, weights > 0 if batches is None else batches)
        if len(np.unique(firsts[weights > 0])) > n:
            return firsts, batches
        return everyone, firsts

    def _order(self, X: Any) -> np.ndarray | None:
        """Samples that lie together are stored together, so that neighbours share the cache."""
        graph = self._model in models.GRAPH_MODELS and not self._precomputed
        if not (graph and self._starts_itself and isinstance(X, np.ndarray) and len(X) > 100_000):
            return None
        return regions_of(X, math.isqrt(len(X) // 128), np.random.default_rng(0))

    def _task(self, pooled: Pooled, batches: np.ndarray | None) -> Task:
        task = super()._task(pooled, batches)
        if not (self.rare_groups and self.model in models.METRIC_MODELS):
            return task
        free = self._starts_itself and self.max_size is None and self.solver not in ("cg", "md")
        return contained(task, pooled.rows, may_set_apart=free)

    def _solve(self, task: Task) -> Solution:
        checked_levels(self.levels, task.n_prototypes)
        if self.embed_samples:
            positions.check_possible(task.criterion)
        return solve(task, Settings.of(self))

    def _extend(self, task: Task, pooled: Pooled) -> None:
        groups = task.membership(self.labels_[pooled.rows], len(self.weights_))
        sizes, settings = checked_levels(self.levels), Settings.of(self).for_groups()
        self.levels_ = stacked(self._finest_level(), groupings(task, groups, sizes, settings))
        self.sample_embedding_ = None
        if self.embed_samples:
            own = positions.sample_positions(task, groups, self.embedding_)
            self.sample_embedding_ = pooled.spread(
                own, self.embedding_[self.labels_[~pooled.weighted]]
            )

    def _assignment_rule(self, task: Task, solution: Solution) -> assignment.Rule:
        vote = super()._assignment_rule(task, solution)
        if task.build_affinity != Gram() or task.features is None:
            return vote
        assert isinstance(vote, assignment.Vote)
        return assignment.Linear.of(task, solution, vote)
