"""The estimator."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from distr import models
from distr.estimator import positions
from distr.estimator.base import Lazy, Reducer
from distr.estimator.fit import Fit
from distr.estimator.levels import checked_levels, groupings, stacked
from distr.estimator.parameters import ModelLike
from distr.estimator.posing import Posed, pose
from distr.kernels import Umap
from distr.recipes import paper
from distr.recipes.choice import choose_recipe
from distr.recipes.options import Options
from distr.runtime.cautions import recorded
from distr.runtime.threads import threads
from distr.samples import MatrixLike, validation

if TYPE_CHECKING:
    import dask.array

_TRANSFORM_TO = (
    'transform_to={!r} must be "prototypes", or "samples" in a fit with embed_samples=True.'
)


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
    transform_to : {"prototypes", "samples"}
        Whether `transform` and `fit_transform` give each sample's prototype's coordinates, or its
        own position, as UMAP does. The latter needs `embed_samples`.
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
    connectivities_ : sparse (m, m)
        The neighbour graph, contracted to the prototypes: the links between two, over the geometric
        mean of all the links of each. It is symmetric, from 0 to 1, and 0 on the diagonal.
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

    model: ModelLike = "auto"
    levels: Sequence[int] | int | None = None
    embed_samples: bool = False
    transform_to: str = "prototypes"
    tightness: float | None = None
    max_size: int | None = None
    solver: str = "auto"
    epsilon: float | None = None
    smoothing: float = 1e-2
    init: str | ArrayLike = "auto"
    embedding_init: str | ArrayLike = "auto"
    optimizer: str = "auto"
    learning_rate: float = 0.1
    max_iter: int = 100
    tol: float = 1e-4

    @classmethod
    def paper(cls, n_prototypes: int | None = None, n_components: int = 2, **changes: Any) -> Self:
        """The paper's recipe, with any `changes`.

        That is the dense affinity as published, the model's published normalisation, a spectral
        start, Z from N(0, 1), Adam, and conditional gradient. solver="md" gives mirror descent as
        the authors ran it, unsmoothed. Spectral models keep their closed form in Z, which is the
        point that Adam would approach.
        """
        given = cls(**{"model": "sea", "dense": True, **changes})
        name, named = given._model_name(), isinstance(given.model, str)
        spectral = name is not None and name not in models.NEIGHBOR_MODELS
        normalization = models.PUBLISHED_NORMALIZATION.get(name, "none") if name else "scalar"
        published = {
            "model": "sea",
            "normalization": normalization,
            "dense": named,
            "rare_groups": False,
            "neighbors": "exact",
            "kernel": Umap(hollow=True) if name == "umap" else None,
            "solver": "cg",
            "smoothing": paper.MIRROR_DESCENT.smoothing,
            "init": "spectral",
            "embedding_init": "random",
            "optimizer": "auto" if spectral else "adam",
            "learning_rate": (
                paper.HYPERBOLIC_RATE if name == "hyperbolic" else paper.ADAM.learning_rate
            ),
        }
        return cls(n_prototypes, n_components, **{**published, **changes})

    def fit(
        self,
        X: MatrixLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        batches: ArrayLike | None = None,
    ) -> Self:
        """Reduce X (N, p), or its precomputed (N, N) matrix. `y` is ignored.

        A sample of weight zero takes no part in the fit, and is labelled by `predict`. With
        `batches` (N,), each prototype keeps to one batch. All still share one affinity and one map.
        A Dask array is fitted in shards, on the active scheduler, and `labels_` is then one too.
        """
        with self._running(), recorded() as warned:
            options = self._options()
            if batches is not None and (options.soft or not options.starts_itself):
                raise ValueError(
                    "Only the default solver and starts keep prototypes within batches. Leave "
                    "solver, init and embedding_init unset."
                )
            if hasattr(X, "to_delayed") and hasattr(X, "chunks"):
                from distr.estimator.sharded.fitting import fit_chunks

                fit = fit_chunks(self, cast("dask.array.Array", X), sample_weight, batches)
            else:
                fit = self._fit_rows(X, sample_weight, batches)
            self._warned = warned  # for the page, whose reader sees no terminal
            return self._publish(fit)

    def transform(self, X: MatrixLike, *, batches: ArrayLike | None = None) -> Lazy:
        """The coordinates of each new sample's prototype, or its own; see `transform_to`."""
        if self.transform_to == "prototypes":
            return super().transform(X, batches=batches)
        check_is_fitted(self, "labels_")
        if self.transform_to != "samples" or self.sample_embedding_ is None:
            raise ValueError(_TRANSFORM_TO.format(self.transform_to))
        if hasattr(X := validation.unwrapped(X), "map_blocks"):
            return self.place(X, batches=batches).embedding
        with threads(self.n_jobs):
            return self._reference.positions_of(self._rule.neighbors(self._for_rule(X)))

    def fit_transform(
        self,
        X: MatrixLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        **arguments: Any,
    ) -> Lazy:
        """Fit, with any `arguments` of `fit`, and return the coordinates of `transform_to`."""
        of_prototypes, own = (
            super().fit_transform(X, y, sample_weight, **arguments),
            self.sample_embedding_,
        )
        return own.copy() if self.transform_to == "samples" and own is not None else of_prototypes

    def _fit_rows(
        self, X: MatrixLike, sample_weight: ArrayLike | None, batches: ArrayLike | None
    ) -> Fit:
        options, rng = self._options(), self._generator()
        return self._solve(pose(self, X, sample_weight, batches, options=options, rng=rng), rng)

    def _solve(self, posed: Posed, rng: np.random.Generator) -> Fit:
        problem, pooled, options = posed.problem, posed.pooled, self._options()
        sizes = checked_levels(self.levels, problem.n_prototypes)
        fit = Fit.of(posed, choose_recipe(options, problem).solve(problem, rng))

        groups = problem.membership(fit.labels[pooled.rows])
        fit = fit.with_levels(stacked(fit.finest, groupings(problem, groups, sizes, options, rng)))
        if not self.embed_samples:
            return fit
        own = positions.sample_positions(problem, groups, fit.embedding, rng)
        of_weightless = fit.embedding[fit.labels[~pooled.weighted]]
        return replace(fit, sample_embedding=pooled.spread(own, of_weightless))

    def _options(self) -> Options:
        names = {field.name for field in fields(Options)} - {"placement"}
        return Options(**{name: getattr(self, name) for name in names}, placement=self._placement())

    def _check_parameters(self) -> None:
        super()._check_parameters()
        checked_levels(self.levels, self.n_prototypes)
        if not isinstance(self.embed_samples, bool | np.bool_):
            raise ValueError(f"embed_samples={self.embed_samples!r} must be True or False.")
        if self.transform_to not in ("prototypes", *["samples"] * bool(self.embed_samples)):
            raise ValueError(_TRANSFORM_TO.format(self.transform_to))
        if self.embed_samples:
            positions.check_possible(self._criterion())
