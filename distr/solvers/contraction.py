"""A problem's groups as the samples of a smaller problem.

Give group k the weight h_k, and two groups the mean affinity M_kl / (h_k h_l) of their members,
which is the barycenter of Lemma D.1. Any grouping of the groups then has the loss that it has on
the samples, less a constant. Nested levels, the sharded fit and the matching of views all solve
such a problem.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from distr.solvers.problem import Problem
from distr.structures import Dense, Sparse, Structure
from distr.structures.couplings import Membership
from distr.structures.sparse import Widened


def contracted(problem: Problem, groups: Membership, n_prototypes: int) -> Problem:
    """The problem of summarising `groups`, none of them empty, as `n_prototypes`."""
    C, masses = problem.affinity, groups.masses
    M: Structure = C.pooled(groups) if isinstance(C, Sparse) else C.contract(groups)
    if isinstance(C, Widened) and isinstance(M, Sparse):
        M = Widened(M.matrix, M.symmetric, near=C.near.pooled(groups))
    affinity = mean_affinity(M, masses, problem.criterion.loss.domain)
    return replace(
        problem.on(affinity, masses, problem.means(groups)),
        n_prototypes=min(n_prototypes, len(masses)),
        batches=None,
        apart=None,
        contracted=True,
    )


def mean_affinity(
    M: Structure, masses: np.ndarray, domain: tuple[float, float] = (0, np.inf)
) -> Structure:
    """M / (h h'), held to the `domain` that rounding may have left."""
    if not isinstance(M, Sparse):
        means = M.dense() / np.outer(masses, masses)
        return Dense(means.clip(*domain), M.symmetric)

    def divided(A: sparse.csr_array) -> sparse.csr_array:
        values = A.data / (masses.repeat(np.diff(A.indptr)) * masses[A.indices])
        return sparse.csr_array((values.clip(*domain), A.indices, A.indptr), A.shape)

    if isinstance(M, Widened):
        near = Sparse(divided(M.near.matrix), M.near.symmetric)
        return Widened(divided(M.matrix), M.symmetric, near=near)
    return Sparse(divided(M.matrix), M.symmetric)
