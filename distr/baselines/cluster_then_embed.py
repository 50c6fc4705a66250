"""C→DR."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator
from scipy import sparse

from distr.affinities import Affinity, Gram
from distr.affinities.base import checked_perplexity
from distr.affinities.custom import as_affinity
from distr.baselines.sequential import Sequential, Shared
from distr.clustering.spectral import spectral_basis
from distr.kernels import SquaredDistance
from distr.problems.embedding.engines import lay_out
from distr.samples import Matrix, validation
from distr.solvers.problem import Problem
from distr.structures import Structure, as_structure
from distr.structures.centring import inner_products
from distr.structures.couplings import Membership
from distr.structures.eigen import gram_embedding

_SCALING_AXES = 50


@dataclass(repr=False, eq=False, kw_only=True)
class ClusterThenEmbed(Sequential):
    """The paper's C→DR: cluster the samples, then embed the clusters' centroids as new data.

    A precomputed affinity has no centroids. Its means over pairs of clusters are embedded instead,
    with the clusters' masses as weights.

    The attributes and the other parameters are those of `DistR`. `loss_` is DistR's objective at
    the result. There are no rounds, so `n_iter_` is 0 and `converged_` is true.

    Parameters
    ----------
    clustering : {"spectral", "kmeans"}
        Spectral clustering of C_X, or k-means on the features. Precomputed distances get features
        from classical scaling, and a precomputed affinity has none.
    n_init : int
        The number of k-means starts, in either clustering.
    engine : {"auto", "sampled", "paper"}
        As in `EmbedThenCluster`. Up to 400 centroids, the first two are DistR's own step in Z.
    centroid_perplexity : float, optional
        The size of a neighbourhood among the m centroids. By default it covers the same share of
        the data as `perplexity` does, and is at least 3 for entropic affinities and 5 for other
        graphs. Either way it is held to a third of the other centroids, as in any small data.
    """

    centroid_perplexity: float | None = None

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if self.centroid_perplexity is not None:
            validation.check_number("centroid_perplexity", self.centroid_perplexity, 1)
        if self.clustering == "kmeans" and self.affinity == "precomputed":
            raise ValueError(
                'clustering="kmeans" needs features or distances, and a precomputed affinity gives '
                'neither. Use clustering="spectral".'
            )

    def _cluster(self, problem: Problem, shared: Shared, rng: Generator) -> np.ndarray:
        if self.clustering == "spectral":
            X = shared.basis(
                None, lambda n: spectral_basis(_similarity(problem), n), problem.n_prototypes
            )
        else:
            X = shared.once(("features", None), lambda: _features(problem))
        seed = int(rng.integers(2**31))
        key = (self.clustering, problem.n_prototypes, self.n_init, seed)
        return shared.once(("partition", key), lambda: self._kmeans(X, problem, seed))

    def _reduce(
        self, problem: Problem, shared: Shared, rng: Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        labels = self._cluster(problem, shared, rng)
        m = int(labels.max()) + 1
        if m == 1:
            origin = np.zeros((1, problem.n_components))
            return labels, problem.criterion.geometry.wrap(origin)
        centroids = self._centroid_problem(problem, problem.membership(labels))
        return labels, lay_out(centroids, rng, self._placement(), self.engine)

    def _centroid_problem(self, problem: Problem, groups: Membership) -> Problem:
        m, masses = groups.n_prototypes, groups.masses
        problem = replace(problem, n_prototypes=m)
        if problem.samples is None:
            means = _block_means(problem.affinity, groups).clip(*problem.affinity.bounds())
            return problem.on(as_structure(means), masses, samples=None)
        centroids = problem.samples.means(groups.to_scipy() @ sparse.diags_array(1 / masses))
        affinity = self._centroid_affinity(len(problem), m)
        return problem.on(as_structure(affinity(centroids)), np.full(m, 1 / m), centroids)

    def _centroid_affinity(self, size: int, m: int) -> Affinity:
        """The model's affinity, with a neighbourhood that suits m centroids if it has one."""
        affinity = as_affinity(self._triplet().affinity)
        if (neighborhood := affinity.neighborhood) is None:
            return affinity
        given = checked_perplexity(neighborhood.size, size, neighborhood.default)
        wanted = self.centroid_perplexity or max(neighborhood.least, given * m / size)
        return affinity.resized(checked_perplexity(None, m, default=wanted))


def _similarity(problem: Problem) -> Structure:
    """C_X. Squared distances are no similarity, so inner products stand in for them."""
    stress = problem.criterion.kernel == SquaredDistance()
    return inner_products(problem.affinity) if stress else problem.affinity


def _features(problem: Problem) -> Matrix:
    if problem.features is None:
        assert problem.samples is not None
        ones = np.ones(len(problem.weights))
        return gram_embedding(Gram()(problem.samples), ones, _SCALING_AXES)
    X = problem.features.X
    if isinstance(X, np.ndarray):
        return X
    # This constructor narrows the indices to 32 bits, which scikit-learn needs.
    return sparse.csr_matrix((X.data, X.indices, X.indptr), X.shape)


def _block_means(C: Structure, groups: Membership) -> np.ndarray:
    return C.contract(groups).dense() / np.outer(groups.masses, groups.masses)
