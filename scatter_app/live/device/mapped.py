"""Arrays in files, which two processes map."""

import atexit
import mmap
import os
import tempfile
import time
import weakref
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import numpy as np

from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.pieces import write_in_pieces

_PREFIX, _SUFFIX = "scatter-", ".mapped"
_STALE_SECONDS = 3600
_undeleted: set[str] = set()
"""Windows refuses to delete a file while any process maps it, so these are tried again."""


class Mapped:
    """A copy of `array` in the first of `folders` that has room for it. Only its owner can read the file."""

    def __init__(self, array: np.ndarray, folders: Iterable[str | Path | None]) -> None:
        failure = None
        self.path: str
        for folder in folders:
            try:
                handle, self.path = tempfile.mkstemp(prefix=_PREFIX, suffix=_SUFFIX, dir=folder)
            except OSError as error:
                failure = error.strerror
                continue
            _sweep(Path(self.path).parent)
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


@atexit.register
def remove(*paths: str) -> None:
    """Delete these, and all that could not be deleted before."""
    _undeleted.update(paths)
    for path in list(_undeleted):
        with suppress(OSError):
            Path(path).unlink(missing_ok=True)
            _undeleted.discard(path)


def _sweep(folder: Path) -> None:
    """Delete what a crash left, or what was still mapped when Scatter last ended."""
    for path in folder.glob(f"{_PREFIX}*{_SUFFIX}"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _STALE_SECONDS:
                path.unlink()
