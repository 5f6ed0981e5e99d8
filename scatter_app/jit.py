"""The one way hot loops are compiled.

Kernels release the GIL and are run from thread pools. Numba's own `parallel=True` is never used, because it can abort
the process when two threads call it. Numba checks only a kernel's own file for changes, so a kernel's inlined helpers
belong in that file. Numba is imported only when the first kernel is called, so that the window is up before it.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from types import CodeType, ModuleType
from typing import Any, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])

# Everything in fastmath but the promises of no NaN and no infinity: open ranges use infinite bounds.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": _FAST_MATH, "error_model": "numpy"}
_LOCK = threading.RLock()


class _Late:
    """Stands for what `make` returns, until that is needed."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._made = make, None

    def resolved(self) -> Any:
        if self._made is None:
            with _LOCK:
                self._made = self._made or self._make()
        return self._made

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.resolved()(*arguments, **keywords)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(self.resolved(), name)


def kernel(function: F) -> F:
    """Compile `function` on first use, and cache it on disk where a folder is writable."""

    def make() -> Any:
        from scatter_app.jit_cache import Cache

        compiled = _declared(function)
        with suppress(RuntimeError, OSError):  # Numba found no folder to cache in, or no source to date the cache by.
            compiled._cache = Cache(function)  # What cache=True does, with Numba's own class.
        return compiled

    return cast(F, _Late(make))


def inline(function: F) -> F:
    """Mark a small helper that is compiled into the kernels that call it."""
    return cast(F, _Late(partial(_declared, function, inline="always")))


def late(module: str, *names: str) -> list[Any]:
    """Names for kernels to use, from a module that imports Numba and so must not be imported yet."""
    return [_Late(partial(lambda name: getattr(import_module(module), name), name)) for name in names]


def intrinsic(typing: Callable[..., Any]) -> Callable[..., Any]:
    """An operation written in LLVM's own terms, for use inside kernels. Reach its module through `late`."""
    from numba import extending

    return cast(Callable[..., Any], extending.intrinsic(typing))


def _declared(function: Callable[..., Any], **options: Any) -> Any:
    """Numba must find its own objects under the names that `function` uses, in its module or in one that it names."""
    import numba

    names, home = set(_names_in(function.__code__)), function.__globals__
    others = [vars(home[name]) for name in names if isinstance(home.get(name), ModuleType)]
    for scope in (home, *others):
        for name in names:
            if isinstance(scope.get(name), _Late) and name != function.__name__:
                scope[name] = scope[name].resolved()
    return numba.njit(**_OPTIONS, **options)(function)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
