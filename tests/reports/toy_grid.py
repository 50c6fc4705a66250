"""Runs that take no time, and that note each start in a folder. As a script, it computes them."""

import os
import signal
import sys
import time
from pathlib import Path
from uuid import uuid4

from dask import delayed

from reports.run import Run

RUNS = [
    Run(dataset="COIL", model="none", dimension=2, method="coot", n=20, seed=s) for s in range(8)
]


def work(seed, folder, trouble):
    first = not starts(folder, seed)
    (folder / f"start-{seed}-{uuid4()}").touch()
    if trouble == "kills always" or (trouble == "kills once" and first):
        os.kill(os.getpid(), signal.SIGKILL)
    if trouble == "raises":
        raise ArithmeticError("no such number")
    if trouble == "hangs":
        time.sleep(600)
    return {"nmi": seed / 8}


def starts(folder, seed):
    return len(list(folder.glob(f"start-{seed}-*")))


def graph(folder, troubles):
    return lambda run: delayed(work)(run.seed, folder, troubles.get(run.seed))


if __name__ == "__main__":
    from reports import store
    from reports.experiments import runner

    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job would ignore it
    folder = Path(sys.argv[1])
    with runner.cluster(workers=1) as client:
        hanging = graph(folder, dict.fromkeys((5, 6, 7), "hangs"))
        runner.compute(client, [[RUNS[:5], RUNS[5:]]], hanging, store.Journal(folder / "runs.csv"))
