"""A sound's timbre in a few numbers: its colour and how that changes, how noisy it is, and how long it rings.

Two snares share no partials, and so no elements of a dictionary, but these are near for both. They are scaled so that
hits of one kind lie less than 1 apart.
"""

import numpy as np
import scipy.fft

from scatter_app.library.frames import BINS, HOP, RATE

_BANDS, _LINEAR_HZ = 32, 700
_COEFFICIENTS = 8
"""More would follow the pitch."""
_RANGE = 1e-6
_EMPTY = 1e-8
"""What lies further under the strongest bin of its frame is rounding or dither, and says nothing."""
_REGISTERS = np.exp(-np.square((np.arange(_BANDS) - np.array([[4], [15], [27]])) / 7))
"""Low, middle and high. They overlap, so that a tone does not leap from one to the next."""
_LONGEST_SECONDS = 2.0
_ATTACK = 1.5
"""How much the level rises in two frames at an attack."""
_LOUDNESS = 0.3
"""Frames and bands count by their energy to this power."""
_COLOUR, _CHANGE, _NOISINESS, _RING = 0.7, 4.0, 2.5, 2.0
"""What each counts for."""


def timbre_of(powers: np.ndarray) -> np.ndarray:
    """From the power spectra (frames, BINS) of what is not silent, in order."""
    bank = _mel_bank()
    powers = (powers + _EMPTY * powers.max(axis=1, keepdims=True)) / powers.max()
    bands = powers @ bank.T
    energy = bands.sum(axis=1)
    weights = energy**_LOUDNESS / np.sum(energy**_LOUDNESS)
    colours = _colour(bands)
    lateness = np.cumsum(weights) - weights / 2 - 0.5

    flatness = np.log10(np.square(np.sqrt(powers) @ bank.T) / (bands * bank.sum(axis=1)))
    loudness = bands**_LOUDNESS
    noisiness = _REGISTERS @ (loudness * flatness).sum(axis=0) / (_REGISTERS @ loudness.sum(axis=0))

    parts = (
        _COLOUR * weights @ colours,
        _COLOUR * _colour(bands.sum(axis=0)),
        _CHANGE * (weights * lateness) @ colours,
        _NOISINESS * noisiness,
        [_RING * np.log10(_ring_seconds(energy))],
    )
    return np.concatenate(parts).astype(np.float32)


def likeness_of(one: np.ndarray, other: np.ndarray) -> float:
    """Of two timbres, from 0 to 1."""
    return 1 / (1 + float(np.square(one - other).sum()))


def _ring_seconds(energy: np.ndarray) -> float:
    """For each attack, so that a drum loop is like its hits and not like rain."""
    level = np.sqrt(np.r_[0, 0, energy] / energy.max())
    attacks = np.maximum(level[2:] - _ATTACK * level[:-2], 0).sum() / 2
    return min(level.sum() / max(attacks, 1) * HOP / RATE, _LONGEST_SECONDS)


def _mel_bank() -> np.ndarray:
    edges = np.geomspace(_LINEAR_HZ + 20, _LINEAR_HZ + RATE / 2, _BANDS + 2) - _LINEAR_HZ
    hz = np.linspace(0, RATE / 2, BINS)
    return np.array([np.interp(hz, edges[first : first + 3], (0, 1, 0)) for first in range(_BANDS)])


def _colour(bands: np.ndarray) -> np.ndarray:
    """The broad shape of a spectrum, whatever its level."""
    levels = np.log10(bands / bands.max(axis=-1, keepdims=True) + _RANGE)
    return scipy.fft.dct(levels, norm="ortho")[..., 1 : _COEFFICIENTS + 1] / np.sqrt(_BANDS)
