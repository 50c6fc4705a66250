"""Entries that try to win without summarising the data."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from time import thread_time

import numba
import numpy as np
import pytest
from sklearn.datasets import load_digits, make_blobs
from threadpoolctl import threadpool_info, threadpool_limits

from distr.comparison.methods import METHODS, kmeans_pca
from distr.comparison.scoring import SCORES
from tests.comparison.test_compare import ONE, compare

SETS = {
    "digits": tuple(part[:600] for part in load_digits(return_X_y=True)),
    "blobs": make_blobs(400, 6, centers=8, cluster_std=2, random_state=0),
}


def two_tight_groups(X, n, seed):
    """Two prototypes at each of two places, which is the ideal of the silhouette."""
    halves, Z = kmeans_pca(X, 2, seed)
    return 2 * halves + np.arange(len(X)) % 2, Z.repeat(2, axis=0)


def one_point(X, n, seed):
    return np.zeros(len(X), int), np.zeros((1, 2))


def test_no_game_leads_an_honest_method_on_a_score_without_labels_or_in_the_ranking():
    honest, games = ["distr", "kmeans-pca"], ["random", "few-groups", "lone-samples"]
    result = compare([*honest, *games, two_tight_groups, one_point], SETS, 30)
    assert not result.failures()
    for _, runs in result.table.groupby("dataset"):
        scores = runs.set_index("method")[["local", "global", "compactness"]]
        assert (scores.loc[honest].min() > scores.drop(honest).max()).all()
    assert set(result.ranking().index[:2]) == set(honest)


@pytest.mark.parametrize("scale", [1e300, 1e-300])
def test_the_scale_of_a_map_changes_no_score(scale):
    def scaled(*given):
        labels, Z = kmeans_pca(*given)
        return labels, Z * scale

    plain, extreme = compare([kmeans_pca, scaled], ONE).table[list(SCORES)].to_numpy()
    assert extreme == pytest.approx(plain)


def test_neither_the_order_of_the_rows_nor_n_tells_of_the_classes():
    X, y = SETS["blobs"]
    seen, by_class = [], y.argsort()

    def spy(X, n, seed):
        seen.append((X.tobytes(), n))
        return METHODS["random"].run(X, n, seed)

    data = {"mixed": (X, y), "sorted": (X[by_class], y[by_class] % 2), "bare": X}
    compare({"a": spy, "b": spy}, data, None, 2)
    assert len(set(seen[:6])) == len(set(seen[6:])) == 1
    assert seen[0] != seen[6]


def test_every_method_gets_one_thread():
    def spy(X, n, seed):
        counts.extend([numba.get_num_threads(), *(p["num_threads"] for p in threadpool_info())])
        return one_point(X, n, seed)

    counts = []
    with threadpool_limits(2):
        before = threadpool_info()
        compare([spy], ONE)
        assert threadpool_info()[: len(before)] == before
    assert set(counts) == {1}


def test_work_in_other_threads_and_processes_is_counted():
    def burn():
        while thread_time() < 0.1:
            pass

    def hiring(X, n, seed):
        with ThreadPoolExecutor() as pool:
            pool.submit(burn)
        code = "import time\nwhile time.process_time() < 0.1: pass"
        subprocess.run([sys.executable, "-S", "-c", code], check=True)
        return one_point(X, n, seed)

    assert compare([hiring], ONE).table.cpu_seconds[0] > 0.17
