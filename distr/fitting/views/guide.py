"""What anchors say about the cells of two views: which go together, and how much they weigh."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from distr.clustering.majority import membership
from distr.fitting.views.anchors import Anchors
from distr.fitting.views.cells import Cells
from distr.fitting.views.shapes import shares, spread

_UNREACHED = 0.05  # a walk that arrives at less than this density says little of a cell
_TIED = 1.0  # and one that arrives at more than this is still near its anchor
_SHARPNESS = (
    3  # walks leak into the next group, so the densest class counts for more than its share
)
_STRANGERS = 0.3  # the cost of matching cells that no anchor reaches alike
_UNLIKE = 1.0  # the same for cells of different classes, which is more than geometry can offer
_BALANCINGS = 5
_LEAST = 1e-3  # of its mass stays with a cell that has no counterpart


@dataclass(frozen=True, eq=False)
class Guide:
    """Each shared class and each known pair is a kind, and the last kind is all the rest.

    Attributes:
        kinds: For both views, (cells, kinds): the shares of the kinds in each cell.
        tied: For both views, the cells at or around an anchor, which must have a match.
        unlike: (m, m'): the cells whose labels differ, which must not be matched.
    """

    kinds: tuple[np.ndarray, np.ndarray]
    tied: tuple[np.ndarray, np.ndarray]
    unlike: np.ndarray

    @classmethod
    def of(cls, first: Cells, second: Cells) -> Self:
        ours, theirs = first.anchors, second.anchors
        shared = np.flatnonzero(ours.classes.sum(axis=0) * theirs.classes.sum(axis=0))
        left, right = _densities(first, shared), _densities(second, shared)
        return cls(
            kinds=(_kinds(ours, shared, left), _kinds(theirs, shared, right)),
            tied=(_tied(ours, shared, left), _tied(theirs, shared, right)),
            unlike=ours.unlike(theirs),
        )

    def costs(self) -> np.ndarray:
        """What it costs to match two cells, beside their geometry. Without anchors, nothing."""
        overlap = np.sqrt(self.kinds[0]) @ np.sqrt(self.kinds[1]).T
        return np.where(self.unlike, _UNLIKE, _STRANGERS * (1 - overlap))

    def balanced(self, a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Masses that give each kind one size in both views: the geometric mean of its two."""
        wanted = np.sqrt((a @ self.kinds[0]) * (b @ self.kinds[1]))

        def scaled(masses: np.ndarray, kinds: np.ndarray) -> np.ndarray:
            least = _LEAST * masses
            for _ in range(_BALANCINGS):
                masses = masses * (kinds @ (wanted / (masses @ kinds).clip(min=1e-300)))
            masses = np.maximum(masses, least)
            return masses / masses.sum()

        return scaled(a, self.kinds[0]), scaled(b, self.kinds[1])


def _densities(cells: Cells, shared: np.ndarray) -> np.ndarray:
    """How densely the walks from each kind of anchor end in each cell, where 1 is evenly."""
    anchors, h = cells.anchors, cells.problem.weights
    pairs = membership(anchors.paired, len(h)).T
    seeds = sparse.hstack([pairs, anchors.classes[:, shared]]).toarray()
    return spread(cells.problem, seeds / seeds.sum(axis=0)) / h[:, None]


def _tied(anchors: Anchors, shared: np.ndarray, densities: np.ndarray) -> np.ndarray:
    labelled = anchors.classes[:, shared].sum(axis=1) > 0
    return labelled | (densities.max(axis=1, initial=0) > _TIED)


def _kinds(anchors: Anchors, shared: np.ndarray, densities: np.ndarray) -> np.ndarray:
    """A cell is of the kinds whose walks end there, but its own labels tell its class."""
    votes = np.column_stack([densities, np.full(len(densities), _UNREACHED)])
    counts, classes = anchors.classes[:, shared].toarray(), votes[:, len(anchors.paired) :]
    own = np.column_stack([counts, anchors.classes.sum(axis=1) - counts.sum(axis=1)])
    sure = np.where(anchors.labelled[:, None], own, classes**_SHARPNESS)
    classes[:] = shares(sure) * classes.sum(axis=1, keepdims=True)
    return shares(votes)
