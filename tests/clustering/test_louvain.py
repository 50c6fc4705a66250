import numpy as np
import pytest
from scipy import sparse

from distr.clustering.louvain import communities

igraph = pytest.importorskip("igraph")


def modularity(A, labels):
    members = np.eye(labels.max() + 1)[labels]
    between = members.T @ A @ members / A.sum()
    return np.trace(between) - between.sum(axis=0) @ between.sum(axis=0)


@pytest.mark.parametrize("seed", range(4))
def test_the_modularity_is_near_the_greatest_there_is(seed):
    rng = np.random.default_rng(seed)
    A = np.triu(rng.random((16, 16)) * (rng.random((16, 16)) < 0.25), 1)
    graph = igraph.Graph.Weighted_Adjacency(A := A + A.T, mode="undirected")
    best = np.array(graph.community_optimal_modularity(weights="weight").membership)
    assert modularity(A, communities(sparse.csr_array(A))) > modularity(A, best) - 0.02


def test_loops_count_as_links_within():
    path = sparse.csr_array(np.eye(4, k=1))
    assert communities(path).tolist() == [0, 0, 1, 1]
    assert communities(path + 10 * sparse.eye_array(4)).tolist() == [0, 1, 2, 3]


def test_nodes_without_links_stay_alone():
    assert communities(sparse.csr_array((3, 3))).tolist() == [0, 1, 2]
