"""Whether DistR's optimal couplings are membership matrices."""

from fractions import Fraction

import numpy as np
from mpmath import iv
from scipy.optimize import minimize_scalar

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import faces, kernels
from verification.oracles.enumeration import halves, memberships
from verification.oracles.losses import KL, L2, energy
from verification.oracles.spectral import best_gram_loss
from verification.strategies import Draw

always = Claim(
    "optimal-couplings-are-hard",
    "Every DistR problem has a hard optimal coupling",
    "Ours, generalising couplings-are-hard",
    Verdict.REFUTED,
    r"""Whatever $C_Z$ is, DistR has a membership matrix as an optimal coupling.""",
    derivation="""The paper does not claim this. Splitting a sample evens out the prototypes'
    masses, which lowers the repulsion, and a sample that lies between two groups loses little
    attraction by it.""",
)
spectral = Claim(
    "spectral-couplings-are-hard",
    "Every spectral model has a hard optimal coupling",
    "Ours, extending Theorem 4.1",
    Verdict.PROVED,
    r"""If $C_X$ is positive semi-definite, $L = L_2$ and $C_Z = Z Z^\top$, then
    $\min_Z E_L$ is concave in $T$ for every dimension $d$. So in DistR itself, a membership
    matrix matches any coupling, and is optimal if any is.""",
    derivation=r"""By Eckart and Young, $\min_Z E_L$ is a constant less the sum of the $d$ largest
    squared eigenvalues of $C_X^{1/2} U C_X^{1/2}$, with $U = \sum_k T_k T_k^\top / (1^\top T_k)$
    over the columns of $T$. That sum is convex and increasing on positive semi-definite matrices,
    and $U$ is convex in $T$ in the Loewner order.""",
    formal="spectral_couplings_are_hard",
    proof=r"""The proof needs no eigenvalue. It is that of Theorem 4.1, with the barycenter kept
    among the matrices $Z M Z^\top$, where least squares finds it. Two steps need analysis, and are
    left out: taking the square roots of $d$ scales, and that the least loss is attained. The
    instance is PCA from three dimensions to one.""",
)


@always.refuted_by(
    C_X=matrix("5 1 2 0 2; 1 6 1 0 2; 2 1 3 2 2; 0 0 2 6 2; 2 2 2 2 2") / 10,
    Z=matrix("0; 1.15"),
    T=matrix("1 0; 1 0; 0 1; 0 1; .5 .5") / 5,
)
def soft_beats_every_partition(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    """With KL and the scalar-normalised Student kernel, on an affinity that is doubly stochastic
    and CPD, this soft solution beats every membership matrix at every embedding."""
    require.that(exact.is_cpd(C_X) and (C_X.sum(axis=1) == 1).all(), "C_X is stochastic and CPD")
    soft = energy(exact.kl, C_X, kernels.scalar(kernels.student(Z)), exact.enclose(T))
    return require.below(
        soft,
        min(_floor(C_X, hard) for hard in memberships(T.sum(axis=1), 2)),
        "the loss at $Z$ with $T$",
        "a lower bound for every partition and embedding",
    )


def _floor(C_X: np.ndarray, T: np.ndarray) -> iv.mpf:
    """A lower bound on the loss over all pairs of prototypes.

    C_Z has p on its diagonal and 1/2 - p off it, with p in [1/4, 1/2]. The loss is convex in p,
    so it lies above its tangent at any point; rounding only affects how good a point we pick.
    """
    sign = 2 * np.eye(2, dtype=int) - 1

    def C_Z(p: float | Fraction) -> np.ndarray:
        return Fraction(1, 4) + sign.astype(object) * (p - Fraction(1, 4))

    def loss(p: float) -> float:
        return energy(KL, C_X.astype(float), C_Z(p).astype(float), T.astype(float))

    p = Fraction(minimize_scalar(loss, bounds=(0.25, 0.5), options={"xatol": 1e-9}).x)
    slope = energy(lambda a, b: sign * (1 - a / b), C_X, C_Z(p), T)
    value = energy(exact.kl, C_X, C_Z(p), exact.enclose(T))
    return (value + exact.enclose(slope) * (iv.mpf([0.25, 0.5]) - exact.enclose(p))).a


@spectral.holds
def above_its_chords(draw: Draw) -> None:
    """Concavity on segments, with the best $Z$ by Eckart and Young."""
    N, n, d = draw(some.sizes(2, 7)), draw(some.sizes(2, 4)), draw(some.sizes(1, 3))
    C_X, h, t = draw(some.psd(N)), draw(some.weights(N)), draw(some.shares)
    P, Q = draw(some.couplings(h, n)), draw(some.couplings(h, n))
    at_P, at_Q, between = best_gram_loss(C_X, np.array([P, Q, t * P + (1 - t) * Q]), d)
    require.at_most(t * at_P + (1 - t) * at_Q, between, L2.scale(C_X, C_X))


@spectral.holds
def best_partition_is_global(draw: Draw) -> None:
    """Exact srGW towards a drawn embedding never beats the best of all partitions."""
    N, n, d = draw(some.sizes(2, 3)), draw(some.sizes(2, 3)), draw(some.sizes(1, 2))
    X, h = draw(some.points(N, 3)), draw(some.weights(N))
    C_X, Z = kernels.gram(X), draw(some.couplings(np.ones(n), N)) @ X[:, :d]
    least = best_gram_loss(C_X, memberships(h, n), d).min()
    require.at_most(least, faces.srgw(L2, C_X, kernels.gram(Z), h)[0], L2.scale(C_X, C_X))


@spectral.searched(without="$C_X$ is positive semi-definite")
def merely_cpd(draw: Draw) -> None:
    """All couplings that split samples in halves against all partitions, for CPD matrices."""
    N, d = draw(some.sizes(2, 5)), draw(some.sizes(1, 2))
    C_X, h = draw(some.cpd(N)), draw(some.weights(N))
    least = best_gram_loss(C_X, memberships(h, 2), d).min()
    require.at_most(least, best_gram_loss(C_X, halves(h), d), L2.scale(C_X, C_X))


CLAIMS = [always, spectral]
