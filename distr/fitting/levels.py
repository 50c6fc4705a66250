"""Nested levels above a fit, each a solution of the level below it, contracted."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from distr.clustering.medoids import medoids
from distr.recipes.choice import solve
from distr.recipes.default import without_rare_groups
from distr.recipes.options import Options
from distr.runtime.devices import HOST
from distr.samples import validation
from distr.samples.kmeans import centroids
from distr.solvers.contraction import contracted
from distr.solvers.problem import Problem
from distr.structures.couplings import Membership


@dataclass(frozen=True, eq=False)
class Level:
    """One resolution of a map, with m prototypes.

    Attributes
    ----------
    labels : array (N,)
        The prototype of each sample at this level.
    embedding : array (m, d)
        The coordinates of the prototypes. A parent lies at the centre of mass of its children.
    weights : array (m,)
        The weights of the prototypes, which sum to 1. A parent has the sum of its children's.
    medoids : array (m,)
        A central sample of each prototype. A parent has the medoid of its most central child.
    parents : array (m,) or None
        The prototype that holds each of these in the next coarser level, if there is one.
    """

    labels: Any
    embedding: np.ndarray
    weights: np.ndarray
    medoids: np.ndarray
    parents: np.ndarray | None = None


Grouping = tuple[np.ndarray, np.ndarray]  # each child's parent, and each parent's central child


def checked_levels(levels: Iterable[int] | int | None, n: int | None = None) -> list[int]:
    """The sizes, from fine to coarse, which must lie below the `n` of the fit."""
    if levels is None:
        return []
    sizes = (
        list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else [levels]
    )
    for size in sizes:
        validation.check_number("levels", size, 1, whole=True)
    if len(set(sizes)) < len(sizes):
        raise ValueError(f"levels={levels!r} names a size twice. Give each once.")
    if n is not None and max(sizes, default=0) >= n:
        raise ValueError(
            f"A level of {max(sizes)} is not coarser than the fit, which has n_prototypes={n}. "
            "Give only the levels above the fit, or ask for more prototypes."
        )
    return sorted(map(int, sizes), reverse=True)


def groupings(
    problem: Problem,
    groups: Membership,
    sizes: Sequence[int],
    options: Options,
    rng: np.random.Generator,
) -> list[Grouping]:
    """How each level gathers the one below, upwards from the `groups` of a problem's samples."""
    found = []
    for size in sizes:
        problem = contracted(without_rare_groups(problem), groups, size)
        labels = solve(problem, options.for_groups(), rng).coupling.to(HOST).labels
        parents = np.unique(labels, return_inverse=True)[1]
        groups = problem.membership(parents)
        found.append((parents, medoids(problem.affinity, problem.criterion.kernel, groups)))
    return found


def stacked(finest: Level, upwards: Sequence[Grouping]) -> list[Level]:
    """All levels, from coarse to fine."""
    levels = [finest]
    for parents, central in upwards:
        below = levels[0] = replace(levels[0], parents=parents)
        Z = centroids(below.embedding, below.weights, parents, len(central))
        weights = np.bincount(parents, below.weights)
        levels.insert(
            0, Level(looked_up(parents, below.labels), Z, weights, below.medoids[central])
        )
    return levels


def computed(levels: Sequence[Level]) -> list[Level]:
    """With the labels in memory."""
    return [replace(level, labels=np.asarray(level.labels)) for level in levels]


def ancestors(levels: Sequence[Level]) -> dict[int, np.ndarray]:
    """For the size of each level above the last, where each of the last's prototypes is in it."""
    found: dict[int, np.ndarray] = {}
    above = np.arange(len(levels[-1].weights) if levels else 0)
    for level in levels[:0:-1]:
        assert level.parents is not None
        above = level.parents[above]
        found = {int(above.max()) + 1: above, **found}
    return found


def looked_up(table: np.ndarray, labels: Any) -> Any:
    """`table[labels]`, and as lazy as the labels."""
    if isinstance(labels, np.ndarray):
        return table[labels]
    from distr.fit.chunked import take_lazily

    return take_lazily(table, labels)
