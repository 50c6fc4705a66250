"""Proposition B.5: the bilinear relaxation, in each direction."""

import numpy as np
import sympy

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import faces
from verification.oracles.enumeration import orders, relabellings
from verification.oracles.losses import L2, energy, reduction
from verification.strategies import Draw

forward = Claim(
    "bilinear-if",
    "Equal permutations are sufficient",
    "Proposition B.5, if",
    Verdict.PROVED,
    r"""Let the family $\mathcal{C}$ be stable under permutations, and
    $f(\sigma_1, \sigma_2) = \min_{C \in \mathcal{C}} \sum_{ij}
    L([C_X]_{ij}, C_{\sigma_1(i) \sigma_2(j)})$. If $f$ has a minimiser with
    $\sigma_1 = \sigma_2$, then DR and $N^2 \mathrm{GW}_L$ have the same minimum over
    $\mathcal{C}$.""",
    derivation="""The printed proof opens by calling DR the smaller of the two minima. It is the
    greater, since the identity is one of the couplings. The rest of the proof uses it rightly.""",
    formal="bilinear_if",
    proof="""Birkhoff's theorem replaces each of the two copies of $T$ by a permutation, in turn.
    The instance is the family of matrices with entries from 0 to 1.""",
)
converse = Claim(
    "bilinear-only-if",
    "Equal permutations are necessary",
    "Proposition B.5, only if; Remark 3.3",
    Verdict.REFUTED,
    r"""Conversely, if the two minima are equal, then $f$ has a minimiser with
    $\sigma_1 = \sigma_2$.""",
    derivation=r"""The proof reaches $\min f \leq f(\mathrm{id}, \mathrm{id})$, which is always
    true; the converse needs the opposite inequality. The bilinear relaxation can be loose where
    GW is tight, even in the setting of Theorem 3.2 (i). The condition is sufficient only, whereas
    Remark 3.3 offers it as a necessary one.""",
)

SWAP = matrix("0 1; 1 0")


@forward.holds
def orbits(draw: Draw) -> dict[str, bool]:
    """On all relabellings of two drawn matrices, with $f$ enumerated and GW exact. In half of the
    cases all matrices are positive semi-definite, and the premise must then be met."""
    N, definite = draw(some.sizes(2, 3)), draw(some.one_of([True, False]))
    C_X, *members = (draw(some.psd(N) if definite else some.entries(N, N)) for _ in range(3))
    scale = require.magnitude(C_X, *members) ** 2
    least = min(reduction(L2, C_X, C) for member in members for C in relabellings(member))
    relaxed = min(
        reduction(L2, C_X, member[rows][:, columns])
        for member in members
        for rows in orders(N)
        for columns in orders(N)
    )
    premise = least <= relaxed + 1e-12 * scale
    require.that(premise or not definite, "positive semi-definite matrices meet the premise")
    if premise:
        require.close(min(faces.birkhoff(L2, C_X, member)[0] for member in members), least, scale)
    return {"the premise is met": premise}


@forward.needs("stability under permutations", C_X=matrix("0 0; 0 1"), T=SWAP)
def one_corner(C_X: np.ndarray, T: np.ndarray) -> str:
    """The family is the line through $C_X$ relabelled, so DR is least at 0, and two equal
    permutations fit exactly."""
    return require.below(
        energy(L2, C_X, T @ C_X @ T.T, T),
        reduction(L2, C_X, 0 * C_X),
        "the loss with $T$, at $C_X$ relabelled",
        "the least DR",
    )


@forward.needs("a minimiser with equal permutations", C_X=SWAP, T=matrix(".5 .5; .5 .5"))
def multiples_of_the_identity(C_X: np.ndarray, T: np.ndarray) -> str:
    """The family is the line through $I$, so DR is least at 0. GW is lower at $I / 2$."""
    return require.below(
        energy(L2, C_X, matrix(".5 0; 0 .5"), T),
        reduction(L2, C_X, 0 * C_X),
        "the loss with $T$, at $I / 2$",
        "the least DR",
    )


@converse.refuted_by(C_X=matrix("1 0; 0 0"), member=matrix("0 .5; -.5 0"))
def a_linear_subspace(C_X: np.ndarray, member: np.ndarray) -> str:
    """Take $L_2$, and the line through this member, which relabelling maps to itself. At $s$ times
    the member, every coupling loses $s^2 / 2$ more than at 0, so the two minima are equal. With its
    columns alone swapped, the member fits better."""
    require.that((member[::-1, ::-1] == -member).all(), "the line is stable")
    s, t = sympy.symbols("s t", real=True)
    T, least = np.array([[t, 1 - t], [1 - t, t]]), reduction(L2, C_X, 0 * member)
    excess = sympy.expand(energy(L2, C_X, s * member, T) - least)
    require.that(excess == s**2 / 2, "the minima are equal")
    return require.below(
        reduction(L2, C_X, member[:, ::-1]),
        least,
        "$f$ with the columns alone swapped",
        "the least $f$ with equal permutations",
    )


@converse.refuted_by(C_X=SWAP, nearest=matrix(".5 .5; .5 .5"), member=matrix("1 0; 0 1"))
def gram_matrices(C_X: np.ndarray, nearest: np.ndarray, member: np.ndarray) -> str:
    """Remark B.6 takes the family to be the image of $C_Z$. On Gram matrices the minima are equal
    by Theorem 3.2 (i). The nearest one is certified by its optimality conditions, and the identity
    with swapped columns fits better."""
    residual = nearest - C_X
    require.that(all(map(exact.is_psd, (nearest, residual, member))), "the matrices are PSD")
    require.that((nearest * residual).sum() == 0, "complementary slackness")
    return require.below(
        reduction(L2, C_X, member[:, ::-1]),
        reduction(L2, C_X, nearest),
        "$f$ with the columns alone swapped",
        "the least $f$ with equal permutations",
    )


CLAIMS = [forward, converse]
