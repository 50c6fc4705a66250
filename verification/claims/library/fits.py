"""Whole fits through the public interface, against enumeration."""

import warnings

import numpy as np

from distr import problems
from distr.affinities import SymmetricEntropic
from distr.estimator import DistR
from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.library.bridge import dense
from verification.oracles import coarsening, kernels
from verification.oracles.enumeration import memberships
from verification.oracles.losses import KL, L2, energy
from verification.oracles.spectral import best_gram_loss
from verification.strategies import Draw

barycenter = Claim(
    "distr-barycenter",
    "The barycenter is that of its coupling",
    "distr.problems.barycenter",
    Verdict.HOLDS,
    """The structure and the loss it returns are those of Lemma D.1 for the coupling it returns.
    For a CPD affinity, Theorem 4.1 makes the best partition the global optimum.""",
)
estimator = Claim(
    "distr-estimator",
    "A fit reports its true loss",
    "distr.DistR",
    Verdict.HOLDS,
    """The loss of a fit is $E_L$ at its embedding and its coupling. For the PCA model the best
    partition is the global optimum, by spectral-couplings-are-hard.""",
)
default = Claim(
    "distr-default",
    "The default minimises its stated loss",
    "Ours: distr.DistR",
    Verdict.HOLDS,
    """The default fit descends $E_L$ for KL, the multiscale affinity and $C_Z = s K$, with
    the Student kernel and the scale that it reports. In three dimensions it ends where no small
    change of $Z$ lowers the loss. In the plane it ends with no disc over the centre of another, and
    the loss that it reports is still $E_L$ alone.""",
)

solvers = some.one_of(["moves", "cg", "md"])


@barycenter.holds
def against_every_partition(draw: Draw) -> dict[str, bool]:
    """Five or six points in two or three clusters, from the default start."""
    N, n, solver = draw(some.sizes(5, 6)), draw(some.sizes(2, 3)), draw(solvers)
    C_X, h = draw(some.cpd(N)), draw(some.weights(N))
    found = problems.barycenter(C_X, n, h, solver=solver, random_state=0)
    T, scale = found.coupling.toarray(), L2.scale(C_X, C_X)
    require.close(T.sum(axis=1), h, 1)
    require.close(found.structure, coarsening.barycenter(C_X, T), require.magnitude(C_X))
    require.close(found.loss, coarsening.distortion(C_X, T), scale)
    least = coarsening.distortion(C_X, memberships(h, n)).min()
    require.at_most(least, found.loss, scale)
    return {f'"{solver}" reaches the global optimum': found.loss <= least + 1e-6 * scale}


@estimator.holds
def pca_against_every_partition(draw: Draw) -> dict[str, bool]:
    """Six or seven points to three prototypes, from the default start. The affinity is the
    published one, in which a far outlier stays where it is."""
    N, d, solver = draw(some.sizes(6, 7)), draw(some.sizes(1, 2)), draw(solvers)
    X, h = draw(some.points(N, 3)), np.full(N, 1 / N)
    with warnings.catch_warnings(action="ignore"):  # of outliers, and of unused prototypes
        fit = DistR(3, d, model="pca", solver=solver, rare_groups=False, random_state=0).fit(X)
    C_X, T = kernels.gram(X - X.mean(axis=0)), fit.coupling_.toarray()
    scale = L2.scale(C_X, C_X) + 1e-9
    require.close(T.sum(axis=1), h, 1)
    require.close(fit.loss_, energy(L2, C_X, kernels.gram(fit.embedding_), T), scale)
    least = best_gram_loss(C_X, memberships(h, 3), d).min()
    require.at_most(least, fit.loss_, scale)
    return {f'"{solver}" reaches the global optimum': fit.loss_ <= least + 1e-6 * scale}


@estimator.holds
def sea_model_and_the_papers_recipe() -> None:
    """Three groups of six points, under "mass" and under the paper's recipe. The latter counts
    empty prototypes in its normaliser, so the check needs all three in use."""
    X = np.random.default_rng(0).normal(size=(18, 3)) + 4 * np.repeat(np.eye(3), 6, axis=0)
    C_X = dense(SymmetricEntropic(7, dense=True)(X))
    ours = DistR(3, perplexity=7, dense=True, rare_groups=False, random_state=0)
    for fit in (ours.fit(X), DistR.paper(3, perplexity=7, random_state=0).fit(X)):
        K, T, q = kernels.student(fit.embedding_), fit.coupling_.toarray(), fit.weights_
        require.that(len(q) == 3, "every prototype is in use")
        C_Z = K * C_X.mean() / (q @ K @ q) if fit is ours else kernels.scalar(K)
        require.close(fit.loss_, energy(KL, C_X, C_Z, T), KL.scale(C_X, C_Z))


@default.holds
def from_its_formulas(draw: Draw) -> None:
    """Nine to sixteen points, with the affinity and the kernel written out."""
    N, tightness = draw(some.sizes(9, 16)), draw(some.one_of([1.0, 2.25, 4.0]))
    d = draw(some.sizes(2, 3))
    X, k = np.random.default_rng(draw(some.sizes(0, 999))).normal(size=(N, 3)), 4
    D = kernels.squared_distances(X)
    ranks = D.argsort(axis=1).argsort(axis=1) - 1
    P = np.where((ranks >= 0) & (ranks < k), 1 - 0.4 * ranks / k, 0)
    F = np.where(ranks >= 0, (0.05 + D / np.median(D[ranks >= 0])) ** -2, 0)
    C_X = N * ((P + P.T) / (2 * P.sum()) + 0.06 * F / F.sum())
    settings = {"perplexity": k, "tightness": tightness, "rare_groups": False, "tol": 0.0}
    with warnings.catch_warnings(action="ignore"):
        fit = DistR(4, d, random_state=0, **settings).fit(X)

    def loss(Z: np.ndarray, labels: np.ndarray) -> float:
        K, T = kernels.student(Z), np.eye(len(Z))[labels] / N
        return energy(KL, C_X, K * (fit.scale_ or C_X.mean() / (T @ K @ T.T).sum()), T)

    Z, labels = fit.embedding_, fit.labels_
    require.close(fit.loss_, loss(Z, labels), 1)
    if d == 3:
        nudge = 1e-3 * draw(some.entries(*Z.shape))
        require.at_most(fit.loss_, loss(Z + nudge, labels) + 1e-6, 1)
    else:
        areas = 0.05 * np.ptp(Z, axis=0).max() ** 2 * fit.weights_
        covered = np.pi * kernels.squared_distances(Z) < areas
        require.that(covered.sum() == len(Z), "each disc covers only its own centre")
    require.that(bool((np.diff(fit.loss_curve_) <= 1e-12).all()), "no round raises the loss")


CLAIMS = [barycenter, estimator, default]
