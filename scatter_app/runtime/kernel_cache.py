"""Numba's cache of compiled kernels, made proof against going stale and against damage.

Numba dates a kernel by its own file alone, but compiles in helpers and constants from other files. And it writes its
index before the code, so a failed write would leave the index pointing at the code of an earlier version.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, EnumType
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

from scatter_app.runtime.deferred import Deferred
from scatter_app.runtime.sources import source_of

_DAMAGE = (OSError, EOFError, pickle.UnpicklingError, AttributeError, ImportError)
"""The last two come from an index that names a class which has since been renamed or moved."""


class KernelCache(FunctionCache):
    """A change to anything that a kernel is made from, a full disk or a file cut short costs a compilation, no more."""

    def __init__(self, function: Callable[..., Any], options: str) -> None:
        super().__init__(function)
        stamp = stamp_of(function.__module__), options
        self._cache_file = _StampedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except _DAMAGE:
            self._drop()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except _DAMAGE:
            self._drop()

    def _drop(self) -> None:
        """Deleting the index works on a full disk, where writing an empty one would not."""
        with suppress(OSError):
            Path(self._cache_file._index_path).unlink()


class _StampedFiles(IndexDataCacheFile):
    """The code carries its own stamp and key, so it is checked even if the process died between the two writes."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (self._source_stamp, key, data))

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[2] if stored is not None and stored[:2] == (self._source_stamp, key) else None


@cache
def stamp_of(name: str) -> str:
    """A digest of a module's source and constants, and of those of every module that its kernels can reach."""
    package = name.partition(".")[0]
    digests: dict[str, str] = {}
    waiting = [name]
    while waiting:
        name = waiting.pop()
        if name not in digests and name.partition(".")[0] == package:
            module = import_module(name)
            digests[name] = _digest(module)
            waiting += filter(None, map(_supplier, list(vars(module).values())))
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


def _supplier(value: Any) -> str | None:
    """The module of something that can be compiled into a kernel."""
    if isinstance(value, ModuleType):
        return value.__name__
    return value.__module__ if isinstance(value, Deferred | Dispatcher | _Intrinsic) else None


def _digest(module: ModuleType) -> str:
    digest = hashlib.sha256(source_of(module.__name__))
    for name, value in sorted(vars(module).items()):
        if not name.startswith("__") and (constant := _as_bytes(value)):
            digest.update(name.encode() + constant)
    return digest.hexdigest()


def _as_bytes(value: Any) -> bytes:
    """Empty for what Numba would not freeze into a kernel."""
    if isinstance(value, np.ndarray | np.generic):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    if isinstance(value, type) and hasattr(value, "_fields"):  # A named tuple's fields are compiled as their places.
        return repr(value._fields).encode()
    if isinstance(value, tuple | EnumType):
        return b",".join(map(_as_bytes, value))
    return repr(value).encode() if isinstance(value, int | float | complex | str | bytes | Enum) else b""
