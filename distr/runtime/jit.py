"""The one way this package compiles a kernel."""

import hashlib
import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult

logger = logging.getLogger(__name__)

# Sums may be reordered, so that loops vectorise. Infinities and NaN keep their meaning.
# Kernels are inlined into their callers: otherwise a run that compiles and a run that loads the
# cache link different copies of a callee, whose sums are ordered differently.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "forceinline": True,
    "no_cfunc_wrapper": True,  # no kernel is passed as a value, and this shortens compilation
}


def compiled(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    """Compile on first call, and keep the machine code for later runs.

    Numba caches beside the source, else in the user's cache folder. Where neither can be
    written, or the disk is full, the kernel is compiled again by each process.
    """
    njit: Any = numba.njit
    kernel = njit(**_OPTIONS, **options)(function)
    kernel._cache = _Cache(kernel)  # where cache=True would put numba's own
    return kernel


def in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """`compiled`, for a kernel that makes no array.

    It needs no reference counts, which cost time both in inner loops and in the compiler.
    """
    return compiled(function, _nrt=False)


def part(function: Callable[..., Any]) -> Callable[..., Any]:
    """`in_place`, for a kernel that another calls once. It is compiled only as part of that one.

    Otherwise numba would first make machine code for it alone, and a way to call it from Python.
    """
    return compiled(function, _nrt=False, inline="always")


class _Cache(NullCache):
    """Numba's cache, made safe against an upgrade and unable to stop a run.

    Machine code holds a copy of each kernel that it calls and each constant that it reads, but
    numba only checks the caller's file. So the cache's files are named by a digest of all of them.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    @cached_property
    def _files(self) -> FunctionCache:
        """Made at the first call, when the names that follow the kernel in its file exist."""
        function = self._kernel.py_func
        parts = list(_ingredients(self._kernel, function.__module__.partition(".")[0], set()))
        digest = hashlib.sha256(repr(parts).encode()).hexdigest()[:12]
        renamed = FunctionType(function.__code__, {}, closure=function.__closure__)
        renamed.__qualname__ = f"{function.__qualname__}.{digest}"
        return FunctionCache(renamed)

    def load_overload(self, sig: object, target_context: object) -> CompileResult | None:
        try:
            return self._files.load_overload(sig, target_context)
        except Exception as error:  # a damaged pickle can raise anything
            logger.debug("Could not load %s from the cache: %r", self._kernel, error)
            with suppress(OSError, RuntimeError):
                self._files.flush()
            return None

    def save_overload(self, sig: object, cres: CompileResult) -> None:
        try:
            self._files.save_overload(sig, cres)
        except Exception as error:
            logger.debug("Could not cache %s: %r", self._kernel, error)


def _ingredients(value: Any, package: str, seen: set[int]) -> Iterator[object]:
    """All that `value` brings into machine code, in terms that are the same in every process."""
    function = getattr(value, "__wrapped__", value)
    if isinstance(function, FunctionType) and function.__module__.partition(".")[0] == package:
        yield function.__qualname__
        if id(function) not in seen:
            seen.add(id(function))
            cells = [cell.cell_contents for cell in function.__closure__ or ()]
            named = _named(function.__globals__, _names(function.__code__), package)
            options = sorted(getattr(value, "targetoptions", {}).items())
            own = function.__code__, function.__defaults__, cells, list(named), options
            yield from _ingredients(own, package, seen)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _ingredients(value.co_consts, package, seen)
    elif isinstance(value, tuple | list):
        yield getattr(value, "_fields", None), [list(_ingredients(v, package, seen)) for v in value]
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.tolist()
    elif hasattr(value, "__name__"):  # a class, or a library's function or module
        yield value.__name__, getattr(value, "_fields", None)
    else:
        yield repr(value)


def _names(code: CodeType) -> list[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return [*code.co_names, *(name for each in inner for name in _names(each))]


def _named(scope: dict[str, Any], names: list[str], package: str) -> Iterator[object]:
    """The values of `names` in `scope`, and in those of the package's modules that they name."""
    for name in filter(scope.__contains__, names):
        yield (value := scope[name])
        if isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package:
            yield from _named(vars(value), [other for other in names if other != name], package)
