"""Matching the cells of two views: the best plan of a search is refined, and its gaps are found."""

from typing import NamedTuple

import numpy as np

from distr.fitting.views.cells import Cells
from distr.fitting.views.guide import Guide
from distr.fitting.views.search import Search
from distr.fitting.views.shapes import Shape, by_distances, by_rotation, shares, spread
from distr.fitting.views.transport import LOOSE, STRICT, UnbalancedTransport
from distr.solvers.problem import Problem

_LEFT_OUT, _THIN = 0.2, 0.7  # shares of a region's mass that a plan sends
_POOR = 1.25  # times the mean cost


class Match(NamedTuple):
    """`links` (m, m') give no cell more than its mass, and nothing to a cell without a match.

    `confidence` is for the cells of both views, and `agreement` is its mean over the matched ones.
    """

    links: np.ndarray
    confidence: tuple[np.ndarray, np.ndarray]
    agreement: float


def match(first: Cells, second: Cells, n_starts: int, rng: np.random.Generator) -> Match:
    guide, pair = Guide.of(first, second), (first.problem, second.problem)
    search, hints = Search.of(first, second, guide, n_starts, rng), guide.costs()
    plan, a, b = search.best()
    A, B = Shape.of(first.problem, a), Shape.of(second.problem, b)
    plan = UnbalancedTransport(by_distances(A, B), a, b, hints, LOOSE, 0.007).refined(plan)

    costs = by_rotation(A.axes(12, 1.0), B.axes(12, 1.0), shrink=False)
    plan = UnbalancedTransport(costs, a, b, hints, LOOSE).refined(plan)
    rows, columns = _matched(pair, (a, b), plan, costs(plan[None])[0] * plan)
    allowed = np.outer(rows | guide.tied[0], columns | guide.tied[1]) & ~guide.unlike
    rows, columns = allowed.any(axis=1), allowed.any(axis=0)
    if not allowed.any():
        return Match(0 * plan, (0 * a, 0 * b), 0.0)

    left, right, among = A.among(rows), B.among(columns), np.ix_(rows, columns)
    costs = by_rotation(left.axes(24, 0.5), right.axes(24, 0.5), shrink=True)
    final = UnbalancedTransport(costs, left.masses, right.masses, hints[among], STRICT)
    plan[among] = final.refined(plan[among])
    a, b = first.problem.weights, second.problem.weights
    links = _links(plan * allowed, a, b)
    forth, back = search.confidence(links)
    forth, back = forth * rows, back * columns
    return Match(links, (forth, back), float((a @ forth + b @ back) / (a @ rows + b @ columns)))


def _links(plan: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A `plan` under any weighting, brought to the true masses a and b."""
    links = (a[:, None] * shares(plan) + b * shares(plan.T).T) / 2
    excess = (links.sum(axis=1) / a).clip(min=1), (links.sum(axis=0) / b).clip(min=1)
    return links / np.outer(*excess)


def _matched(
    pair: tuple[Problem, Problem],
    masses: tuple[np.ndarray, np.ndarray],
    plan: np.ndarray,
    strain: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Which cells of each view have a match, by a loose `plan` and the cost of each entry.

    A region has none if the plan all but leaves it out. Nor has one that the plan thins and still
    strains to place, unless it goes to such a region of the other view: those two fit each other.
    """
    sending, poor, sides = [], [], ((plan, strain), (plan.T, strain.T))
    for cells, h, (P, costs) in zip(pair, masses, sides, strict=True):
        totals = np.column_stack([h, P.sum(axis=1), costs.sum(axis=1)])
        mass, sent, strained = spread(cells, totals).T
        sending.append(sent / mass)
        poor.append((sent < _THIN * mass) & (strained > _POOR * sent * strain.sum()))

    def kept(side: int) -> np.ndarray:
        P = sides[side][0]
        sent, mutual = spread(pair[side], np.column_stack([P.sum(axis=1), P @ poor[1 - side]])).T
        return (sending[side] >= _LEFT_OUT) & (~poor[side] | (2 * mutual > sent))

    return kept(0), kept(1)
