"""A task's groups as the samples of a smaller task.

Give group k the weight h_k, and two groups the mean affinity M_kl / (h_k h_l) of their members.
Any grouping of the groups then has the loss that it has on the samples, less a constant. Nested
levels, the sharded fit and the matching of views all solve such a task.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from distr.estimator.task import Given, Task
from distr.runtime.devices import HOST, to_numpy
from distr.structures import Dense, Sparse, Structure
from distr.structures.couplings import Membership


def contracted(task: Task, groups: Membership, n_prototypes: int) -> Task:
    """The task of summarising `groups`, none of them empty, as `n_prototypes`."""
    masses, domain = to_numpy(groups.masses), task.criterion.loss.domain

    def pooled(C: Structure) -> Structure:
        M = C.pooled(groups) if isinstance(C, Sparse) else C.contract(groups)
        return mean_affinity(M, masses, domain)

    affinity = pooled(task.affinity)
    given = Given(affinity, affinity if task.near is task.affinity else pooled(task.near))
    means, n = task.means(groups), min(n_prototypes, len(masses))
    return replace(task, samples=means, weights=masses, given=given, n_prototypes=n, batches=None)


def mean_affinity(
    M: Structure, masses: np.ndarray, domain: tuple[float, float] = (0, np.inf)
) -> Structure:
    """M / (h h'), held to the `domain` that rounding may have left."""
    if not isinstance(M, Sparse):
        means = to_numpy(M.dense()) / np.outer(masses, masses)
        return Dense(HOST.tensor(means.clip(*domain)), M.symmetric)
    A = M.matrix
    values = A.data / (masses.repeat(np.diff(A.indptr)) * masses[A.indices])
    return Sparse(
        sparse.csr_array((values.clip(*domain), A.indices, A.indptr), A.shape), M.symmetric
    )
