"""How much a sound rises from moment to moment, which is what attacks and beats are found from."""

import math
from typing import NamedTuple

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.runtime.progress import checked_in

_WINDOW_SECONDS, _BANDS, _BAND_HZ = 1024 / 44100, 32, (40.0, 11000.0)
_REGISTERS = 6
"""Each repeats by itself, so that a kick and a snare are not taken for one another."""
_FRAMES_AT_ONCE = 512


class Rises(NamedTuple):
    by_register: np.ndarray
    """(registers, frames): the mean rise of their bands beyond what is usual nearby, in nepers."""
    hop: float
    """The seconds between frames."""


def rises_of(sound: Sound) -> Rises:
    rate = sound.sample_rate
    size = max(32, 2 ** round(math.log2(_WINDOW_SECONDS * rate)))
    hop, window = size // 4, np.hanning(size).astype(np.float32)
    edges = np.unique(np.clip(np.geomspace(*_BAND_HZ, _BANDS + 1) * size / rate, 1, size // 2).astype(int))
    frames, parts = sound.frames // hop + 1, []
    for first in checked_in(range(0, frames, _FRAMES_AT_ONCE)):
        count = min(_FRAMES_AT_ONCE, frames - first)
        samples = excerpt(sound.samples, (first - 2) * hop, (first + count + 1) * hop)
        spectra = scipy.fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, size, axis=0)[::hop] * window)
        power = np.square(np.abs(spectra), dtype=np.float64).sum(axis=1)
        parts.append(np.add.reduceat(power, np.r_[0, edges], axis=1)[:, :-1])
    power = np.concatenate(parts)
    parts.clear()
    power += 1e-3 * power.mean() + 1e-30
    level = np.log(power, out=power).T
    of_bands = np.zeros(level.shape, np.float32)
    np.subtract(level[:, 2:], level[:, :-2], out=of_bands[:, 1:-1], casting="same_kind")
    np.maximum(of_bands, 0, out=of_bands)
    rises = np.array(
        [each.mean(axis=0, dtype=np.float64) / 2 for each in np.array_split(of_bands, min(_REGISTERS, len(of_bands)))]
    )
    return Rises(np.maximum(rises - uniform_filter1d(rises, round(0.4 * rate / hop) | 1), 0), hop / rate)
