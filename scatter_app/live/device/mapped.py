"""Arrays in files, which two processes map."""

import mmap
import os
import tempfile
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.pieces import write_in_pieces


class Mapped:
    """A copy of `array` in the first of `folders` that has room for it. Only its owner can read the file."""

    def __init__(self, array: np.ndarray, folders: Iterable[str | Path | None]) -> None:
        failure = None
        for folder in folders:
            try:
                handle, self.path = tempfile.mkstemp(prefix="scatter-", dir=folder)
            except OSError as error:
                failure = error.strerror
                continue
            self._removal = weakref.finalize(self, remove, self.path)
            try:
                # Written out in full, because a full disk met through the mapping would kill the process.
                with os.fdopen(handle, "wb") as file:
                    write_in_pieces(file, array)
                return
            except OSError as error:
                failure = error.strerror
                self._removal()
        raise ScatterError(f"a temporary file cannot be written: {failure}")

    def handed_over(self) -> str:
        """The path, for another process to map and to remove."""
        self._removal.detach()
        return self.path


def mapping(path: str) -> mmap.mmap:
    with Path(path).open("r+b") as file:
        return mmap.mmap(file.fileno(), 0)


def remove(path: str) -> None:
    with suppress(OSError):
        Path(path).unlink()
