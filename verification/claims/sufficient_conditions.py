"""Propositions B.1 and B.2: conditions under which soft couplings gain nothing."""

from collections.abc import Callable

import numpy as np
from mpmath import iv

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import faces
from verification.oracles.losses import L2, energy, reduction
from verification.strategies import Draw

general = Claim(
    "sufficient-condition",
    "The general sufficient condition",
    "Proposition B.1",
    Verdict.PROVED,
    r"""Let $L(a, \cdot)$ be convex. If replacing $C_Z$ by $T C_Z T^\top$, for a doubly stochastic
    $T$, cannot lower the minimum of DR, then
    $\min_Z \mathrm{DR}(Z) = N^2 \min_Z \mathrm{GW}_L$.""",
    formal="sufficient_condition",
    proof="""Jensen's inequality, which is proved too, is applied to each pair. The instance is
    $L_2$ with $[C_Z]_{kl} = z_k - z_l$.""",
)
stable = Claim(
    "stable-image",
    "First condition: a stable image",
    "Proposition B.2 (i)",
    Verdict.PROVED,
    r"""The same equality holds if $L(a, \cdot)$ is convex and, for all $Z$ and doubly stochastic
    $T$, some $Y$ has $C_Z(Y) = T C_Z(Z) T^\top$.""",
    formal="stable_image",
    proof="""That $Y$ meets the hypothesis of Proposition B.1. The instance is $L = |a - b|$ with
    $[C_Z]_{kl} = z_k - z_l$.""",
)
dominated = Claim(
    "dominated-image",
    "Second condition: a dominated image",
    "Proposition B.2 (ii)",
    Verdict.PROVED,
    r"""The same equality holds if $L(a, \cdot)$ is convex and non-decreasing and, for all $Z$ and
    doubly stochastic $T$, some $Y$ has $C_Z(Y) \leq T C_Z(Z) T^\top$ entry by entry.""",
    formal="dominated_image",
    proof="""As the loss never falls, that $Y$ meets the hypothesis of Proposition B.1. The instance
    is $L = a b$ with $[C_Z]_{kl} = (z_k - z_l - 1)^2$.""",
)

EYE, SWAP, SOFT = matrix("1 0; 0 1"), matrix("0 1; 1 0"), matrix(".5 .5; .5 .5")


@general.holds
def gw_is_sandwiched(draw: Draw) -> None:
    r"""For each $C_Z$, exact $N^2 \mathrm{GW}$ lies between the loss of $T C_Z T^\top$ at its
    optimal $T$ and that of $C_Z$. Under the hypothesis, both ends have the same minimum."""
    N = draw(some.sizes(2, 3))
    loss, C_X, C_Z, _ = draw(some.problems(N, N))
    (value, T), scale = faces.birkhoff(loss, C_X, C_Z), loss.scale(C_X, C_Z)
    require.at_most(reduction(loss, C_X, T @ C_Z @ T.T), value, scale)
    require.at_most(value, reduction(loss, C_X, C_Z), scale)


@general.holds
def jensen_step(draw: Draw) -> None:
    """The left half of that sandwich for any doubly stochastic matrix, up to seven points."""
    N = draw(some.sizes(1, 7))
    (loss, C_X, C_Z, _), T = draw(some.problems(N, N)), draw(some.doubly_stochastic(N))
    averaged = reduction(loss, C_X, T @ C_Z @ T.T)
    require.at_most(averaged, energy(loss, C_X, C_Z, T), loss.scale(C_X, C_Z))


@general.needs("convexity", C_X=SWAP, C_Z=EYE, T=SOFT)
@stable.needs("convexity", C_X=SWAP, C_Z=EYE, T=SOFT)
def concave_distance(C_X: np.ndarray, C_Z: np.ndarray, T: np.ndarray) -> str:
    r"""With $L = \sqrt{|a - b|}$ and the stable family of all $S S^\top$, $S$ doubly stochastic."""
    return _beats_averaged_identities(lambda a, b: exact.sqrt(abs(a - b)), C_X, C_Z, T)


@general.needs("averaging gains nothing", C_X=SWAP, C_Z=EYE, T=SOFT)
@stable.needs("stability", C_X=SWAP, C_Z=EYE, T=SOFT)
def single_matrix(C_X: np.ndarray, C_Z: np.ndarray, T: np.ndarray) -> str:
    """With $L_2$ and a family that holds the identity alone."""
    return require.below(
        energy(L2, C_X, C_Z, T), reduction(L2, C_X, C_Z), "the loss with $T$", "the least DR"
    )


@stable.holds
def boxes(draw: Draw) -> None:
    """The matrices with entries in an interval form a stable family, over which clipping solves
    DR. Exact GW attains that value, and is no lower at another member."""
    N = draw(some.sizes(2, 3))
    loss, C_X, C_Z, _ = draw(some.problems(N, N))
    best, scale = C_X.clip(C_Z.min(), C_Z.max()), loss.scale(C_X, C_Z)
    least = reduction(loss, C_X, best)
    require.close(faces.birkhoff(loss, C_X, best)[0], least, scale)
    require.at_most(least, faces.birkhoff(loss, C_X, (C_Z + best) / 2)[0], scale)


@dominated.holds
def convex_costs(draw: Draw) -> None:
    r"""$L = a b$ with $a \geq 0$ and $[C_Z]_{ij} = (z_i - z_j - u)^2 + (z_i - v)^2$, so that
    $Y = T Z$ dominates and least squares solves DR. Exact GW attains that value and no less."""
    N = draw(some.sizes(2, 3))
    C_X, (u, v) = np.abs(draw(some.entries(N, N))), draw(some.entries(2))

    def C_Z(z: np.ndarray) -> np.ndarray:
        return (z[:, None] - z - u) ** 2 + (z[:, None] - v) ** 2

    first, second = np.repeat(np.eye(N), N, axis=0), np.tile(np.eye(N), (N, 1))
    root = np.tile(np.sqrt(C_X).ravel(), 2)
    design, goal = np.vstack([first - second, first]), np.repeat([u, v], N * N)
    best = np.linalg.lstsq(root[:, None] * design, root * goal)[0]
    other = best + draw(some.entries(N)) * draw(some.one_of([0.05, 1.0]))
    least, scale = reduction(np.multiply, C_X, C_Z(best)), require.magnitude(C_Z(best), C_Z(other))
    require.close(faces.birkhoff(np.multiply, C_X, C_Z(best))[0], least, 1 + scale)
    require.at_most(least, faces.birkhoff(np.multiply, C_X, C_Z(other))[0], 1 + scale)


@dominated.needs("convexity", C_X=EYE, C_Z=EYE, T=SOFT)
def concave_and_increasing(C_X: np.ndarray, C_Z: np.ndarray, T: np.ndarray) -> str:
    r"""With $L = a \sqrt{b}$ and the family of all $S S^\top$, $S$ doubly stochastic."""
    return _beats_averaged_identities(lambda a, b: a * exact.sqrt(b), C_X, C_Z, T)


@dominated.needs("monotonicity", C_X=SWAP, C_Z=EYE, floor=matrix("-1 -1; -1 -1"), T=SOFT)
def useless_floor(C_X: np.ndarray, C_Z: np.ndarray, floor: np.ndarray, T: np.ndarray) -> str:
    """With $L_2$ and a family of two, of which one lies under everything and fits badly."""
    least = min(reduction(L2, C_X, member) for member in (C_Z, floor))
    return require.below(energy(L2, C_X, C_Z, T), least, "the loss with $T$", "the least DR")


@dominated.needs("domination", C_X=EYE, C_Z=EYE, T=SOFT)
def nothing_below(C_X: np.ndarray, C_Z: np.ndarray, T: np.ndarray) -> str:
    """With $L = a b$ and a family that holds the identity alone."""
    return require.below(
        energy(np.multiply, C_X, C_Z, T),
        reduction(np.multiply, C_X, C_Z),
        "the loss with $T$",
        "the least DR",
    )


def _beats_averaged_identities(loss: Callable, *witness: np.ndarray) -> str:
    """S S' has s on its diagonal and 1 - s off it, so one interval covers the whole family."""
    C_X, C_Z, T = map(exact.enclose, witness)
    s = iv.mpf([0.5, 1])
    least = reduction(loss, C_X, np.array([[s, 1 - s], [1 - s, s]]))
    return require.below(energy(loss, C_X, C_Z, T), least.a, "the loss with $T$", "the least DR")


CLAIMS = [general, stable, dominated]
