"""Seeded data of any size, shaped like the principal components of a cell atlas."""

import numpy as np

N_FEATURES = 50
_CLUSTERS = 30
_FAMILIES = 6
_WAVES = 24
_NOISE = 0.35


def clusters(size: int) -> tuple[np.ndarray, np.ndarray]:
    """Samples (size, 50) and their classes, from 30 clusters in 6 families.

    The k-th cluster has a share proportional to 1 / k. Each is a curved manifold of 2 to 8
    dimensions, a sum of random sine waves, under noise in all 50. Those of a family overlap.
    The distribution is the same at every size, so sizes can be compared.
    """
    shapes, draws = np.random.default_rng(0).spawn(2)
    shares = 1 / np.arange(1, _CLUSTERS + 1)
    y = draws.choice(_CLUSTERS, size, p=shares / shares.sum())
    X = draws.normal(scale=_NOISE, size=(size, N_FEATURES))

    spectrum = 3 / np.sqrt(np.arange(1, N_FEATURES + 1))
    families = shapes.normal(size=(_FAMILIES, N_FEATURES))
    for k in range(_CLUSTERS):
        centre = families[k % _FAMILIES] + 0.3 * shapes.normal(size=N_FEATURES)
        dimension = shapes.integers(2, 9)
        frequencies = shapes.normal(size=(dimension, _WAVES)) / np.sqrt(dimension)
        phases = shapes.uniform(0, 2 * np.pi, _WAVES)
        directions = shapes.normal(size=(_WAVES, N_FEATURES)) / np.sqrt(_WAVES)
        rows = np.flatnonzero(y == k)
        places = draws.normal(size=(len(rows), dimension))
        X[rows] += spectrum * (centre + np.sin(places @ frequencies + phases) @ directions)
    return X, y
