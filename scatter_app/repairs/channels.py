"""Turning the channels so that what they share is mended once, which keeps the stereo image."""

import numpy as np

_EMPTY = 1e-10
"""A direction with less than this share of the power holds only rounding."""


def principal_axes(signal: np.ndarray) -> np.ndarray:
    """Orthonormal rows, one for each direction in which `signal` (channels, samples) has any sound.

    `axes @ signal` are uncorrelated, and `axes.T` turns them back. Equal, opposite and silent channels stay so.
    """
    wide = signal.astype(np.float64)
    powers, directions = np.linalg.eigh(wide @ wide.T)
    return np.ascontiguousarray(directions.T[powers > _EMPTY * powers[-1]], np.float32)
