"""Lemma 3.1: dimensionality reduction as a Gromov-Monge problem."""

from itertools import product

import numpy as np

from verification import require
from verification import strategies as some
from verification.claim import Claim, Verdict
from verification.exact import matrix
from verification.oracles import kernels
from verification.oracles.enumeration import orders, relabellings
from verification.oracles.losses import L2, reduction
from verification.strategies import Draw

lemma = Claim(
    "gromov-monge",
    "Reduction is a Gromov-Monge problem",
    "Lemma 3.1",
    Verdict.PROVED,
    r"""Let $L$ be any loss and $C_Z$ be permutation equivariant. Then
    $\mathrm{DR}(Z) = \sum_{ij} L([C_X]_{ij}, [C_Z(Z)]_{ij})$ has the same minimum when a
    permutation of the indices of $C_Z$ may be chosen too, and the minimisers correspond.""",
    formal="gromov_monge",
    proof="""By equivariance, permuting the indices is permuting the points. The instance is SNE on
    three points, fitted to its own similarity.""",
)


@lemma.holds
def minima_and_minimisers_agree(draw: Draw) -> None:
    """Every embedding into three drawn sites, under every permutation, for losses of any shape."""
    N = draw(some.sizes(1, 3))
    C_X, sites = draw(some.entries(N, N)), draw(some.points(3, 2))
    loss = draw(some.one_of([L2, np.multiply, lambda a, b: np.cos(3 * a + 5 * b)]))
    kernel = draw(
        some.one_of([kernels.gram, kernels.gaussian, lambda Z: kernels.row(kernels.student(Z))])
    )
    embeddings = [sites[list(choice)] for choice in product(range(3), repeat=N)]
    values = np.array([loss(C_X, np.array(relabellings(kernel(Z)))) for Z in embeddings])
    values, scale = values.sum(axis=(2, 3)), 1 + require.magnitude(values)
    least = values[:, 0].min()
    require.close(values.min(), least, scale)
    best, order = np.unravel_index(values.argmin(), values.shape)
    require.close(reduction(loss, C_X, kernel(embeddings[best][[*orders(N)][order]])), least, scale)


@lemma.needs("equivariance", C_X=matrix("2 1; 1 1"), C_Z=matrix("1 1; 1 2"))
def constant_similarity(C_X: np.ndarray, C_Z: np.ndarray) -> str:
    """If $C_Z$ ignores $Z$, only the permutation can swap the two points."""
    return require.below(
        reduction(L2, C_X, C_Z[::-1, ::-1]),
        reduction(L2, C_X, C_Z),
        "DR with the two points swapped",
        "DR at every $Z$",
    )


CLAIMS = [lemma]
