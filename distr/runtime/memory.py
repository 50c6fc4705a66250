"""Refusing, before it starts, work that cannot fit in memory."""

from pathlib import Path

import numpy as np
import psutil

from distr.runtime.devices import HOST, Placement

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

FEWER_PROTOTYPES = "Ask for fewer prototypes, or use the default model and solvers."
SPARSE_MODELS = 'Use model="multiscale" or "pca" with the default solver, which need less.'


def available_bytes() -> int:
    """The free memory of the machine, or less if a container or ``ulimit`` leaves us less."""
    process = psutil.Process()
    used, rooms = process.memory_info(), [psutil.virtual_memory().available]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (limit := path.read_text().strip()).isdigit():
            rooms.append(int(limit) - used.rss)
    if psutil.LINUX:
        for kind, taken in ((psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data)):
            if (most := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                rooms.append(most - taken)
    return max(min(rooms), 0)


def require(
    what: str,
    rows: int,
    columns: int,
    copies: float,
    way_out: str = SPARSE_MODELS,
    placement: Placement = HOST,
) -> None:
    """Raise MemoryError unless `copies` arrays of `rows` x `columns` fit at the `placement`."""
    what = f"{what} works on {rows:,} x {columns:,} arrays and"
    size = 8 if placement.on_cpu else np.dtype(placement.dtype).itemsize
    require_bytes(what, size * rows * columns * copies, way_out, placement)


def require_bytes(what: str, needed: float, way_out: str, placement: Placement = HOST) -> None:
    available = available_bytes() if placement.on_cpu else placement.free_bytes()
    if needed > available:
        where = "" if placement.on_cpu else f" on the device {placement.device}"
        raise MemoryError(
            f"{what} needs about {needed / 1e9:,.1f} GB, but {available / 1e9:,.1f} GB are "
            f"available{where}. {way_out}"
        )
