"""Keeping the samples of a long sound in a temporary file, so that only the part that is being read takes memory."""

import mmap
import tempfile
from typing import IO

import numpy as np

from scatter_app.runtime.folders import data_folder
from scatter_app.runtime.pieces import write_in_pieces

MOST_BYTES_IN_MEMORY = 2**27
"""Six minutes of stereo."""


class _Spill(mmap.mmap):
    """No other mapping may be let go of: that could lose what it holds."""


def scratch_file() -> IO[bytes]:
    """It has no name, and goes when it is closed. The system's own folder for such files may itself be in memory."""
    folder = data_folder()
    return tempfile.TemporaryFile(dir=folder if folder.is_dir() else None)


def spilled(array: np.ndarray) -> np.ndarray:
    """The same values, mapped from a file if they are many and there is room for it."""
    if array.nbytes <= MOST_BYTES_IN_MEMORY:
        return array
    try:
        with scratch_file() as file:
            write_in_pieces(file, array)
            file.flush()
            return np.ndarray(array.shape, array.dtype, _Spill(file.fileno(), 0))
    except OSError:
        return array


def let_go(array: np.ndarray) -> None:
    """If the array is a spilled one or a part of it, hand back the memory of what has been read. No value changes."""
    owner = array.base
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, _Spill) and hasattr(mmap, "MADV_DONTNEED"):
        owner.madvise(mmap.MADV_DONTNEED)
