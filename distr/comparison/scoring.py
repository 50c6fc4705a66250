"""From what a method returns to its scores, for `compare` and for every study."""

from collections.abc import Collection
from typing import Any

import numpy as np

from distr import metrics
from distr.comparison.methods import Output
from distr.geometries import EUCLIDEAN, Geometry
from distr.samples.metrics import checked_samples

RANKED = {
    "homogeneity": "Homogeneity",
    "silhouette": "Silhouette",
    "kmeans_nmi": "k-means NMI",
    "local": "Local",
    "global": "Global",
    "compactness": "Compactness",
}
# Any method could be made visible by pushing its discs apart, so that score decides no rank.
SCORES = RANKED | {"visible": "Visible"}
_OF_THE_MAP = {
    "local": metrics.local_score,
    "global": metrics.global_score,
    "prototype_global": metrics.prototype_global_score,
}


def scored(
    X: Any,
    y: np.ndarray | None,
    labels: np.ndarray,
    embedding: np.ndarray | None,
    geometry: Geometry = EUCLIDEAN,
    seed: int = 0,
    wanted: Collection[str] = SCORES,
) -> dict[str, float]:
    """The scores that can be had: X, the classes and the embedding may each be None.

    `y` (N,) holds codes from 0. A sample with the code -1 has no class, and counts only in the
    scores without classes. Those need X, and are the `wanted` ones. `seed` is that of the k-means
    behind the NMI.
    """
    scores = {}
    if y is not None:
        classes, groups = y[y >= 0], labels[y >= 0]
        if embedding is None:
            scores["homogeneity"] = metrics.homogeneity(classes, groups)
        else:
            scores |= metrics.scores(classes, groups, embedding, seed, geometry=geometry)
    if X is None:
        return scores
    samples = checked_samples(X, "euclidean", "exact")
    if "compactness" in wanted:
        scores["compactness"] = metrics.compactness(samples, labels)
    if embedding is not None:
        for name, score in _OF_THE_MAP.items():
            if name in wanted:
                scores[name] = score(samples, labels, embedding, geometry=geometry)
        if "visible" in wanted:
            scores["visible"] = metrics.visible(labels, embedding)
    return scores


def checked_output(
    name: str, returned: Any, n_samples: int, n_prototypes: int, dimension: int
) -> Output:
    """The labels and the embedding as arrays, or an error that names the method and the fault.

    `n_prototypes` and `dimension` are the most that it may have.
    """

    def refusal(fault: str) -> ValueError:
        return ValueError(f'The method "{name}" returned {fault}.')

    def numbers(values: Any, what: str) -> np.ndarray:
        try:
            array = np.asarray(values).astype(np.float64, casting="same_kind")
        except (TypeError, ValueError, RuntimeError):
            raise refusal(f"something other than an array of numbers as its {what}") from None
        if not np.isfinite(array).all():
            raise refusal(f"NaN or infinity in its {what}")
        return array

    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise refusal(
            f"a value of type {type(returned).__name__}, not the pair (labels, embedding). "
            "Without a map, return (labels, None)"
        )
    labels = numbers(returned[0], "labels")
    if labels.shape != (n_samples,):
        raise refusal(f"labels of shape {labels.shape}. Give one for each sample: ({n_samples},)")
    if (labels % 1).any():
        raise refusal("labels that are not whole numbers")
    if (in_use := len(np.unique(labels))) > n_prototypes:
        raise refusal(f"{in_use} prototypes. Give at most the {n_prototypes} that were asked for")
    if returned[1] is None:
        return np.unique(labels, return_inverse=True)[1], None

    embedding = numbers(returned[1], "embedding")
    # Further rows would go unread, and most likely mean a row for each sample.
    most = max(n_prototypes, labels.max() + 1)
    if embedding.ndim != 2 or not embedding.size or len(embedding) > most:
        raise refusal(
            f"an embedding of shape {embedding.shape}. Give one row for each prototype, "
            f"such as ({n_prototypes}, 2)"
        )
    if embedding.shape[1] > dimension:
        raise refusal(
            f"a map of {embedding.shape[1]} dimensions. Give {dimension}, as its rivals do"
        )
    if labels.min() < 0 or labels.max() >= len(embedding):
        raise refusal(
            f"labels from {labels.min():.0f} to {labels.max():.0f}, but the rows of its embedding, "
            f"of shape {embedding.shape}, are numbered from 0 to {len(embedding) - 1}"
        )
    used, labels = np.unique(labels.astype(np.int64), return_inverse=True)
    # No score depends on the scale, and near 1 no square overflows. A power of two is exact.
    return labels, np.ldexp(embedding[used], -np.frexp(abs(embedding[used]).max())[1])
