"""The "mass" normalisation, which is this project's and not the paper's."""

import numpy as np
from hypothesis import strategies as st
from scipy.special import rel_entr

from distr.kernels import Student
from distr.solvers.criterion import Criterion
from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.library import bridge
from verification.claims.library.bridge import LOSSES, dense
from verification.exact import matrix
from verification.oracles import kernels
from verification.oracles.losses import BCE, KL, energy
from verification.strategies import Draw

tied = Claim(
    "mass-is-tied-tsne",
    '"mass" is t-SNE with tied points',
    "Ours",
    Verdict.HOLDS,
    r"""For a membership matrix and the Student kernel $K$,
    $\min_s E_{\mathrm{KL}}(C_X, s K, T) = m \mathrm{KL}(P, Q)$. Here $m = h_X^\top C_X h_X$, and
    $P$ and $Q$ are the distributions of t-SNE on all pairs of samples, self-pairs included and
    weighted by $h_i h_j$, with each sample placed at its prototype.""",
    derivation=r"""The loss is $s h_Z^\top K h_Z - m \log s$ plus terms free of $s$, so the best
    scale is $m / (h_Z^\top K h_Z)$. The two linear terms of KL then cancel.""",
)
scale = Claim(
    "distr-mass",
    "The learnt scale is the best one",
    "Ours: distr.losses",
    Verdict.HOLDS,
    r"""Under "mass", $C_Z = s K$ with the $s > 0$ of least loss. For BCE, $s K$ also stays below
    1.""",
)


@st.composite
def _affinities(draw: Draw, N: int) -> np.ndarray:
    """In (0, 1), so that the best scale lies inside the domain of every loss."""
    return draw(some.affinities(KL, N, interior=True))


@tied.holds
def against_tsne_on_repeated_points(draw: Draw) -> None:
    """The library's similarity in the four-index sum, against t-SNE's loss on $N$ points."""
    N, n = draw(some.sizes(1, 7)), draw(some.sizes(1, 4))
    C_X, h, Z = draw(_affinities(N)), draw(some.weights(N)), draw(some.points(n, 2))
    T = draw(bridge.memberships(h, n))
    criterion = Criterion(Student(), LOSSES[KL], "mass")
    C_Z = dense(criterion.similarity(Z, bridge.contraction(C_X, T, KL)))
    P, Q = np.outer(h, h) * C_X, np.outer(h, h) * kernels.student(Z[T.labels])
    tsne = rel_entr(kernels.scalar(P), kernels.scalar(Q)).sum()
    require.close(energy(KL, C_X, C_Z, dense(T)), P.sum() * tsne, KL.scale(C_X, C_Z))


@tied.needs(
    "a membership matrix", C_X=matrix("1 1; 1 1"), Z=matrix("0; 1"), T=matrix("1 1; 1 1") / 4
)
def split_samples(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    """Two copies at one place have a t-SNE loss of 0. Splitting them costs, at the best scale."""
    K, q = kernels.student(Z), T.sum(axis=0)
    return require.below(
        0, energy(exact.kl, C_X, K / (q @ K @ q), exact.enclose(T)), right="the loss with $T$"
    )


@scale.holds
def no_other_scale_is_better(draw: Draw) -> None:
    """The loss is convex in $s$, so it is enough to step a little to either side."""
    N, n, loss = draw(some.sizes(1, 6)), draw(some.sizes(1, 4)), draw(some.losses)
    C_X, h, Z = draw(_affinities(N)), draw(some.weights(N)), draw(some.points(n, 2))
    T, criterion = draw(bridge.couplings(h, n)), Criterion(Student(), LOSSES[loss], "mass")
    C_Z = dense(criterion.similarity(Z, bridge.contraction(C_X, T, loss)))
    require.close(C_Z, C_Z[0, 0] * kernels.student(Z), C_Z[0, 0])
    require.that(loss is not BCE or C_Z.max() < 1, "BCE is finite")
    least = energy(loss, C_X, C_Z, dense(T))
    for other in (0.999 * C_Z, 1.001 * C_Z):
        if loss is not BCE or other.max() < 1:
            require.at_most(least, energy(loss, C_X, other, dense(T)), loss.scale(C_X, C_Z))


CLAIMS = [tied, scale]
