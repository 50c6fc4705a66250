"""Matching the cells of two views: a search among many starts, then a refinement of the best."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from distr.estimator.views.anchors import spread
from distr.estimator.views.shapes import Shape, by_distances, by_rotation
from distr.estimator.views.transport import UnbalancedTransport
from distr.recipes.choice import choose_partition
from distr.runtime.threads import map_blocks
from distr.samples.kmeans import centroids
from distr.solvers.contraction import contracted
from distr.solvers.problem import Problem

_COARSE = 48
_STRICT, _LOOSE = 3.3, 1.0  # kappa
_LEFT_OUT, _THIN = 0.2, 0.7  # shares of a region's mass that a plan sends
_POOR = 1.25  # times the mean cost
_TOLERANCE = 0.1  # a plan whose loss is this far above the least counts 1 / e as much


@dataclass(frozen=True, eq=False)
class Grouped:
    """Groups of a problem's samples, as a problem of their own."""

    problem: Problem
    labels: np.ndarray

    @classmethod
    def of(cls, problem: Problem, count: int, rng: np.random.Generator) -> Self:
        near = replace(problem.near, n_prototypes=min(count, len(problem)))
        labels = choose_partition(near)(near, rng).labels.numpy()
        labels = np.unique(labels, return_inverse=True)[1]
        return cls(contracted(problem, problem.membership(labels), count), labels)


class Match(NamedTuple):
    """`links` gives no cell more than its mass, and none to a cell without a match.

    `agreement` is that of the starts, over all cells. A cell's `confidence` also falls if the
    refinement has sent it elsewhere.
    """

    links: np.ndarray
    confidence: tuple[np.ndarray, np.ndarray]
    agreement: float


def match(
    first: Problem, second: Problem, guide: np.ndarray, n_starts: int, rng: np.random.Generator
) -> Match:
    found, (forth, back) = _search(first, second, guide, n_starts, rng)
    A, B, a, b = Shape.of(first), Shape.of(second), first.weights, second.weights
    plan = UnbalancedTransport(by_distances(A, B), a, b, guide, _LOOSE, 0.007).refined(found)

    costs = by_rotation(A.axes(12, 1.0), B.axes(12, 1.0), shrink=False)
    plan = UnbalancedTransport(costs, a, b, guide, _LOOSE).refined(plan)
    rows, columns = _matched((first, second), plan, costs(plan[None])[0] * plan)

    left, right, among, links = A.among(rows), B.among(columns), np.ix_(rows, columns), 0 * plan
    costs = by_rotation(left.axes(24, 0.5), right.axes(24, 0.5), shrink=True)
    final = UnbalancedTransport(costs, left.masses, right.masses, guide[among], _STRICT)
    links[among] = final.refined(plan[among])
    confidence = (
        forth * np.where(rows, _agreement(links[None] + 1e-30, found, B)[0], 1),
        back * np.where(columns, _agreement(links.T[None] + 1e-30, found.T, A)[0], 1),
    )
    excess = (links.sum(axis=1) / a).clip(min=1), (links.sum(axis=0) / b).clip(min=1)
    return Match(links / np.outer(*excess), confidence, (a @ forth + b @ back) / 2)


def _search(
    first: Problem, second: Problem, guide: np.ndarray, n_starts: int, rng: np.random.Generator
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """The plan of least Gromov-Wasserstein loss on coarser cells, and how far the others agree.

    A start takes three random cells of one view for three of the other.
    """
    rows, columns = (
        Grouped.of(problem, min(_COARSE, max(len(problem.weights) // 4, 4)), rng)
        for problem in (first, second)
    )
    A, B = Shape.of(rows.problem), Shape.of(columns.problem)
    guide = centroids(guide, first.weights, rows.labels, len(A.masses))
    guide = centroids(guide.T, second.weights, columns.labels, len(B.masses)).T
    transport = UnbalancedTransport(by_distances(A, B), A.masses, B.masses, guide, _STRICT)
    left, right = (
        S.distances[rng.choice(len(S.masses), (n_starts, 3), p=S.masses)] for S in (A, B)
    )
    starts = np.square(left[..., None] - right[:, :, None]).mean(axis=1)
    plans = np.vstack(
        map_blocks(lambda i, j: transport.descend(starts[i:j]), n_starts, 16, "Matching")
    )

    losses = transport.losses(plans)
    best, beliefs = plans[losses.argmin()], np.exp((losses.min() - losses) / _TOLERANCE)
    forth = np.average(_agreement(plans, best, B), axis=0, weights=beliefs)
    back = np.average(_agreement(plans.transpose(0, 2, 1), best.T, A), axis=0, weights=beliefs)
    density = (best / np.outer(A.masses, B.masses))[np.ix_(rows.labels, columns.labels)]
    plan = density * np.outer(first.weights, second.weights)
    return plan, (forth[rows.labels], back[columns.labels])


def _agreement(plans: np.ndarray, best: np.ndarray, columns: Shape) -> np.ndarray:
    """For each plan and row, 1 less the energy distance between its destination and the best's."""
    gaps = plans / plans.sum(axis=2, keepdims=True) - best / best.sum(axis=1, keepdims=True)
    return (1 + ((gaps @ columns.distances) * gaps).sum(axis=2)).clip(0, 1)


def _matched(
    pair: tuple[Problem, Problem], plan: np.ndarray, strain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which cells of each view have a match, by a loose `plan` and the cost of each entry.

    A region has none if the plan all but leaves it out. Nor has one that the plan thins and still
    strains to place, unless it goes to such a region of the other view: those two fit each other.
    """
    shares, poor, sides = [], [], ((plan, strain), (plan.T, strain.T))
    for cells, (P, costs) in zip(pair, sides, strict=True):
        totals = np.column_stack([cells.weights, P.sum(axis=1), costs.sum(axis=1)])
        mass, sent, strained = spread(cells, totals).T
        shares.append(sent / mass)
        poor.append((sent < _THIN * mass) & (strained > _POOR * sent * strain.sum()))

    def kept(side: int) -> np.ndarray:
        P = sides[side][0]
        sent, mutual = spread(pair[side], np.column_stack([P.sum(axis=1), P @ poor[1 - side]])).T
        return (shares[side] >= _LEFT_OUT) & (~poor[side] | (2 * mutual > sent))

    return kept(0), kept(1)
