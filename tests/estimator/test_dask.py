import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

from distr import DistR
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
    with pytest.raises(ValueError, match="expects 6 features"):
        fit.predict(da.ones((10, 5)))
