"""The process that is measured: `python -m benchmarks.worker METHOD FOLDER N SEED`.

It reads rehearsal.npy and input.npy from the folder, and leaves costs.json and output.npz.
"""

import json
import re
import resource
import sys
from importlib import import_module
from pathlib import Path
from statistics import median
from time import perf_counter, process_time
from typing import Any

import numpy as np

from benchmarks.methods import ALL_METHODS
from distr.comparison.methods import Method

_REHEARSAL_PROTOTYPES = 20
_MOST_RUNS = 5
_ENOUGH_SECONDS = 2
_UMAP_APPROXIMATES = 4096  # rows from which umap-learn takes another search, with code to compile


def peak_bytes() -> int:
    """The most that this process has held in memory."""
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's peak
        status = Path("/proc/self/status").read_text()
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def costs(method: Method, folder: Path, n: int, seed: int) -> dict[str, Any]:
    X = np.load(folder / "input.npy")
    large = method.library == "umap" and len(X) >= _UMAP_APPROXIMATES
    options = {"force_approximation_algorithm": True} if large else {}
    method.run(np.load(folder / "rehearsal.npy"), _REHEARSAL_PROTOTYPES, seed, **options)

    times: list[float] = []
    while len(times) < _MOST_RUNS and sum(times) < _ENOUGH_SECONDS:
        start, used = perf_counter(), process_time()
        labels, embedding, *more = method.run(X, n, seed)
        times.append(perf_counter() - start)
        if len(times) == 1:
            first = {"peak_bytes": peak_bytes(), "cpu_seconds": round(process_time() - used, 4)}
            output = dict(*more, labels=labels, embedding=embedding)
            np.savez(folder / "output.npz", **{k: v for k, v in output.items() if v is not None})
    library = f"{method.library} {import_module(method.library).__version__}"
    return {"library": library, "seconds": median(times), "runs": len(times)} | first


if __name__ == "__main__":
    name, place, n, seed = sys.argv[1:]
    measured = costs(ALL_METHODS[name], Path(place), int(n), int(seed))
    Path(place, "costs.json").write_text(json.dumps(measured))
