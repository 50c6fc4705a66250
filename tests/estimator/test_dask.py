import os
import pickle

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster, futures_of
from sklearn.exceptions import ConvergenceWarning

from benchmarks.synthetic import clusters
from distr import DistR, metrics, models
from distr.fitting.sharded import descent, shards
from distr.recipes import default
from distr.samples import Features
from tests.instances import blobs


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("settings", [{}, {"model": "pca"}, {"neighbors": "approximate"}], ids=str)
def test_two_processes_give_the_local_labels(cluster, settings):
    fit = DistR(30, random_state=0, **settings).fit(blobs(3000)[0])
    new = blobs(1000, seed=1)[0]
    chunked = da.from_array(new, chunks=((300, 0, 1, 699), 4))
    labels, coordinates = fit.predict(chunked), fit.transform(chunked)
    assert isinstance(labels, da.Array)
    np.testing.assert_array_equal(labels.compute(), fit.predict(new))
    np.testing.assert_array_equal(coordinates.compute(), fit.transform(new))


def test_nothing_is_read_until_it_is_asked_for():
    def unreadable(chunk):
        raise OSError("read")

    fit = DistR(8, random_state=0).fit(blobs()[0])
    labels = fit.predict(da.ones((10, 6)).map_blocks(unreadable, meta=np.empty((0, 0))))
    with pytest.raises(OSError, match="read"):
        labels.compute(scheduler="synchronous")
    with pytest.raises(ValueError, match="expecting 6 features"):
        fit.predict(da.ones((10, 5)))


X, Y = (values[np.argsort(clusters(6000)[1], kind="stable")] for values in clusters(6000))
UNEVEN = ((1, 0, 2499, 3000, 500), 20)


def sharded(chunks=UNEVEN, settings=None, **arguments):
    return DistR(80, random_state=0, **settings or {}).fit(da.from_array(X, chunks), **arguments)


@pytest.fixture(scope="module")
def on_threads():
    with dask.config.set(scheduler="threads"):
        return sharded(settings={"levels": [6]})


def test_sorted_rows_in_uneven_chunks_score_as_a_local_fit(on_threads):
    local, labels = DistR(80, random_state=0).fit(X), on_threads.labels_
    assert (type(labels), labels.chunks) == (da.Array, UNEVEN[:1])
    assert metrics.homogeneity(Y, labels) > metrics.homogeneity(Y, local.labels_) - 0.015
    scores = [metrics.silhouette(Y, f.labels_, f.embedding_) for f in (on_threads, local)]
    assert scores[0] > scores[1] - 0.03


def test_a_sharded_fit_is_a_whole_fit(on_threads):
    fit, labels = pickle.loads(pickle.dumps(on_threads)), np.asarray(on_threads.labels_)
    np.testing.assert_allclose(fit.coupling_.sum(axis=0), np.bincount(labels) / len(X))
    np.testing.assert_allclose(fit.weights_, np.bincount(labels) / len(X))
    np.testing.assert_array_equal(labels[fit.medoids_], np.arange(len(fit.weights_)))
    np.testing.assert_array_equal(fit.levels_[0].labels, fit.levels_[1].parents[labels])
    assert np.mean(fit.predict(X) == labels) > 0.8
    assert (np.diff(fit.loss_curve_) <= 0).all()
    assert fit.loss_ < fit.loss_curve_[0]


def test_no_search_sees_all_rows_and_batches_stay_apart(monkeypatch):
    sizes, neighbors, batches = [], Features.neighbors, np.arange(len(X)) % 3
    monkeypatch.setattr(
        Features, "neighbors", lambda own, k: sizes.append(len(own)) or neighbors(own, k)
    )
    monkeypatch.setattr(shards, "ROWS", 1500)
    with dask.config.set(scheduler="synchronous"):
        fit = sharded(batches=batches, sample_weight=1 + batches)
    assert max(sizes) < 0.6 * len(X)
    np.testing.assert_array_equal(fit.batches_[fit.labels_], batches)
    np.testing.assert_allclose(
        fit.weights_, np.bincount(fit.labels_.compute(), 1 + batches) / (2 * len(X))
    )


def test_a_killed_worker_and_other_chunks_change_nothing(cluster, on_threads, monkeypatch):
    contract, killed = descent._Graph.contract, []

    def after_a_death(graph, labels):
        if not killed:
            holder = next(iter(cluster.who_has(futures_of(graph.shards[0])).values()))[0]
            killed.append(cluster.run(os.getpid, workers=[holder])[holder])
            psutil.Process(killed[0]).kill()
        return contract(graph, labels)

    monkeypatch.setattr(descent._Graph, "contract", after_a_death)
    fit = sharded((1000, -1))
    assert killed[0] not in cluster.run(os.getpid).values()
    np.testing.assert_array_equal(fit.labels_, on_threads.labels_)
    np.testing.assert_allclose(fit.embedding_, on_threads.embedding_)


def test_sizes_keep_to_the_bounds_of_the_start_however_many_rounds_there_are(monkeypatch):
    sizes, contract = [], descent._Graph.contract
    monkeypatch.setattr(
        descent._Graph, "contract", lambda g, y: sizes.append(np.bincount(y)) or contract(g, y)
    )
    monkeypatch.setattr(shards, "ROWS", 1500)
    monkeypatch.setattr(default, "DRIFT", 1.1)
    with dask.config.set(scheduler="synchronous"):
        sharded(settings={"tol": 0})
    _, start, *later = sizes  # the first is of the cells
    ratios = np.array(later) / start
    assert len(later) > 2
    assert 1 / 1.1 <= ratios.min() < 0.95
    assert 1.05 < ratios.max() <= 1.1


def test_the_default_as_a_triplet_is_sharded_too(on_threads):
    with dask.config.set(scheduler="threads"):
        fit = sharded(settings={"model": models.named_model("multiscale")})
    np.testing.assert_array_equal(fit.labels_, on_threads.labels_)


def test_a_fit_that_max_iter_ends_says_so_once():
    with dask.config.set(scheduler="synchronous"), pytest.warns(ConvergenceWarning) as caught:
        fit = sharded(settings={"max_iter": 1, "tol": 0})
    assert not fit.converged_
    assert [each.filename for each in caught if each.category is ConvergenceWarning] == [__file__]


def test_what_cannot_be_sharded_is_gathered_as_before():
    with dask.config.set(scheduler="synchronous"), pytest.warns(UserWarning, match="model='pca'"):
        fit = sharded(settings={"model": "pca"})
    np.testing.assert_array_equal(
        fit.labels_, DistR(80, model="pca", random_state=0).fit(X).labels_
    )


def test_a_bad_value_is_named_with_its_chunk():
    bad = X.copy()
    bad[4002, 7] = np.nan
    message = "starts at row 4000: X contains NaN at row 2, column 7"
    with dask.config.set(scheduler="synchronous"), pytest.raises(ValueError, match=message):
        DistR(10).fit(da.from_array(bad, (1000, -1)))
