"""Appendix E.2: the update of mirror descent, and its convergence."""

import numpy as np
import sympy
from scipy.special import rel_entr

from verification import exact, require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import convex, faces, mirror
from verification.oracles.enumeration import memberships
from verification.oracles.losses import L2, energy, energy_gradient, table
from verification.strategies import Draw

update = Claim(
    "mirror-descent",
    "The mirror descent update",
    "Appendix E.2",
    Verdict.CORRECTED,
    r"""Rescaling the rows of $K = \exp(\nabla F(T) - \varepsilon \log T)$ is a step of mirror
    descent in the KL geometry.""",
    correction=r"""$K = T \odot \exp(-\nabla F(T) / \varepsilon)$.""",
    derivation=r"""The step minimises $\langle \nabla F, U \rangle + \varepsilon \mathrm{KL}(U, T)$,
    and setting the derivative to a constant in each row gives $K$.""",
)
convergence = Claim(
    "mirror-convergence",
    "Mirror descent converges, for each of the losses",
    "Appendix E.2",
    Verdict.HOLDS,
    r"""Let $T_0$ be positive, and $\varepsilon$ exceed the range $\rho$ of the values
    $L(C_{ij}, \bar{C}_{kl})$. Then the symmetrised KL lengths of all steps add up to at most
    $B = (F(T_0) - \min F) / (\varepsilon - \rho)$, and for every coupling $X$ the mean of
    $\langle \nabla F(T_k), T_k - X \rangle$ over $m$ steps is at most
    $\varepsilon (\mathrm{KL}(X, T_0) + B) / m$. So a limit of the iterates is stationary.""",
    reading=r"""The paper promises a stationary point at a finite rate, and cites the constants;
    those here are ours. We take the corrected update, a positive start, which $\log T$ requires,
    and a large enough $\varepsilon$, which the paper tunes for stability.""",
    derivation=r"""For a step from $T$ to $U$ the first-order term of the loss is $-\varepsilon$
    times its length. The second-order term is at most $\rho \|U - T\|_1^2 / 2$, and so at most
    $\rho \mathrm{KL}(U, T)$ by Pinsker's inequality, whatever $L$ is. The second bound is the
    three-point identity of KL, summed over the steps.""",
)

HALF, EYE = matrix("1 0 0; 0 1 0; 0 0 1") / 2, matrix("1 0; 0 1")


@update.refuted_by(C=HALF, D=matrix("1 0; 0 2"), T=matrix("1 1; 1 1; 1 1") / 6)
def printed_update_climbs(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> str:
    r"""At a uniform $T$ the term in $\varepsilon$ cancels, and the loss rises for all of them."""
    U = mirror.reweighted(exact.enclose(T), exact.exp(energy_gradient(L2, C, D, T)))
    before, after = (energy(L2, *map(exact.enclose, (C, D, S))) for S in (T, U))
    return require.below(before, after, "the loss at $T$", "the loss after one printed step")


@update.holds_once_corrected
def is_the_proximal_step(draw: Draw) -> None:
    """The closed form against cvxpy's solution of the step's convex problem."""
    N, n = draw(some.sizes(1, 3)), draw(some.sizes(2, 3))
    T, G = draw(some.couplings(draw(some.weights(N, True)), n, True)), draw(some.entries(N, n))
    require.close(mirror.update(T, G, 1), convex.mirror_step(T, G), 1, tolerance=1e-3)


@convergence.holds
def at_the_promised_rate(draw: Draw) -> None:
    """Sixty steps under each of the three losses. Each gains what its length promises, and both
    bounds hold, with the exact minimum and at every vertex $X$."""
    N, n = draw(some.one_of([(3, 2), (3, 3), (5, 2)]))
    (loss, C, D, _), h = draw(some.problems(N, n)), draw(some.weights(N, positive=True))
    rho, scale = np.ptp(table(loss, C, D)), loss.scale(C, D) or 1
    epsilon = rho + scale * draw(some.one_of([1e-3, 1.0]))
    path, slopes = [draw(some.couplings(h, n, positive=True))], []
    for _ in range(60):
        slopes.append(energy_gradient(loss, C, D, path[-1]))
        path.append(mirror.update(path[-1], slopes[-1], epsilon))
    T, G, X = np.array(path), np.array(slopes), memberships(h, n)
    values = energy(loss, C, D, T)
    lengths = (np.diff(T, axis=0) * np.diff(np.log(T), axis=0)).sum(axis=(1, 2))
    require.at_most((epsilon - rho) * lengths, -np.diff(values), scale)
    bound = (values[0] - faces.srgw(loss, C, D, h)[0]) / (epsilon - rho)
    require.at_most(lengths.sum(), bound, 1)
    regret = (G * T[:-1]).sum() - (G.sum(axis=0) * X).sum(axis=(1, 2))
    require.at_most(regret, epsilon * (rel_entr(X, T[0]).sum(axis=(1, 2)) + bound), scale)


@convergence.needs(r"$\varepsilon$ is large", C=HALF, D=EYE, T=matrix("3 1; 3 1; 3 1") / 12)
def long_steps_cycle(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> None:
    r"""With $\rho = 1$ and $\varepsilon = 1 / \log 27$, each step swaps the two columns."""
    for before in (T, T[:, ::-1]):
        G = energy_gradient(L2, C, D, before)
        after = mirror.reweighted(before, np.array(sympy.Integer(27)) ** (G[:, :1] - G))
        require.that((after == before[:, ::-1]).all() and (after != before).any(), "a swap")


@convergence.needs("a positive start", C=HALF, D=EYE, T=matrix("1 0; 1 0; 1 0") / 3)
def hard_start(C: np.ndarray, D: np.ndarray, T: np.ndarray) -> str:
    """No update leaves this start, as frozen-start shows, yet it is not stationary: the linearised
    loss is lower at another coupling."""
    G = energy_gradient(L2, C, D, T)
    return require.below(
        T.sum(axis=1) @ G.min(axis=1),
        (G * T).sum(),
        "the least linearised loss",
        "its value at $T$",
    )


CLAIMS = [update, convergence]
