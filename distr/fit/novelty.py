"""How strange a new sample looks, as the share of the fitted samples that look less so.

A sample is *strange* if it lies far from its neighbours, allowing in part for neighbours that lie
far apart themselves. After a projection its most surprising features count too, such as genes that
a cell has far more of than expected. `distr.prepare.surprise` measures that.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from distr.samples import Neighbors

NOVEL = 0.99  # the novelty above which a sample counts as unlike the fitted ones
_TOLERATED = 0.03  # the share of known samples that may pass, since the fitted ones are few
_LEAST_REACH = 0.1  # of the median reach; within a crowd of copies it would be 0


@dataclass(frozen=True, eq=False)
class Strangeness:
    """A sample's reach, over the square root of that of its neighbours.

    Its *reach* is its mean distance to them. Reach alone calls all of a diffuse class strange, and
    the plain ratio misses a new class that lies beside one. This is their geometric mean.
    """

    reaches: np.ndarray  # of the fitted samples
    usual: np.ndarray  # their strangeness

    @classmethod
    def of(cls, graph: Neighbors) -> Self:
        """From each fitted sample's neighbours among the others."""
        own = _reach(graph)
        typical = own[np.isfinite(own) & (own > 0)]
        ends = (_LEAST_REACH * np.median(typical), typical.max()) if len(typical) else (1, 1)
        reaches = own.clip(*ends)
        return cls(reaches, _strangeness(graph, reaches))

    def novelty(self, neighbors: Neighbors) -> np.ndarray:
        return share_below(self.usual, _strangeness(neighbors, self.reaches))


def _strangeness(neighbors: Neighbors, reaches: np.ndarray) -> np.ndarray:
    indices, squares = neighbors
    return _reach(neighbors) / np.sqrt(_mean(reaches[indices], np.isfinite(squares), 1))


def _reach(neighbors: Neighbors) -> np.ndarray:
    return _mean(np.sqrt(neighbors[1]), np.isfinite(neighbors[1]), np.inf)


def _mean(values: np.ndarray, known: np.ndarray, of_none: float) -> np.ndarray:
    """By row. A sparse precomputed matrix may give a sample few neighbours, or none."""
    counts = known.sum(axis=1)
    return np.where(counts > 0, values.sum(axis=1, where=known) / counts.clip(min=1), of_none)


def share_below(usual: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(usual), values) / len(usual)


def either(first: np.ndarray, second: np.ndarray, overlap: float) -> np.ndarray:
    """The novelty by two measures, joined as Fisher joins two tests.

    `overlap` is their correlation, for which his sum gets a wider gamma law (Brown, 1975).
    """
    with np.errstate(divide="ignore"):
        evidence = -np.log((1 - first) * (1 - second))
    return special.gammainc(2 / (1 + overlap), evidence / (1 + overlap))


def exceeds_chance(novelty: np.ndarray) -> bool:
    """Whether too many samples are novel. NaN marks a sample that was not placed."""
    size, novel = np.count_nonzero(~np.isnan(novelty)), np.count_nonzero(novelty > NOVEL)
    return bool(novel and special.bdtrc(novel - 1, size, _TOLERATED) < 0.05)
