"""Bringing joint groups to n prototypes, each with members from all the views that meet there."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from distr.clustering.majority import membership
from distr.solvers.problem import Problem


class Stack(NamedTuple):
    """The rows of one view after another: the number of each row's view, and its weight."""

    views: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, problems: Sequence[Problem]) -> "Stack":
        views = np.arange(len(problems)).repeat([len(problem) for problem in problems])
        return cls(views, np.concatenate([problem.weights for problem in problems]))

    def parts(self, values: np.ndarray) -> list[np.ndarray]:
        return [values[self.views == view] for view in np.unique(self.views)]


class Split(NamedTuple):
    """`labels` are the samples' prototypes.

    A prototype is a family of its own, unless it could only be halved by leaving one half without
    some view. Such halves stay in one family, which still has all of those views.
    """

    labels: np.ndarray
    families: np.ndarray


def completed(groups: np.ndarray, cells: Stack, cross: np.ndarray) -> np.ndarray:
    """Merge each group that lacks a view into the one to which most of its `cross` links there go.

    A group stays as it is if most of its mass has no match in that view.
    """
    groups = np.unique(groups, return_inverse=True)[1]
    for view in np.unique(cells.views):
        T, own = membership(groups, groups.max() + 1, cells.weights), cells.views == view
        members, has_match = T.sign(), cross[:, own].any(axis=1)
        lacking = (T.T @ own == 0) & (2 * (T.T @ has_match) > T.sum(axis=0))
        links = members.T @ cross[:, own] @ members[own]
        homes = np.where(lacking, links.argmax(axis=1), np.arange(len(links)))
        groups = np.unique(homes[groups], return_inverse=True)[1]
    return groups


def split(labels: np.ndarray, samples: Stack, positions: np.ndarray, n: int) -> Split:
    """Halve the heaviest prototype until there are n, and last those that would lose a view.

    `positions` puts the samples of all views in one space.
    """
    views, weights = samples
    labels, families = labels.copy(), list(range(labels.max() + 1))
    # A prototype is `short` if some view has too few samples in its family for any more halves.
    queue: list[tuple[bool, float, int, np.ndarray]] = []

    def offer(prototype: int, members: np.ndarray, short: bool) -> None:
        counts = np.bincount(views[members])
        if counts.max() > 1:
            heapq.heappush(
                queue, (short or 1 in counts, -weights[members].sum(), prototype, members)
            )

    for prototype in families:
        offer(prototype, np.flatnonzero(labels == prototype), short=False)
    while queue and len(families) < n:
        short, _, prototype, members = heapq.heappop(queue)
        upper, new = _upper_half(positions[members], views[members]), len(families)
        labels[members[upper]] = new
        families.append(families[prototype] if short else new)
        offer(prototype, members[~upper], short)
        offer(new, members[upper], short)
    return Split(labels, np.array(families))


def _upper_half(positions: np.ndarray, views: np.ndarray) -> np.ndarray:
    """Which samples lie past their own view's median, along the longest axis of all."""
    parts = [np.flatnonzero(views == view) for view in np.unique(views)]
    centred = np.vstack([positions[part] - positions[part].mean(axis=0) for part in parts])
    along = positions @ np.linalg.eigh(centred.T @ centred)[1][:, -1]
    upper = np.zeros(len(views), bool)
    for part in parts:
        upper[part[np.argsort(along[part], kind="stable")[(len(part) + 1) // 2 :]]] = True
    return upper
