import os
import subprocess
import sys
import threading
from contextvars import copy_context

import numpy as np
import pytest
import torch
from threadpoolctl import threadpool_info, threadpool_limits

from distr.runtime import elementary
from distr.runtime.threads import library_threads, map_blocks, threads


def test_blocks_run_at_once_and_return_in_order():
    meeting = threading.Barrier(2, timeout=60)

    def work(start, stop):
        meeting.wait()
        return start, stop

    with threads(2):
        assert map_blocks(work, 7, 2) == [(0, 2), (2, 4), (4, 6), (6, 7)]


def test_the_earliest_block_that_fails_gives_the_error():
    later_has_failed = threading.Event()

    def work(start, stop):
        if start == 0:
            later_has_failed.wait(60)
        later_has_failed.set()
        raise IndexError(f"block {start}")

    with threads(2), pytest.raises(IndexError, match="block 0"):
        map_blocks(work, 9, 1)


def test_a_block_has_no_threads_of_its_own_even_in_the_callers_thread():
    meeting = threading.Barrier(2, timeout=60)

    def work(start, stop):
        meeting.wait()
        return library_threads()

    with threads(2):
        assert (map_blocks(work, 2, 1), library_threads()) == ([1, 1], 2)


def test_the_callers_thread_settings_come_back():
    def settings():
        return torch.get_num_threads(), [pool["num_threads"] for pool in threadpool_info()]

    # Two calls that overlap without nesting, as under Dask's threads.
    first, second = ((copy_context(), threads(1)) for _ in range(2))
    with threadpool_limits(2):
        before = settings()
        for context, call in (first, second):
            context.run(call.__enter__)
        for context, call in (first, second):
            assert torch.get_num_threads() == 1
            context.run(call.__exit__, None, None, None)
        assert settings() == before


def test_the_vectorisable_log_and_exp_are_numpys():
    powers = np.r_[np.linspace(-699, 699, 2001), np.linspace(-1, 1, 201), 1e-12]
    np.testing.assert_allclose([*map(elementary.exp, powers)], np.exp(powers), rtol=2e-13)
    numbers = np.exp(powers)
    np.testing.assert_allclose([*map(elementary.log, numbers)], np.log(numbers), rtol=2e-15)


FORKING = """
import multiprocessing, joblib, numpy, distr
X = numpy.random.default_rng(0).normal(size=(1500, 20))
def fit(solver):
    fit = distr.DistR(200, solver=solver, max_iter=1, n_jobs=2, random_state=0).fit(X)
    return distr.metrics.silhouette(X[:, 0] > 0, fit.labels_, fit.embedding_)
fit("md"), fit("cg")
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.map_async(fit, ["md", "cg"]).get(120)
joblib.Parallel(2, backend="multiprocessing", timeout=120)([joblib.delayed(fit)("cg")])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks safely")
def test_a_forked_child_fits_after_its_parent():
    threaded = {**os.environ, "OMP_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", FORKING], env=threaded, check=True)
