"""A made-up GPU, on which whole fits run without one.

Its tensors tell torch that they lie on the device "meta", but hold values on the CPU. As on a GPU,
NumPy cannot read them, and no operation takes them together with an array of the host.
"""

import torch
from torch.utils._python_dispatch import TorchDispatchMode, return_and_correct_aliasing

DEVICE = "meta"
aten = torch.ops.aten
# The operations that may meet both sides, and those for whose result the host has to wait.
_TRANSFERS = {aten._to_copy, aten.to, aten.copy_, aten.index, aten.index_put_}
_WAITS = {aten._local_scalar_dense, aten.nonzero, aten._linalg_eigh}


class _Tensor(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, held):
        layout = held.shape, held.stride(), held.storage_offset()
        self = cls._make_wrapper_subclass(cls, *layout, dtype=held.dtype, device=DEVICE)
        self.held = held
        return self

    def __repr__(self):
        return f"stand-in {self.held!r}"

    @classmethod
    def __torch_dispatch__(cls, operation, types, args=(), kwargs=None):
        raise AssertionError(f"{operation} met a tensor that has outlived its device")


class StandIn(TorchDispatchMode):
    """The device, while this is entered. It runs out of memory at a tensor above `room` bytes."""

    def __init__(self, room=float("inf")):
        super().__init__()
        self.room = room

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        kwargs, tensors = dict(kwargs or {}), _tensors(args)
        there = any(isinstance(x, _Tensor) for x in tensors)
        if there and operation.overloadpacket not in _TRANSFERS:
            assert all(isinstance(x, _Tensor) or not x.ndim for x in tensors), operation
        if kwargs.get("device") is not None:
            there, kwargs["device"] = kwargs["device"].type == DEVICE, torch.device("cpu")
        result = operation(*_mapped(lambda x: getattr(x, "held", x), args), **kwargs)
        if not there:
            return result
        if any(x.nbytes > self.room for x in _tensors(result)):
            raise torch.OutOfMemoryError("CUDA out of memory.")
        if torch.Tag.inplace_view in operation.tags:
            return return_and_correct_aliasing(operation, args, kwargs, _Tensor(result))
        return args[0] if operation._schema.is_mutable else _mapped(_Tensor, result)


class Traffic(TorchDispatchMode):
    """Notes the entries that each transfer moves, on any device. A wait counts as a read of one."""

    def __init__(self):
        super().__init__()
        self.reads, self.writes = [], []

    def __torch_dispatch__(self, operation, types, args=(), kwargs=None):
        result, kind = operation(*args, **(kwargs or {})), operation.overloadpacket
        there = [x for x in _tensors(args) if not x.is_cpu]
        masked = kind is aten.index and any(x.dtype == torch.bool for x in there[1:])
        if kind is aten._to_copy and args[0].is_cpu != result.is_cpu:
            (self.reads if there else self.writes).append(result.numel())
        elif masked or (there and kind in _WAITS):
            self.reads.append(1)
        return result


def _tensors(value):
    if isinstance(value, list | tuple):
        return [x for part in value for x in _tensors(part)]
    return [value] if isinstance(value, torch.Tensor) else []


def _mapped(f, value):
    if isinstance(value, list | tuple):
        return type(value)(_mapped(f, part) for part in value)
    return f(value) if isinstance(value, torch.Tensor) else value
