"""The size of the vectors in `simd` and room for them, apart from that module because it imports Numba."""

import numpy as np

VECTOR_SIZE = 32


def aligned_zeros(size: int) -> np.ndarray:
    """Float32 zeros that start on a cache line, so that no vector straddles two."""
    room = np.zeros(size + 16, np.float32)
    skip = -room.ctypes.data % 64 // 4
    return room[skip : skip + size]
