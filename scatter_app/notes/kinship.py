"""Whether the partials around a key come from one string or throat: then they are in tune, and waver, as one.

Levels alone cannot tell a loud overtone from a note of its own, but no two players agree to the cent.
"""

from functools import lru_cache

import numpy as np
import scipy.sparse

from scatter_app.atoms.keys import midi_of
from scatter_app.notes.spectrogram import LINE_HZ, LINES
from scatter_app.notes.synthetic import KEYS

_RATIOS = np.array([1, 2, 3, 4, 1 / 2, 3 / 2, 5 / 2, 1 / 3, 2 / 3, 4 / 3, 3 / 4, 5 / 4, 4 / 5, 6 / 5])
"""The key's own harmonics, and the neighbours that it has as the second to fifth harmonic of a lower note."""
CLUES = 2 * len(_RATIOS)
_LINE_PITCHES = midi_of(np.arange(1, LINES - 1) * LINE_HZ).astype(np.float32)
_REACH = 0.7
"""A peak counts within this many semitones of where a partial is looked for."""


def pitch_kinship(spectra: np.ndarray, tuning: float) -> np.ndarray:
    """(frames, `KEYS`, `CLUES`): how far off a key is and how it moves, and how far each relative strays from that."""
    off = _offsets(spectra, tuning)
    off[:, :, 1:] -= off[:, :, :1]
    moved = np.abs(np.gradient(off, axis=0))
    apart = np.log(np.abs(off[:, :, 1:]) * 10 + 0.1) / 2
    return np.concatenate([off[:, :, :1] * 3, apart, np.log(moved * 20 + 0.1) / 2], axis=2)


def octave_lines(spectra: np.ndarray, key: int, tuning: float) -> tuple[np.ndarray, np.ndarray]:
    """The pitch line of a key's first three harmonics, and that of the three halfway below them."""
    off = _offsets(spectra, tuning)[:, min(key, KEYS[-1]) - KEYS[0]]
    return np.median(off[:, :3], axis=1), np.median(off[:, 4:7], axis=1)


def _offsets(spectra: np.ndarray, tuning: float) -> np.ndarray:
    """(frames, keys, ratios): how many semitones the strongest peak near each place lies above it."""
    size = spectra / (spectra.max(axis=1, keepdims=True) + 1e-20) + np.float32(1e-5)
    level = np.log(size)
    below, here, above = level[:, :-2], level[:, 1:-1], level[:, 2:]
    is_peak = (here > below) & (here >= above)
    shift = is_peak * (above - below) / np.maximum(2 * (2 * here - below - above), 1e-9)
    pitch = _LINE_PITCHES + np.log2(1 + shift / np.arange(1, LINES - 1, dtype=np.float32)) * 12
    say = is_peak * np.square(np.square(size[:, 1:-1]))
    places, near = _places(tuning)
    total = say @ near
    off = np.where(total > 0, (say * pitch) @ near / (total + 1e-30) - places, 0)
    return np.clip(off, -1, 1).reshape(len(spectra), len(KEYS), len(_RATIOS))


@lru_cache(maxsize=4)
def _places(tuning: float) -> tuple[np.ndarray, scipy.sparse.csc_array]:
    """The pitch of each key's relatives, and how near each line is to it."""
    places = (KEYS[:, None] + tuning + 12 * np.log2(_RATIOS)).astype(np.float32).ravel()
    reach = _REACH + np.gradient(_LINE_PITCHES)[:, None] / 2
    return places, scipy.sparse.csc_array(np.maximum(1 - np.abs(_LINE_PITCHES[:, None] - places) / reach, 0))
