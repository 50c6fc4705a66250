"""The symmetric entropic affinity of `distr`, against its definition."""

import numpy as np
from scipy.special import entr

from distr.affinities import SymmetricEntropic
from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.claims import sea
from verification.claims.library.bridge import dense
from verification.oracles import convex, kernels
from verification.strategies import Draw

solver = Claim(
    "distr-sea",
    "The dense SEA solves its convex problem",
    "distr.affinities.SymmetricEntropic",
    Verdict.HOLDS,
    """With dense=True the affinity is symmetric, its rows sum to 1 and reach the perplexity, and
    no such matrix has a lower cost, all to within 1e-3.""",
)


@solver.holds
def against_cvxpy(draw: Draw) -> None:
    """Up to eight points, duplicates and slack constraints included. Costs are compared, since
    with duplicates the solution need not be unique."""
    N = draw(some.sizes(3, 8))
    X, perplexity = draw(some.points(N, 2)) * draw(some.scales), 1.5 + (N - 2) * draw(some.shares)
    P, cost = dense(SymmetricEntropic(perplexity, dense=True)(X)), kernels.squared_distances(X)
    require.close(P, P.T, 1)
    require.close(P.sum(axis=1), 1, 1, tolerance=1e-3)
    require.at_most(np.log(perplexity), entr(P).sum(axis=1), 1, tolerance=1e-3)
    least = (cost * convex.symmetric_entropic(cost, perplexity)).sum()
    require.close((cost * P).sum(), least, N * cost.max(), tolerance=1e-3)


@solver.holds
def against_the_enclosure() -> str:
    """On the 18 points whose exact SEA is known and is not CPD, entry by entry."""
    X = sea.mirrored(sea.WITNESS["z"]).astype(float)[:, None]
    error = dense(SymmetricEntropic(float(sea.PERPLEXITY), dense=True)(X)) - sea.witness_sea()
    require.close(error, 0, 1, tolerance=1e-3)
    return f"largest error: {require.magnitude(error):.1e}"


CLAIMS = [solver]
