"""The coarse groups of a map: the communities of the graph between its prototypes."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from distr.clustering.louvain import communities
from distr.fit.placement import Reference

_NEIGHBORS = 5  # on the map, for a fit that has no graph


def grouped(views: Sequence[Reference], weights: np.ndarray) -> np.ndarray:
    """The group of each prototype, numbered from the heaviest. Each view has an equal say."""
    graphs = [_links(view) for view in views]
    found = communities(sum(links / (links.sum() or 1) for links in graphs))
    ranks = np.argsort(np.argsort(-np.bincount(found, weights), kind="stable"))
    return ranks[found]


def _links(reference: Reference) -> sparse.csr_array:
    try:
        return reference.links
    except AttributeError:  # early releases saved none for a precomputed matrix
        Z, m = reference.embedding, len(reference.embedding)
        nearest = KDTree(Z).query(Z, k=list(range(1, min(_NEIGHBORS + 1, m) + 1)))[1]
        ends = np.arange(m).repeat(nearest.shape[1]), nearest.ravel()
        return sparse.csr_array((np.ones(nearest.size), ends), shape=(m, m))
