"""The start of a fit of several views: prototypes that hold every view which has a match there.

1. Each view is summarised as cells, which never mix labels, and those as coarser ones.
2. Matchings of the coarse cells compete (`search`). A view's shape is the shortest paths between
   its cells, and their angles at its centre.
3. The winner is refined on the fine cells, first by distances and then by rotating the views'
   principal axes onto each other. A region without anchors that still fits poorly stays unmatched.
4. The matched cells of all views get one DistR fit, whose heaviest groups are halved until there
   are n. From there on, a prototype whose members are mostly labelled keeps its class.

A prototype has the confidence of its least sure view.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import sparse

from distr.fitting.views.anchors import Anchors
from distr.fitting.views.cells import Cells
from distr.fitting.views.matching import match
from distr.fitting.views.shapes import shares
from distr.fitting.views.sharing import Stack, completed, split
from distr.recipes.choice import solve
from distr.recipes.options import Options
from distr.runtime import memory
from distr.solvers.contraction import mean_affinity
from distr.solvers.problem import Problem
from distr.solvers.solution import Solution
from distr.solvers.starts.partition import as_graph
from distr.structures import Sparse
from distr.structures.sparse import Widened, pooled

_CELLS = 256  # whatever n is, so that the matching does not depend on it
_SHARED = 128  # groups of the cells at most, which leaves about two cells a view for each
_CROSS = 3.0  # a matched cell's links to all other views, over those within its own
_FAINT = 1e-3  # a link of this share of a cell's mass ties nothing
_SMOOTHINGS = 4  # steps to the neighbours, after which a sample's place tells its side of a group


@dataclass(frozen=True, eq=False)
class JointStart:
    """For each view, its samples' labels and their confidence. `solution` lays the labels out."""

    labels: list[np.ndarray]
    confidence: list[np.ndarray]
    solution: Solution
    families: np.ndarray  # of the prototypes, as in `Split`
    agreement: float = 1.0  # for the view that is matched least surely


def joint_start(
    problems: Sequence[Problem],
    anchors: Sequence[Anchors],
    n: int,
    n_starts: int,
    options: Options,
    rng: np.random.Generator,
) -> JointStart:
    """Each other view is matched to the first, and the linked cells are grouped by one fit.

    Those groups are merged where they lack a view, split until there are n, and laid out.
    """
    n = min(n, sum(map(len, problems)))
    memory.require("The map of the views", n, n, 8 * len(problems), memory.FEWER_PROTOTYPES)
    views = [Cells.of(*view, _CELLS, rng) for view in zip(problems, anchors, strict=True)]
    matches = [match(views[0], other, n_starts, rng) for other in views[1:]]
    cross = _cross_links(views, [found.links for found in matches])
    coarse = solve(_of_cells(views, cross, min(n, _SHARED)), options, rng)

    groups, cells = coarse.coupling.labels, Stack.of([view.problem for view in views])
    samples, places = Stack.of(problems), cells.parts(coarse.points[groups])
    merged = cells.parts(completed(groups, cells, cross))
    labels, families = split(
        np.concatenate([own[view.labels] for own, view in zip(merged, views, strict=True)]),
        samples,
        np.vstack(
            [
                _smoothed(problem, Z[view.labels], rng)
                for problem, Z, view in zip(problems, places, views, strict=True)
            ]
        ),
        n,
    )
    parts = samples.parts(labels)

    # A prototype is as sure as its least sure view, so the first may take its best match.
    of_first, of_others = zip(*(found.confidence for found in matches), strict=True)
    of_cells = [np.max(of_first, axis=0), *of_others]
    return JointStart(
        labels=parts,
        confidence=[sure[view.labels] for sure, view in zip(of_cells, views, strict=True)],
        solution=solve(_of_prototypes(problems, parts, len(families)), options, rng),
        families=families,
        agreement=min(found.agreement for found in matches),
    )


def _cross_links(views: Sequence[Cells], links: Sequence[np.ndarray]) -> np.ndarray:
    """Between the cells of every two views, from the `links` of the first to each of the others.

    Two others meet where they meet the first, or else in a labelled class that the first lacks.
    """
    blocks = [[np.zeros((len(a.problem), len(b.problem))) for b in views] for a in views]
    blocks[0][1:] = links
    for v, w in combinations(range(1, len(views)), 2):
        left, right = links[v - 1], links[w - 1]
        alike = views[v].anchors.alike(views[w].anchors)
        beyond = alike & np.outer(~left.any(axis=0), ~right.any(axis=0))
        by_class = views[v].problem.weights[:, None] * shares(beyond * views[w].problem.weights)
        blocks[v][w] = left.T @ shares(right) + by_class
    upper = np.block(blocks)
    return (upper + upper.T) / (len(views) - 1)


def _of_cells(views: Sequence[Cells], cross: np.ndarray, n: int) -> Problem:
    """All cells as one problem, in which cells of different classes are all but unlinked."""
    masses = np.concatenate([view.problem.weights for view in views]) / len(views)
    links = _CROSS * cross
    links[links < _FAINT * np.minimum.outer(masses, masses)] = 0

    def joined(cells: Sequence[Problem]) -> sparse.csr_array:
        blocks = [
            _summed(own, np.arange(len(own)), len(own))
            * np.where(view.anchors.unlike(view.anchors), _FAINT, 1)
            for own, view in zip(cells, views, strict=True)
        ]
        return sparse.csr_array(sparse.block_diag(blocks, "csr") + links)

    cells = [view.problem for view in views]
    return _posed(cells[0], joined(cells), joined([own.near for own in cells]), masses, n)


def _of_prototypes(problems: Sequence[Problem], labels: Sequence[np.ndarray], n: int) -> Problem:
    """The n prototypes as the samples of one problem, with the links that their members have."""
    views = list(zip(problems, labels, strict=True))
    masses = np.mean([np.bincount(own, view.weights, n) for view, own in views], axis=0)
    wide = sum(_summed(view, own, n) for view, own in views)
    near = sum(_summed(view.near, own, n) for view, own in views)
    return _posed(problems[0], wide, near, masses, n)


def _summed(problem: Problem, labels: np.ndarray, n: int) -> sparse.csr_array:
    """The affinity between the n groups of `labels`, of sum 1 so that all views count alike."""
    M = pooled(as_graph(problem.affinity), labels, problem.weights, n)
    return M / M.sum()


def _posed(
    model: Problem, wide: sparse.csr_array, near: sparse.csr_array, masses: np.ndarray, n: int
) -> Problem:
    M = Widened(wide, symmetric=True, near=Sparse(near, symmetric=True))
    together = model.on(mean_affinity(M, masses), masses, samples=None)
    return replace(together, n_prototypes=min(n, len(masses)), contracted=True)


def _smoothed(problem: Problem, positions: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each sample drawn towards its neighbours. The noise orders those of a group that has none."""
    graph = as_graph(problem.near.affinity)
    positions = positions + rng.normal(scale=_FAINT, size=positions.shape)
    degrees = graph.sum(axis=1).clip(min=1e-300)[:, None]
    for _ in range(_SMOOTHINGS):
        positions = (positions + graph @ positions / degrees) / 2
    return positions
