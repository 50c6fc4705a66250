"""The process that is measured: `python -m benchmarks.worker METHOD FOLDER`.

It reads settings.json, rehearsal.npy and input.npy from the folder, and leaves costs.json and
output.npz. Without input.npy, it stops after the rehearsal.
"""

import json
import re
import resource
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np

from benchmarks.methods import METHODS, Method, Settings

_REHEARSAL_PROTOTYPES = 20
_MOST_RUNS = 5
_ENOUGH_SECONDS = 3


def peak_bytes() -> int:
    """The most that this process has held in memory."""
    if sys.platform == "linux":  # where ru_maxrss starts from the parent's peak
        status = Path("/proc/self/status").read_text()
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", status)[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def costs(method: Method, folder: Path) -> dict[str, Any]:
    settings = Settings(**json.loads((folder / "settings.json").read_text()))
    start = perf_counter()
    library, *_ = [import_module(name) for name in method.imports]
    imported = perf_counter()
    method.run(np.load(folder / "rehearsal.npy"), replace(settings, n=_REHEARSAL_PROTOTYPES))
    startup = {
        "library": f"{method.library} {library.__version__}",
        "import_seconds": imported - start,
        "rehearsal_seconds": perf_counter() - imported,
    }
    if not (folder / "input.npy").exists():
        return startup | {"seconds": perf_counter() - start}

    X = np.load(folder / "input.npy")
    times: list[float] = []
    while len(times) < _MOST_RUNS and sum(times) < _ENOUGH_SECONDS:
        start = perf_counter()
        output = method.run(X, settings)
        times.append(perf_counter() - start)
        if len(times) == 1:
            peak = peak_bytes()
            np.savez(folder / "output.npz", **output)
    return startup | {"seconds": median(times), "runs": len(times), "peak_bytes": peak}


if __name__ == "__main__":
    folder = Path(sys.argv[2])
    (folder / "costs.json").write_text(json.dumps(costs(METHODS[sys.argv[1]], folder)))
