"""Writing large arrays without holding up the sound."""

from typing import IO

import numpy as np

_PIECE_BYTES = 2**18
"""Linux gives a larger write huge pages, and providing one can stop a core for longer than the audio buffer lasts."""


def write_in_pieces(file: IO[bytes], array: np.ndarray) -> None:
    """Its bytes, in C order."""
    data = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
    for start in range(0, len(data), _PIECE_BYTES):
        file.write(data[start : start + _PIECE_BYTES].data)
