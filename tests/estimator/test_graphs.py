"""Planted blocks in noisy graphs, beside scikit-learn's spectral clustering."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.cluster import SpectralClustering
from sklearn.metrics import adjusted_rand_score

from distr import DistR, losses, metrics, problems


def planted(odds, sizes, weighted=False, directed=False):
    rng = np.random.default_rng(0)
    y = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    A = 1.0 * (rng.random((len(y), len(y))) < odds[np.ix_(y, y)])
    A *= rng.lognormal(0, 0.6 * weighted, A.shape)
    return sparse.csr_array(A if directed else np.triu(A, 1) + np.triu(A, 1).T), y


COMMUNITIES = {
    "even": (0.015 + 0.06 * np.eye(5), [120] * 5),
    "uneven": (0.012 + 0.08 * np.eye(3), [100, 200, 400]),
    "weighted": (0.015 + 0.08 * np.eye(4), [150] * 4, True),
    "directed": (0.01 + 0.035 * np.eye(4), [150] * 4, False, True),
}


@pytest.mark.parametrize("kind", COMMUNITIES)
def test_communities_are_found_about_as_well_as_by_spectral_clustering(kind):
    A, y = planted(*COMMUNITIES[kind])
    n = y.max() + 1
    rival = SpectralClustering(n, affinity="precomputed", random_state=0).fit((A + A.T).toarray())
    few, many = (DistR(m, affinity="precomputed", random_state=0).fit(A) for m in (n, 4 * n))
    assert adjusted_rand_score(y, few.labels_) > adjusted_rand_score(y, rival.labels_) - 0.06
    assert metrics.homogeneity(y, many.labels_) > metrics.homogeneity(y, rival.labels_) - 0.1
    assert np.ptp(few.embedding_) > 1  # and the map is no point


def test_the_discs_of_islands_can_be_seen_unless_the_plain_loss_is_asked_for():
    A, y = planted(0.2 * np.eye(6), [80] * 6)
    default, plain = (
        DistR(36, model=model, affinity="precomputed", random_state=0).fit(A)
        for model in ("auto", "sea")
    )
    assert metrics.visible(default.labels_, default.embedding_) == 1
    assert metrics.homogeneity(y, default.labels_) == pytest.approx(1)
    assert metrics.visible(plain.labels_, plain.embedding_) < 0.5
    assert plain.loss_ < default.loss_


BLOCKS = {
    "two sides": (0.12 - 0.1 * np.eye(2), [150] * 2),
    "weighted": (0.3 - 0.27 * np.eye(3), [80] * 3, True),
    "mixed": (0.01 + 0.1 * np.eye(3)[[0, 2, 1]], [150] * 3),
    "cycle": (0.01 + 0.07 * np.eye(3)[[1, 2, 0]], [150] * 3, False, True),
}


@pytest.mark.parametrize("loss", [losses.L2, losses.KL], ids=str)
@pytest.mark.parametrize("kind", BLOCKS)
def test_the_barycenter_finds_blocks_whose_links_run_between_them(kind, loss):
    A, y = planted(*BLOCKS[kind])
    found = problems.barycenter(A, y.max() + 1, loss=loss, random_state=0)
    assert adjusted_rand_score(y, found.labels) > 0.95
