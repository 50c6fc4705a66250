"""What the paper's solvers are promised to do."""

from fractions import Fraction

import numpy as np
import sympy
from scipy.special import rel_entr, softmax

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import convex
from verification.oracles.coarsening import barycenter
from verification.oracles.enumeration import membership
from verification.oracles.kernels import gram
from verification.oracles.losses import L2, along_rows, energy, energy_gradient, table
from verification.strategies import Draw

mirror = Claim(
    "mirror-descent",
    "The mirror descent update",
    "Appendix E.2",
    Verdict.CORRECTED,
    r"""Rescaling the rows of $K = \exp(\nabla F(T) - \varepsilon \log T)$ is a step of mirror
    descent in the KL geometry.""",
    correction=r"""$K = T \odot \exp(-\nabla F(T) / \varepsilon)$. If $\varepsilon$ exceeds the
    range $\rho$ of the values $L(C_{ij}, \bar{C}_{kl})$, a step to $U$ lowers the loss by at least
    $(\varepsilon - \rho) \mathrm{KL}(U, T)$, whatever $L$ is.""",
    derivation=r"""The step minimises $\langle \nabla F, U \rangle + \varepsilon \mathrm{KL}(U, T)$,
    and setting the derivative to a constant in each row gives $K$. The second-order term of the
    loss is at most $\rho \|U - T\|_1^2 / 2$, and so at most $\rho \mathrm{KL}(U, T)$ by Pinsker's
    inequality.""",
)
conditional = Claim(
    "conditional-gradient",
    "Conditional gradient finds a local optimum",
    "Appendix E.2",
    Verdict.CORRECTED,
    """The conditional gradient algorithm converges to a local optimum of srGW.""",
    correction=r"""Its limit points are stationary, which allows saddles. A step with Frank-Wolfe
    gap $g$ lowers the loss by at least $\min(g / 2, g^2 / (8 \rho))$, so the gap tends to 0.""",
    derivation=r"""Along the step the loss is $F - g \gamma + a \gamma^2$, and $a \leq 2 \rho$ with
    $\rho$ as for mirror descent.""",
)
blocks = Claim(
    "block-descent",
    "Block coordinate descent finds a local optimum",
    "Section 4.1",
    Verdict.REFUTED,
    r"""Alternating between $Z$ and $T$ is guaranteed to reach a local optimum of DistR.""",
    derivation="""It can rest where each block is globally optimal given the other, and the two
    together are not even locally so. A random start makes such points unlikely, but a guarantee
    can speak of stationary points only.""",
)

UNIFORM = matrix("1 1; 1 1") / 4


def _loss_after(C: np.ndarray, D: np.ndarray, T: np.ndarray, log_K: np.ndarray) -> str:
    K = exact.exp(log_K)
    before, after = (energy(L2, *map(exact.enclose, (C, D, U))) for U in (T, K / K.sum()))
    return require.below(before, after)


@mirror.refuted_by(C=matrix("0"), D=matrix("0 0; 0 1"), T=matrix(".5 .5"))
def printed_update_climbs(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> str:
    r"""At a uniform $T$ the term in $\varepsilon$ cancels, and the loss rises for all of them."""
    return _loss_after(C, D, T, energy_gradient(L2, C, D, T))


@mirror.holds_once_corrected
def is_the_proximal_step(draw: Draw) -> None:
    """The closed form against cvxpy's solution of the step's convex problem."""
    N, n = draw(some.sizes(1, 3)), draw(some.sizes(2, 3))
    T, G = draw(some.couplings(draw(some.weights(N, True)), n, True)), draw(some.entries(N, n))
    U = T.sum(axis=1, keepdims=True) * softmax(np.log(T) - G, axis=1)
    require.close(U, convex.mirror_step(T, G), 1, tolerance=1e-3)


@mirror.holds_once_corrected
def descends(draw: Draw) -> None:
    """The promised decrease, by the four-index sum, for all three losses."""
    loss, C, D, h = draw(some.problems(draw(some.sizes(1, 5)), draw(some.sizes(2, 4))))
    shares, scale = draw(some.couplings(np.ones(len(h)), len(D), True)), loss.scale(C, D)
    rho = np.ptp(table(loss, C, D))
    epsilon, T = rho + (scale or 1) * draw(some.one_of([1e-3, 1.0])), h[:, None] * shares
    U = h[:, None] * softmax(np.log(shares) - energy_gradient(loss, C, D, T) / epsilon, axis=1)
    before, after = energy(loss, C, D, np.array([T, U]))
    require.at_most(after, before - (epsilon - rho) * rel_entr(U, T).sum(), epsilon + scale)


@mirror.needs(r"$\varepsilon$ is large", C=matrix("0"), D=matrix("1 0; 0 1"), T=matrix(".6 .4"))
def long_step_overshoots(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> str:
    r"""With $\varepsilon = \rho / 10$, the corrected update raises the loss."""
    return _loss_after(C, D, T, exact.log(T) - exact.enclose(10 * energy_gradient(L2, C, D, T)))


@conditional.refuted_by(C=matrix(".5 0; 0 .5"), D=matrix("1 0; 0 1"), T=UNIFORM)
def rests_on_a_saddle(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> str:
    """The gradient is flat, ties go to the first prototype, and the loss rises that way, so the
    step is 0. Towards the identity the loss is a falling parabola with its top at $T$."""
    require.that(not along_rows(energy_gradient(L2, C, D, T)).any(), "T is stationary")
    h = T.sum(axis=1)
    require.below(energy(L2, C, D, T), energy(L2, C, D, membership(np.array([0, 0]), h, 2)))
    return require.below(energy(L2, C, D, np.diag(h)), energy(L2, C, D, T))


@conditional.holds_once_corrected
def gap_bounds_the_decrease(draw: Draw) -> None:
    """The promised decrease is reached within the segment, by the four-index sum."""
    loss, C, D, h = draw(some.problems(draw(some.sizes(1, 5)), draw(some.sizes(2, 4))))
    T, scale = draw(some.couplings(h, len(D))), loss.scale(C, D)
    G, rho = energy_gradient(loss, C, D, T), np.ptp(table(loss, C, D))
    step = membership(G.argmin(axis=1), h, len(D)) - T
    gap = max(0, -(G * step).sum())
    gamma = min(1, gap / (4 * rho)) if rho else 0
    before, after = energy(loss, C, D, np.array([T, T + gamma * step]))
    require.at_most(after, before - gamma * gap / 2, scale)


@blocks.refuted_by(X=matrix("1; -1"), T=UNIFORM)
def blockwise_optimal_saddle(X: np.ndarray, T: np.ndarray) -> str:
    r"""With $L_2$ and inner products, $Z = 0$ gives the barycenter of $T$, and at $Z = 0$ all
    couplings are as good. Moving both by $t$ changes the loss by $-t^4$."""
    C, t = gram(X), sympy.Symbol("t")
    require.that(not barycenter(C, T).any(), "Z = 0 is optimal given T")
    change = energy(L2, C, gram(t * X), T + t * C * Fraction(1, 4)) - energy(L2, C, 0 * C, T)
    require.that(sympy.expand(change) == -(t**4), "the loss falls along the curve")
    return f"change of loss: {sympy.expand(change)}"


CLAIMS = [mirror, conditional, blocks]
