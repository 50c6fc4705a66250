"""Theorem 3.2 (i): spectral methods minimise GW."""

import numpy as np

from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.neighbor_embedding import gw_is_certified
from verification.exact import matrix
from verification.oracles import faces
from verification.oracles.kernels import gram
from verification.oracles.losses import L2, energy, reduction
from verification.oracles.spectral import best_gram_loss, eckart_young
from verification.strategies import Draw

theorem = Claim(
    "spectral-methods",
    "Spectral methods minimise GW",
    "Theorem 3.2 (i), Corollary B.3 (i)",
    Verdict.PROVED,
    r"""For any $C_X$, with $L = L_2$, $C_Z = Z Z^\top$ and uniform weights,
    $\min_Z \mathrm{DR}(Z) = N^2 \min_Z \mathrm{GW}_L$.""",
    reading=r"""The paper leaves the factor $N^2$ out of its statements, and names it in the proof
    of Proposition B.1. It moves no minimiser. We read it into Theorem 3.2, Propositions B.1, B.2
    and B.4, and Corollary B.3.""",
    derivation=r"""A coupling of uniform weights is a doubly stochastic matrix divided by $N$, and
    $E_L$ is quadratic in it.""",
    formal="spectral_methods",
    proof="""The points $Y = N T Z$ do at least as well as $Z$ with $T$, by Proposition B.2 (i). The
    instance is a matrix of three points that is not symmetric.""",
)


@theorem.holds
def exact_gw_meets_eckart_young(draw: Draw) -> None:
    """Exact GW equals the Eckart-Young optimum at its $Z$, and is no lower nearby or far away."""
    N, d = draw(some.sizes(2, 3)), draw(some.sizes(1, 2))
    C_X = draw(some.matrices(N))
    best = eckart_young(C_X, d)
    least, scale = reduction(L2, C_X, gram(best)), require.magnitude(C_X)
    require.close(faces.birkhoff(L2, C_X, gram(best))[0], least, scale**2)
    Z = best + draw(some.entries(N, d)) * draw(some.one_of([0.01, 1.0])) * np.sqrt(scale)
    require.at_most(least, faces.birkhoff(L2, C_X, gram(Z))[0], scale**2)


@theorem.holds
def past_three_points(draw: Draw) -> dict[str, bool]:
    """On four points, the Eckart-Young optimum lies between a certified lower bound on GW at its
    $Z$ and the best coupling that its programme finds."""
    C_X = draw(some.matrices(4))
    C_Z = gram(eckart_young(C_X, draw(some.sizes(1, 3))))
    return gw_is_certified(L2, C_X, C_Z, reduction(L2, C_X, C_Z))


@theorem.holds
def no_coupling_beats_the_identity(draw: Draw) -> None:
    """Up to eight points: for a drawn coupling, even the best $Z$ is no better than DR's."""
    N, d = draw(some.sizes(1, 8)), draw(some.sizes(1, 3))
    C_X, T = draw(some.matrices(N)), draw(some.doubly_stochastic(N)) / N
    least = reduction(L2, C_X, gram(eckart_young(C_X, d)))
    require.at_most(least, N**2 * best_gram_loss(C_X, T, d), require.magnitude(C_X) ** 2)


@theorem.needs("the factor $N^2$", C_X=matrix("1 0; 0 4"), Z=matrix("0; 2"), T=matrix(".5 0; 0 .5"))
def minima_differ_by_a_factor(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    """A rank-one fit of a diagonal matrix loses its lesser entry. GW counts a quarter of that."""
    return require.below(
        energy(L2, C_X, gram(Z), T),
        min(C_X.diagonal()) ** 2,
        "the loss at $Z$ with $T$",
        "the least DR",
    )


@theorem.needs("uniform weights", C_X=matrix("1 0; 0 4"), Z=matrix("1; 0"), T=matrix(".9 0; 0 .1"))
def weights_change_the_optimum(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    """Uneven weights lose less than DR does, even with the factor."""
    return require.below(
        4 * energy(L2, C_X, gram(Z), T),
        min(C_X.diagonal()) ** 2,
        "$N^2$ times the loss at $Z$ with $T$",
        "the least DR",
    )


@theorem.needs(
    "inner products", C_X=matrix("0 1; 1 0"), C_Z=matrix("1 0; 0 1"), T=matrix(".5 .5; .5 .5")
)
def another_equivariant_similarity(C_X: np.ndarray, C_Z: np.ndarray, T: np.ndarray) -> str:
    """The constant $C_Z = I$ is equivariant, and a soft coupling fits it better than DR does."""
    return require.below(
        energy(L2, C_X, C_Z, T), reduction(L2, C_X, C_Z), "the loss with $T$", "the least DR"
    )


@theorem.needs("$L = L_2$", C_X=matrix("1 0; 0 1"), Z=matrix("1; -1"), T=matrix(".5 .5; .5 .5"))
def concave_loss(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    r"""With $L = a \min(b, 0)$, DR reads only the diagonal of $Z Z^\top$, and is always 0."""
    return require.below(
        energy(lambda a, b: a * np.minimum(b, 0), C_X, gram(Z), T),
        0,
        "the loss at $Z$ with $T$",
        "DR at every $Z$",
    )


CLAIMS = [theorem]
