"""Which new samples are of a kind that the fit lacks.

One row says little, so clusters of them are judged. A cluster's *gap* is how far its mean lies from
that of its fitted neighbours, in deviations of one sample and beyond what chance allows. A batch
leaves gaps too, but in clusters of many kinds, and often the same ones. The constants were chosen
on the development sets, and the study `new-samples` measures what they give.
"""

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csgraph

from distr.fit.clusters import Clusters, Query, clustering
from distr.fit.novelty import NOVEL, exceeds_chance
from distr.fit.repertoire import ALIKE, NEAR, Repertoire, length
from distr.samples.blocks import spans

_GAP, _COARSE_GAP = 2.35, 3.6  # the most for a known cluster: from its neighbours, or their kinds
_BY_NOVELTY = (0.5, 0.95), (1.6, 0.85)  # factors on that, between these median novelties
_AT_HOME = 0.1  # of the new samples; if so many have no gap, the rest needs a second batch
_UNSHARED = 0.6  # of a gap, the most that is left of a shared one
_COVERED, _COVERED_BY_SECOND = 0.5, 0.65  # of the fitted samples, by the kinds that a batch holds
_SUPPORTED = 0.2  # of the samples with a gap, that must share one for it to be a second batch
_STEADY = 0.7  # of a gap in counts; no type differs so much in the genes that all have alike
_INTACT, _KEPT, _LOST = 0.2, 0.35, 0.55  # of the nearest kind's markers: hardly any lack, few, many
_MILD = 1.5  # times the limit, as far as another sample of the same protocol moves one type
_HANDFUL, _CROWDED = 25, 10  # fitted samples, and how many times their share they must attract
_UNHEARD_OF = 0.997  # a novelty

_MOST_ROWS, _MOST_NOVEL = 4000, 500  # to find the clusters in
_FEW, _TINY = 4, 40  # samples: too few for a cluster, and too few to measure a batch
_NAMED = 5  # features


class Stranger(NamedTuple):
    """The `rows` of one unknown kind, the `features` that mark it, and which of those are `low`."""

    rows: np.ndarray
    features: np.ndarray
    low: np.ndarray


def strangers(query: Query, known: Repertoire, classes: np.ndarray | None) -> list[Stranger]:
    """The unknown kinds among the new samples. `classes` are those of the prototypes, if any."""
    some = _some(query)
    features = query.features(some)
    columns = known.worth_a_look(features, query.lacking)
    X = known.measured(features, columns)
    cluster_of = clustering(X)
    clusters = Clusters.of(X, cluster_of(X), query, some, columns, known)
    marks, kinds = _marks(clusters), known.homes[query.labels]

    # A crowd is marked by what sets its kind apart from all the fitted samples.
    homes = np.where(_crowded(kinds, known, classes)[kinds], len(marks) + kinds, -1)
    # A cluster may hold some others too, so each member must show its marks.
    least = ((clusters.expected + 0.4 * clusters.residuals) * marks).sum(axis=1)
    for span in spans(len(kinds), len(kinds) * len(columns), 1 << 22) if marks.any() else ():
        X = known.measured(query.features(np.arange(span.start, span.stop)), columns)
        own = cluster_of(X)
        marked = np.einsum("ij,ij->i", X, marks[own]) > least[own]
        marked &= (clusters.sizes[own] >= _FEW) | (query.novelty[span] > NOVEL)
        homes[span] = np.where(marked, own, homes[span])
    homes[query.neighbors[1][:, 0] == 0] = -1  # these are fitted samples
    return _gathered(homes, np.vstack([marks, clusters.kinds]), columns, query.depths is not None)


def by_novelty(novelty: np.ndarray, labels: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Which samples are unknown, as far as can be told without features.

    They are the most novel ones, if many are novel. But if most are, and lie all over the fit, that
    is a batch. `labels` are their prototypes, of which the fit has those `sizes`.
    """
    odd = novelty > _UNHEARD_OF
    covered = sizes[np.unique(labels[odd])].sum() > _COVERED_BY_SECOND * sizes.sum()
    return odd & (exceeds_chance(novelty) and not (covered and odd.mean() > 0.5))


def _some(query: Query) -> np.ndarray:
    """Rows of all sorts, and the most novel, in an order that does not depend on the input's.

    A copy of a row has the same neighbours, and is no further evidence.
    """
    indices, squares = query.neighbors
    keys = np.c_[np.nan_to_num(query.novelty), squares.sum(axis=1), indices[:, 0]]
    order = np.unique(keys, axis=0, return_index=True)[1]
    if len(order) <= _MOST_ROWS:
        return order
    evenly = np.linspace(0, len(order) - _MOST_NOVEL - 1, _MOST_ROWS - _MOST_NOVEL, dtype=int)
    return np.r_[order[evenly], order[-_MOST_NOVEL:]]


@dataclass(frozen=True, eq=False)
class _Batch:
    """What speaks for a batch among the new samples.

    Attributes:
        shifted: (C,), the clusters whose gap enough others share.
        rests: (C, c), each one's excess, less what the most similar of another kind has too.
        usual: (C,), the sizes of the shifted clusters, and of those without a gap if they count.
        of_protocol: Whether all the gaps look as another protocol leaves them.
        of_several: Whether the new samples are of several kinds.
    """

    shifted: np.ndarray
    rests: np.ndarray
    usual: np.ndarray
    of_protocol: bool
    of_several: bool

    @classmethod
    def among(cls, clusters: Clusters, at_home: np.ndarray) -> Self:
        gaps, sizes = clusters.gaps, clusters.sizes
        rests, covered, of_several = clusters.excess.copy(), np.zeros(len(gaps)), False
        support = np.zeros(len(gaps))
        for c in range(len(gaps)):
            if len(others := np.flatnonzero(clusters.witnesses[c])):
                unshared, of_several = clusters.unshared(c, others), True
                lengths = length(unshared)
                rests[c], sharing = (
                    unshared[lengths.argmin()],
                    others[lengths < _UNSHARED * gaps[c]],
                )
                covered[c] = clusters.coverage(np.r_[c, sharing]) if len(sharing) else 0
                support[c] = sizes[sharing].sum()

        # A protocol moves even the steady genes, and leaves each kind its markers.
        away = sizes * ~at_home
        steady = _middle(clusters.in_steady_genes, away) > _STEADY
        like_protocol = steady and _middle(clusters.markers_lost, away) < _KEPT
        # If some samples are at home, the others are new kinds, or a second batch. One new kind
        # from two protocols shares a shift too, but a batch holds more of the fit's kinds.
        near_home = gaps <= (_middle(gaps, away) / 2 or np.inf)
        settled = sizes[near_home & at_home & (sizes > 1)].sum() > _AT_HOME * sizes.sum()
        if like_protocol and (covered[~near_home & (away >= _FEW)] > _COVERED).any():
            settled = False
        shifted = covered > (_COVERED_BY_SECOND if settled else 0 if like_protocol else _COVERED)
        shifted &= support > _SUPPORTED * away.sum() * (settled or 0.25)
        usual = sizes * (shifted | (settled & at_home))
        return cls(shifted, rests, usual, like_protocol and not settled, of_several)


def _marks(clusters: Clusters) -> np.ndarray:
    """(C, c): what no batch explains of each cluster's excess, and zeros for a known cluster."""
    gaps, sizes, lost = clusters.gaps, clusters.sizes, clusters.markers_lost
    limit, typical = _COARSE_GAP if clusters.coarse else _GAP, _middle(gaps, sizes)
    limits = limit * np.interp(clusters.novelty, *_BY_NOVELTY)
    batch = _Batch.among(clusters, gaps <= limits.clip(min=limit))
    if typical > limit and _is_beyond_telling(clusters, batch):
        return np.zeros_like(clusters.excess)

    shifted, rests = batch.shifted, length(batch.rests)
    shift, rest = _middle(gaps * shifted, batch.usual), _middle(rests, sizes * shifted, 0.25)
    if clusters.zero is not None:
        # A batch also moves each kind in a way of its own, the more so the less its clusters share.
        limits += np.maximum(gaps * shifted, shift).clip(max=min(1.3 * limit, 1 + 2.5 * rest))
    if typical < limit:  # the fit's kinds may have more in them than their means show
        limits = limits.clip(min=2 * typical)

    left = np.where(shifted, rests, np.maximum(rests, gaps - shift))
    excused = batch.of_protocol & ~shifted & (lost < _KEPT) & (clusters.in_steady_genes > _STEADY)
    unknown = (left > limits) & ~excused
    if not batch.usual.any():
        unknown &= typical > _mild(clusters, limit)
    unknown |= (lost > _LOST) & (left > max(ALIKE, 2 * rest))
    if clusters.zero is None:
        unknown &= _stands_out(clusters)
    return unknown[:, None] * np.where(shifted[:, None], batch.rests, clusters.excess)


def _stands_out(clusters: Clusters) -> np.ndarray:
    """Which clusters stray further than those of the other kinds that the fit knows.

    Stains and sensors differ in gain, which moves each kind along its own markers, so that no two
    need share a gap. How unevenly the other kinds have moved tells how much to allow for that.
    """
    peers = clusters.witnesses * clusters.sizes * (clusters.markers_lost < _INTACT)
    shifts = peers @ clusters.residuals / peers.sum(axis=1, keepdims=True).clip(min=1)
    own = clusters.residuals - shifts

    def strayed(residuals: np.ndarray) -> np.ndarray:
        """The batch may have passed a cluster by, so none strays further than its gap."""
        return np.minimum(length(clusters.excess_of(residuals)), clusters.gaps)

    uneven = np.array([*map(partial(_middle, strayed(own)), peers)])
    # Markers may be up to twice as strong. Weaker ones are what gives a new kind away.
    gains = clusters.kinds[clusters.nearest] * (uneven[:, None] / ALIKE).clip(max=1)
    return strayed(own - own.clip(gains.clip(max=0), gains.clip(min=0))) > ALIKE + uneven


def _is_beyond_telling(clusters: Clusters, batch: _Batch) -> bool:
    """Whether there are signs of a batch, but too few samples or kinds to measure it by."""
    if clusters.sizes.sum() >= _TINY:
        return batch.of_protocol and not batch.usual.any()
    steady = _middle(clusters.in_steady_genes, clusters.sizes) > _STEADY
    return steady or (batch.of_several and not batch.usual.any())


def _mild(clusters: Clusters, limit: float) -> float:
    """The greatest gap that passes for a batch, if all the new samples have it."""
    if clusters.zero is None:
        return NEAR * _middle(clusters.known.reaches[clusters.nearest], clusters.sizes)
    return _MILD * limit * (_middle(clusters.markers_lost, clusters.sizes) < _KEPT)


def _middle(values: np.ndarray, counts: np.ndarray, quantile: float = 0.5) -> float:
    """Of the values that occur so many times each, or 0 of none. NaN counts as the greatest."""
    ordered = np.sort(values.repeat(counts))
    return float(ordered[int(quantile * len(ordered))]) if len(ordered) else 0.0


def _crowded(kinds: np.ndarray, known: Repertoire, classes: np.ndarray | None) -> np.ndarray:
    """Which of the fit's kinds are a handful of strays, on which these new `kinds` pile up.

    A handful with a class of its own is a rare type, however common it is among the new samples.
    Without classes, so is one that nearly all the new samples are of.
    """
    arrivals = np.bincount(kinds, minlength=len(known.means))
    rates = arrivals / known.kind_sizes
    passed_by = _CROWDED * rates < rates[:, None]  # and so no part of the same population
    near = (known.near & ~passed_by) | (known.distances < 1.5 * ALIKE)
    old, new = near @ known.kind_sizes, near @ arrivals
    piled = new / len(kinds) > _CROWDED * old / known.sizes.sum()
    crowded = piled & (old <= _HANDFUL) & (new > _HANDFUL)
    if classes is None:
        return crowded & (new < 0.75 * len(kinds))
    for k in np.flatnonzero(crowded):
        theirs = {*classes[near[k][known.homes]]}
        crowded[k] = known.sizes[[own in theirs for own in classes]].sum() > 2 * old[k]
    return crowded


def _gathered(
    homes: np.ndarray, marks: np.ndarray, columns: np.ndarray, of_counts: bool
) -> list[Stranger]:
    """Clusters with like `marks` are one kind. `homes` has each sample's, or -1 if it is known."""
    used, sizes = np.unique(homes[homes >= 0], return_counts=True)
    if not len(used):
        return []
    directions = marks[used] / np.linalg.norm(marks[used], axis=1, keepdims=True).clip(min=1e-30)
    count, kinds = csgraph.connected_components(directions @ directions.T > 0.5)
    found = []
    for own in (kinds == k for k in range(count)):
        pooled = sizes[own] @ marks[used[own]]
        strengths = pooled if of_counts and pooled.max() > 0 else abs(pooled)
        best = np.argsort(-strengths, kind="stable")[:_NAMED]
        best = best[strengths[best] > strengths.max() / 4]
        rows = np.flatnonzero(np.isin(homes, used[own]))
        found.append(Stranger(rows, columns[best], pooled[best] < 0))
    return found
