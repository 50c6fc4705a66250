"""The Dask cluster on which the command fits in shards."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import joblib


@contextmanager
def running(address: str | None, jobs: int | None) -> Iterator[None]:
    """Without an `address`, one worker in this process, which spills to disk what does not fit."""
    try:
        from dask.distributed import Client
    except ImportError as error:
        raise ImportError(
            "Fitting in shards needs Dask, of distr's extra [dask]. "
            'Install it with: pip install "dask[array,distributed]"'
        ) from error
    try:
        client = (
            Client(address)
            if address
            else Client(
                processes=False,
                n_workers=1,
                threads_per_worker=joblib.effective_n_jobs(jobs or -1),
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                worker_dashboard_address="127.0.0.1:0",
                silence_logs=logging.ERROR,
            )
        )
    except OSError as error:
        raise ValueError(
            f"--scheduler {address} does not answer ({error}). Check that it runs."
        ) from error
    with client:
        yield
