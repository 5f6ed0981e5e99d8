"""Numba's compiler, spared the work that Scatter's kernels do not need. Only `jit` imports this, and late."""

import gc
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event, types


class _CollectorPause(event.Listener):
    """Compiling makes millions of objects, and looking for garbage among them took a tenth of its time."""

    def __init__(self) -> None:
        self._was_on: list[bool] = []

    def on_start(self, started: event.Event) -> None:
        self._was_on.append(gc.isenabled())
        gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if self._was_on and self._was_on.pop():
            gc.enable()


event.register("numba:compile", _CollectorPause())


def dispatcher(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """As `numba.njit`, which would compile a function again for each constant that another passes to it."""
    compiled: Any = numba.njit(**options)(function)
    template = compiled.get_call_template
    compiled.get_call_template = lambda given, named: template(tuple(map(types.unliteral, given)), named)
    return compiled
