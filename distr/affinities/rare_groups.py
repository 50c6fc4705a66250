"""Perplexities that let a rare group keep to itself.

A group smaller than the perplexity can reach it only by linking to strangers, who then move into
its prototype. Such a group shows in the directed neighbour graph: its members list each other, and
nobody outside lists them. It is a small strongly connected component. A lone outlier is not
affected, nor is a knot of duplicates inside a larger population, whose neighbours do list it.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components

from distr.neighbors.graph import directed_graph

_SMALLEST_GROUP = 3
# A group of m can reach a perplexity of m only with equal affinities, so it gets a little less.
_SHARE = 0.75


def adapted_perplexities(indices: np.ndarray, perplexity: float) -> np.ndarray:
    """Each sample's perplexity, from its neighbours `indices` (N, k), nearest first."""
    lists = indices[:, : int(perplexity)]
    graph = directed_graph(lists, np.ones(lists.shape))
    components = connected_components(graph, connection="strong")[1]
    sizes = np.bincount(components)[components]
    return np.where(sizes >= _SMALLEST_GROUP, np.minimum(_SHARE * sizes, perplexity), perplexity)
