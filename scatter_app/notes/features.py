"""The form in which spectra are compared.

One instrument has to stand for another. So noise is taken away, bands widen with frequency to forgive tuning and
vibrato, and levels are compressed so that which partials are there counts for more than how strong each is.
"""

from functools import lru_cache

import numpy as np
import scipy.sparse

from scatter_app.notes.spectrogram import LINE_HZ, LINES

_STEP = 2 ** (1 / 48)
_KNEE = LINE_HZ / (_STEP - 1)
"""Bands are one line apart below this frequency, and a quarter of a semitone apart above it."""
CENTRES = np.r_[np.arange(5 * LINE_HZ, _KNEE - LINE_HZ / 2, LINE_HZ), _KNEE * _STEP ** np.arange(212)]
COMPRESSION = 0.45


@lru_cache(maxsize=64)
def _filters(semitones: float) -> scipy.sparse.csr_array:
    centres = CENTRES[:, None] / 2 ** (semitones / 12)
    width = np.maximum(centres * (_STEP - 1), LINE_HZ)
    triangles = np.maximum(1 - np.abs(np.arange(LINES) * LINE_HZ - centres) / width, 0)
    return scipy.sparse.csr_array(triangles.astype(np.float32))


def features(peaks: np.ndarray, semitones: float = 0.0) -> np.ndarray:
    """(frames, bands) for spectra without their noise, as if the sound were `semitones` higher."""
    power = _filters(round(semitones, 2)) @ np.square(peaks).T
    return np.ascontiguousarray(power.T ** (COMPRESSION / 2), np.float32)


def unit(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-30)
