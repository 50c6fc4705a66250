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
}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call, and keep the machine code for later runs.

    Numba caches beside the source, else in the user's cache folder. Where neither can be
    written, the kernel is compiled again by each process.
    """
    njit: Any = numba.njit
    try:
        return njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        return njit(**_OPTIONS)(function)
