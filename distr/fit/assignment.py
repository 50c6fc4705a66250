"""Rules that place new samples among fitted prototypes."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from distr.runtime.cautions import warn
from distr.runtime.threads import map_blocks
from distr.samples import Features, Matrix, Neighbors, nearest_columns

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


def place(
    rule: Rule, X: Matrix, fitted_batches: np.ndarray | None, batches: np.ndarray | None
) -> np.ndarray:
    """The prototype of each row of X: one of those fitted to its batch, unless that is None."""
    if batches is None:
        if fitted_batches is not None and len(set(fitted_batches)) > 1:
            warn(
                "The fit kept each prototype to one batch, but no batches were given now, so a "
                "sample may join a prototype of any. Give them, if they are those of the fit."
            )
        return rule(X)
    homes, codes = matched_batches(fitted_batches, batches)
    labels = np.empty(len(codes), np.int64)
    for code in np.unique(codes):
        rows = np.flatnonzero(codes == code)
        labels[rows] = rule(X[rows]) if code < 0 else rule.among(homes == code, X[rows])
    return labels


def matched_batches(fitted: np.ndarray | None, names: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As numbers, the batches of the prototypes and those of new samples, with -1 for None."""
    if fitted is None:
        raise ValueError("The fit had no batches, so there are none to keep to. Leave them out.")
    homes, known = pd.factorize(as_text(fitted))
    codes = np.where(pd.isna(names), -1, pd.Index(known).get_indexer(as_text(names)))
    if (strange := (codes < 0) & pd.notna(names)).any():
        row, listed = strange.argmax(), list(dict.fromkeys(fitted))
        raise ValueError(
            f"The batch {names[row]!r} of row {row} is not one of the fit's "
            f"({', '.join(map(repr, listed[:5]))}{', ...' * (len(listed) > 5)}). Place a new batch "
            "without naming batches."
        )
    return homes, codes


def as_text(values: np.ndarray) -> np.ndarray:
    """The class or batch 1 of an array is the "1" of a table. None stays."""
    codes, names = pd.factorize(np.asarray(values, object))
    whole = (int(name) if isinstance(name, float) and name.is_integer() else name for name in names)
    return np.array([*map(str, whole), None], object)[codes]
