"""Rules that place new samples among fitted prototypes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from distr.fitting.batches import matched_batches
from distr.runtime.cautions import warn
from distr.runtime.threads import map_blocks
from distr.samples import Features, Matrix, Neighbors, nearest_columns
from distr.samples.outliers import DrawnIn
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution

VOTERS = 10


def ballot_weights(squares: np.ndarray) -> np.ndarray:
    """The inverses of sorted squared distances, scaled so that each row starts with 1."""
    nearest = squares[:, :1]
    return np.divide(nearest, squares, out=np.ones_like(squares), where=squares > nearest)


@dataclass(frozen=True, eq=False)
class Vote:
    """The nearest fitted samples vote, by inverse squared distance. An exact match decides alone.

    Without `features`, a new sample comes as its distances to the fitted ones.
    """

    labels: np.ndarray
    features: Features | None

    def __call__(self, X: Matrix) -> np.ndarray:
        return self.count(self.neighbors(X))

    def among(self, allowed: np.ndarray, X: Matrix) -> np.ndarray:
        """The same, for samples that may join only the `allowed` prototypes."""
        vote, rows = self.restricted(allowed), np.flatnonzero(allowed[self.labels])
        return vote(X[:, rows] if self.features is None else X)

    @property
    def vote(self) -> "Vote":
        """Every rule has a vote of the fitted samples, whether or not that decides."""
        return self

    def restricted(self, allowed: np.ndarray) -> "Vote":
        rows = np.flatnonzero(allowed[self.labels])
        return Vote(self.labels[rows], self.features and self.features.subset(rows))

    def neighbors(self, X: Matrix) -> Neighbors:
        k = min(VOTERS, X.shape[1] if self.features is None else len(self.labels))
        return nearest_columns(X, k) if self.features is None else self.features.query(X, k)

    def count(self, neighbors: Neighbors) -> np.ndarray:
        indices, distances = neighbors

        def winners(start: int, stop: int) -> np.ndarray:
            ballots = self.labels[indices[start:stop]]
            weights = ballot_weights(distances[start:stop])
            support = ((ballots[:, :, None] == ballots[:, None]) * weights[:, None]).sum(axis=2)
            return ballots[np.arange(len(ballots)), support.argmax(axis=1)]

        return np.concatenate(map_blocks(winners, len(indices), 4096))


@dataclass(frozen=True, eq=False)
class Linear:
    """For PCA: the prototype where a sample of vanishing weight adds the least loss.

    That cost is linear in the features. Neighbours would be a poor guide here, since they are
    near in all p dimensions and the prototypes divide only d of them. The neighbours decide only
    for a fitted sample, and for one that they send to an outlier's prototype, whose offset is
    infinite.
    """

    centre: np.ndarray
    slopes: np.ndarray
    offsets: np.ndarray
    vote: Vote

    @classmethod
    def of(cls, X: Matrix, solution: Solution, vote: Vote) -> "Linear":
        """From the features X whose centred inner products were C_X."""
        target, T = solution.target, solution.coupling
        centre, sums = X.mean(axis=0), T.to_scipy().T @ X
        sums = sums.toarray() if sparse.issparse(sums) else sums
        pooled = sums - np.outer(T.masses, centre)
        return cls(centre, (target.h2 @ pooled).T, target.f2 @ T.masses, vote)

    def __call__(self, X: Matrix) -> np.ndarray:
        def cheapest(start: int, stop: int) -> np.ndarray:
            if sparse.issparse(X):
                gains = X[start:stop] @ self.slopes - self.centre @ self.slopes
            else:
                gains = (X[start:stop] - self.centre) @ self.slopes
            return (self.offsets - gains).argmin(axis=1)

        neighbors = self.vote.neighbors(X)
        voted, fitted = self.vote.count(neighbors), neighbors[1][:, 0] == 0
        cheap = np.concatenate(map_blocks(cheapest, X.shape[0], 1024))
        return np.where(fitted | np.isinf(self.offsets[voted]), voted, cheap)

    def among(self, allowed: np.ndarray, X: Matrix) -> np.ndarray:
        offsets = np.where(allowed, self.offsets, np.inf)
        return replace(self, offsets=offsets, vote=self.vote.restricted(allowed))(X)

    def neighbors(self, X: Matrix) -> Neighbors:
        return self.vote.neighbors(X)


@dataclass(frozen=True, eq=False)
class Strongest:
    """For precomputed affinities: the prototype whose members have the greatest mean affinity.

    `shares` (N, m) is the coupling, with its columns scaled to sum to 1.
    """

    shares: sparse.csr_array

    def __call__(self, X: Matrix) -> np.ndarray:
        unlinked = np.flatnonzero(abs(X).sum(axis=1) == 0)
        if len(unlinked):
            raise ValueError(
                f"Row {unlinked[0]} has no affinity to any fitted sample, so nothing places it "
                f"({len(unlinked)} such rows in all). Link it to a neighbour, or leave it out."
            )
        return np.asarray((X @ self.shares).argmax(axis=1)).ravel()

    def among(self, allowed: np.ndarray, X: Matrix) -> np.ndarray:
        own = np.flatnonzero(allowed)
        members = np.unique(self.shares[:, own].nonzero()[0])
        return own[Strongest(self.shares[members][:, own])(X[:, members])]

    @property
    def vote(self) -> Vote:
        return Vote(np.ravel(self.shares.argmax(axis=1)), None)

    @staticmethod
    def neighbors(X: Matrix, square: bool = False) -> Neighbors:
        """By the greatest positive affinities, whose inverses stand for squared distances.

        In the `square` matrix that was fitted, no row is its own neighbour.
        """

        def strongest(start: int, stop: int) -> Neighbors:
            A = X[start:stop]
            if square:
                A = A - np.inf * sparse.eye_array(*A.shape, k=start, format="csr")
            A = A.copy()
            values = A if isinstance(A, np.ndarray) else A.data
            values.clip(min=0, out=values)
            indices, squares = nearest_columns(-A, min(VOTERS, X.shape[1]))
            linked = (squares > 0) & np.isfinite(squares)
            return indices, np.power(squares, -0.5, out=np.full_like(squares, np.inf), where=linked)

        indices, squares = zip(*map_blocks(strongest, X.shape[0], 512), strict=True)
        return np.vstack(indices), np.vstack(squares)


Rule = Vote | Linear | Strongest


def rule_for(problem: Problem, solution: Solution, outliers: DrawnIn | None) -> Rule:
    """The rule that the model needs, as far as the samples allow it. No prototype may be empty."""
    if problem.samples is None:
        T = solution.coupling.to_scipy()
        return Strongest(T @ sparse.diags_array(1 / T.sum(axis=0)))
    # A copy of the record, without the index that the fit built.
    features = problem.features and replace(problem.features)
    vote = Vote(solution.coupling.labels.copy(), features)
    if features is None or problem.needs.new_samples == "vote":
        return vote
    if outliers is None:
        return Linear.of(features.X, solution, vote)
    rule, ordinary = Linear.of(outliers.X, solution, vote), np.delete(vote.labels, outliers.far)
    shared = np.isin(np.arange(len(rule.offsets)), ordinary)
    offsets = np.where(shared, rule.offsets, np.inf)
    return replace(rule, centre=rule.centre + outliers.origin, offsets=offsets)


def place(
    rule: Rule, X: Matrix, fitted_batches: np.ndarray | None, batches: ArrayLike | None
) -> np.ndarray:
    """The prototype of each row of X: with `batches`, one of those fitted to the row's batch."""
    if batches is None:
        if fitted_batches is not None and len(set(fitted_batches)) > 1:
            warn(
                "The fit kept each prototype to one batch, but no batches were given now, so a "
                "sample may join a prototype of any. Give them, if they are those of the fit."
            )
        return rule(X)
    homes, codes = matched_batches(fitted_batches, batches, X.shape[0])
    labels = np.empty(len(codes), np.int64)
    for code in np.unique(codes):
        rows = np.flatnonzero(codes == code)
        labels[rows] = rule.among(homes == code, X[rows])
    return labels
