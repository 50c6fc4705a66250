"""What Section 4.2 draws from Theorem 4.1: kernel k-means, spectra and rank."""

import numpy as np

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix, vector
from verification.oracles.coarsening import barycenter, distortion, inertia
from verification.oracles.enumeration import membership, memberships
from verification.oracles.kernels import gram
from verification.oracles.losses import L2, energy
from verification.oracles.spectral import best_gram_loss, eckart_young, spectrum
from verification.strategies import Draw

kmeans = Claim(
    "kernel-kmeans",
    "The barycenter problem is weighted kernel k-means",
    "Section 4.2",
    Verdict.REFUTED,
    r"""For a positive semi-definite $C_X$, the srGW barycenter problem is equivalent to kernel
    k-means with weights $h_X$.""",
    derivation=r"""In the notation of the spectrum identity, k-means maximises $\sum_k \nu_k$ and
    the barycenter maximises $\sum_k \nu_k^2$. The two are close relatives, as the next claim makes
    precise, but they can prefer different partitions. The paper takes the equivalence from earlier
    work, and Theorem 4.1 does not rest on it.""",
)
bounds = Claim(
    "kernel-kmeans-bounds",
    "Each of the two objectives bounds the other",
    "Ours, in place of the equivalence",
    Verdict.HOLDS,
    r"""For a positive semi-definite $C_X$ and a membership matrix with k-means objective $J$,
    $J^2 / N \leq G \leq 2 \lambda_1 J$. If $C_X$ has rank one, then $G = J (2 \lambda_1 - J)$ and
    the two problems have the same solutions.""",
    derivation=r"""Pad $\nu$ with zeros. Then $J = \sum (\lambda_i - \nu_i)$ and
    $G = \sum (\lambda_i - \nu_i)(\lambda_i + \nu_i)$, with $0 \leq \nu_i \leq \lambda_i$.""",
)
identity = Claim(
    "spectrum-identity",
    "The spectrum identity",
    "Section 4.2",
    Verdict.CORRECTED,
    r"""At the optimum $G = \sum_i \lambda_i^2 - \sum_k \nu_k^2$, for the eigenvalues $\lambda$ of
    $\mathrm{diag}(h_X)^{-1/2} C_X \mathrm{diag}(h_X)^{-1/2}$ and $\nu$ of $\bar{C}$.""",
    correction=r"""Take $\lambda$ from $\mathrm{diag}(h_X)^{1/2} C_X \mathrm{diag}(h_X)^{1/2}$ and
    $\nu$ from $\mathrm{diag}(h_Z)^{1/2} \bar{C} \mathrm{diag}(h_Z)^{1/2}$. The identity then holds
    for every coupling with its barycenter, optimal or not.""",
    derivation=r"""By Lemma D.1, $G = h_X^\top C_X^{\odot 2} h_X - h_Z^\top \bar{C}^{\odot 2} h_Z$,
    and each term is the squared Frobenius norm of one of these matrices.""",
)
interlacing = Claim(
    "interlacing",
    "The two spectra interlace",
    "Section 4.2",
    Verdict.CORRECTED,
    r"""Those eigenvalues, as printed, satisfy Poincaré's separation theorem:
    $\lambda_k \geq \nu_k \geq \lambda_{N - n + k}$.""",
    correction="""They do once weighted as in the corrected spectrum identity, for any membership
    matrix without an empty cluster.""",
    derivation=r"""The second matrix is the first compressed by
    $\mathrm{diag}(h_X)^{-1/2} T \mathrm{diag}(h_Z)^{-1/2}$, whose columns are orthonormal.""",
)
rank = Claim(
    "rank-constraint",
    "Inner products amount to a rank constraint",
    "Section 4.2",
    Verdict.HOLDS,
    r"""For a positive semi-definite $C_X$, DistR with $L_2$ and $C_Z = Z Z^\top$ is the barycenter
    problem under $\mathrm{rank}(\bar{C}) \leq d$.""",
    reading="""The sentence names no condition on $C_X$. Section 2.1 brings in inner products for
    positive semi-definite affinities, and the experiments use them with no other.""",
    derivation="""For a given coupling the best matrix of rank $d$ keeps the $d$ weighted
    eigenvalues of largest size, and the best Gram matrix the $d$ largest positive ones.""",
)


@kmeans.refuted_by(X=matrix("0 3; -2 2; 1 -3; 1 -2"), h=vector("1 1 1 1") / 4)
def optimal_partitions_differ(X: np.ndarray, h: np.ndarray) -> str:
    r"""Four points of the plane, the rows of $X$, in three clusters, with $C_X = X X^\top$. They
    are centred, as in the authors' experiments. Each objective has one best partition. k-means
    joins the nearest two. The barycenter joins two that are further apart, but whose difference
    lies across the main axis of the data, where its loss $G$ counts it less."""
    require.that(not (h @ X).any(), "the points are centred")
    T = memberships(h, 3)
    J, G = inertia(gram(X), T), distortion(gram(X), T)
    (by_J,), (by_G,) = ({_partition(best) for best in T[loss == loss.min()]} for loss in (J, G))
    one_way = require.below(J.min(), J[G.argmin()], f"k-means at {by_J}", f"at {by_G}")
    other_way = require.below(G.min(), G[J.argmin()], f"$G$ at {by_G}", f"at {by_J}")
    return f"{one_way}, but {other_way}"


def _partition(T: np.ndarray) -> str:
    """The clusters of a membership matrix, such as "{1, 2} {3}"."""
    clusters = sorted((np.flatnonzero(column) + 1).tolist() for column in T.T if column.any())
    return " ".join("{" + ", ".join(map(str, cluster)) + "}" for cluster in clusters)


@bounds.holds
def on_every_partition(draw: Draw) -> dict[str, bool]:
    """Both bounds on all partitions, with $J$ from distances in feature space."""
    N, n = draw(some.sizes(3, 5)), draw(some.sizes(2, 3))
    C_X, h = draw(some.psd(N)), draw(some.weights(N))
    T, scale = memberships(h, n), require.magnitude(C_X)
    J, G = inertia(C_X, T), distortion(C_X, T)
    require.at_most(J**2 / N, G, scale**2)
    require.at_most(G, 2 * spectrum(C_X, h)[0] * J, scale**2)
    return {"one partition is optimal for both": J[G.argmin()] <= J.min() + 1e-9 * scale}


@bounds.holds
def rank_one(draw: Draw) -> None:
    """The identity on all partitions of points on a line."""
    N = draw(some.sizes(2, 5))
    C_X, h = gram(draw(some.points(N, 1))), draw(some.weights(N))
    T = memberships(h, 2)
    J = inertia(C_X, T)
    require.close(distortion(C_X, T), J * (2 * spectrum(C_X, h)[0] - J), L2.scale(C_X, C_X))


@bounds.needs("$C_X$ is positive semi-definite", C_X=matrix("0 1; 1 2"), T=matrix(".5; .5"))
def merely_cpd(C_X: np.ndarray, T: np.ndarray) -> str:
    """This CPD matrix puts both points at one place in feature space: $J$ is 0 and $G$ is not."""
    require.that(exact.is_cpd(C_X) and inertia(C_X, T) == 0, "J vanishes")
    return require.below(0, distortion(C_X, T), right="$G$")


MERGED = {"C_X": matrix("2 0; 0 1"), "T": matrix(".5; .5")}


def _as_printed(C_X: np.ndarray, T: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both matrices are diagonal, so their eigenvalues can be read off."""
    return C_X.diagonal() / T.sum(axis=1), barycenter(C_X, T).diagonal()


@identity.refuted_by(**MERGED)
def one_cluster(C_X: np.ndarray, T: np.ndarray) -> str:
    """The only coupling to one cluster is optimal, and $G$ is below the printed right side."""
    lam, nu = _as_printed(C_X, T)
    return require.below(
        distortion(C_X, T), (lam**2).sum() - (nu**2).sum(), "$G$", "the printed right side"
    )


@identity.holds_once_corrected
def weighted_spectra(draw: Draw) -> None:
    """Against the four-index sum, for soft couplings and any symmetric matrix."""
    N, n = draw(some.sizes(1, 7)), draw(some.sizes(1, 4))
    C_X, h = draw(some.symmetric(N)), draw(some.weights(N))
    T = draw(some.couplings(h, n))
    lam, nu = spectrum(C_X, h), spectrum(barycenter(C_X, T), T.sum(axis=0))
    require.close(lam @ lam - nu @ nu, distortion(C_X, T), L2.scale(C_X, C_X))


@identity.needs("symmetry", C_X=matrix("0 1; 0 0"), T=matrix(".5; .5"))
def nilpotent(C_X: np.ndarray, T: np.ndarray) -> str:
    r"""Every $\lambda$ is 0, so the right side is negative."""
    h = T.sum(axis=1)
    return require.below(
        h @ (C_X * C_X.T) @ h - barycenter(C_X, T)[0, 0] ** 2,
        distortion(C_X, T),
        "the right side",
        "$G$",
    )


@interlacing.refuted_by(**MERGED)
def printed_spectra_are_apart(C_X: np.ndarray, T: np.ndarray) -> str:
    r"""The one $\nu$ lies below every $\lambda$."""
    lam, nu = _as_printed(C_X, T)
    return require.below(nu.max(), lam.min(), r"$\nu$", r"the least $\lambda$")


@interlacing.holds_once_corrected
def weighted_spectra_interlace(draw: Draw) -> None:
    """For any partition of up to eight points."""
    N = draw(some.sizes(1, 8))
    n, C_X, h = draw(some.sizes(1, N)), draw(some.symmetric(N)), draw(some.weights(N, True))
    T = membership(draw(some.onto_labels(N, n)), h, n)
    lam, nu = spectrum(C_X, h), spectrum(barycenter(C_X, T), T.sum(axis=0))
    require.at_most(nu, lam[:n], require.magnitude(C_X))
    require.at_most(lam[N - n :], nu, require.magnitude(C_X))


@interlacing.needs("a membership matrix", C_X=matrix("1 0; 0 1"), T=matrix("1 1; 1 1") / 4)
@interlacing.needs("no empty cluster", C_X=matrix("1 0; 0 1"), T=matrix("1 0; 1 0") / 2)
def singular_barycenter(C_X: np.ndarray, T: np.ndarray) -> str:
    r"""The barycenter is singular, so $\nu_2 = 0$, below $\lambda_2$."""
    (a, b), (c, d) = barycenter(C_X, T)
    require.that(a * d == b * c and exact.is_psd(barycenter(C_X, T)), "the least eigenvalue is 0")
    return require.below(0, (C_X.diagonal() * T.sum(axis=1)).min(), r"$\nu_2$", r"$\lambda_2$")


@rank.holds
def truncated_svd_is_a_gram_matrix(draw: Draw) -> None:
    """For any coupling, the best rank-$d$ target from an SVD has the loss of the best $Z$."""
    N, n, d = draw(some.sizes(1, 6)), draw(some.sizes(1, 4)), draw(some.sizes(1, 3))
    C_X = draw(some.psd(N))
    T = draw(some.couplings(draw(some.weights(N)), n, positive=True))
    root = np.sqrt(np.outer(T.sum(axis=0), T.sum(axis=0)))
    U, s, V = np.linalg.svd(root * barycenter(C_X, T))
    targets = (U * s)[:, :d] @ V[:d], gram(eckart_young(root * barycenter(C_X, T), d))
    values = [energy(L2, C_X, target / root, T) for target in targets]
    require.close(values, best_gram_loss(C_X, T, d), L2.scale(C_X, C_X))


@rank.needs(
    "$C_X$ is positive semi-definite",
    C_X=matrix("0 0 1; 0 0 1; 1 1 0"),
    T=matrix("1 0; 1 0; 0 1") / 3,
)
def distances(C_X: np.ndarray, T: np.ndarray) -> str:
    r"""A matrix of rank 2 fits these distances exactly. No $Z$ does: a loss of 0 puts every sample
    on prototypes of norm 0, whose products cannot be 1."""
    require.that(distortion(C_X, T) == 0 and not C_X.diagonal().any(), "rank 2 is lossless")
    return require.below(
        0, C_X.max(), "every product of such prototypes", "the distance to be fitted"
    )


CLAIMS = [kmeans, bounds, identity, interlacing, rank]
