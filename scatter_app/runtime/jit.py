"""The one way hot loops are compiled.

Kernels release the GIL and are run from thread pools. Numba's own `parallel=True` is never used, because it can abort
the process when two threads call it. Numba is imported only when the first kernel is called, so that the window is
up before it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

from scatter_app.runtime.deferred import Deferred
from scatter_app.runtime.sources import source_of

F = TypeVar("F", bound=Callable[..., Any])

# Everything in fastmath but the promises of no NaN and no infinity: open ranges use infinite bounds.
_FAST_MATH = ("nsz", "arcp", "contract", "afn", "reassoc")
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_OF_KERNELS = {"forceinline": False, "_nrt": True}
_OF_HELPERS = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True}
"""LLVM inlines a helper far sooner than Numba does. Without `_nrt`, it counts no references to its arrays."""


def kernel(function: F) -> F:
    """Compile `function` on first use, and cache it on disk where a folder is writable."""
    return _cached(function, _OF_KERNELS)


def callback(function: F) -> F:
    """A kernel that C can call as well."""
    return _cached(function, _OF_KERNELS | {"no_cfunc_wrapper": False})


def _cached(function: F, options: dict[str, bool]) -> F:
    _note_source(function)

    def make() -> Any:
        from scatter_app.runtime.kernel_cache import KernelCache

        compiled = _declared(function, options)
        with suppress(RuntimeError, OSError):  # Numba found no folder to cache in, or no source to date the cache by.
            compiled._cache = KernelCache(function, repr((_OPTIONS, options, _OF_HELPERS)))
        return compiled

    return cast(F, Deferred(make, function.__module__))


def inline(function: F) -> F:
    """Mark a helper that is compiled into the kernels that call it. Only they may, and it can neither make nor return
    an array.
    """
    _note_source(function)
    return cast(F, Deferred(partial(_declared, function, _OF_HELPERS), function.__module__))


def late(module: str, *names: str) -> list[Any]:
    """Names for kernels to use, from a module that imports Numba and so must not be imported yet."""
    return [Deferred(partial(lambda name: getattr(import_module(module), name), name), module) for name in names]


def intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """An operation written in LLVM's own terms, for use inside kernels. Reach its module through `late`."""
    from numba import extending

    _note_source(typing)
    return cast(Callable[..., Any], extending.intrinsic(typing))


def _note_source(function: Callable[..., Any]) -> None:
    with suppress(OSError, TypeError):  # Without a source file, nothing is cached.
        source_of(function.__module__)


def _declared(function: Callable[..., Any], options: dict[str, bool]) -> Any:
    """Numba must find its own objects under the names that `function` uses, in its module or in one that it names."""
    from scatter_app.runtime.compiler import dispatcher

    names, home = set(_names_in(function.__code__)), function.__globals__
    others = [vars(home[name]) for name in names if isinstance(home.get(name), ModuleType)]
    for scope in (home, *others):
        for name in names:
            if isinstance(scope.get(name), Deferred) and name != function.__name__:
                scope[name] = scope[name].resolved()
    return dispatcher(function, _OPTIONS | options | {"fastmath": set(_FAST_MATH)})


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
