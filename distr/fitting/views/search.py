"""The search for a matching of two views, and the doubt that its rivals cast on it.

Plans compete on coarse cells, under several premises. Some take the cells' true masses. The others
level the density, so that a small group weighs about as much as a large one, and only the groups'
places count. Sizes may settle which plan is kept, but they differ between real samples, and so a
plan that geometry cannot tell from the kept one always counts against it.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from distr.clustering.majority import membership
from distr.fitting.views.cells import Cells
from distr.fitting.views.guide import Guide
from distr.fitting.views.shapes import Shape, by_distances, nearness, shares
from distr.fitting.views.transport import STRICT, UnbalancedTransport
from distr.runtime.threads import map_blocks
from distr.samples.kmeans import centroids

_COARSE = 48
_SPARSE = 0.005  # added to a density, so that a few far rows do not weigh as much as a group
_TOLERANCE = 0.55  # a plan whose loss is this far behind casts 1 / e of the doubt


class Premise(NamedTuple):
    """What a round of the search assumes of the groups' sizes.

    Attributes:
        radius: Over which the density is levelled, or None for the true masses.
        kappa: How closely a plan must keep to those masses.
        credit: Taken off the round's losses when the plan to keep is chosen.
    """

    radius: float | None
    kappa: float
    credit: float


_PREMISES = (
    Premise(None, 10.0, 0.65),  # The sizes are equal, which can decide where geometry does not.
    Premise(None, STRICT, 0.35),  # They are similar.
    Premise(1.0, 1.5, 0.0),  # They mean nothing. This radius keeps close groups apart,
    Premise(1.6, 1.5, 0.0),  # and this one evens out wide groups.
)


class Round(NamedTuple):
    """The coarse `plans` (S, m, m') that the starts reach under one weighting of the fine cells."""

    masses: tuple[np.ndarray, np.ndarray]
    plans: np.ndarray
    losses: np.ndarray


@dataclass(frozen=True, eq=False)
class Search:
    """A round for each premise."""

    rows: Cells
    columns: Cells
    rounds: list[Round]

    @classmethod
    def of(
        cls, first: Cells, second: Cells, guide: Guide, n_starts: int, rng: np.random.Generator
    ) -> Self:
        """A start takes three random cells of one view for three of the other."""
        rows, columns, costs = _coarse(first, rng), _coarse(second, rng), guide.costs()

        def compete(radius: float | None, kappa: float) -> Round:
            a, b = first.problem.weights, second.problem.weights
            if radius is not None:
                a, b = guide.balanced(_levelled(a, rows, radius), _levelled(b, columns, radius))
            A = Shape.of(rows.problem, np.bincount(rows.labels, a))
            B = Shape.of(columns.problem, np.bincount(columns.labels, b))
            means = centroids(costs, a, rows.labels, len(A.masses))
            means = centroids(means.T, b, columns.labels, len(B.masses)).T
            transport = UnbalancedTransport(by_distances(A, B), A.masses, B.masses, means, kappa)
            left, right = (
                S.distances[rng.choice(len(S.masses), (n_starts, 3), p=S.masses)] for S in (A, B)
            )
            starts = np.square(left[..., None] - right[:, :, None]).mean(axis=1)
            plans = np.vstack(
                map_blocks(lambda i, j: transport.descend(starts[i:j]), n_starts, 16, "Matching")
            )
            return Round((a, b), plans, transport.losses(plans))

        return cls(rows, columns, [compete(each.radius, each.kappa) for each in _PREMISES])

    def best(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The plan to keep, spread over the fine cells, and the masses a and b that gave it."""
        least = np.array([each.losses.min() for each in self.rounds])
        least -= [each.credit for each in _PREMISES]
        (a, b), plans, losses = self.rounds[least.argmin()]
        rows, columns = self.rows.labels, self.columns.labels
        density = plans[losses.argmin()] / np.outer(np.bincount(rows, a), np.bincount(columns, b))
        return density[np.ix_(rows, columns)] * np.outer(a, b), a, b

    def confidence(self, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For the fine cells of both views, 1 less the doubt of the strongest rival of `links`.

        How many starts reach a rival says nothing of its truth, so one is enough. A levelled plan
        is measured against the best of its own round, since a poor levelling raises all losses.
        """
        least = min(each.losses.min() for each in self.rounds)
        gaps = np.concatenate(
            [
                each.losses - (least if premise.radius is None else each.losses.min())
                for premise, each in zip(_PREMISES, self.rounds, strict=True)
            ]
        )
        beliefs = np.exp(-np.square(gaps / _TOLERANCE))[:, None]
        plans = np.vstack([each.plans for each in self.rounds])
        forth = _agreement(plans, links, self.rows, self.columns)
        back = _agreement(plans.transpose(0, 2, 1), links.T, self.columns, self.rows)
        return 1 - (beliefs * (1 - forth)).max(axis=0), 1 - (beliefs * (1 - back)).max(axis=0)


def _coarse(cells: Cells, rng: np.random.Generator) -> Cells:
    count = min(_COARSE, max(len(cells.problem) // 4, 4))
    return Cells.of(cells.problem, cells.anchors, count, rng)


def _levelled(masses: np.ndarray, coarse: Cells, radius: float) -> np.ndarray:
    """The `masses` of fine cells, each over the mass that lies around it."""
    density = nearness(coarse.problem, radius) @ coarse.problem.weights
    masses = masses / (density[coarse.labels] + _SPARSE)
    return masses / masses.sum()


def _agreement(plans: np.ndarray, links: np.ndarray, rows: Cells, columns: Cells) -> np.ndarray:
    """For each coarse plan and fine row, 1 if it has the same destination as under `links`.

    Neighbouring cells count nearly as one, and separate groups do not, however close they lie. A
    vague destination overlaps with any other, so a cosine of a half is already no agreement.
    """
    K, (m, n) = nearness(columns.problem), plans.shape[1:]

    def unit(P: np.ndarray) -> np.ndarray:
        P = shares(P)
        return P / np.sqrt(((P @ K) * P).sum(axis=-1, keepdims=True)).clip(min=1e-300)

    kept = unit(membership(rows.labels, m).T @ links @ membership(columns.labels, n))
    cosines = (unit(plans) * (kept @ K)).sum(axis=2)
    return (2 * cosines - 1).clip(0, 1)[:, rows.labels]
