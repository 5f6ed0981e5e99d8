"""A note's pitch as its centre, its slow drift and its vibrato."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d

from scatter_app.atoms.share_map import FRAME_SECONDS

_DRIFT_SECONDS = 0.075
"""The σ of the smoothing that leaves the drift. It passes a twentieth of a vibrato at 5 Hz."""
_TRANSITION_SECONDS = 0.07
"""This much of each end belongs to the way from or to another note, and is left as it was sung."""
_WIDEST = 1.5
"""In semitones."""
_UNBLURRED = 1.15
"""The window through which pitch is measured makes a vibrato seem this much narrower."""


def bends(line: Sequence[float], centre: float, drift: float, vibrato: float) -> np.ndarray:
    """The semitones to add in each frame of a pitch line, to scale its drift and its vibrato by these factors."""
    away = np.clip(np.array(line) - centre, -_WIDEST, _WIDEST)
    from_end = np.minimum(np.arange(len(away)), np.arange(len(away))[::-1]) * FRAME_SECONDS
    body = np.clip(from_end / _TRANSITION_SECONDS, 1e-3, 1)
    width = _DRIFT_SECONDS / FRAME_SECONDS
    slow = gaussian_filter1d(away * body**2, width, mode="constant") / gaussian_filter1d(
        body**2, width, mode="constant"
    )
    return body * ((drift - 1) * slow + (vibrato - 1) * _UNBLURRED * (away - slow))
