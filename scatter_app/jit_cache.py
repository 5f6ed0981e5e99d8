"""Numba's cache of compiled kernels, made proof against damage."""

import pickle
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache


class Cache(FunctionCache):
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
