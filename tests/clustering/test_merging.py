from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from distr.clustering import merging
from distr.clustering.merging import merge_cells


def cliques(sizes):
    graph = sparse.csr_array(sparse.block_diag([np.ones((size, size)) for size in sizes]))
    return graph, np.repeat(np.arange(len(sizes)), sizes), np.full(sum(sizes), 1 / sum(sizes))


def test_merging_frees_a_small_component_from_a_mixed_cell():
    graph, parts, weights = cliques([40, 40, 3])
    labels = merge_cells(graph, weights, np.arange(83) % 20, 8)
    assert labels.max() == 7
    assert all(len(set(parts[labels == k])) == 1 for k in range(8))


def test_many_small_components_leave_most_labels_to_the_large_one():
    graph, parts, weights = cliques([150] + [1] * 20)
    labels = merge_cells(graph, weights, np.arange(170) % 60, 12)
    assert labels.max() == 11
    assert len(set(labels[parts == 0])) >= 6


def test_more_components_than_labels_are_merged_whole():
    graph, parts, weights = cliques([10] * 9)
    labels = merge_cells(graph, weights, np.arange(90), 4)
    assert labels.max() == 3
    assert all(len(set(labels[parts == k])) == 1 for k in range(9))


def test_groups_that_are_set_apart_keep_a_label_each_however_firmly_they_are_linked():
    graph, _, weights = cliques([60])
    apart = np.r_[np.zeros(53, int), [2] * 3, [1] * 4]
    labels = merge_cells(graph, weights, np.arange(60) % 20, 5, apart=apart)
    assert sorted(np.bincount(labels))[:2] == [3, 4]
    assert [len(set(labels[apart == group])) for group in range(3)] == [3, 1, 1]


def test_a_link_is_firm_if_it_matters_to_its_lighter_end():
    """Cell 2 hangs on cell 0 by half of its own affinity, and by a thousandth of cell 0's."""
    C = np.diag([1000.0, 1000, 1, 1])
    C[0, 2] = C[2, 0] = 1
    labels = merge_cells(sparse.csr_array(C), np.full(4, 0.25), np.arange(4), 3)
    assert labels[0] == labels[2]
    assert len(set(labels)) == 3


def by_wards_cost(centres, masses, islands):
    """Each island with its cheapest offer: from the rest, the islands, their lighter half..."""
    offers, rivals = {}, [(islands, set(range(len(masses))) - set(islands))]
    while len(islands) > 1:
        rivals.append((islands, islands))
        islands = islands[: len(islands) // 2]
    for some, others in rivals:
        for a in some if others else ():
            squares = {b: np.square(centres[a] - centres[b]).sum() for b in others if b != a}
            b = min(squares, key=squares.get)
            cost = squares[b] / (1 / masses[a] + 1 / masses[b])
            offers[a] = min(offers.get(a, (np.inf, b)), (cost, b))
    return [(a, b) for a, (_, b) in sorted(offers.items(), key=lambda offer: offer[1][0])]


def by_the_rules(C, weights, cells, n, X):
    """The same merges, on lists of members and a dense matrix."""
    apart = C - np.diag(C.diagonal())
    parts = connected_components(apart > 0.01 * apart.max(axis=1, keepdims=True), False)[1]
    pairs = sorted(set(zip(cells, parts, strict=True)))
    groups = [np.flatnonzero((cells == cell) & (parts == part)) for cell, part in pairs]
    while (size := len(groups)) > n:
        T = np.array([np.isin(np.arange(len(C)), group) * weights for group in groups])
        M, masses = T @ (C + C.T) @ T.T, T.sum(axis=1)
        firm = [k for k in combinations(range(size), 2) if M[k] > 0.01 * M[list(k)].sum(1).min()]
        counts = np.array([len(group) / len(C) for group in groups])
        firm = [k for k in firm if np.minimum(masses, counts)[list(k)].sum() <= 3 / n]
        order = sorted(firm, key=lambda k: -M[k] / masses[list(k)].prod() ** 1.5)[:size]
        count = min(size - n, 1 + size // (3 if size > 4 * n else 8))
        alone = sorted(set(range(size)).difference(*firm), key=masses.__getitem__)
        small = [k for k in alone if max(masses[k], counts[k]) < 1 / (4 * n)]
        islands = small if firm else alone
        if (surplus := len(islands) - (max(1, n // 2) if firm else n)) > 0:
            count, order = min(count, surplus), list(zip(islands[::2], islands[1::2], strict=False))
            if X is not None:
                order = by_wards_cost((T @ X / masses[:, None]), masses, islands)[:count]
        taken = set()
        for a, b in order:
            if len(taken) < 2 * count and not {a, b} & taken:
                groups[a], groups[b] = np.r_[groups[a], groups[b]], None
                taken |= {a, b}
        groups = [group for group in groups if group is not None]
    return np.array([[i in group for group in groups].index(True) for i in range(len(C))])


@pytest.mark.parametrize("features", [False, True])
@pytest.mark.parametrize(("n", "reach"), [(2, 0.3), (3, 0.1), (4, 0.03), (5, 0.5), (8, 0.04)])
@pytest.mark.parametrize("seed", range(3))
def test_the_merges_follow_the_rules(seed, n, reach, features):
    rng = np.random.default_rng(seed)
    X, weights = rng.random((48, 2)), rng.dirichlet(np.full(48, 0.7))
    C = (cdist(X, X) < reach) * 10 ** rng.uniform(-3.5, 0.5, (48, 48))
    np.fill_diagonal(C, 30 * seed * rng.random(48))
    cells = (rng.integers(30, size=48), np.arange(48))[seed % 2]
    X = X if features else None
    found = merge_cells(sparse.csr_array(C), weights, cells, n, X)
    expected = by_the_rules(C, weights, cells, n, X)
    # Which of two mates takes the other in, and so the order of the labels, is up to rounding.
    np.testing.assert_array_equal(found[:, None] == found, expected[:, None] == expected)


@pytest.mark.parametrize("seed", range(3))
def test_cells_are_cut_between_parts_that_only_weak_links_join(seed):
    rng = np.random.default_rng(seed)
    columns, weights = rng.integers(40, size=(40, 3)), np.full(40, 1 / 40)
    columns[:, 1] = np.arange(40) ^ 1  # pairs, which other links may join
    values = 10 ** rng.uniform([-5, 0, -3], [-1.8, 0.2, -1.7], (40, 3))
    values[:2] = 0  # stored, but no links
    C = sparse.csr_array((values.ravel(), columns.ravel(), 3 * np.arange(41)))
    C = C if seed else C + 500 * sparse.eye_array(40)
    C.sum_duplicates()
    cells = rng.integers(3, size=40)
    expected = by_the_rules(C.toarray(), weights, cells, 40, None)
    np.testing.assert_array_equal(merge_cells(C, weights, cells, 40), expected)


def test_a_round_merges_an_eighth_of_the_cells():
    """Only in a second round could the first pair, still light, take in a third cell."""
    C = np.zeros((16, 16))
    C[0, 1], C[1, 2], C[3, 4], C[5, 6] = 100, 90, 2, 1
    labels = merge_cells(sparse.csr_array(C), np.full(16, 1 / 16), np.arange(16), 13)
    np.testing.assert_array_equal(labels[:7], [0, 0, 1, 2, 2, 3, 3])


@pytest.mark.parametrize("linked", [True, False])
@pytest.mark.parametrize("features", [True, False])
def test_ties_go_to_the_earlier_cells(linked, features):
    """Every third pair is better than the others: linked more, or lighter and nearer."""
    better = np.arange(32) % 3 == 0
    C = np.kron(np.diag(1.0 + better), [[0, 1], [1, 0]]) if linked else np.eye(64)
    weights = np.repeat(2.0 - better, 2) / 106
    X = np.column_stack([64.0 * np.arange(32), 64 * np.arange(32) + 2 - better]).reshape(-1, 1)
    labels = merge_cells(sparse.csr_array(C), weights, np.arange(64), 59, X if features else None)
    np.testing.assert_array_equal(np.flatnonzero(labels[::2] == labels[1::2]), [0, 3, 6, 9, 12])


def test_a_cell_of_next_to_no_mass_overflows_nothing():
    graph, _, weights = cliques([4])
    weights[3] = 1e-250
    with np.errstate(over="raise"):
        assert merge_cells(graph, weights, np.arange(4), 2).max() == 1


def test_a_rounds_share_is_rounded_down(monkeypatch):
    counts, match = [], merging._match
    monkeypatch.setattr(merging, "_match", lambda *a: counts.append(a[2]) or match(*a))
    graph, _, weights = cliques([50])
    merge_cells(graph, weights, np.arange(50), 5)
    assert counts[0] == 1 + 16


def test_links_found_in_several_runs_of_rows_are_the_best_of_all(monkeypatch):
    monkeypatch.setattr(merging, "_ENTRIES_AT_ONCE", 100)
    upper = np.triu(np.random.default_rng(0).integers(0, 4, (41, 41)), k=1).astype(float)
    heads, tails, _ = merging._links(sparse.csr_array(upper + upper.T), np.ones(41), np.zeros(41))
    best = np.argsort(-upper.ravel(), kind="stable")[:41]
    np.testing.assert_array_equal(41 * heads + tails, best)


@pytest.mark.parametrize("symmetric", [False, True])
def test_pooling_each_round_afresh_gives_the_same_groups(monkeypatch, symmetric):
    graph = sparse.random_array((300, 300), density=0.03, format="csr", rng=0)
    graph = graph + graph.T if symmetric else graph
    problem = graph, np.random.default_rng(0).dirichlet(np.full(300, 9)), np.arange(300), 12
    expected = merge_cells(*problem, symmetric=symmetric)
    monkeypatch.setattr(merging, "_MOST_HELD_TWICE", 0)
    np.testing.assert_array_equal(merge_cells(*problem, symmetric=symmetric), expected)


def test_equal_links_stay_in_order_among_unequal_ones():
    strengths = np.random.default_rng(0).integers(1, 4, 299).astype(float)
    path = sparse.diags_array([strengths, strengths], offsets=[1, -1], format="csr")
    heads = merging._links(path, np.ones(300), np.zeros(300))[0]
    assert heads.tolist() == sorted(range(299), key=lambda link: -strengths[link])
