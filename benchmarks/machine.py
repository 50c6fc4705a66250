"""The machine that measures: its description, which names no host or user, and its processes."""

import io
import os
import platform
import re
import subprocess
import sys
import tarfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path
from subprocess import PIPE
from tempfile import TemporaryDirectory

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
    """The fields of asv's description of a machine.

    The name has the processor's design, which a virtual machine's "cpu" often leaves out.
    """
    from llvmlite.binding import get_host_cpu_name

    return {
        "machine": f"{platform.machine()}-{get_host_cpu_name()}-{os.cpu_count()}-cores",
        "os": platform.system(),
        "arch": platform.machine(),
        "cpu": _processor() or "unknown processor",
        "num_cpu": str(os.cpu_count()),
        "ram": f"{psutil.virtual_memory().total / 2**30:.0f} GiB",
    }


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"^model name\s*: (.*)", info.read_text(), re.M) if info.exists() else None
    return named[1].strip() if named else platform.processor()


def with_gpu(gpu: str) -> dict[str, str]:
    """The same for a machine of its own in the dashboard, which is named for the `gpu` too."""
    name = re.sub(r"\W+", "-", f"{hardware()['machine']} {gpu}").strip("-").lower()
    return hardware() | {"machine": name, "gpu": gpu}


def thread_limits(count: int) -> dict[str, str]:
    """The environment that holds each native library to `count` threads."""
    return {f"{pool}_NUM_THREADS": str(count) for pool in ("OMP", "OPENBLAS", "MKL", "NUMBA")}


def launch(
    arguments: list[str],
    threads: int,
    python: str = sys.executable,
    home: Path = ROOT,
    cold: bool = False,
    deadline: float | None = None,
) -> str:
    """Run Python with the distr of `home`, and return what it printed.

    A run that had to add to numba's cache is repeated, since it paid for the compiler in time and
    memory. A `cold` run is meant to, and starts from an empty cache. At the `deadline`, a time of
    the monotonic clock, the run is ended and TimeoutError is raised.
    """
    with TemporaryDirectory() as empty:
        variables = thread_limits(threads) | {"PYTHONPATH": str(home)}
        variables |= {"NUMBA_CACHE_DIR": empty} if cold else {"NUMBA_DEBUG_CACHE": "1"}
        for _ in range(2):
            printed = _run([python, "-P", *arguments], os.environ | variables, deadline)
            if "[cache] data saved" not in printed:
                break
    return printed


def _run(command: list[str], variables: dict[str, str], deadline: float | None) -> str:
    with subprocess.Popen(command, env=variables, stdout=PIPE, stderr=PIPE, text=True) as process:
        try:
            printed, errors = process.communicate(timeout=deadline and deadline - time.monotonic())
        except subprocess.TimeoutExpired:
            with suppress(psutil.NoSuchProcess):
                started = psutil.Process(process.pid).children(recursive=True)
                for each in (process, *started):
                    each.kill()
            raise TimeoutError from None
    if process.returncode:
        raise RuntimeError(f"It ended with {process.returncode}: {errors[-1000:]}")
    return printed
