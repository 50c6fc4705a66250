"""The recorder's process. It prints, as JSON, one case's result or else what there is to record."""

import inspect
import json
import math
import os
import platform
import resource
import sys
from contextlib import chdir
from importlib.metadata import version
from itertools import product
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.machine import with_gpu
from benchmarks.suite import affinities, command, devices, fits, solvers

_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "torch")
# As asv finds them. Those of the devices come first, since a GPU's time is the dearest.
BENCHMARKS: dict[str, Any] = {
    f"{module.__name__.rpartition('.')[2]}.{name}": kind
    for module in (devices, command, fits, solvers, affinities)
    for name, kind in vars(module).items()
    if inspect.isclass(kind) and kind.__module__ == module.__name__ and hasattr(kind, "params")
}


def _measures(kind: Any) -> list[str]:
    """The peak of memory comes first, before any other measure has added to it."""
    return sorted(name for name in dir(kind) if name.startswith(("peakmem_", "track_")))


def _gpu() -> str:
    if "DISTR_ON_GPU" not in os.environ:
        return "no GPU"
    import torch

    if not torch.cuda.is_available():
        sys.exit(f"torch {torch.__version__} finds no CUDA device, so nothing is recorded.")
    return torch.cuda.get_device_name()


def described() -> dict[str, Any]:
    return {
        "machine": with_gpu(_gpu()),
        "versions": {"python": platform.python_version()} | {n: version(n) for n in _LIBRARIES},
        "benchmarks": {
            name: {
                "version": kind.version,
                "measures": _measures(kind),
                "params": [list(map(repr, values)) for values in kind.params],
            }
            for name, kind in BENCHMARKS.items()
        },
    }


def measured(name: str, index: int) -> dict[str, Any]:
    benchmark, values = BENCHMARKS[name](), {}
    params = list(product(*benchmark.params))[index]
    try:
        benchmark.setup(*params)
    except NotImplementedError:
        return {"state": "skipped", "reason": "It is not for this machine."}
    except ModuleNotFoundError as error:
        return {"state": "skipped", "reason": f"It needs {error.name}."}
    for measure in _measures(benchmark):
        value = getattr(benchmark, measure)(*params)
        if measure.startswith("peakmem_"):
            unit = 1024 if sys.platform == "linux" else 1
            value = unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        if not math.isnan(value):
            values[measure] = float(value)
    return {"state": "measured", "values": values}


if __name__ == "__main__":
    with TemporaryDirectory() as folder, chdir(folder):  # as under asv
        answer = measured(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else described()
    print(f"\n{json.dumps(answer)}")
