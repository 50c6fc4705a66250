"""Corollary B.3 (ii): the cross-entropy loss with a convex normaliser."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np
import sympy
from scipy.special import logsumexp

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import convex, faces, kernels
from verification.oracles.losses import energy, reduction
from verification.strategies import Draw

corollary = Claim(
    "cross-entropy",
    "Cross-entropy with a convex normaliser",
    "Corollary B.3 (ii)",
    Verdict.HOLDS,
    r"""Let $C_X \geq 0$, $L = a \log(a / b)$ and $[C_Z]_{ij} = f(z_i - z_j) / R(Z)$, with $f$
    log-concave and $R$ convex and permutation invariant. Then
    $\min_Z \mathrm{DR}(Z) = N^2 \min_Z \mathrm{GW}_L$.""",
    derivation=r"""The reach of the corollary is modest. The normaliser of SNE is not convex. And
    if $f$ is even, sending every point to the mean raises each $f(z_i - z_j)$ and lowers $R$, so a
    single point solves both problems. The checks work with $-\log C_Z$, which leaves out the
    constant $\sum a \log a$.""",
)

Cost = Callable[[np.ndarray], np.ndarray]


def _cost(draw: Draw, shift: np.ndarray) -> Cost:
    """Z -> -log C_Z, for a drawn f and R."""
    power = draw(some.one_of([1.0, 2.0, 3.0]))
    R = draw(
        some.one_of(
            [
                lambda Z: 1 + (Z**2).sum(),
                lambda Z: 1 + kernels.squared_distances(Z).max(),
                lambda Z: 3 + logsumexp(Z),
            ]
        )
    )
    return lambda Z: np.linalg.norm(Z[:, None] - Z - shift, axis=-1) ** power + np.log(R(Z))


@corollary.holds
def averaged_embedding_is_no_worse(draw: Draw) -> None:
    r"""At the exact optimal coupling, $\mathrm{DR}(T Z) \leq N^2 \mathrm{GW}(Z) \leq
    \mathrm{DR}(Z)$. If that is so at every $Z$, the two infima are equal."""
    N = draw(some.sizes(2, 3))
    C_X, Z = np.abs(draw(some.entries(N, N))), draw(some.points(N, 2))
    cost = _cost(draw, shift=draw(some.entries(2)))
    (value, T), scale = faces.birkhoff(np.multiply, C_X, cost(Z)), 1 + require.magnitude(cost(Z))
    require.at_most(reduction(np.multiply, C_X, cost(T @ Z)), value, scale)
    require.at_most(value, reduction(np.multiply, C_X, cost(Z)), scale)


@corollary.holds
def even_kernels_collapse(draw: Draw) -> None:
    """For an even $f$, exact GW is never below DR with all points at their mean."""
    N = draw(some.sizes(2, 3))
    C_X, Z = np.abs(draw(some.entries(N, N))), draw(some.points(N, 2))
    cost = _cost(draw, shift=np.zeros(2))
    collapsed = reduction(np.multiply, C_X, cost(np.tile(Z.mean(axis=0), (N, 1))))
    value, _ = faces.birkhoff(np.multiply, C_X, cost(Z))
    require.at_most(collapsed, value, 1 + require.magnitude(cost(Z)))


@corollary.needs(
    "$f$ is log-concave", C_X=matrix("1 0; 0 1"), Z=matrix("0; 1"), T=matrix(".5 .5; .5 .5")
)
def two_humps(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    r"""With $-\log f(u) = (u^2 - 1)^2$ and $R = 1$, DR reads only $f(0)$, whatever $Z$ is."""
    cost = (kernels.squared_distances(Z) - 1) ** 2
    return require.below(
        energy(np.multiply, C_X, cost, T),
        reduction(np.multiply, C_X, cost),
        "the loss at $Z$ with $T$",
        "the least DR",
    )


@corollary.needs(
    "$R$ is convex",
    C_X=matrix("0 1 2; 1 0 2; 2 2 0") / 10,
    Z=matrix(".1; -.1; 0"),
    T=matrix(".5 .5 0; .5 .5 0; 0 0 1"),
)
def normaliser_of_sne(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    r"""With a Gaussian $f$ and $R = \sum f$. The argument given for cpd-is-needed shows that
    $Z = 0$ minimises DR, at $\log 9$."""
    require.that(exact.is_psd(convex.laplacian(C_X - Fraction(1, 9))), "Z = 0 minimises DR")
    cost = -exact.log(kernels.scalar(exact.exp(-kernels.squared_distances(Z))))
    value = energy(np.multiply, exact.enclose(C_X), cost, exact.enclose(T))
    return require.below(value, exact.log(9), "the loss at $Z$ with $T$", "the least DR")


@corollary.needs(
    "$R$ is permutation invariant",
    C_X=matrix("0 1 0; 1 0 0; 0 0 0"),
    Z=matrix("1; -1; 1"),
    T=matrix("1 0 0; 0 0 1; 0 1 0"),
)
def pinned_points(C_X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    r"""With a Gaussian $f$, and $\log R$ the squared distance to this $Z$, DR is a convex
    quadratic, minimised exactly. GW vanishes at $Z$."""

    def cost(Y: np.ndarray) -> np.ndarray:
        return kernels.squared_distances(Y) + ((Y - Z) ** 2).sum()

    z = sympy.symbols("z:3")
    loss = reduction(np.multiply, C_X, cost(np.array(z)[:, None]))
    least = loss.subs(sympy.solve([loss.diff(x) for x in z]))
    return require.below(
        energy(np.multiply, C_X, cost(Z), T), least, "the loss at $Z$ with $T$", "the least DR"
    )


CLAIMS = [corollary]
