"""Where conditional gradient and block coordinate descent end."""

import numpy as np
import sympy

from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import faces
from verification.oracles.coarsening import barycenter
from verification.oracles.enumeration import membership
from verification.oracles.kernels import gram
from verification.oracles.losses import L2, along_rows, energy, energy_gradient, table
from verification.oracles.spectral import best_gram_points
from verification.strategies import Draw

conditional = Claim(
    "conditional-gradient",
    "Conditional gradient finds a local optimum",
    "Appendix E.2",
    Verdict.CORRECTED,
    """The conditional gradient algorithm converges to a local optimum of srGW.""",
    correction=r"""Its limit points are stationary, which allows saddles. A step with Frank-Wolfe
    gap $g$ lowers the loss by at least $\min(g / 2, g^2 / (8 \rho))$, so the gap tends to 0.""",
    derivation=r"""Along the step the loss is $F - g \gamma + a \gamma^2$, and $a \leq 2 \rho$ for
    the range $\rho$ of the values $L(C_{ij}, \bar{C}_{kl})$.""",
)
blocks = Claim(
    "block-descent",
    "Block coordinate descent finds a local optimum",
    "Section 4.1",
    Verdict.CORRECTED,
    r"""Alternating between $Z$ and $T$ is guaranteed to reach a local optimum of DistR.""",
    reading="""Each block is minimised exactly. A fixed number of Adam's steps only comes near.""",
    correction=r"""Its limit points are stationary, which allows saddles. After a step in $Z$ the
    gradient in $Z$ is 0, and the next round gains at least as much as a step of conditional
    gradient, so the Frank-Wolfe gap in $T$ tends to 0.""",
    derivation="""It can rest where each block is globally optimal given the other, and the two
    together are not even locally so. A random start makes such points unlikely.""",
)

UNIFORM = matrix("1 1; 1 1; 1 1") / 6


@conditional.refuted_by(C=matrix("1 0 0; 0 1 0; 0 0 1") / 2, D=matrix("1 0; 0 1"), T=UNIFORM)
def rests_on_a_saddle(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> str:
    """The gradient is flat, ties go to the first prototype, and the loss rises that way, so the
    step is 0. Towards a partition in two the loss is a falling parabola with its top at $T$."""
    require.that(not along_rows(energy_gradient(L2, C, D, T)).any(), "T is stationary")
    together, apart = energy(
        L2, C, D, membership(np.array([[0, 0, 0], [0, 1, 1]]), T.sum(axis=1), 2)
    )
    require.below(energy(L2, C, D, T), together)
    return require.below(
        apart,
        energy(L2, C, D, T),
        "the loss with the first sample apart from the other two",
        "the loss at $T$",
    )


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


@blocks.refuted_by(X=matrix("1 1; -1 1; 0 -2"), Z=matrix(".5; -.5"), T=UNIFORM)
def blockwise_optimal_saddle(X: np.ndarray, Z: np.ndarray, T: np.ndarray) -> str:
    r"""With $L_2$ and inner products, the embedding 0 gives the barycenter of $T$, and there all
    couplings are as good. Moving to $t Z$, while $T$ tilts by $t$ along the first axis of $X$,
    lowers the loss for every $t$ up to 1."""
    C, t = gram(X), sympy.Symbol("t", positive=True)
    require.that(not barycenter(C, T).any(), "0 is optimal given T")
    tilted = T * (1 + t * X[:, :1] * np.array([1, -1]))
    change = sympy.expand(energy(L2, C, gram(t * Z), tilted) - energy(L2, C, gram(0 * Z), T))
    require.that(change.is_negative, "the loss falls along the curve")
    return f"change of loss: {change}"


@blocks.holds_once_corrected
def gap_bounds_the_gain_of_a_round(draw: Draw) -> None:
    """For the PCA model, with $Z$ by Eckart and Young and $T$ by exact srGW."""
    (N, n), d = draw(some.one_of([(3, 2), (3, 3), (5, 2)])), draw(some.sizes(1, 2))
    C, h = draw(some.psd(N)), draw(some.weights(N, positive=True))
    T, scale = draw(some.couplings(h, n)), require.magnitude(C)
    Z = best_gram_points(C, T, d)
    pull = T.T @ C @ T - np.outer(T.sum(axis=0), T.sum(axis=0)) * gram(Z)
    require.close(pull @ Z, 0, scale**1.5)  # the gradient in Z, up to a factor
    G, rho = energy_gradient(L2, C, gram(Z), T), np.ptp(table(L2, C, gram(Z)))
    gap, (_, U) = (G * T).sum() - h @ G.min(axis=1), faces.srgw(L2, C, gram(Z), h)
    gain = energy(L2, C, gram(Z), T) - energy(L2, C, gram(best_gram_points(C, U, d)), U)
    require.at_most(min(gap / 2, gap**2 / (8 * rho)) if rho else 0, gain, scale**2)


CLAIMS = [conditional, blocks]
