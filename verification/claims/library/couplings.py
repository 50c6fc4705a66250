"""The steps in T of `distr`, against exact minimisation."""

import numpy as np
from scipy.special import softmax

from distr.solvers.coupling import CouplingSolver, conditional_gradient, mirror_descent
from distr.solvers.coupling.conditional_gradient import ConditionalGradient
from distr.solvers.coupling.mirror_descent import MirrorDescent
from distr.solvers.coupling.moves import Moves
from distr.solvers.objective import gradient
from distr.structures.couplings import Soft
from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims.library import bridge
from verification.claims.library.bridge import Instance, dense
from verification.oracles import convex, faces
from verification.oracles.enumeration import membership, memberships
from verification.oracles.losses import energy_gradient
from verification.strategies import Draw

line_search = Claim(
    "distr-line-search",
    "The line search is exact",
    "distr.solvers.coupling.conditional_gradient",
    Verdict.HOLDS,
    """A step of conditional gradient heads for the best vertex of the linearised loss, stops at
    the least loss on that segment, and knows its own gain and its new gradient.""",
)
cg = Claim(
    "distr-cg",
    "Conditional gradient descends to a stationary point",
    "distr.solvers.coupling.conditional_gradient",
    Verdict.HOLDS,
    """It returns a coupling no worse than its start, nearly stationary if it reports convergence.
    The problem is not convex, so the global optimum is counted and not promised.""",
)
md = Claim(
    "distr-md",
    "Mirror descent takes the corrected step",
    "distr.solvers.coupling.mirror_descent",
    Verdict.HOLDS,
    """Its update solves the KL proximal problem, and it returns a coupling no worse than its
    start.""",
)
single_move = Claim(
    "single-move",
    "The change of the loss when one sample moves",
    "Ours: distr.solvers.coupling.moves",
    Verdict.PROVED,
    r"""Let $C = h_1(C_X)$, $F = f_2(C_Z)$ and $H = h_2(C_Z)$. In a partition $l$, let $q$ hold the
    masses of the prototypes without sample $i$. The price of prototype $k$ for that sample is
    $[(F + F^\top) q]_k + h_i (F_{kk} - C_{ii} H_{kk}) -
    \sum_{j \neq i} h_j (C_{ij} H_{k l(j)} + C_{ji} H_{l(j) k})$. A move changes $E_L$ by $h_i$
    times the change in price. So a sweep that makes only moves to a lower price never raises the
    loss, whichever samples and prototypes it tries.""",
    derivation="""This is exact arithmetic. With very many prototypes the library estimates the
    first term with a tree, which the claim does not cover. Nor does it cover shards, which move at
    once. There, a round that raises the loss is undone.""",
    formal="single_moves",
    proof="""Take the pairs that hold the sample out of the sum. The rest does not change. Neither
    matrix need be symmetric. The instance is one sweep over three weighted points, under KL.""",
)
moves = Claim(
    "distr-moves",
    "Moves never raise the loss",
    "Ours: distr.solvers.coupling.moves",
    Verdict.HOLDS,
    """Each sweep changes the loss by the amount it predicts, which is never positive. When sweeps
    end, no single sample gains by moving. On large sparse affinities that is promised only with
    the option exhaustive; see distr-shortcut.""",
)


def _solve(
    draw: Draw, solver: CouplingSolver
) -> tuple[Instance, np.ndarray, bool, dict[str, bool]]:
    """Run from one drawn membership, and place the result between the start and the optimum."""
    case = draw(bridge.instances(5, 2) | bridge.instances(3, 3))
    start = draw(bridge.memberships(case.h, len(case.C_Z)))
    coupling, converged = solver(case.source, case.target, start)
    T, (least, _) = dense(coupling), faces.srgw(case.loss, case.C_X, case.C_Z, case.h)
    require.close(T.sum(axis=1), case.h, 1)
    require.at_most(0, T, 0)
    require.at_most(case.energy(T), case.energy(dense(start)), case.scale)
    require.at_most(least, case.energy(T), case.scale)
    hard = case.energy(memberships(case.h, len(case.C_Z))).min()
    before, after, slack = case.energy(dense(start)), case.energy(T), 1e-6 * case.scale
    rates = {"the optimum over all couplings is a membership": hard <= least + slack}
    if before > least + slack:
        rates["it reaches that optimum, from a start that is not one"] = after <= least + slack
    if before > hard + slack:
        rates["it matches the best membership, from a start that does not"] = after <= hard + slack
    return case, T, converged, rates


@line_search.holds
def against_a_fine_grid(draw: Draw) -> None:
    """The four-index sum at 33 points of the segment, its ends included."""
    case = draw(bridge.instances(5, 3))
    T = draw(some.couplings(case.h, len(case.C_Z)))
    G = gradient(case.source, case.target, Soft(T))
    U, G_U, change = conditional_gradient.step(case.source, case.target, T, G)
    step = membership(G.argmin(axis=1), case.h, len(case.C_Z)) - T
    segment = T + np.linspace(0, 1, 33)[:, None, None] * step
    require.at_most(0, U, 1)
    require.at_most(case.energy(U), case.energy(segment), case.scale)
    require.close(change.item(), case.energy(U) - case.energy(T), case.scale)
    require.close(G_U, gradient(case.source, case.target, Soft(U)), case.scale)


@cg.holds
def against_every_face(draw: Draw) -> dict[str, bool]:
    """One run from a drawn membership, against the exact optimum, on up to five samples."""
    case, T, converged, rates = _solve(draw, ConditionalGradient())
    if converged:
        G = energy_gradient(case.loss, case.C_X, case.C_Z, T)
        require.close((G * T).sum(), case.h @ G.min(axis=1), case.scale, tolerance=1e-3)
    return rates


@md.holds
def update_against_cvxpy(draw: Draw) -> None:
    """One update against cvxpy's solution of the proximal problem."""
    N, n, epsilon = draw(some.sizes(1, 3)), draw(some.sizes(2, 3)), 0.5 + 2 * draw(some.shares)
    shares, G = draw(some.couplings(np.ones(N), n, positive=True)), draw(some.entries(N, n))
    logits = mirror_descent.step(np.log(shares), G, epsilon)
    require.close(np.exp(logits), softmax(logits, axis=1), 1)
    require.close(np.exp(logits), convex.mirror_step(shares, G / epsilon), 1, tolerance=1e-3)


@md.holds
def run_against_every_face(draw: Draw) -> dict[str, bool]:
    """One run from a drawn membership, against the exact optimum, on up to five samples."""
    return _solve(draw, MirrorDescent())[-1]


@single_move.holds
def prices_are_the_changes(draw: Draw) -> None:
    """Every move of one sample against the four-index sum. The library makes the cheapest."""
    case = draw(bridge.instances(6, 4))
    loss, h, n = bridge.LOSSES[case.loss], case.h, len(case.C_Z)
    labels, i = draw(some.labels(len(h), n)).astype(np.int32), draw(some.sizes(0, len(h) - 1))
    C, F, H, own = loss.h1(case.C_X), loss.f2(case.C_Z), loss.h2(case.C_Z), np.arange(len(h)) == i
    others = membership(labels, h * ~own, n)
    prices = (F + F.T) @ others.sum(axis=0) + h[i] * (F - C[i, i] * H).diagonal()
    prices -= H @ (C[i] @ others) + (C[:, i] @ others) @ H
    after = np.array([case.energy(membership(np.where(own, k, labels), h, n)) for k in range(n)])
    changes = h[i] * (prices - prices[labels[i]])
    require.close(changes, after - after[labels[i]], case.scale)
    predicted = Moves().prepare(case.source, case.target, labels)(own)
    require.close([predicted, changes[labels[i]]], changes.min(), case.scale)


@moves.holds
def each_sweep_descends(draw: Draw) -> None:
    """Two sweeps in a row, against the four-index sum, on up to eight samples."""
    case = draw(bridge.instances(8, 4))
    N, n = len(case.C_X), len(case.C_Z)
    labels = draw(some.labels(N, n)).astype(np.int32)
    sweep = Moves().prepare(case.source, case.target, labels)
    for _ in range(2):
        before, predicted = case.energy(membership(labels, case.h, n)), sweep(np.ones(N, bool))
        require.close(predicted, case.energy(membership(labels, case.h, n)) - before, case.scale)
        require.at_most(predicted, 0, 0)


@moves.holds
def no_single_move_is_left(draw: Draw) -> dict[str, bool]:
    """One run from a drawn membership, against all its neighbours and the exact optimum."""
    case, T, converged, rates = _solve(draw, Moves())
    others = memberships(case.h, len(case.C_Z))
    neighbours = others[(others != T).any(axis=2).sum(axis=1) <= 1]
    require.that(converged, "the sweeps end")
    require.at_most(case.energy(T), case.energy(neighbours), case.scale)
    return rates


CLAIMS = [line_search, cg, md, single_move, moves]
