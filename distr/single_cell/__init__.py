"""Metacells from an AnnData, in the manner of scanpy."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from distr.single_cell.tools import metacells, place, reduce

__all__ = ["metacells", "place", "reduce"]


def __getattr__(name: str) -> object:
    # The readers use this package too, and importing on first use spares them torch.
    if name in __all__:
        return getattr(import_module("distr.single_cell.tools"), name)
    raise AttributeError(f"module 'distr.single_cell' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
