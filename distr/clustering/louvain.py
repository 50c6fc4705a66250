"""The communities of a weighted graph, whose number is found and not given.

This is the method of Blondel et al. (2008), which raises the modularity

    Q = sum_c [ W_cc / W - (W_c / W)^2 ],

where W_cc is the weight within the community c, W_c that of all its links, and W the total. A loop
counts as weight within. So a graph between groups of samples, with its diagonal, has the same Q as
the graph between the samples has for those communities that split no group.
"""

from collections import defaultdict

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from distr.clustering.majority import membership

# Gains in Q. Rounding must not move a node back and forth, and the last small moves take longest.
_LEAST_OF_MOVE, _LEAST_OF_SWEEP = 1e-12, 2e-3
_MOST_ROUNDS = 3


def communities(graph: sparse.csr_array) -> np.ndarray:
    """A label from 0 for each node. The links may be directed, and no random choice is made."""
    graph = sparse.csr_array(graph + graph.T, dtype=float)
    graph /= graph.sum() or 1
    labels = np.arange(graph.shape[0])
    # A later round can take a node out of a community that it joined before that had grown.
    for _ in range(_MOST_ROUNDS):
        before, labels = labels, _merged(graph, _in_one_piece(graph, _moved(graph, labels)))
        if np.array_equal(before, labels):
            break
    return labels


def _merged(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """Move whole communities as nodes, until none joins another."""
    while True:
        members = membership(labels, n := labels.max() + 1)
        above = _moved(sparse.csr_array(members.T @ graph @ members), np.arange(n))
        if above.max() + 1 == n:
            return _in_one_piece(graph, labels)
        labels = above[labels]


def _moved(graph: sparse.csr_array, start: np.ndarray) -> np.ndarray:
    """Move each node to the community that gains most, and then look again at its neighbours."""
    apart = graph - sparse.diags_array(graph.diagonal())  # a loop goes wherever its node does
    ends, others, weights = apart.indptr.tolist(), apart.indices.tolist(), apart.data.tolist()
    degrees, labels = graph.sum(axis=1).tolist(), start.tolist()
    totals = np.bincount(start, degrees, len(start)).tolist()
    waiting, gain = set(range(len(labels))), np.inf
    while gain > _LEAST_OF_SWEEP:
        gain = 0.0
        for node in sorted(waiting):
            waiting.discard(node)
            own, degree, span = labels[node], degrees[node], slice(ends[node], ends[node + 1])
            around, links = others[span], defaultdict(float, {own: _LEAST_OF_MOVE})
            for other, weight in zip(around, weights[span], strict=True):
                links[labels[other]] += weight
            totals[own] -= degree
            most, best = max([(link - degree * totals[c], c) for c, link in links.items()])
            if best != own:
                gain += 2 * (most - links[own] + degree * totals[own])
                labels[node] = best
                waiting.update([other for other in around if labels[other] != best])
            totals[best] += degree
    return np.unique(labels, return_inverse=True)[1]


def _in_one_piece(graph: sparse.csr_array, labels: np.ndarray) -> np.ndarray:
    """A community falls apart if the node that joined its parts has left it."""
    links = graph.tocoo()
    inner = (labels[links.row] == labels[links.col]) & (links.data > 0)
    kept = sparse.csr_array((links.data[inner], (links.row[inner], links.col[inner])), graph.shape)
    return connected_components(kept, directed=False)[1].astype(np.int64)
