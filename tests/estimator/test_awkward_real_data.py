"""The promises in the manual's table of awkward data, for the default model on real data."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from sklearn.neighbors import kneighbors_graph

from distr import DistR, metrics

pytestmark = pytest.mark.filterwarnings("ignore:Row .* far beyond")


@pytest.fixture(scope="module", params=["PBMC", "USPS"])
def real(request, load_dataset):
    data = load_dataset(request.param)
    X, y = data.X[:1500], data.y[:1500]
    return X, y, metrics.homogeneity(y, labels_of(X))


def labels_of(X, n=40, **settings):
    return DistR(n, random_state=0, **settings).fit(X).labels_


def with_row(X, row):
    return np.vstack([X, row])


CHANGES = {
    "copies": lambda X: np.vstack([X, X[:500], X[:500]]),
    "an outlier": lambda X: with_row(X, 300 * X[0]),
    "a fill value": lambda X: with_row(X, np.r_[1e20, X[0, 1:]]),
    "a constant column": lambda X: np.column_stack([X, np.full(len(X), 1e9)]),
    "tiny units": lambda X: 1e-12 * X,
    "a shift": lambda X: X + 1e8,
    "single precision": lambda X: X.astype(np.float32),
}


@pytest.mark.parametrize("change", CHANGES)
def test_the_rows_stay_as_pure(real, change):
    X, y, before = real
    assert metrics.homogeneity(y, labels_of(CHANGES[change](X))[: len(y)]) > before - 0.025


@pytest.mark.filterwarnings("ignore::distr.FewerPrototypesWarning")
def test_few_distinct_rows_get_a_prototype_each(real):
    rows = np.arange(300) % 12
    assert metrics.homogeneity(rows, labels_of(real[0][rows])) == pytest.approx(1)


@pytest.mark.parametrize("members", [3, 8, 20])
def test_a_group_with_a_gap_and_a_piece_of_the_graph_stay_apart(real, members):
    X = real[0].copy()
    X[:members, 0] += 4 * pdist(X[:members]).max() + np.ptp(X[:, 0])
    X[1000:, 1] += 10 * np.ptp(X[:, 1])
    pieces = np.digitize(np.arange(len(X)), [members, 1000])
    assert metrics.homogeneity(pieces, labels_of(X)) == pytest.approx(1)


def test_an_isolated_node_gets_a_label_and_spoils_no_other(real):
    X, y, _ = real
    graph = kneighbors_graph(X, 15).toarray()
    whole = metrics.homogeneity(y, labels_of(graph + graph.T, affinity="precomputed"))
    graph[7], graph[:, 7] = 0, 0
    assert (
        metrics.homogeneity(y, labels_of(graph + graph.T, affinity="precomputed")) > whole - 0.025
    )
