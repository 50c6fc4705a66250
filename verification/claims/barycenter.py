"""Theorem 4.1 and Appendix D: srGW barycenters cluster."""

import numpy as np

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix, vector
from verification.oracles import faces
from verification.oracles.coarsening import barycenter, distortion
from verification.oracles.enumeration import halves, memberships
from verification.oracles.losses import KL, L2, Loss, energy
from verification.strategies import Draw

theorem = Claim(
    "hard-clustering",
    "A membership matrix is optimal for the barycenter",
    "Theorem 4.1",
    Verdict.PROVED,
    r"""If $C_X$ is CPD or CND, then $G(T) = \min_{\bar{C}} E_{L_2}(C_X, \bar{C}, T)$ has a
    minimiser over semi-relaxed couplings with at most one non-zero entry in each row.""",
    formal="hard_clustering",
    proof="""Send each sample to the prototype that is cheapest under a soft coupling's barycenter.
    By Lemma D.3 that partition is no worse, and among finitely many partitions one is best. The
    instances are a CND and a CPD affinity of three weighted points.""",
)
closed_form = Claim(
    "barycenter",
    "The barycenter's closed form",
    "Lemma D.1",
    Verdict.PROVED,
    r"""For a symmetric $C_X$, $q = T^\top 1$ and $M = T^\top C_X T$, the matrix
    $\bar{C}_{kl} = M_{kl} / (q_k q_l)$, set to 0 at empty clusters, minimises $E_{L_2}$. The
    minimum is $G(T) = \mathrm{const} - \sum_{kl} M_{kl}^2 / (q_k q_l)$, continuous in $T$.""",
    formal="barycenter_formula",
    proof="""Completing the square gives the minimum. For continuity, $G(P)$ is at most the loss of
    $P$ towards the barycenter of $Q$, whose entries are bounded. The instance is a soft coupling of
    three weighted points.""",
)
concavity = Claim(
    "barycenter-concavity",
    "The barycenter's loss is concave",
    "Proposition D.2",
    Verdict.PROVED,
    r"""If $C_X$ is CPD or CND, then $G$ is concave on the semi-relaxed couplings.""",
    derivation=r"""The last step of the printed proof has three slips, none of them fatal. It fills
    an empty column with $1 / m$, which leaves the polytope, and it treats one empty column, at one
    end of the segment. Mixing both ends with any positive coupling, in a share that tends to 0,
    serves instead. And its extreme points need $P 1_n = 1_N$, where it prints $P^\top$.""",
    formal="barycenter_concavity",
    proof="""By Lemma D.3, the mean of $G(P)$ and $G(T)$ is at most a function that is linear in $P$
    and equals $G(T)$ at $T$. This takes no derivative and no limit. The instances are a CPD and a
    CND affinity, between two partitions.""",
)
inequality = Claim(
    "trace-inequality",
    "The trace inequality",
    "Lemma D.3",
    Verdict.PROVED,
    r"""If $C$ is CPD or CND, and $P$ and $Q$ share their row sums and their column sums, then
    $2 \mathrm{Tr}(P^\top C Q C) \leq \mathrm{Tr}(P^\top C P C) + \mathrm{Tr}(Q^\top C Q C)$.""",
    formal="trace_inequality",
    proof="""The difference of the two sides is that trace at $P - Q$. A Cholesky factorisation
    stands in for the paper's square root. The instances are a CPD and a CND matrix, with two
    permutations.""",
)

INDEFINITE = {
    "C_X": matrix("0 1 4; 1 3 1; 4 1 0"),
    "T": matrix("0 1; .5 .5; 1 0") / 3,
}


def partitions_are_optimal(draw: Draw, C_X: np.ndarray, loss: Loss = L2) -> None:
    N = len(C_X)
    n, h = 2 if N > 3 else draw(some.sizes(2, 3)), draw(some.weights(N))
    least = distortion(C_X, memberships(h, n), loss).min()
    T, scale = draw(some.couplings(h, n, positive=True)), loss.scale(C_X, C_X)
    require.at_most(least, distortion(C_X, T, loss), scale)
    require.at_most(least, distortion(C_X, halves(h), loss), scale)
    require.at_most(least, faces.srgw(loss, C_X, barycenter(C_X, T), h)[0], scale)


@theorem.holds
def conditionally_positive(draw: Draw) -> None:
    """The best of all partitions is not beaten by any coupling that splits samples in halves, by a
    drawn soft coupling, or by the global srGW optimum towards that coupling's barycenter."""
    partitions_are_optimal(draw, draw(some.cpd(draw(some.sizes(2, 5)))))


@theorem.holds
def conditionally_negative(draw: Draw) -> None:
    """The same for CND matrices."""
    partitions_are_optimal(draw, draw(some.cnd(draw(some.sizes(2, 5)))))


@theorem.needs("$C_X$ is CPD or CND", **INDEFINITE)
@concavity.needs("$C_X$ is CPD or CND", **INDEFINITE)
def indefinite(C_X: np.ndarray, T: np.ndarray) -> str:
    """A soft coupling is strictly better than every vertex, which no concave function allows."""
    return require.below(
        distortion(C_X, T),
        distortion(C_X, memberships(T.sum(axis=1), 2)).min(),
        "$G$ at $T$",
        "the least $G$ of a partition",
    )


@theorem.searched(without="$L = L_2$")
def kullback_leibler(draw: Draw) -> None:
    """With the KL loss, whose barycenter is the same, on positive CPD matrices."""
    partitions_are_optimal(draw, draw(some.positive_cpd(draw(some.sizes(2, 5)))), KL)


@closed_form.holds
def solves_least_squares(draw: Draw) -> None:
    """Against a generic least-squares solver on all $N^2 n^2$ residuals."""
    _solves_least_squares(draw, draw(some.symmetric(draw(some.sizes(1, 5)))))


@closed_form.holds
def continuous_at_empty_clusters(draw: Draw) -> None:
    """Mixing a share $t$ of a positive coupling in moves $G$ by a bounded multiple of $t$."""
    N, n, t = draw(some.sizes(1, 5)), draw(some.sizes(2, 4)), 1e-7
    C_X, h = draw(some.symmetric(N)), draw(some.weights(N))
    T, inside = draw(some.couplings(h, n - 1)), draw(some.couplings(h, n, positive=True))
    T = np.column_stack([T, np.zeros(N)])
    near = distortion(C_X, (1 - t) * T + t * inside)
    require.close(near, distortion(C_X, T), L2.scale(C_X, C_X), tolerance=16 * t)


@closed_form.searched(without="symmetry")
def asymmetric(draw: Draw) -> None:
    """None is expected: the formula is a weighted mean."""
    _solves_least_squares(draw, draw(some.matrices(draw(some.sizes(1, 5)))))


@closed_form.needs("$L = L_2$", C_X=matrix("0 0; 0 4"), h=vector(".5 .5"))
def absolute_error(C_X: np.ndarray, h: np.ndarray) -> str:
    """Under $L = |a - b|$ the median beats the mean."""
    median, mean = matrix("0"), barycenter(C_X, h[:, None])
    least, at_mean = (energy(lambda a, b: abs(a - b), C_X, C, h[:, None]) for C in (median, mean))
    return require.below(least, at_mean, "the loss at the median, 0", "the loss at the mean, 1")


def _solves_least_squares(draw: Draw, C_X: np.ndarray) -> None:
    N, n, h = len(C_X), draw(some.sizes(1, 3)), draw(some.weights(len(C_X)))
    T, scale = draw(some.couplings(h, n)), require.magnitude(C_X)
    root = np.sqrt(np.einsum("ik,jl->ijkl", T, T)).ravel()
    design = root[:, None] * np.tile(np.eye(n * n), (N * N, 1))
    best = np.linalg.lstsq(design, root * np.repeat(C_X.ravel(), n * n))[0].reshape(n, n)
    require.close(barycenter(C_X, T), best, scale)
    used = T[:, T.any(axis=0)]
    gain = ((used.T @ C_X @ used) ** 2 / np.outer(used.sum(axis=0), used.sum(axis=0))).sum()
    require.close(h @ C_X**2 @ h - gain, energy(L2, C_X, best, T), scale**2)


@concavity.holds
def above_its_chords(draw: Draw) -> None:
    """On segments of up to seven points, with empty clusters and zero weights."""
    N, n = draw(some.sizes(2, 7)), draw(some.sizes(2, 4))
    C_X, h, t = draw(some.cpd(N) | some.cnd(N)), draw(some.weights(N)), draw(some.shares)
    P, Q = draw(some.couplings(h, n)), draw(some.couplings(h, n))
    at_P, at_Q, between = distortion(C_X, np.array([P, Q, t * P + (1 - t) * Q]))
    require.at_most(t * at_P + (1 - t) * at_Q, between, L2.scale(C_X, C_X))


def _sides(C: np.ndarray, P: np.ndarray, Q: np.ndarray) -> tuple[float, float]:
    return 2 * np.trace(P.T @ C @ Q @ C), np.trace(P.T @ C @ P @ C + Q.T @ C @ Q @ C)


@inequality.holds
def with_shared_marginals(draw: Draw) -> None:
    """$Q$ is $P$ plus a doubly centred matrix."""
    N = draw(some.sizes(1, 6))
    C, P, H = draw(some.cpd(N) | some.cnd(N)), draw(some.entries(N, N)), np.eye(N) - 1 / N
    Q = P + H @ draw(some.entries(N, N)) @ H
    require.at_most(*_sides(C, P, Q), N**4 * L2.scale(C, C))


@inequality.needs("$C$ is CPD or CND", C=INDEFINITE["C_X"], P=matrix("1 -2 1; 0 0 0; -1 2 -1"))
def indefinite_matrix(C: np.ndarray, P: np.ndarray) -> str:
    """$P$ has the marginals of $Q = 0$, and joins a negative direction of $C$ to a positive one."""
    left, right = _sides(C, P, 0 * P)
    return require.below(right, left, "the right side", "the left side")


@inequality.needs("shared marginals", C=matrix("0 1; 1 0"), P=matrix("1 0; 0 -1"))
def other_marginals(C: np.ndarray, P: np.ndarray) -> str:
    """$C$ is CND, and $P$ has the same total as $Q = 0$ but other marginals."""
    require.that(exact.is_cpd(-C), "C is CND")
    left, right = _sides(C, P, 0 * P)
    return require.below(right, left, "the right side", "the left side")


CLAIMS = [theorem, closed_form, concavity, inequality]
