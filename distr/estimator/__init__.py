"""The estimator."""

from dataclasses import dataclass, fields
from typing import Any, Self

from numpy.typing import ArrayLike

from distr.estimator.base import Reducer
from distr.estimator.levels import chunks_of
from distr.fit.joint import held
from distr.fit.record import Lazy
from distr.fitting.settings import TRANSFORM_TO, Settings
from distr.fitting.whole import fitted
from distr.samples import MatrixLike


@dataclass(repr=False, eq=False, kw_only=True)
class DistR(Settings, Reducer):
    """Summarise N samples as weighted prototypes in a few dimensions.

    A prototype is a point on a map that stands for a group of samples. The fit finds the positions
    Z of the prototypes together with the coupling T, which assigns the samples to them. It
    minimises `sum_ijkl L(C_X[i, j], C_Z[k, l]) T[i, k] T[j, l]`, where C_X holds the affinities
    between the samples, C_Z the similarities between the prototypes, and L is a loss (Van Assel et
    al., TMLR 2025). Each round of the fit takes a step in T and then a step in Z.

    Parameters
    ----------
    n_prototypes : int, optional
        The most prototypes to use. For N samples the default is 2 sqrt(N), but at least 50 and at
        most N / 2, and it rises to what any batches need. With `max_size`, it rises until the
        prototypes are about four fifths full.
    n_components : int, default 2
        The dimension of the map, at most 1,000. In two, the default model keeps the prototypes'
        discs apart.
    model : str or (affinity, kernel, loss), default "auto"
        One of the names in `distr.models.NAMES`, or a triplet as `distr.Model` describes it.
        "auto" means "multiscale", the default model. It means the paper's "sea" instead if the
        affinity is dense or precomputed, or if the normalisation is not "mass".
    levels : sequence of int, optional
        The numbers of prototypes in coarser levels, which are nested above the fit on the same
        map. Each must be less than `n_prototypes`.
    embed_samples : bool, default False
        Whether to give each sample a position of its own, in `sample_embedding_`. The models
        "hyperbolic" and "sstress" have no such positions.
    transform_to : {"prototypes", "samples"}, default "prototypes"
        What `transform` and `fit_transform` return for a sample: the coordinates of its prototype,
        or its own position, as UMAP does. "samples" needs `embed_samples`.
    tightness : float, optional
        How far attraction outweighs repulsion on the map. The least value, 1, spreads groups out,
        and 4 draws them together into lines and points. The default model uses 2.25, or less if
        the map would collapse, and other models use 1. A value above 1 needs the Student kernel,
        the KL loss and the normalisation "mass".
    perplexity : float, optional
        The size of a sample's neighbourhood. The default is 30 for the entropic affinities, such
        as "sea" and "tsne", and 15 for the others. It is lower for small data.
    normalization : {"mass", "scalar", "row", "sinkhorn", "none"}, default "mass"
        How the kernel's values become C_Z. "mass" multiplies them by a scale that the fit learns,
        which extends the paper. The others are the paper's. Under those, a prototype that ends up
        empty still counts in the normaliser, and so in `loss_`. Inner products and squared
        distances set their own scale, so for them "mass" means "none", and the others are refused.
    kernel : {"student", "gaussian", "cauchy"} or callable, optional
        A kernel to use in place of the model's own.
    curvature : float, default 1
        The size of the negative curvature of the map, for the model "hyperbolic".
    affinity : {"precomputed"}, optional
        With "precomputed", X is C_X itself, dense or sparse. The model then gives only the kernel
        and the loss. The discs are still kept apart, unless you name a model such as "sea".
    metric : {"euclidean", "cosine", "correlation", "precomputed"}, default "euclidean"
        The distance between samples. "cosine" refuses a row of zeros, and "correlation" refuses a
        constant row. With "precomputed", X holds the distances: either all of them, or a sparse
        graph of those from each sample to its neighbours. Further neighbours are then found along
        shortest paths. The distances must not be squared.
    dense : bool, default False
        Whether to compute an entropic affinity over all pairs of samples, and not only between
        neighbours. That takes N x N memory.
    rare_groups : bool, default True
        Whether to take care of rare groups and outliers, which extends the paper. A small group
        that is isolated then keeps to itself, the default model gives a prototype to a small group
        that holds together beyond chance and to the copies of a row, and a far outlier cannot take
        over the map of a linear model. With the paper's solvers, or with an `init` of your own, no
        prototype is set apart. With batches, a group needs three samples in one batch.
    neighbors : {"auto", "exact", "approximate"}, default "auto"
        How to search for neighbours. "auto" is approximate above 20,000 samples.
    max_size : int, optional
        The most samples that one prototype may hold. If the prototypes cannot hold all samples,
        the error says how many would. The limit needs the default solver, and does not apply to
        `predict`. Under it, repeated rows are not pooled.
    solver : {"auto", "moves", "cg", "md"}, default "auto"
        The method of the step in T. "moves", which "auto" stands for, moves one whole sample at a
        time. "cg" is conditional gradient and "md" is mirror descent. Those two are the paper's
        solvers, and may split a sample between prototypes.
    epsilon : float, optional
        The inverse of the step size of mirror descent. By default the step size adapts.
    smoothing : float, default 0.01
        The share of each sample that mirror descent first spreads over all prototypes. With 0, it
        cannot leave a start that gives each sample to one prototype, and fits only the positions.
    init : {"auto", "kmeans", "spectral"} or array, default "auto"
        The start in T. "auto" suits the model, and the other two names are ways to cluster the
        samples. An array holds either labels (N,) or a coupling (N, n_prototypes).
    embedding_init : {"auto", "random"} or array, default "auto"
        The start in Z. "auto" suits the model, and "random" draws from the standard normal
        distribution. An array holds coordinates (n_prototypes, n_components).
    optimizer : {"auto", "lbfgs", "adam"}, default "auto"
        The method of the step in Z. "auto" uses a closed form or compiled code if the model has
        one. Otherwise it uses L-BFGS, or Adam on a hyperbolic map.
    learning_rate : float, default 0.1
        The rate at which Adam starts.
    max_iter : int, default 100
        The most rounds to make. A fit that needs more gives a `ConvergenceWarning`.
    tol : float, optional
        The fit stops once a round lowers the loss by less than this share of it. The default is
        1e-4, or 1e-3 where the default solver has over 100,000 samples in one process.
    device : str or torch.device, default "cpu"
        A torch device, such as "cuda", for the neighbour search, the paper's recipe and gradients
        that have no compiled form. The manual's page on the library lists what runs there.
    dtype : {"float64", "float32"}, default "float64"
        The precision of the solvers on `device`. The results are float64 in either case.
    n_jobs : int, optional
        The number of threads, or -1 for every core. The default is every core, or as many as
        the variable OMP_NUM_THREADS allows. In a forked child process, the linear algebra runs on
        one thread.
    random_state : int, Generator or RandomState, optional
        The seed. On one machine, the same number always gives the same result.
    verbose : bool, default False
        Whether to show progress bars.

    Attributes
    ----------
    embedding_ : array (m, n_components)
        The coordinates of the m prototypes that hold samples, where m is at most `n_prototypes`.
        Those of a hyperbolic map lie in the Poincaré ball.
    weights_ : array (m,)
        The share of the samples' total weight that each prototype holds. The shares sum to 1.
    labels_ : array (N,)
        The prototype of each sample, as a row number of `embedding_`.
    coupling_ : sparse array (N, m)
        The coupling T. Each row spreads a sample's share of the total weight over the prototypes.
    medoids_ : array (m,)
        The most central member of each prototype, as a row number of X.
    connectivities_ : sparse array (m, m)
        How strongly the members of two prototypes are linked as neighbours. An entry is the weight
        of the links between the two, divided by the geometric mean of all the links of each. The
        matrix is symmetric, runs from 0 to 1, and is 0 on the diagonal. The links are those of the
        model's neighbour graph, without the default model's links to far samples. A model that has
        no sparse graph uses the ten nearest neighbours of each sample.
    groups_ : array (m,)
        The coarse group of each prototype, numbered from the heaviest. The groups are the
        communities that Louvain's method finds in those links, so their number is not given.
    levels_ : list of Level
        The levels from coarse to fine. The last one is the fit itself.
    sample_embedding_ : array (N, n_components) or None
        The position of each sample, if `embed_samples` is set. Each prototype lies at the centre
        of mass of its members.
    batches_ : array (m,) or None
        The batch of each prototype, if the fit was given batches.
    scale_ : float or None
        The factor that turns the kernel's values into C_Z, if `tightness` holds it fixed.
    loss_ : float
        The final value of the objective, with its constant term. It does not count the penalty
        that keeps discs apart.
    loss_curve_ : array (n_iter_ + 1,)
        The objective at the start and after each round.
    n_iter_ : int
        The number of rounds that were made.
    converged_ : bool
        Whether the last round lowered the loss by less than `tol` of it.
    geometry_ : Euclidean or Lorentz
        The space of the map. The scores and plots take it as `geometry`.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : array (n_features_in_,)
        The names of the columns of X, if it had any.
    """

    def fit(
        self,
        X: MatrixLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        batches: ArrayLike | None = None,
    ) -> Self:
        """Find the prototypes of X and their positions, and return the estimator.

        Parameters
        ----------
        X : array, DataFrame, sparse matrix, tensor or Dask array (N, p)
            The samples, or their precomputed (N, N) matrix. Sparse features stay sparse. A Dask
            array is fitted in parts on the active scheduler, and `labels_` is then one too.
        y : None
            It is ignored.
        sample_weight : array (N,), optional
            The weight of each sample. Neighbours are found without regard to the weights. A sample
            of weight zero takes no part in the fit, and is then labelled like a new sample.
        batches : array (N,), optional
            The batch of each sample. Each prototype then keeps to one batch, but all batches share
            one affinity and one map. A batch gets prototypes in proportion to its size, and at
            least one. Batches need the default solver and starts.
        """
        settings = Settings(**{field.name: getattr(self, field.name) for field in fields(Settings)})
        return self._hold(fitted(settings, X, sample_weight, batches), chunks_of(X))

    def transform(self, X: MatrixLike, *, batches: ArrayLike | None = None) -> Lazy:
        """Return the coordinates of new samples, of the kind that `transform_to` names."""
        if self.transform_to == "prototypes":
            return super().transform(X, batches=batches)
        if held(self).sample_embedding_ is None or self.transform_to != "samples":
            raise ValueError(TRANSFORM_TO.format(self.transform_to))
        return self.place(X, batches=batches).embedding

    def fit_transform(
        self,
        X: MatrixLike,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        **arguments: Any,
    ) -> Lazy:
        """Fit with the arguments of `fit`, and return the coordinates that `transform_to` names."""
        of_prototypes, own = (
            super().fit_transform(X, y, sample_weight, **arguments),
            self.sample_embedding_,
        )
        return own.copy() if self.transform_to == "samples" and own is not None else of_prototypes
