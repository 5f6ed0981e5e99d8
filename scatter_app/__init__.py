"""Scatter: break a sound into atoms, change them, and render the result.

The public API is what `__all__` lists, and one function for each step that `scatter effects` shows. It is imported on
first use, so that the command starts without waiting for Numba.
"""

import importlib
from typing import Any

__all__ = [
    "Book",
    "ScatterError",
    "Sound",
    "decompose",
    "export",
    "find_notes",
    "load",
    "render",
    "repair",
    "separate",
    "similar",
]
_HOMES = {"find_notes": "notes.api", "repair": "repairs.api", "similar": "library.api"}


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(importlib.import_module(f"scatter_app.{_HOMES.get(name, 'api')}"), name)
    # `from scatter_app import x` asks here before it tries the submodule x, and must not set off the heavy imports.
    if not name.startswith("_") and not _is_submodule(name):
        steps = importlib.import_module("scatter_app.api").STEP_FUNCTIONS
        if name in steps:
            return steps[name]
    raise AttributeError(f"module 'scatter_app' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, *importlib.import_module("scatter_app.api").STEP_FUNCTIONS]


def _is_submodule(name: str) -> bool:
    from importlib.util import find_spec

    return name.isidentifier() and find_spec(f"{__name__}.{name}") is not None
