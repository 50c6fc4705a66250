"""Light groups that hold together in a graph of neighbours, found without any distance.

In many noisy dimensions a rare type has no gap around it. It still shows in who lists whom: its
members list each other first, and few others list them. The graph is (P + P') / 2, for rows of P
that sum to 1 and fall with the neighbours' rank, so its strongest links are mutual.
These groups are candidates, which `chance` then tests.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from distr.structures.sparse import sums_within

_FEWEST = 3  # members
# The groups to weigh are the pieces that links of these strengths join. A link has the strength 1
# if each end lists the other first, and at most 1/2 if it is not mutual.
_STRENGTHS = (0.96, 0.925, 0.89, 0.85, 0.8, 0.74)
_FIRST = 0.95  # the quantile of the rows' strongest links that counts as the strength 1
_LEAST_COHESION = 0.2
_MOST_RETURNED = 0.45  # of its links to strangers. On a smooth sheet they return nearly all.
_NEARLY = 0.8  # a group replaces its parts if it has this share of their cohesion
_SIZE_BONUS = 0.1  # as a power. Chance makes cohesive triples far more often than cohesive dozens.
_HEAVY_ANYWHERE = 10  # copies of a row, which would all but fill each other's lists
_MOST_LISTED = 0.25  # of what a mean row is, for a row with fewer copies
_MERIT_OF_COPIES = 2.0  # above that of any group of distinct rows


class Groups(NamedTuple):
    """Each sample's group from 1, or 0 for none, and the `merits` of the groups 1, 2, ..."""

    labels: np.ndarray
    merits: np.ndarray

    @classmethod
    def of(cls, names: np.ndarray, merits: np.ndarray) -> "Groups":
        """From the name of each sample's group, which is 0 for none, and that group's merit."""
        _, members, labels = np.unique(np.append(names, 0), return_index=True, return_inverse=True)
        return cls(labels[:-1], merits[members[1:]])

    @property
    def merit_of_samples(self) -> np.ndarray:
        return np.append(0, self.merits)[self.labels]

    def passing(self, test: Callable[[np.ndarray], bool]) -> "Groups":
        """Only the groups whose rows pass the `test`."""
        rows = np.flatnonzero(self.labels)
        rows = rows[self.labels[rows].argsort(kind="stable")]
        groups = np.split(rows, np.bincount(self.labels[rows]).cumsum())[1:-1]
        passed = np.array([False, *map(test, groups)])
        return Groups.of(self.labels * passed[self.labels], self.merit_of_samples)

    def with_single(self, rows: np.ndarray, copies: np.ndarray) -> "Groups":
        """With a group for each of the `rows` that is in none yet, the best for most `copies`."""
        names, merits, free = self.labels.copy(), self.merit_of_samples, self.labels[rows] == 0
        names[rows[free]] = len(names) + rows[free]
        merits[rows[free]] = _MERIT_OF_COPIES + copies[free]
        return Groups.of(names, merits)

    def within(self, batches: np.ndarray) -> "Groups":
        """Each group's part in each batch, where that is still a group."""
        keys = np.where(self.labels > 0, self.labels * len(batches) + batches, 0)
        _, parts, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        keys[sizes[parts] < _FEWEST] = 0
        return Groups.of(keys, self.merit_of_samples)

    def best(self, count: int) -> "Groups":
        """Only so many groups, numbered anew."""
        kept = np.argsort(-self.merits, kind="stable")[:count]
        numbers = np.zeros(1 + len(self.merits), np.int64)
        numbers[1 + kept] = 1 + np.arange(len(kept))
        return Groups(numbers[self.labels], self.merits[kept])


def cohesive_groups(graph: sparse.csr_array, weights: np.ndarray, heaviest: float) -> Groups:
    """Disjoint cohesive groups, none with more mass than `heaviest`."""
    size, linked = len(weights), np.diff(graph.indptr) > 0
    names, merits = np.zeros(size, np.int64), np.zeros(size)  # of each sample's group so far
    if not linked.any():
        return Groups.of(names, merits)
    first = np.quantile(np.maximum.reduceat(graph.data, graph.indptr[:-1][linked]), _FIRST)
    listed = 2 * graph.sum(axis=1) - 1  # how much the others list each sample
    for level, pieces in enumerate(_pieces(graph, first * np.array(_STRENGTHS))):
        count = int(pieces.max()) + 1
        inside = np.bincount(pieces, sums_within(graph, pieces, np.ones(size)))
        sizes, of_parts = np.bincount(pieces), np.zeros(count)
        cohesion = _cohesion(inside, np.bincount(pieces, listed), sizes, first)
        merit = cohesion * sizes**_SIZE_BONUS
        np.maximum.at(of_parts, pieces, merits)
        taken = (sizes >= _FEWEST) & (cohesion >= _LEAST_COHESION) & (merit >= _NEARLY * of_parts)
        rows = np.flatnonzero((taken & (np.bincount(pieces, weights) <= heaviest))[pieces])
        names[rows] = 1 + level * size + pieces[rows].astype(np.int64)
        merits[rows] = np.maximum(merit, of_parts)[pieces[rows]]
    return Groups.of(names, merits)


def heavy_rows(
    graph: sparse.csr_array, weights: np.ndarray, n: int
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are a group by their weight alone, and for how many copies each stands.

    One copy weighs as much as the heaviest row after the first n, which chance gave its weight.
    Few copies are a group only where strangers do not return their links.
    """
    usual = -np.partition(-weights, rank := min(n, len(weights) - 1))[rank]
    rows = np.flatnonzero(weights >= _FEWEST * (1 - 1e-9) * usual)
    copies, listed = weights[rows] / usual, 2 * graph[rows].sum(axis=1) - 1
    kept = (copies >= _HEAVY_ANYWHERE * (1 - 1e-9)) | (listed <= _MOST_LISTED)
    return rows[kept], copies[kept]


def _pieces(graph: sparse.csr_array, floors: np.ndarray) -> Iterator[np.ndarray]:
    """For each of the falling `floors`, the piece that links at least that strong put a row in."""
    strong = np.flatnonzero(graph.data >= floors[-1])
    heads, tails = np.searchsorted(graph.indptr, strong, "right") - 1, graph.indices[strong]
    values, pieces, count = (
        graph.data[strong] * (heads < tails),
        np.arange(graph.shape[0]),
        graph.shape[0],
    )
    for ceiling, floor in pairwise([np.inf, *floors]):
        new = np.flatnonzero((floor <= values) & (values < ceiling))
        ends = pieces[heads[new]], pieces[tails[new]]
        count, joined = connected_components(
            sparse.coo_array((values[new], ends), (count, count)), False
        )
        pieces = joined[pieces]
        yield pieces


def _cohesion(
    inside: np.ndarray, listed: np.ndarray, sizes: np.ndarray, first: float
) -> np.ndarray:
    """From 0 to 1: how far only members list a group, squared, times how far they list it first.

    It is 0 if strangers return the group's links, as they do for any patch of a smooth sheet.
    """
    # What a member could give to its fellows, if weights fall evenly from that of the `first`.
    possible = 1 - (1 - first * (sizes - 1) / 2).clip(min=0) ** 2
    private = inside / listed.clip(min=1e-300)
    loyal = inside / (sizes * possible).clip(min=1e-300)
    one_sided = listed - inside <= _MOST_RETURNED * (sizes - inside) + 1e-9
    return one_sided * private.clip(max=1) ** 2 * loyal.clip(max=1)
