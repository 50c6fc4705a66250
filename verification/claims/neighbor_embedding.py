"""Theorem 3.2 (ii): neighbour embeddings minimise GW."""

from fractions import Fraction

import numpy as np

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import certificate, convex, faces, kernels
from verification.oracles.enumeration import orders, relabellings
from verification.oracles.losses import KL, Loss, energy, reduction
from verification.strategies import Draw

theorem = Claim(
    "neighbor-embedding",
    "Neighbour embeddings minimise GW",
    "Theorem 3.2 (ii), Proposition B.4",
    Verdict.PROVED,
    r"""Let $C_X$ be positive and CPD, $L = L_{\mathrm{KL}}$, and
    $C_Z = \mathrm{diag}(\alpha_Z) K_Z \mathrm{diag}(\beta_Z)$ be permutation equivariant, with
    positive factors and $\log K_Z$ CPD. Then $\inf_Z \mathrm{DR}(Z) = N^2 \inf_Z \mathrm{GW}_L$
    with uniform weights.""",
    reading=r"""The theorem does not repeat equivariance, but Section 3 opens with it, the proof
    uses it through Lemma 3.1, and all the usual kernels and normalisations have it. The factor
    $N^2$ is read in as for spectral-methods.""",
    derivation=r"""By concavity $N^2 \mathrm{GW}_L$ is, at each $Z$, the least loss over
    permutations. The infimum need not be attained, since clusters may drift apart for ever.""",
    formal="neighbor_embedding",
    proof="""The loss lies below its tangent at $T$, and by Birkhoff's theorem, which is proved too,
    a permutation minimises that tangent. That a given kernel has a CPD logarithm stays a
    hypothesis. The instance is SNE in base 2: three points on the integers, $K = 2^{-d^2}$, and
    rows that sum to 1.""",
)
concavity = Claim(
    "kl-concavity",
    "The KL objective is concave on couplings",
    "Proof of Proposition B.4",
    Verdict.PROVED,
    r"""If $C_X$ is non-negative, and it and $\log K_Z$ are CPD, then
    $E_{\mathrm{KL}}(C_X, C_Z, T)$ is concave on the couplings with two uniform marginals, under any
    positive diagonal rescaling of the kernel.""",
    derivation=r"""Along a direction $D$ with zero row and column sums the curvature is
    $-\mathrm{Tr}(D^\top C_X D \log K_Z)$, in which both matrices may be centred. The printed trace
    exchanges $T$ and $T^\top$, which does no harm, since both are couplings here.""",
    formal="kl_concavity",
    proof="""Along such a direction only the term with all four indices is left, and the inequality
    behind Lemma D.3 gives its sign. The marginals need not be uniform. The instance is SNE, between
    two permutations.""",
)
extension = Claim(
    "cpd-is-needed",
    "The theorem does not extend to every affinity",
    "Ours, on the question left open after Theorem 3.2",
    Verdict.HOLDS,
    r"""With the Student kernel under scalar normalisation, diagonal included, there is a positive
    symmetric $C_X$ on three points for which $N^2 \inf_Z \mathrm{GW}_{\mathrm{KL}}$ is strictly
    below $\inf_Z \mathrm{DR}(Z)$, in every dimension.""",
    derivation=r"""$D = -\log K$ is a matrix of squared Euclidean distances. By Jensen's inequality
    $\mathrm{DR}(Z) - \mathrm{DR}(0) \geq \sum_{ij} ([C_X]_{ij} - N^{-2}) D_{ij}$, which is not
    negative if the Laplacian of $C_X - N^{-2}$ is positive semi-definite. So $Z = 0$ is optimal
    for DR, while a soft coupling gains from pulling two points apart.""",
)

SOFT = matrix(".5 .5; .5 .5")
FLAT, PEAKED = matrix("1 2; 2 1"), matrix("2 1; 1 2")
usual_kernels = some.one_of([kernels.gaussian, kernels.student])


def gw_is_the_best_permutation(C_X: np.ndarray, Z: np.ndarray, C_Z: kernels.Kernel) -> None:
    """Require N^2 GW(Z) = min_P DR(P Z). If that is so at every Z, the two infima are equal."""
    least = min(reduction(KL, C_X, C_Z(Z[order])) for order in orders(len(Z)))
    require.close(faces.birkhoff(KL, C_X, C_Z(Z))[0], least, KL.scale(C_X, C_Z(Z)))


def gw_is_certified(loss: Loss, C_X: np.ndarray, C_Z: np.ndarray, least: float) -> dict[str, bool]:
    """Require that `least` fits in the bracket on N^2 GW, and tell whether that proves it."""
    (lower, upper, _), scale = certificate.birkhoff(loss, C_X, C_Z), loss.scale(C_X, C_Z)
    require.at_most([lower, least], [least, upper], scale)
    return {f"a certificate proves it to 1e-5 on {len(C_X)} points": least - lower <= 1e-5 * scale}


def _under(normalize: kernels.Kernel, draw: Draw) -> None:
    N, kernel = draw(some.sizes(2, 3)), draw(usual_kernels)
    C_X, Z = draw(some.positive_cpd(N)), draw(some.points(N, 2))
    gw_is_the_best_permutation(C_X, Z, lambda Z: normalize(kernel(Z)))


@theorem.holds
def unnormalised(draw: Draw) -> None:
    """Exact GW is DR at the best permutation of $Z$, for a bare Gaussian or Student kernel."""
    _under(np.asarray, draw)


@theorem.holds
def scalar_normalisation(draw: Draw) -> None:
    """The same for a kernel divided by its sum."""
    _under(kernels.scalar, draw)


@theorem.holds
def row_normalisation(draw: Draw) -> None:
    """The same for a row-stochastic kernel."""
    _under(kernels.row, draw)


@theorem.holds
def sinkhorn_normalisation(draw: Draw) -> None:
    """The same for a doubly stochastic kernel."""
    _under(kernels.sinkhorn, draw)


@theorem.holds
def past_three_points(draw: Draw) -> dict[str, bool]:
    """On four or five points, under every normalisation, the best permutation lies between a
    certified lower bound on GW and the best coupling that its programme finds."""
    N, kernel = draw(some.one_of([4, 4, 4, 5])), draw(usual_kernels)
    normalize = kernels.NORMALIZATIONS[draw(some.one_of(list(kernels.NORMALIZATIONS)))]
    C_X, C_Z = draw(some.positive_cpd(N)), normalize(kernel(draw(some.points(N, 2))))
    least = KL(C_X, np.array(relabellings(C_Z))).sum(axis=(1, 2)).min()
    return gw_is_certified(KL, C_X, C_Z, least)


@theorem.holds
def certified_global_minimum(draw: Draw) -> None:
    """Symmetric SNE in $N - 1$ dimensions is convex in the Gram matrix, so cvxpy certifies a lower
    bound on DR. Exact GW attains it, and does not pass below it at another $Z$."""
    N = draw(some.sizes(2, 3))
    C_X = kernels.scalar(draw(some.positive_cpd(N)))
    bound, best = convex.sne_optimum(C_X)
    other = best + draw(some.entries(N, N - 1)) * draw(some.one_of([0.05, 1.0]))
    at_best, at_other = (
        faces.birkhoff(KL, C_X, kernels.scalar(kernels.gaussian(Z)))[0] for Z in (best, other)
    )
    require.at_most(bound, [at_best, at_other], 1)
    require.close(at_best, bound, 1, tolerance=1e-4)


@theorem.needs("equivariance", C_X=matrix("3 1; 1 2"), K=matrix("2 1; 1 3"), T=matrix("0 1; 1 0"))
def without_equivariance(C_X: np.ndarray, K: np.ndarray, T: np.ndarray) -> str:
    """The constant $C_Z = K$ meets every other hypothesis. GW is 0 and DR is not."""
    require.that(exact.is_cpd(C_X) and K[0, 0] * K[1, 1] > K[0, 1] ** 2, "the hypotheses")
    return require.below(
        energy(exact.kl, C_X, K, exact.enclose(T)),
        reduction(exact.kl, C_X, K),
        "the loss with $T$",
        "the least DR",
    )


@theorem.needs(r"$C_X$ is CPD", C_X=FLAT, K=PEAKED, T=SOFT)
def affinity_not_cpd(C_X: np.ndarray, K: np.ndarray, T: np.ndarray) -> str:
    """The constant $C_Z = K$ is equivariant here, and a soft coupling fits it better than DR."""
    return require.below(
        energy(exact.kl, C_X, K, exact.enclose(T)),
        reduction(exact.kl, C_X, K),
        "the loss with $T$",
        "the least DR",
    )


@theorem.needs(r"$\log K_Z$ is CPD", C_X=PEAKED, K=FLAT, T=SOFT)
def kernel_not_infinitely_divisible(C_X: np.ndarray, K: np.ndarray, T: np.ndarray) -> str:
    """The constant $C_Z = K$ is equivariant, $C_X$ is CPD, and a soft coupling beats DR."""
    return require.below(
        energy(exact.kl, C_X, K, exact.enclose(T)),
        reduction(exact.kl, C_X, K),
        "the loss with $T$",
        "the least DR",
    )


@theorem.needs("the KL loss", C_X=PEAKED, K=PEAKED, T=SOFT)
def another_loss(C_X: np.ndarray, K: np.ndarray, T: np.ndarray) -> str:
    """With $L = a b$ a soft coupling beats DR, though $C_X$ and the constant $C_Z = K$ meet their
    hypotheses."""
    return require.below(
        energy(np.multiply, C_X, K, T),
        reduction(np.multiply, C_X, K),
        "the loss with $T$",
        "the least DR",
    )


@theorem.searched(without=r"$C_X$ is strictly positive")
def affinity_with_zeros(draw: Draw) -> None:
    """Zeros in $C_X$ do no harm, as Proposition B.4 has it."""
    N, kernel = draw(some.sizes(2, 3)), draw(usual_kernels)
    C_X = draw(some.cpd(N))
    gw_is_the_best_permutation(C_X - C_X.min(), draw(some.points(N, 2)), kernel)


@concavity.holds
def above_its_chords(draw: Draw) -> None:
    """The four-index sum on a segment between two couplings of up to six points."""
    N, kernel = draw(some.sizes(2, 6)), draw(usual_kernels)
    normalize = kernels.NORMALIZATIONS[draw(some.one_of(list(kernels.NORMALIZATIONS)))]
    C_X, C_Z = draw(some.positive_cpd(N)), normalize(kernel(draw(some.points(N, 2))))
    P, Q, t = draw(some.doubly_stochastic(N)), draw(some.doubly_stochastic(N)), draw(some.shares)
    at_P, at_Q, between = energy(KL, C_X, C_Z, np.array([P, Q, t * P + (1 - t) * Q]) / N)
    require.at_most(t * at_P + (1 - t) * at_Q, between, KL.scale(C_X, C_Z))


def _below_its_chord(C_X: np.ndarray, K: np.ndarray, P: np.ndarray, Q: np.ndarray) -> str:
    at_P, at_Q, between = energy(exact.kl, C_X, K, exact.enclose(np.array([P, Q, (P + Q) / 2])))
    return require.below(
        between,
        (at_P + at_Q) / 2,
        "the loss at the midpoint",
        "the mean of the losses at $P$ and $Q$",
    )


ENDS = {"P": matrix(".5 0; 0 .5"), "Q": matrix("0 .5; .5 0")}


@concavity.needs(r"$C_X$ is CPD", C_X=FLAT, K=PEAKED, **ENDS)
def convex_for_a_cnd_affinity(**witness: np.ndarray) -> str:
    """The midpoint of $P$ and $Q$ lies below the chord."""
    return _below_its_chord(**witness)


@concavity.needs(r"$\log K_Z$ is CPD", C_X=PEAKED, K=FLAT, **ENDS)
def convex_for_a_cnd_kernel(**witness: np.ndarray) -> str:
    """The midpoint of $P$ and $Q$ lies below the chord."""
    return _below_its_chord(**witness)


@concavity.needs(
    "both marginals are fixed",
    C_X=matrix(".1 .1; .1 .1"),
    K=PEAKED,
    P=matrix(".5 0; .5 0"),
    Q=matrix("0 .5; 0 .5"),
)
def convex_when_semi_relaxed(**witness: np.ndarray) -> str:
    """With $h_Z$ free, as in DistR, the repulsion term bends the loss the other way."""
    return _below_its_chord(**witness)


@extension.shown_by(
    C_X=matrix("1 10 20; 10 1 20; 20 20 1") / 103,
    Z=matrix(".1; -.1; 0"),
    T=matrix(".5 .5 0; .5 .5 0; 0 0 1"),
)
def soft_coupling_beats_every_embedding(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    """The coupling mixes the first two points evenly, and DR is least with all three at 0."""
    require.that(exact.is_psd(convex.laplacian(C_X - Fraction(1, 9))), "Z = 0 minimises DR")
    spread, collapsed = (kernels.scalar(kernels.student(points)) for points in (Z, 0 * Z))
    soft = energy(exact.kl, C_X, spread, exact.enclose(T))
    return require.below(
        soft, reduction(exact.kl, C_X, collapsed), "the loss at $Z$ with $T$", "the least DR"
    )


@extension.shown_by(
    C_X=matrix("1 14 4 1; 14 1 4 1; 4 4 11 1; 1 1 1 17") / 80,
    Z=matrix("-1/3 0; 1/3 0; 0 6/5; 0 15/4"),
    T=matrix(".5 .5 0 0; .5 .5 0 0; 0 0 1 0; 0 0 0 1"),
    Q=matrix("29 29 12 3; 29 29 12 3; 12 12 29 3; 3 3 3 29") / 240,
)
def equal_row_sums_do_not_help(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray, Q: np.ndarray) -> str:
    """The same on four points whose rows have one sum. The argument above, with the probabilities
    $Q$ in place of $N^{-2}$, shows that DR is at least the entropy of $Q$ less that of $C_X$."""
    require.that(len({*C_X.sum(axis=1)}) == 1 and C_X.sum() == Q.sum() == 1, "the sums")
    require.that(exact.is_psd(convex.laplacian(C_X - Q)), "Q gives a lower bound")
    soft = energy(exact.kl, C_X, kernels.scalar(kernels.student(Z)), exact.enclose(T))
    floor = exact.xlogx(C_X).sum() - exact.xlogx(Q).sum()
    return require.below(soft, floor, "the loss at $Z$ with $T$", "a lower bound on DR")


CLAIMS = [theorem, concavity, extension]
