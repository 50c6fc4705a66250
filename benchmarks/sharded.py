"""A sharded fit on two worker processes, each with too little memory for the local fit."""

from functools import partial
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np
from distributed import Client, LocalCluster

from benchmarks import cases
from benchmarks.worker import peak_bytes
from distr import DistR
from distr.comparison.store import Row
from distr.read.chunks import Chunks

_LIMIT = 1.3e9  # bytes, for each worker


class Sharded(cases.Case):
    """The rows are sorted by class, and are read from a file in chunks of 1 to 50,000."""

    @property
    def name(self) -> str:
        return f"sharded/{self.data}/n{self.n}/seed{self.seed}"

    @property
    def title(self) -> str:
        return "DistR, sharded on two workers"

    def measure(self) -> Row:
        X, y = cases.load(self.data)
        order, rng = y.argsort(kind="stable"), np.random.default_rng(0)
        ends = np.unique(np.r_[0, 1, rng.integers(1, 50_000, len(X)).cumsum()].clip(max=len(X)))
        local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
        with (
            TemporaryDirectory() as folder,
            LocalCluster(n_workers=2, memory_limit=int(_LIMIT), **local) as cluster,
            Client(cluster) as client,
        ):
            np.save(path := Path(folder, "X.npy"), X[order])
            readers = tuple(partial(_rows, path, *span) for span in pairwise(ends))
            array = Chunks(readers, tuple(np.diff(ends).tolist()), X.shape[1]).to_dask()
            start = perf_counter()
            fit = DistR(self.n, random_state=self.seed, n_jobs=1).fit(array)
            row = {"seconds": perf_counter() - start, "rows": len(X)}
            row["peak_bytes"] = max(client.run(peak_bytes).values())
            row["traffic_bytes"] = sum(client.run(_received).values())
        output = {"labels": np.asarray(fit.labels_), "embedding": fit.embedding_}
        return row | cases.quality(output, y[order])


def _rows(path: Path, start: int, stop: int) -> np.ndarray:
    return np.array(np.load(path, mmap_mode="r")[start:stop])


def _received(dask_worker: Any) -> int:
    return sum(transfer["total"] for transfer in dask_worker.transfer_incoming_log)
