"""What a measurement ran on, in terms that name neither a host nor a user."""

import io
import os
import platform
import re
import subprocess
import tarfile
from functools import cache
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "build" / "benchmarks"


def git(*arguments: str) -> str:
    return subprocess.check_output(["git", *arguments], cwd=ROOT, text=True).strip()


def unpack(commit: str, folder: Path) -> None:
    """Write the commit's distr into a folder."""
    archive = subprocess.check_output(["git", "archive", commit, "distr"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")


@cache
def hardware() -> dict[str, str]:
    """The fields of asv's description of a machine."""
    from asv.util import get_cpu_info

    return {
        "machine": f"{platform.machine()}-{os.cpu_count()}-cores",
        "os": platform.system(),
        "arch": platform.machine(),
        "cpu": get_cpu_info() or "unknown processor",
        "num_cpu": str(os.cpu_count()),
        "ram": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
    }


def with_gpu() -> dict[str, str]:
    """The same for a machine of its own in the dashboard, named for its first CUDA device."""
    import torch

    if not torch.cuda.is_available():
        raise ValueError(f"torch {torch.__version__} finds no CUDA device, so nothing is recorded.")
    gpu = torch.cuda.get_device_name()
    name = re.sub(r"\W+", "-", f"{hardware()['machine']} {gpu}").strip("-").lower()
    return hardware() | {"machine": name, "gpu": gpu}


def thread_limits(count: int) -> dict[str, str]:
    """The environment that holds each native library to `count` threads."""
    return {f"{pool}_NUM_THREADS": str(count) for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}
