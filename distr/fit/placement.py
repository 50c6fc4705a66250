"""New samples on a finished map: where each lies, how surely, and how strange it is."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.spatial import KDTree

from distr.clustering.majority import majority, membership
from distr.fit import assignment
from distr.fit.assignment import VOTERS, Rule, Vote, ballot_weights
from distr.fit.novelty import Strangeness
from distr.fit.profiles import Profiles
from distr.fit.repertoire import Repertoire
from distr.runtime.cautions import warn
from distr.runtime.threads import map_blocks
from distr.samples import Features, Matrix, Neighbors

_CROWD = 4  # neighbours: the tightest crowd of so many on the map sets the width of the kernel
_PROBES = 200  # samples of each side, to judge whether new ones resemble the fitted ones
_TOLD = 3  # unknown kinds, in a warning
_STEPS = 5  # from the best neighbour's position to the minimum beside it


@dataclass(frozen=True, eq=False)
class Placed:
    """What `place` finds for Q new samples.

    The ten nearest fitted samples of each new one vote, with the inverse of their squared distance.
    With precomputed affinities, the ten of greatest affinity vote, with that affinity.

    Attributes
    ----------
    labels : array (Q,)
        The prototype of each sample, as `predict` gives it.
    embedding : array (Q, d)
        The position of each sample, on the map of `sample_embedding_`. After a fit without
        `embed_samples`, it is a coarse position among the prototypes of the sample's neighbours. A
        sample whose neighbours lie in two places joins one of them.
    confidence : array (Q,)
        The share of the vote that went to the sample's prototype, from 0 to 1. With `batches`,
        only neighbours in the sample's own batch vote.
    novelty : array (Q,)
        The share of the fitted samples that look less strange than this one, from 0 to 1. About 1%
        of familiar samples pass 0.99, if the fit has a few hundred or more.
    classes : array (Q,) or None
        The class that wins the vote, or None if the sample is unknown. If no neighbour has a
        class, each votes with the commonest in its prototype, as they do after a fit on a Dask
        array. The whole attribute is None unless the classes of the fitted samples are known.
    class_confidence : array (Q,) or None
        The share of the vote that the class won, from 0 to 1, or NaN if the sample is unknown.
    unknown : array (Q,) of bool
        Whether the sample is of a kind that the fit lacks. Unlike its place, this is judged from
        all the new samples together.
    markers : array (Q,)
        For an unknown sample, the features that mark its kind, as one text. For others, None.
    """

    labels: np.ndarray
    embedding: np.ndarray
    confidence: np.ndarray
    novelty: np.ndarray
    classes: np.ndarray | None = None
    class_confidence: np.ndarray | None = None
    unknown: np.ndarray = field(default_factory=lambda: np.empty(0, bool))
    markers: np.ndarray = field(default_factory=lambda: np.empty(0, object))

    @classmethod
    def of_none(cls, n_components: int, with_classes: bool) -> Self:
        none, classes = np.empty(0), np.empty(0, object) if with_classes else None
        positions = np.empty((0, n_components))
        return cls(
            none.astype(np.int64), positions, none, none, classes, none if with_classes else None
        )

    def with_unknown(self, unknown: np.ndarray, markers: np.ndarray) -> Self:
        marked = replace(self, unknown=unknown, markers=markers)
        if self.classes is None or self.class_confidence is None:
            return marked
        classes, sure = self.classes.copy(), self.class_confidence.copy()
        classes[unknown], sure[unknown] = None, np.nan
        return replace(marked, classes=classes, class_confidence=sure)

    def unknown_kinds(self) -> list[tuple[int, str]]:
        """The size and the markers of each, the largest first."""
        sizes = pd.Series(self.markers[self.unknown], dtype=object).fillna("").value_counts()
        return [(int(size), str(markers)) for markers, size in sizes.items()]

    def warn_if_unknown(self) -> None:
        if not (kinds := self.unknown_kinds()):
            return
        marked = [f" {size:,} are marked by {markers}." for size, markers in kinds if markers]
        warn(
            f"Unknown: {self.unknown.sum():,} of the {len(self.unknown):,} new samples. They are "
            f"of a kind that the fit lacks, and get no label.{''.join(marked[:_TOLD])}"
        )

    def spread(self, rows: np.ndarray, size: int) -> Self:
        """For `size` samples, of which these are those `rows`."""
        own = {name: values for name, values in vars(self).items() if values is not None}
        return replace(self, **{name: padded(values, rows, size) for name, values in own.items()})


def padded(values: np.ndarray, rows: np.ndarray, size: int) -> np.ndarray:
    """`size` entries, with the `values` at those `rows`, and else -1, NaN, False or None."""
    if len(rows) == size:
        return values
    missing = {"i": -1, "f": np.nan, "b": False, "O": None}[values.dtype.kind]
    everyone = np.full((size, *values.shape[1:]), missing, values.dtype)
    everyone[rows] = values
    return everyone


def coded(classes: ArrayLike, sort: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """Codes, with -1 for a missing or blank class, and the names that they pick, with None last."""
    codes, names = pd.factorize(np.asarray(classes, dtype=object), sort=sort)
    codes[np.isin(codes, [k for k, name in enumerate(names) if not str(name).strip()])] = -1
    return codes, np.append(names, [None])


class Known(NamedTuple):
    """The classes of a fit, as objects, with None for no class."""

    of_prototypes: np.ndarray
    of_voters: np.ndarray | None  # without them, each voter has that of its prototype

    @classmethod
    def of(cls, classes: ArrayLike, labels: np.ndarray, voters: np.ndarray | None) -> "Known":
        """From the fitted samples' `classes` and prototypes, and the rows that are `voters`."""
        if np.shape(classes) != labels.shape:
            raise ValueError(
                f"classes has the shape {np.shape(classes)}. Give a class or None for each of the "
                f"{len(labels)} fitted samples."
            )
        (codes, names), placed = coded(classes), labels >= 0
        winners = majority(codes[placed], membership(labels[placed], labels.max() + 1))
        return cls(names[winners[0]], None if voters is None else names[codes[voters]])

    def elected(self, neighbors: Neighbors, homes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The class that wins each vote, and its share. `homes` are the voters' prototypes."""
        codes, names = coded(self.of_prototypes, sort=False)
        inherited = names[Vote(codes[homes], None).count(neighbors)]
        shares = _agreement(neighbors, self.of_prototypes[homes], inherited)
        if self.of_voters is None:
            return inherited, shares
        (codes, names), (indices, squares) = coded(self.of_voters, sort=False), neighbors
        # A voter without a class abstains, and so goes to the end of the line.
        squares = np.where(codes[indices] < 0, np.inf, squares)
        order = np.argsort(squares, axis=1, kind="stable")
        cast = np.take_along_axis(indices, order, 1), np.take_along_axis(squares, order, 1)
        own, some = names[Vote(codes, None).count(cast)], np.isfinite(cast[1][:, 0])
        own_shares = _agreement(cast, self.of_voters, own)
        return np.where(some, own, inherited), np.where(some, own_shares, shares)


@dataclass(frozen=True, eq=False)
class Reference:
    """A fit as new samples meet it. Its *voters* are the fitted samples that its `rule` knows.

    Attributes:
        rule: Chooses the prototype.
        embedding, batches: Those of the prototypes.
        positions: Those of the voters, if they have their own.
        given_graph: Each voter's nearest others, if there are no features to find them by.
        given_links: The `links`, if the model had a neighbour graph of its own.
        n_drawn: After a sharded fit, so many voters are random samples, and the others are means
            of samples. A mean is nearer to everything, so only the former tell what is strange.
    """

    rule: Rule
    embedding: np.ndarray
    batches: np.ndarray | None = None
    positions: np.ndarray | None = None
    given_graph: Neighbors | None = None
    given_links: sparse.csr_array | None = None
    n_drawn: int | None = None

    def place(
        self, X: Matrix, neighbors: Neighbors, batches: np.ndarray | None, known: Known | None
    ) -> Placed:
        """Each row by itself, from its `neighbors` by the rule. Which are unknown is left open."""
        vote = self.vote
        free = np.ones(X.shape[0], bool) if batches is None else pd.isna(batches)
        if self.rule is vote and free.all() and (self.batches is None or batches is not None):
            labels = vote.count(neighbors)  # which spares a second search
        else:
            labels = assignment.place(self.rule, X, self.batches, batches)
        confidence = _agreement(neighbors, vote.labels, labels)
        if not free.all():
            confidence[~free] = self._confidence_within_batches(X[~free], labels[~free])
        if self.strangeness is None:
            novelty = np.full(len(labels), np.nan)
        else:
            near = neighbors if self._drawn is None else self._drawn.query(X, VOTERS)
            novelty = self.strangeness.novelty(near)
        classes = (None, None) if known is None else known.elected(neighbors, vote.labels)
        return Placed(labels, self.positions_of(neighbors), confidence, novelty, *classes)

    def positions_of(self, neighbors: Neighbors) -> np.ndarray:
        indices, squares = neighbors
        Y, least_width = self.positions, 0.0
        if Y is None:  # the kernel must then reach from one prototype to the next
            gaps = KDTree(self.embedding).query(self.embedding, k=2)[0][:, 1]
            Y = self.embedding[self.vote.labels]
            least_width = float(np.median(gaps)) if len(gaps) > 1 else 0.0

        def block(i: int, j: int) -> np.ndarray:
            return _densest(Y[indices[i:j]], ballot_weights(squares[i:j]), least_width)

        return np.vstack(map_blocks(block, len(indices), 4096))

    def warn_if_foreign(self, X: Matrix) -> None:
        """Every sample gets some prototype, so a file in other units would else pass unnoticed."""
        if np.median(self._reaches(X, 1)) > self._usual_reach > 0:
            warn(
                "Most of the new samples lie far from every fitted one, so their prototypes mean "
                "little. Check that they have the units and the preprocessing of the fitted ones."
            )

    @cached_property
    def _usual_reach(self) -> float:
        assert self.vote.features is not None
        reaches = self._reaches(self.vote.features.X, min(VOTERS, len(self.vote.labels)))
        return float(np.quantile(reaches, 0.99))

    def _reaches(self, X: Matrix, k: int) -> np.ndarray:
        assert self.vote.features is not None
        return self.vote.features.query(X[:: 1 + X.shape[0] // _PROBES].copy(), k)[1][:, -1]

    @cached_property
    def vote(self) -> Vote:
        return self.rule.vote

    @cached_property
    def strangeness(self) -> Strangeness | None:
        graph = self._graph() if self._drawn is None else self._drawn.neighbors(VOTERS)
        return None if graph is None else Strangeness.of(graph)

    @cached_property
    def repertoire(self) -> Repertoire | None:
        """That of the voters' features, if they have any."""
        if self.vote.features is None:
            return None
        drawn, as_one = slice(self.n_drawn), np.zeros(len(self.embedding), np.int64)
        X, labels = self.vote.features.X, self.vote.labels[drawn]
        return Repertoire.of(Profiles.of(X if self.n_drawn is None else X[drawn], labels, as_one))

    @cached_property
    def links(self) -> sparse.csr_array:
        """(m, m): the weight of the links between the members of two prototypes, or within one."""
        if self.given_links is not None:
            return self.given_links
        if (graph := self._graph()) is None:
            raise AttributeError("This fit lacks its samples' neighbours, and so connectivities_.")
        (indices, squares), labels, m = graph, self.vote.labels, len(self.embedding)
        heads, ranks = np.nonzero(np.isfinite(squares))
        ends = labels[heads], labels[indices[heads, ranks]]
        return sparse.csr_array((np.ones(len(heads)), ends), shape=(m, m))

    @cached_property
    def _drawn(self) -> Features | None:
        if self.n_drawn is None or self.vote.features is None:
            return None
        return self.vote.features.subset(np.arange(self.n_drawn))

    def _graph(self) -> Neighbors | None:
        if self.vote.features is None:
            return self.given_graph
        return self.vote.features.neighbors(min(VOTERS, len(self.vote.labels) - 1))

    def _confidence_within_batches(self, X: Matrix, labels: np.ndarray) -> np.ndarray:
        """A neighbour of another batch could not have agreed, and has no vote."""
        homes, confidence = pd.factorize(self.batches)[0], np.empty(len(labels))
        for home in np.unique(homes[labels]):
            rows, voters = np.flatnonzero(homes[labels] == home), homes[self.vote.labels] == home
            vote = self.vote.restricted(homes == home)
            if vote.features is None:
                neighbors = self.rule.neighbors(X[rows][:, np.flatnonzero(voters)])
            else:
                neighbors = vote.neighbors(X[rows])
            confidence[rows] = _agreement(neighbors, vote.labels, labels[rows])
        return confidence


def connectivities(links: sparse.csr_array) -> sparse.csr_array:
    """The `links` between two groups, over the geometric mean of all the links of each."""
    both = (links + links.T).tocoo()
    totals, apart = both.sum(axis=1), (both.row != both.col) & (both.data > 0)
    heads, tails = both.row[apart], both.col[apart]
    values = both.data[apart] / np.sqrt(totals[heads] * totals[tails])
    return sparse.csr_array((values, (heads, tails)), shape=both.shape)


def _agreement(neighbors: Neighbors, of_voters: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The share of each vote that went to what was `chosen`. A voter with None abstains."""
    indices, squares = neighbors
    weights = ballot_weights(squares) * (pd.notna(of_voters)[indices] & np.isfinite(squares))
    cast, won = weights.sum(axis=1), (weights * (of_voters[indices] == chosen[:, None])).sum(axis=1)
    return np.divide(won, cast, out=np.zeros(len(cast)), where=cast > 0)


def _densest(points: np.ndarray, weights: np.ndarray, least_width: float) -> np.ndarray:
    """For each row of `points` (Q, k, d), a minimum of sum_j w_j log(s^2 + |y - y_j|^2).

    That is the attraction of the Student kernel. Where the neighbours lie in two places of the map,
    it goes to one of them, and not to the empty space between as their mean would.
    """
    squares = np.square(points[:, :, None] - points[:, None]).sum(axis=3)
    crowds = np.sort(squares, axis=2)[:, :, :_CROWD][:, :, -1].min(axis=1, keepdims=True)
    least = np.maximum(least_width**2, 1e-12 * squares.max(axis=(1, 2)))[:, None]
    widths = np.maximum(crowds, np.where(least > 0, least, 1))
    costs = (weights[:, None] * np.log(widths[:, :, None] + squares)).sum(axis=2)
    Y = points[np.arange(len(points)), costs.argmin(axis=1)]
    for _ in range(_STEPS):
        offsets = points - Y[:, None]
        pulls = weights / (widths + np.square(offsets).sum(axis=2))
        Y = Y + np.einsum("qk,qkd->qd", pulls / pulls.sum(axis=1, keepdims=True), offsets)
    return Y
