"""The bands in which a sound's character is judged: 80 Hz apart in the bass, and a third of an octave in the treble."""

import math

import numpy as np

from scatter_app.runtime.jit import inline

_KNEE_HZ = 400.0
_SPACING = 0.2


@inline
def band_position(hz: float) -> float:
    """Whole at the centre of each band."""
    return math.asinh(max(hz, 0.0) / _KNEE_HZ) / _SPACING


def band_centres(rate: int) -> np.ndarray:
    """In Hz, from 0 to the first at or above Nyquist."""
    count = math.ceil(math.asinh(rate / 2 / _KNEE_HZ) / _SPACING) + 1
    return _KNEE_HZ * np.sinh(_SPACING * np.arange(count))


def band_weights(hz: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """(frequencies, bands): overlapping triangles that sum to 1."""
    return np.stack([np.interp(hz, centres, one) for one in np.eye(len(centres))], axis=1).astype(np.float32)
