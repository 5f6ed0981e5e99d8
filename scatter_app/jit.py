"""The one way hot loops are compiled.

Kernels release the GIL and are run from thread pools. Numba's own `parallel=True` is never used, because it can abort
the process when two threads call it. Numba checks only a kernel's own file for changes, so a kernel's inlined helpers
belong in that file.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numba.extending
from numba.core.caching import FunctionCache

F = TypeVar("F", bound=Callable[..., Any])

# Everything in fastmath but the promises of no NaN and no infinity: open ranges use infinite bounds.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}


class _Cache(FunctionCache):
    """A full disk, or a file that a power cut left short, costs a compilation and no more."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, result)


def kernel(function: F) -> F:
    """Compile `function` on first use, and cache it on disk where a folder is writable."""
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError, OSError):  # Numba found no folder to cache in, or no source to date the cache by.
        compiled._cache = _Cache(function)  # What cache=True does, with Numba's own class.
    return cast(F, compiled)


def intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """An operation written in LLVM's own terms, for use inside kernels."""
    return cast(Callable[..., Any], numba.extending.intrinsic(typing))


def inline(function: F) -> F:
    """Mark a small helper that is compiled into the kernels that call it."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))
