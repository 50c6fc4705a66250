"""Rules that place new samples among fitted prototypes."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from distr.estimator.batches import matched_batches
from distr.estimator.task import Task
from distr.runtime.devices import HOST, to_numpy
from distr.runtime.threads import map_blocks
from distr.samples import Features, Neighbors, nearest_columns
from distr.solvers.descent import Solution
from distr.structures import LowRank

_VOTERS = 10


@dataclass(frozen=True, eq=False)
class Vote:
    """The nearest fitted samples vote, by inverse squared distance. An exact match decides alone.

    Without `features`, a new sample comes as its distances to the fitted ones.
    """

    labels: np.ndarray
    features: Features | None

    def __call__(self, X: Any) -> np.ndarray:
        return self.count(self.neighbors(X))

    def among(self, allowed: np.ndarray, X: Any) -> np.ndarray:
        """The same, for samples that may join only the `allowed` prototypes."""
        vote, rows = self.restricted(allowed), np.flatnonzero(allowed[self.labels])
        return vote(X[:, rows] if self.features is None else X)

    def restricted(self, allowed: np.ndarray) -> "Vote":
        rows = np.flatnonzero(allowed[self.labels])
        return Vote(self.labels[rows], self.features and self.features.subset(rows))

    def neighbors(self, X: Any) -> Neighbors:
        k = min(_VOTERS, len(self.labels))
        return nearest_columns(X, k) if self.features is None else self.features.query(X, k)

    def count(self, neighbors: Neighbors) -> np.ndarray:
        indices, distances = neighbors

        def winners(start: int, stop: int) -> np.ndarray:
            ballots, gaps = self.labels[indices[start:stop]], distances[start:stop]
            weights = np.divide(gaps[:, :1], gaps, out=np.ones_like(gaps), where=gaps > 0)
            support = ((ballots[:, :, None] == ballots[:, None]) * weights[:, None]).sum(axis=2)
            return ballots[np.arange(len(ballots)), support.argmax(axis=1)]

        return np.concatenate(map_blocks(winners, len(indices), 4096))


@dataclass(frozen=True, eq=False)
class Linear:
    """For PCA: the prototype where a sample of vanishing weight adds the least loss.

    That cost is linear in the features. Neighbours would be a poor guide here, since they are
    near in all p dimensions and the prototypes divide only d of them.
    """

    centre: np.ndarray
    slopes: np.ndarray
    offsets: np.ndarray
    vote: Vote

    @classmethod
    def of(cls, task: Task, solution: Solution, vote: Vote) -> "Linear":
        assert task.features is not None
        X, target, coupling = task.features.X, solution.target.to(HOST), solution.coupling.to(HOST)
        if isinstance(C := task.affinity, LowRank):
            centre, pooled = X[0] - to_numpy(C.left[0]), coupling.pool(C.right)
        else:
            centre, sums = X.mean(axis=0), (coupling.to_scipy().T @ X).toarray()
            pooled = HOST.tensor(sums - np.outer(to_numpy(coupling.masses), centre))
        slopes = to_numpy(target.h2 @ pooled).T
        return cls(centre, slopes, to_numpy(target.f2 @ coupling.masses), vote)

    def __call__(self, X: Any) -> np.ndarray:
        def cheapest(start: int, stop: int) -> np.ndarray:
            if sparse.issparse(X):
                gains = X[start:stop] @ self.slopes - self.centre @ self.slopes
            else:
                gains = (X[start:stop] - self.centre) @ self.slopes
            return (self.offsets - gains).argmin(axis=1)

        neighbors = self.vote.neighbors(X)
        fitted = neighbors[1][:, 0] == 0  # these keep the label that their own weight earned
        cheap = np.concatenate(map_blocks(cheapest, X.shape[0], 1024))
        return np.where(fitted, self.vote.count(neighbors), cheap)

    def among(self, allowed: np.ndarray, X: Any) -> np.ndarray:
        offsets = np.where(allowed, self.offsets, np.inf)
        return replace(self, offsets=offsets, vote=self.vote.restricted(allowed))(X)


@dataclass(frozen=True, eq=False)
class Strongest:
    """For precomputed affinities: the prototype whose members have the greatest mean affinity.

    `shares` (N, m) is the coupling, with its columns scaled to sum to 1.
    """

    shares: sparse.csr_array

    def __call__(self, X: Any) -> np.ndarray:
        unlinked = np.flatnonzero(abs(X).sum(axis=1) == 0)
        if len(unlinked):
            raise ValueError(
                f"Row {unlinked[0]} has no affinity to any fitted sample, so nothing places it "
                f"({len(unlinked)} such rows in all). Link it to a neighbour, or leave it out."
            )
        return np.asarray((X @ self.shares).argmax(axis=1)).ravel()

    def among(self, allowed: np.ndarray, X: Any) -> np.ndarray:
        own = np.flatnonzero(allowed)
        members = np.unique(self.shares[:, own].nonzero()[0])
        return own[Strongest(self.shares[members][:, own])(X[:, members])]


Rule = Vote | Linear | Strongest


def place(rule: Rule, X: Any, fitted_batches: np.ndarray | None, batches: Any) -> np.ndarray:
    """The prototype of each row of X: with `batches`, one of those fitted to the row's batch."""
    if batches is None:
        if fitted_batches is not None and len(set(fitted_batches)) > 1:
            warnings.warn(
                "The fit kept each prototype to one batch, but no batches were given now, so a "
                "sample may join a prototype of any. Give them, if they are those of the fit.",
                stacklevel=3,
            )
        return rule(X)
    homes, codes = matched_batches(fitted_batches, batches, X.shape[0])
    labels = np.empty(len(codes), np.int64)
    for code in np.unique(codes):
        rows = np.flatnonzero(codes == code)
        labels[rows] = rule.among(homes == code, X[rows])
    return labels
