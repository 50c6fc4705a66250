"""Nested levels above a fit, each a solution of the level below it, contracted."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from distr.clustering.medoids import medoids
from distr.fit.levels import Level
from distr.recipes.choice import solve
from distr.recipes.options import Options
from distr.runtime.devices import HOST
from distr.samples import validation
from distr.samples.kmeans import centroids
from distr.solvers.contraction import contracted
from distr.solvers.criterion import Criterion
from distr.solvers.embedding.room import parted
from distr.solvers.problem import Problem
from distr.structures.couplings import Membership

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
        problem = contracted(problem, groups, size)
        labels = solve(problem, options.for_groups(), rng).coupling.to(HOST).labels
        parents = np.unique(labels, return_inverse=True)[1]
        groups = problem.membership(parents)
        found.append((parents, medoids(problem.affinity, problem.criterion.kernel, groups)))
    return found


def stacked(finest: Level, upwards: Sequence[Grouping], criterion: Criterion) -> list[Level]:
    """All levels, from coarse to fine, above the one that was fitted under this `criterion`."""
    levels, centres = [finest], finest.embedding
    for parents, central in upwards:
        below = levels[0] = replace(levels[0], parents=parents)
        centres = centroids(centres, below.weights, parents, len(central))
        weights = np.bincount(parents, below.weights)
        Z = centres if criterion.frame is None else parted(centres, weights, finest.embedding)
        levels.insert(0, Level(parents[below.labels], Z, weights, below.medoids[central]))
    return levels
