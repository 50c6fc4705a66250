"""k-means by the distances of a geometry."""

from typing import Any

import numpy as np
import torch
from sklearn.cluster import KMeans
from sklearn.utils import check_random_state
from torch import Tensor

from distr.geometries import Geometry
from distr.runtime.devices import HOST


def geodesic_kmeans(
    coordinates: np.ndarray, k: int, geometry: Geometry, random_state: Any, n_init: int = 10
) -> np.ndarray:
    """Labels from the best of `n_init` runs, with k lowered to the number of distinct points."""
    k = min(k, len(np.unique(coordinates, axis=0)))
    if not geometry.hyperbolic:
        return KMeans(k, n_init=n_init, random_state=random_state).fit_predict(coordinates)
    rng, points = check_random_state(random_state), geometry.points(HOST.tensor(coordinates))
    runs = [_lloyd(points, _seed(points, k, geometry, rng), geometry) for _ in range(n_init)]
    return min(runs, key=lambda run: run[1])[0].numpy()


def _seed(points: Tensor, k: int, geometry: Geometry, rng: np.random.RandomState) -> Tensor:
    chosen = [rng.randint(len(points))]
    gaps = np.full(len(points), np.inf)
    for _ in range(k - 1):
        gaps = np.minimum(gaps, geometry.squared_distances(points, points[chosen[-1]]).numpy())
        chosen.append(rng.choice(len(points), p=gaps / gaps.sum()))
    return points[chosen]


def _lloyd(points: Tensor, centres: Tensor, geometry: Geometry) -> tuple[Tensor, float]:
    gaps, labels = geometry.squared_distances(points[:, None], centres).min(dim=1)
    for _ in range(100):
        before = labels.unique(return_inverse=True)[1]
        centres = geometry.means(points, before, points.new_ones(len(points)))
        gaps, labels = geometry.squared_distances(points[:, None], centres).min(dim=1)
        if torch.equal(labels, before):
            break
    return labels, gaps.sum().item()
