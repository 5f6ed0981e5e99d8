"""The one way hot loops are compiled.

Kernels release the GIL and are run from thread pools. Numba's own `parallel=True` is never used, because it can abort
the process when two threads call it. Numba checks only a kernel's own file for changes, so a kernel's inlined helpers
belong in that file.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending

F = TypeVar("F", bound=Callable[..., Any])

# Everything in fastmath but the promises of no NaN and no infinity: open ranges use infinite bounds.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}


def kernel(function: F) -> F:
    """Compile `function` on first use, and cache it on disk where a folder is writable."""
    try:
        return cast(F, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Numba found no folder to cache in.
        return cast(F, numba.njit(**_OPTIONS)(function))


def intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """An operation written in LLVM's own terms, for use inside kernels."""
    return cast(Callable[..., Any], numba.extending.intrinsic(typing))


def inline(function: F) -> F:
    """Mark a small helper that is compiled into the kernels that call it."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))
