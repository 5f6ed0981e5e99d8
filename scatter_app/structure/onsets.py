"""The moments at which something is struck."""

import math

import numpy as np
import scipy.fft
from scipy.ndimage import maximum_filter1d

from scatter_app.atoms.sound import Sound, excerpt

WINDOW_SECONDS = 256 / 44100
MEMORY_SECONDS = 0.035
"""An attack must stand above this much of what came before, which is more than the period of a low bass note."""
RISE_DB = 3.0
"""How far the bands must rise on average."""
_BEAT_SECONDS, _OVER_BEATS_DB = 0.056, 1.0
"""It must also rise this far over a longer time, in which close partials that beat would have been as loud."""
APART_SECONDS = 0.05
_BANDS = 12
_FRAMES_AT_ONCE = 8192


def find_onsets(sound: Sound, peak: float) -> np.ndarray:
    """The times of attacks, in seconds. `peak` is the largest sample, or any positive value for silence."""
    size = max(32, 2 ** round(math.log2(WINDOW_SECONDS * sound.sample_rate)))
    hop = size // 2
    seconds_per_frame = hop / sound.sample_rate
    window = (np.sin(np.pi * np.arange(size) / size) ** 2).astype(np.float32)
    edges = np.unique(np.geomspace(1, size * 0.3, _BANDS).astype(int))
    frames, parts = sound.frames // hop + 1, []
    for first in range(0, frames, _FRAMES_AT_ONCE):
        count = min(_FRAMES_AT_ONCE, frames - first)
        samples = excerpt(sound.samples, (first - 1) * hop, (first + count) * hop) / peak
        spectra = scipy.fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, size, axis=0)[::hop] * window)
        parts.append(np.add.reduceat((spectra.real**2 + spectra.imag**2).sum(axis=1), edges, axis=1))
    power = np.concatenate(parts)
    # A band far below the loudest one nearby cannot make an attack on its own.
    floor = 1e-4 * maximum_filter1d(power.max(axis=1), 2 * round(0.1 / seconds_per_frame) + 1) + 1e-12

    def rise_over(seconds: float) -> np.ndarray:
        memory = max(round(seconds / seconds_per_frame), 1)
        padded = np.concatenate([np.zeros((memory + 1, power.shape[1]), power.dtype), power])
        before = maximum_filter1d(padded, memory, axis=0, origin=-(memory // 2))[: len(power)]
        return np.maximum(10 * np.log10((power + floor[:, None]) / (before + floor[:, None])), 0).mean(axis=1)

    rise = rise_over(MEMORY_SECONDS)
    strongest = rise == maximum_filter1d(rise, 2 * round(APART_SECONDS / seconds_per_frame) + 1)
    times = (
        np.flatnonzero(strongest & (rise > RISE_DB) & (rise_over(_BEAT_SECONDS) > _OVER_BEATS_DB)) * seconds_per_frame
    )
    return np.maximum(times[np.diff(times, prepend=-1) > APART_SECONDS / 2] - seconds_per_frame / 2, 0)
