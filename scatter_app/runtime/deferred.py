"""A stand-in for something that is costly to make, such as a kernel, until it is first used."""

import threading
from collections.abc import Callable
from typing import Any

_LOCK = threading.RLock()


class Deferred:
    """Stands for what `make` returns, which belongs to `module`."""

    def __init__(self, make: Callable[[], Any], module: str) -> None:
        self._make = make
        self._made = None
        self.__module__ = module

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
