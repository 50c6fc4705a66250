"""The features that set some samples apart from all the others."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from distr.fit.traits import COLUMNS, GENES, WORDS, Traits
from distr.samples.blocks import spans

LEAST_SCORE = 0.01
_OF_GROUP, _OF_PROTOTYPE = 10, 5  # markers
_FLOOR = 0.1  # of a typical amount, so that a gene that three cells have does not lead


@dataclass(frozen=True, eq=False)
class Contrast:
    """The score of feature j, whose mean is a in some samples and b in all the others.

    For a column it is `weights[j] * (a - b)`, in standard deviations. For amounts of genes or
    words, which have a `floor` e, that is multiplied by |log((a + e) / (b + e))|. So a gene that
    only these cells have beats one that all have plenty of. A negative score counts if it is
    `signed`. The page scores any selection by a twin of this, in `features.js`.
    """

    overall: np.ndarray
    weights: np.ndarray
    floor: float | None
    signed: bool

    @classmethod
    def of(cls, traits: Traits) -> Self:
        profiles, floor = traits.profiles, None
        varies, scales = profiles.highs > profiles.lows, profiles.deviations
        if traits.kind in (GENES, WORDS) and profiles.lows.min() >= 0:
            some = profiles.typical[profiles.typical > 0]
            scales[:] = np.median(some) if len(some) else profiles.highs.max()
            floor = _FLOOR * float(scales[0]) or _FLOOR
        elif traits.kind != COLUMNS and varies.any():  # on one scale, where some hardly vary
            scales += np.median(scales[varies])
        weights = np.divide(1, scales, out=np.zeros(len(scales)), where=varies & (scales > 0))
        return cls(profiles.overall, weights, floor, traits.kind not in (GENES, WORDS))

    def __call__(
        self, means: np.ndarray, shares: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The scores and the means b, of sets of samples with those `means` and `shares` of all."""
        apart = np.divide(
            1, 1 - shares, out=np.zeros(len(shares)), where=(shares > 0) & (shares < 1)
        )
        gaps = (means - self.overall[columns]) * apart[:, None]
        scores, elsewhere = gaps * self.weights[columns], means - gaps
        if self.floor is not None:
            elsewhere = elsewhere.clip(min=0)
            scores *= abs(np.log((means + self.floor) / (elsewhere + self.floor)))
        return scores if self.signed else scores.clip(min=0), elsewhere


@dataclass(frozen=True, eq=False)
class Markers:
    """The columns of markers.csv. A group's own rows come first, and have the prototype -1."""

    group: np.ndarray
    prototype: np.ndarray
    rank: np.ndarray
    feature: np.ndarray
    score: np.ndarray
    mean: np.ndarray
    mean_elsewhere: np.ndarray

    @classmethod
    def of(cls, traits: Traits) -> "Markers":
        profiles, contrast = traits.profiles, Contrast.of(traits)
        names, size = np.array(traits.names, object), profiles.sizes.sum()

        def best(
            means: np.ndarray, sizes: np.ndarray, groups: np.ndarray, prototypes: np.ndarray | None
        ) -> Markers:
            whole = prototypes is None
            columns = np.arange(len(names)) if whole else profiles.columns
            scores, elsewhere = contrast(means, sizes / size, columns)
            places = leading(abs(scores), _OF_GROUP if whole else _OF_PROTOTYPE)
            i, ranks = np.nonzero(abs(np.take_along_axis(scores, places, 1)) > LEAST_SCORE)
            j, own = places[i, ranks], np.full(len(i), -1) if prototypes is None else prototypes[i]
            values = scores[i, j], means[i, j], elsewhere[i, j]
            return cls(groups[i], own, ranks + 1, names[columns[j]], *values)

        sizes, each = profiles.group_sizes, np.arange(len(profiles.sizes))
        parts = [best(profiles.group_means, sizes, np.arange(len(sizes)), None)]
        for k in spans(len(each), profiles.means.size):
            parts.append(best(profiles.means[k], profiles.sizes[k], profiles.groups[k], each[k]))
        return cls.joined(parts)

    @classmethod
    def joined(cls, parts: list["Markers"]) -> Self:
        names = [field.name for field in fields(cls)]
        columns = [np.concatenate([getattr(part, name) for part in parts]) for name in names]
        order = np.argsort(columns[1] >= 0, kind="stable")
        return cls(*(column[order] for column in columns))


def leading(scores: np.ndarray, most: int) -> np.ndarray:
    """The places of each row's highest scores, in falling order."""
    most = min(most, scores.shape[1])
    best = np.sort(np.argpartition(-scores, most - 1, axis=1)[:, :most], axis=1)
    order = np.argsort(-np.take_along_axis(scores, best, 1), axis=1, kind="stable")
    return np.take_along_axis(best, order, 1)
