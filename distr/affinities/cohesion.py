"""Light groups that hold together in a graph of neighbours, found without any distance.

In many noisy dimensions a rare type has no gap around it. It still shows in who lists whom: its
members list each other first, and few others list them. The graph is (P + P') / 2, for rows of P
that sum to 1 and fall with the neighbours' rank, so its strongest links are mutual.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from distr.structures.sparse import sums_within

_FEWEST = 3  # members
# The groups to weigh are the pieces that links of these strengths join. A link has the strength 1
# if each end lists the other first, and at most 1/2 if it is not mutual.
_STRENGTHS = (0.92, 0.86, 0.79, 0.72, 0.62, 0.51)
_FIRST = 0.95  # the quantile of the rows' strongest links that counts as the strength 1
_LEAST_COHESION = 0.4
_MOST_RETURNED = 0.3  # of its links to strangers. On a smooth sheet they return nearly all.
_NEARLY = 0.8  # a group replaces its parts if it has this share of their cohesion
_SIZE_BONUS = 0.1  # as a power. Chance makes cohesive triples far more often than cohesive dozens.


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
