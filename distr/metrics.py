"""The paper's three scores, each taken over all samples, and some that need no classes.

In each, `y` (N,) holds the true classes, `labels` (N,) the samples' prototypes, and `embedding`
(m, d) the prototypes' coordinates. For a hyperbolic fit, pass `geometry=fit.geometry_`.

Leave out the samples whose class is missing, or they raise an error.
"""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from distr import discs
from distr.clustering.geodesic_kmeans import geodesic_kmeans
from distr.clustering.majority import majority, membership
from distr.geometries import EUCLIDEAN, Geometry
from distr.samples import Features, NeighborGraph, Samples
from distr.samples.blocks import spans
from distr.samples.centring import full_column_offsets, shifted
from distr.samples.metrics import checked_samples
from distr.structures.dense import row_blocks

__all__ = [
    "compactness",
    "foscttm",
    "global_score",
    "homogeneity",
    "kmeans_nmi",
    "local_score",
    "prototype_global_score",
    "scores",
    "silhouette",
    "visible",
]

_NEIGHBORS, _NEAR_MASS, _PROBES = 15, 0.05, 2000
_PAIRED, _PAIRS = 5000, 250_000  # which leave the global score a standard error of about 0.005
_BLOCK_ENTRIES = 1 << 20


def homogeneity(y: ArrayLike, labels: ArrayLike) -> float:
    """How pure the prototypes are, which is 1 when none mixes classes.

    It is 1 - H(class | prototype) / H(class), where H is the entropy.
    """
    shared, of_classes, _ = _information(_class_codes(y, labels), np.asarray(labels))
    return shared / of_classes if of_classes else 1.0


def silhouette(
    y: ArrayLike,
    labels: ArrayLike,
    embedding: ArrayLike,
    *,
    geometry: Geometry = EUCLIDEAN,
    sample_weight: ArrayLike | None = None,
) -> float:
    """The silhouette of the prototypes, each weighted by its mass and labelled by its majority.

    For prototype k, a is its weighted mean distance to the other prototypes of its label, b the
    least such mean over the other labels, and its score (b - a) / max(a, b). A prototype alone in
    its label scores 0, and so does a map with a single label.
    """
    classes = _class_codes(y, labels)
    labels, embedding = _in_use(labels, embedding)
    members = membership(labels, len(embedding), sample_weight)
    weights = members.sum(axis=0) / members.sum()
    groups = np.unique(majority(classes, members)[0], return_inverse=True)[1]

    own = groups[:, None] == np.arange(groups.max() + 1)
    shares, (sums, masses) = weights[:, None] * own, np.empty((2, *own.shape))
    for rows in row_blocks(len(own)):
        distances = _distances(embedding[rows], embedding, geometry)
        others = np.arange(len(own))[rows, None] != np.arange(len(own))
        sums[rows], masses[rows] = (others * distances) @ shares, others @ shares
    means = np.divide(sums, masses, out=np.full(own.shape, np.inf), where=masses > 0)
    a, b = means[own], np.where(own, np.inf, means).min(axis=1)
    larger = np.maximum(a, b)
    defined = np.isfinite(larger) & (larger > 0)
    return float(weights[defined] @ ((b[defined] - a[defined]) / larger[defined]))


def kmeans_nmi(
    y: ArrayLike,
    labels: ArrayLike,
    embedding: ArrayLike,
    random_state: Any = None,
    *,
    geometry: Geometry = EUCLIDEAN,
) -> float:
    """The normalised mutual information between the classes and k-means clusters of the map.

    k-means is unweighted and the best of ten starts, with k = min(classes, distinct prototypes).
    """
    classes = _class_codes(y, labels)
    labels, embedding = _in_use(labels, embedding)
    clusters = geodesic_kmeans(embedding, classes.max() + 1, geometry, random_state)
    shared, of_classes, of_clusters = _information(classes, clusters[labels])
    return 2 * shared / (of_classes + of_clusters) if of_classes or of_clusters else 1.0


def scores(
    y: ArrayLike,
    labels: ArrayLike,
    embedding: ArrayLike,
    random_state: Any = None,
    *,
    geometry: Geometry = EUCLIDEAN,
) -> dict[str, float]:
    """Return `homogeneity`, `silhouette` and `kmeans_nmi` in a dictionary, under those names."""
    return {
        "homogeneity": homogeneity(y, labels),
        "silhouette": silhouette(y, labels, embedding, geometry=geometry),
        "kmeans_nmi": kmeans_nmi(y, labels, embedding, random_state, geometry=geometry),
    }


def local_score(
    X: Any,
    labels: ArrayLike,
    embedding: ArrayLike,
    *,
    geometry: Geometry = EUCLIDEAN,
    metric: str = "euclidean",
) -> float:
    """The share of a sample's 15 nearest neighbours that lie in the 5% of the mass nearest to it.

    Mass is counted from the sample's own prototype outwards, and the prototype that passes 5%
    counts in part. Above 2,000 samples the mean is over a fixed random 2,000 of them, whose
    neighbours are found among all. `metric` is that of `DistR`.
    """
    labels, embedding = _in_use(labels, embedding)
    samples = _samples(X, labels, metric)
    probes = _at_most(len(labels), _PROBES)
    neighbors = labels[samples.neighbors_of(probes, min(_NEIGHBORS, len(labels) - 1))]
    homes, rows = np.unique(labels[probes], return_inverse=True)
    distances = _distances(embedding[homes], embedding, geometry)
    distances[np.arange(len(homes)), homes] = -1
    order = distances.argsort(axis=1, kind="stable")
    masses = (np.bincount(labels) / len(labels))[order]
    inside = np.empty_like(masses)
    shares = ((_NEAR_MASS - masses.cumsum(axis=1)) / masses + 1).clip(0, 1)
    np.put_along_axis(inside, order, shares, axis=1)
    return float(inside[rows[:, None], neighbors].mean())


def global_score(
    X: Any,
    labels: ArrayLike,
    embedding: ArrayLike,
    *,
    geometry: Geometry = EUCLIDEAN,
    metric: str = "euclidean",
) -> float:
    """Spearman's correlation of the distances between samples, in the data and on the map.

    Each sample lies at its prototype's place. Above 700 samples, it is over a fixed random
    250,000 pairs among at most 5,000 of them. It is 0 where either side has no two different
    distances.
    """
    labels, embedding = _in_use(labels, embedding)
    samples, size = _samples(X, labels, metric), min(len(labels), _PAIRED)
    if size < 3:
        return 0.0
    # The samples stand in a ring, each paired with the next few. Half a turn gives all pairs.
    ring = np.random.default_rng(0).choice(len(labels), size, replace=False)
    places, steps = np.arange(size)[:, None], np.arange(1, min(size // 2, _PAIRS // size) + 1)
    partners = (places + steps) % size
    once = (2 * steps < size) | (places < partners)
    if isinstance(samples, NeighborGraph):  # whose paths pass through the other samples
        before = samples.squared_distances()[ring[places], ring[partners]]
    else:
        before = samples.subset(ring).squared_distances_to(partners)
    ends, points = (labels[ring[places]], labels[ring[partners]]), geometry.points(embedding)
    first, second = np.minimum(*ends)[once], np.maximum(*ends)[once]
    after = geometry.squared_distances(points[first], points[second]) * (first != second)
    return _rank_correlation(before[once], after)


def compactness(X: Any, labels: ArrayLike, *, metric: str = "euclidean") -> float:
    """The share of the variance that the prototypes explain, each as the mean of its samples.

    It needs no map. Samples that are all alike score 1.
    """
    labels, sizes = np.unique(np.asarray(labels), return_inverse=True, return_counts=True)[1:]
    samples, members = _samples(X, labels, metric), membership(labels, len(sizes))
    if not isinstance(samples, Features):
        squares = samples.squared_distances()
        total = squares.sum() / len(labels)
        within = (members.T @ (members.T @ squares).T).diagonal() @ (1 / sizes)
        return float(1 - within / total) if total else 1.0
    if isinstance(X := samples.X, np.ndarray):
        sums, squared = np.zeros((len(sizes), X.shape[1])), 0.0
        for rows in spans(len(X), X.size, max(sums.size, _BLOCK_ENTRIES)):
            block = X[rows] - X[0]  # so that no offset swamps the variance
            sums += members[rows].T @ block
            squared += np.vdot(block, block)
    else:
        X = shifted(X, full_column_offsets(X))
        sums, squared = members.T @ X, X.data @ X.data
    of_mean = np.sum(sums.sum(axis=0) ** 2) / len(labels)
    between, total = (sums**2).sum(axis=1) @ (1 / sizes) - of_mean, squared - of_mean
    return float(np.clip(between / total, 0, 1)) if total > 0 else 1.0


def visible(labels: ArrayLike, embedding: ArrayLike) -> float:
    """The share of the samples whose disc neither covers another's centre nor has its own covered.

    The discs' areas follow the prototypes' sizes, and together make 5% of the square on the map's
    longer side.
    """
    labels, embedding = _in_use(labels, embedding)
    return float(1 - discs.hidden(np.bincount(labels) / len(labels), embedding)[labels].mean())


def prototype_global_score(
    X: Any,
    labels: ArrayLike,
    embedding: ArrayLike,
    *,
    geometry: Geometry = EUCLIDEAN,
    metric: str = "euclidean",
) -> float:
    """Spearman's correlation of the prototypes' distances with those of their members' means.

    It judges only where the prototypes are placed: three random groups can score 1. Above 1,000
    prototypes it is over a fixed random 1,000. It is 0 where either side has no two different
    distances.
    """
    labels, embedding = _in_use(labels, embedding)
    some = _at_most(len(embedding), _PROBES // 2)
    shares = membership(labels, len(embedding), 1 / np.bincount(labels)[labels])[:, some]
    pairs = np.triu_indices(len(some), k=1)
    before = _samples(X, labels, metric).means(shares).squared_distances()[pairs]
    after = _distances(embedding[some], embedding[some], geometry)[pairs]
    return _rank_correlation(before, after)


def foscttm(first: ArrayLike, second: ArrayLike) -> float:
    """The fraction of samples closer than the true match, for positions whose rows are pairs.

    It is the mean over both directions, with ties counted as half: 0 is perfect, 0.5 is chance.
    """
    A, B = np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64)
    if A.ndim != 2 or A.shape != B.shape or len(A) < 2 or not np.isfinite([A, B]).all():
        raise ValueError(
            "Give two finite arrays of one shape, with a row for each of two or more pairs. "
            f"Their shapes are {A.shape} and {B.shape}."
        )
    closer = 0.0
    for rows, others in ((A, B), (B, A)):
        for start in range(0, len(A), 256):
            distances = cdist(rows[start : start + 256], others)
            own = distances.diagonal(start)[:, None]
            closer += np.sum(distances < own) + (np.sum(distances == own) - len(own)) / 2
    return float(closer / (2 * len(A) * (len(A) - 1)))


def _rank_correlation(first: np.ndarray, second: np.ndarray) -> float:
    def ranks(values: np.ndarray) -> np.ndarray:
        _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
        return (ties.cumsum() - ties / 2)[places]

    if len(first) < 2 or not (np.ptp(first) and np.ptp(second)):
        return 0.0
    return float(np.corrcoef(ranks(first), ranks(second))[0, 1])


def _samples(X: Any, labels: np.ndarray, metric: str) -> Samples:
    samples = X if isinstance(X, Samples) else checked_samples(X, metric, "exact")
    if len(samples) != len(labels):
        raise ValueError(f"X has {len(samples)} rows, but there are {len(labels)} labels.")
    return samples


def _at_most(size: int, count: int) -> np.ndarray:
    return np.sort(np.random.default_rng(0).choice(size, min(size, count), replace=False))


def _distances(A: np.ndarray, B: np.ndarray, geometry: Geometry) -> np.ndarray:
    rows, points = geometry.points(A), geometry.points(B)
    blocks = np.split(rows, range(256, len(rows), 256))
    return np.sqrt(np.vstack([geometry.squared_distances(a[:, None], points) for a in blocks]))


def _information(classes: np.ndarray, labels: np.ndarray) -> tuple[float, float, float]:
    """The mutual information of two partitions, and the entropy of each."""

    def entropy(codes: np.ndarray) -> float:
        shares = np.bincount(pd.factorize(codes)[0]) / len(codes)
        return float(-shares @ np.log(shares))

    groups = pd.factorize(labels, use_na_sentinel=False)[0]
    first, second = entropy(classes), entropy(groups)
    shared = first + second - entropy(groups * (classes.max() + 1) + classes)
    # Rounding must not cost a pure partition its score of exactly 1.
    least = min(first, second)
    return least if shared > least - 1e-13 else max(shared, 0.0), first, second


def _class_codes(y: Any, labels: Any) -> np.ndarray:
    if np.ndim(y) != 1 or np.shape(y) != np.shape(labels) or len(y) == 0:
        raise ValueError(
            "y and labels need one entry for each sample, but their shapes are "
            f"{np.shape(y)} and {np.shape(labels)}."
        )
    whole = isinstance(y, np.ndarray) and y.dtype.kind in "iu"
    codes, names = pd.factorize(y if whole else np.asarray(y, dtype=object), sort=True)
    blank = [code for code, name in enumerate(names) if isinstance(name, str) and not name.strip()]
    codes[np.isin(codes, blank)] = -1
    if (codes < 0).any():
        raise ValueError(
            f"y has no class for {(codes < 0).sum()} of its {len(codes)} samples. "
            "Leave those out of both y and labels."
        )
    return codes


def _in_use(labels: Any, embedding: Any) -> tuple[np.ndarray, np.ndarray]:
    """Drop the prototypes that no sample has, and renumber the rest."""
    embedding = np.asarray(embedding, dtype=np.float64)
    if embedding.ndim != 2 or not np.isfinite(embedding).all():
        raise ValueError("embedding must be a finite array with one row for each prototype.")
    used, labels = np.unique(np.asarray(labels), return_inverse=True)
    if used.dtype.kind not in "iu" or used[0] < 0 or used[-1] >= len(embedding):
        raise ValueError(
            f"labels must be integers from 0 to {len(embedding) - 1}, the rows of embedding, "
            f"but they range from {used[0]} to {used[-1]}."
        )
    return labels, embedding[used]
