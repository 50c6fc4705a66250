"""The one way this package compiles a kernel."""

from collections.abc import Callable
from typing import Any

import numba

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
    written, the kernel is compiled again by each process.
    """
    njit: Any = numba.njit
    try:
        return njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:
        return njit(**_OPTIONS, **options)(function)


def in_place(function: Callable[..., Any]) -> Callable[..., Any]:
    """`compiled`, for a kernel that makes no array.

    It needs no reference counts, which cost time both in inner loops and in the compiler.
    """
    return compiled(function, _nrt=False)
