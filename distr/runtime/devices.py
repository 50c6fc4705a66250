"""Where an array lies: in NumPy on the host, or as a tensor on a device.

A formula is written once, in the operations that the two libraries spell alike, and takes the
functions among those from `namespace`. So it runs where its arguments lie, autograd can follow it,
and torch loads only when the first tensor is made.
"""

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from distr.runtime.threads import hold_torch

Array: TypeAlias = Any  # a NumPy array or a tensor, whose type could not be named without torch


def is_tensor(x: object) -> bool:
    return isinstance(x, getattr(sys.modules.get("torch"), "Tensor", ()))


def namespace(x: Array) -> Any:
    """The library that `x` belongs to."""
    return sys.modules["torch"] if is_tensor(x) else np


@cache
def _torch() -> Any:
    import torch

    hold_torch()
    return torch


@dataclass(frozen=True)
class Placement:
    """The names of a torch device and of a floating-point type. No device stands for NumPy."""

    device: str | None
    dtype: str

    @property
    def on_cpu(self) -> bool:
        return self.device in (None, "cpu")

    @property
    def is_gpu(self) -> bool:
        """Whether it can take over from compiled code. Apple's MPS lacks the float64 for that."""
        return not (self.on_cpu or str(self.device).startswith("mps"))

    def array(self, values: Array) -> Array:
        """Real `values`, placed here. Memory is shared where nothing has to change."""
        if self.device is None:
            return to_numpy(values)
        if not is_tensor(values):
            values = _torch().from_numpy(np.require(values, self.dtype, ["C", "W", "E"]))
        # Apple's MPS has no float64, so the host converts, on the way there and on the way back.
        if values.is_mps and not self.device.startswith("mps"):
            values = values.cpu()
        return values.to(getattr(_torch(), self.dtype)).to(self.device)

    def empty(self, *shape: int) -> Array:
        """A tensor to be filled."""
        return _torch().empty(shape, dtype=getattr(_torch(), self.dtype), device=self.device)

    def indices(self, values: Array) -> Array:
        """The same for whole numbers."""
        if self.device is None:
            return values.cpu().numpy() if is_tensor(values) else values
        return (values if is_tensor(values) else _torch().from_numpy(values)).to(self.device)

    def free_bytes(self) -> float:
        """Of a CUDA device, with what torch holds in reserve. Other devices do not tell."""
        if not str(self.device).startswith("cuda"):
            return math.inf
        cuda, device = _torch().cuda, self.device
        spare = cuda.memory_reserved(device) - cuda.memory_allocated(device)
        return cuda.mem_get_info(device)[0] + spare

    def sparse_tensor(self, matrix: sparse.csr_array) -> Array:
        torch, C = _torch(), matrix.sorted_indices()
        parts = map(torch.from_numpy, (C.indptr, C.indices, C.data))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sparse (CSR tensor support|invariant checks)")
            return self.array(
                torch.sparse_csr_tensor(*parts, C.shape, device="cpu", check_invariants=False)
            )


HOST = Placement(None, "float64")
HOST_TENSORS = Placement("cpu", "float64")  # the same memory, for autograd and users' functions

_in_use: ContextVar[Placement] = ContextVar("in_use", default=HOST)
_FULL = ("out of memory", "ALLOC_FAILED")  # in the words of torch, and of CUDA's libraries


@contextmanager
def using(placement: Placement) -> Iterator[None]:
    """Offer a fit's device to its steps, which ask for it with `gpu`.

    A tensor that is made in inference mode cannot enter a gradient, so that mode is suspended.
    """
    before = _in_use.set(placement)
    try:
        with nullcontext() if placement == HOST else _torch().inference_mode(False):
            yield
    except RuntimeError as error:
        if placement.on_cpu or not any(words in str(error) for words in _FULL):
            raise
        raise MemoryError(
            f"The device {placement.device} ran out of memory. Free some of it, use fewer samples "
            'or prototypes, or use device="cpu".'
        ) from error
    finally:
        _in_use.reset(before)


def gpu(dtype: str | None = None) -> Placement | None:
    """The GPU of the fit that is running, if it has one, in the fit's precision or in `dtype`."""
    placement = _in_use.get()
    return Placement(placement.device, dtype or placement.dtype) if placement.is_gpu else None


def placement_of(x: Array) -> Placement:
    return Placement(str(x.device), _name(x.dtype)) if is_tensor(x) else HOST


def to_numpy(x: Array) -> np.ndarray:
    """A contiguous float64 array on the host."""
    values = x.detach().cpu().double().numpy() if is_tensor(x) else x
    return np.require(values, np.float64, ["C", "W", "E"])


def detached(x: Array) -> Array:
    """`x`, as a constant for autograd."""
    return x.detach() if is_tensor(x) else x


def together(A: Array, B: Array) -> tuple[Array, Array]:
    """Both as tensors if one is, so that they can meet in a formula."""
    if is_tensor(A) == is_tensor(B):
        return A, B
    return (A, placement_of(A).array(B)) if is_tensor(A) else (placement_of(B).array(A), B)


def choose_placement(device: Any, dtype: Any) -> Placement:
    """The defaults mean NumPy. Any other `device` and `dtype` are checked by making a tensor."""
    if (name := _name(dtype)) not in ("float32", "float64"):
        raise ValueError(f'dtype={dtype!r} is not supported. Use "float64" or "float32".')
    if Placement(str(device), name) == HOST_TENSORS:
        return HOST
    torch = _torch()
    try:
        probe = torch.zeros(1, device=device, dtype=getattr(torch, name))
        probe.item()
    # Which of these torch raises depends on the backend that is missing.
    except (AssertionError, ImportError, RuntimeError, TypeError) as error:
        cause = str(error).splitlines()[0][:160].rstrip(".")
        raise ValueError(
            f'device={device!r} is not available for {name} here: {cause}. Use device="cpu", '
            "or install a build of torch for that device."
        ) from error
    return HOST if placement_of(probe) == HOST_TENSORS else placement_of(probe)


def _name(dtype: Any) -> str:
    return getattr(dtype, "__name__", str(dtype)).removeprefix("torch.")
