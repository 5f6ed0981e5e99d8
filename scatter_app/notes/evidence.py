"""What the judge is shown of a key in a frame: the levels and tuning of its partials, and the pursuit's choices."""

from functools import cache, lru_cache

import numpy as np
import scipy.sparse
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from scatter_app.atoms.keys import hz_of
from scatter_app.notes.frames import Frames
from scatter_app.notes.kinship import CLUES, pitch_kinship
from scatter_app.notes.spectrogram import RATE, WINDOW, Spectrogram
from scatter_app.notes.synthetic import KEYS
from scatter_app.runtime.progress import check_in

_STEPS = 3
"""Bands to a semitone."""
_BANDS = _STEPS * 160
"""From MIDI number 0 to far above what can be heard, so that every harmonic of every key has one."""
_LONG, _SHORT = 2 * WINDOW, 3 * WINDOW // 8
_BROAD = np.arange(36, 121, 12) * _STEPS
_KEY_MARGIN = 36
_RELATIVES = (0, 1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 7, -7, 12, -12, 19, -19, 24, -24, -28, -31, -36)
"""Semitones to the keys that share most partials with a key, or that it may have glided from."""
LEVEL_FRAMES = 60
"""Levels are measured against the loudest within this many frames."""
_QUIETEST = 0.02
"""But never against less than this part of the sound's peak."""


def frame_evidence(spectrogram: Spectrogram, frames: Frames) -> np.ndarray:
    """A row for each of `frames`, from which `columns` picks what concerns a key."""
    first, count = frames.first, len(frames.rows)
    short = spectrogram.transform(first - 2, count + 2, _SHORT)
    turn = short / (np.abs(short) + 1e-20)
    surprise = short[2:] - short[1:-1] * turn[1:-1] * turn[:-2].conj()  # A string struck again changes its phase.
    sizes = [
        spectrogram.between(first, first + count)[0],
        *(_size(each) for each in (spectrogram.transform(first, count, _LONG), short[2:], surprise)),
    ]
    check_in()
    loudest = uniform_filter1d(maximum_filter1d(sizes[0].max(axis=1), LEVEL_FRAMES + 1), LEVEL_FRAMES + 1)
    unit = np.maximum(loudest, _QUIETEST * spectrogram.peak + 1e-20)[:, None] / 300
    levels = [np.log1p((_bands(size.shape[1], frames.tuning) @ size.T).T / unit) / 3 for size in sizes]
    broad = [np.add.reduceat(level, _BROAD, axis=1) / (12 * _STEPS) for level in levels[2:]]
    shares = np.pad(np.sqrt(frames.shares), ((0, 0), (_KEY_MARGIN, _KEY_MARGIN)))
    heights = np.broadcast_to(np.arange(128) / 24 - 2.5, (count, 128))
    kinship = pitch_kinship(sizes[0], frames.tuning).reshape(count, -1)
    return np.concatenate([*levels, shares * 2, heights, *broad, kinship], axis=1, dtype=np.float32)


@cache
def columns(key: int) -> np.ndarray:
    def around(harmonics: tuple[float, ...], reach: int) -> np.ndarray:
        centres = np.rint(_STEPS * (key + 12 * np.log2(harmonics))).astype(int)
        return np.clip(centres[:, None] + np.arange(-reach, reach + 1), 0, _BANDS - 1).ravel()

    brief = around((0.5, 1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 10, 12), 0)
    shares = 4 * _BANDS
    heights = shares + 128 + 2 * _KEY_MARGIN
    return np.r_[
        around((1, 2, 3, 4), 4),
        around((5, 6, 7, 8), 2),
        around((1 / 3, 1 / 2, 2 / 3, 4 / 3, 3 / 2, 5 / 3, 5 / 2, 7 / 2, 9 / 2, 9, 10, 11, 12), 1),
        _BANDS + around((1, 2, 3), 2),
        _BANDS + around((1 / 2, 3 / 2, 4, 5), 1),
        2 * _BANDS + brief,
        3 * _BANDS + brief,
        shares + _KEY_MARGIN + key + np.array(_RELATIVES),
        heights + key,
        heights + 128 + np.arange(2 * len(_BROAD)),
        around((1 / 4, 3 / 4, 5 / 4, 3 / 5, 4 / 5, 6 / 5), 1),
        heights + 128 + 2 * len(_BROAD) + (key - KEYS[0]) * CLUES + np.arange(CLUES),
    ]


def _size(spectra: np.ndarray) -> np.ndarray:
    check_in()
    return np.sqrt((spectra.real**2 + spectra.imag**2).mean(axis=1))


@lru_cache(maxsize=12)
def _bands(lines: int, tuning: float) -> scipy.sparse.csr_array:
    line_hz = RATE / 2 / (lines - 1)
    centres = hz_of(np.arange(_BANDS)[:, None] / _STEPS + tuning)
    width = np.maximum(centres * (2 ** (1 / 12 / _STEPS) - 1), line_hz)
    triangles = np.maximum(1 - np.abs(np.arange(lines) * line_hz - centres) / width, 0)
    return scipy.sparse.csr_array((triangles / np.sqrt(width / line_hz)).astype(np.float32))
