"""Finding the hum of the mains, and following its frequency as it drifts."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
import soxr
from scipy import ndimage

from scatter_app.repairs.stft import power_of
from scatter_app.repairs.stretches import blocks_of

LEAST_SECONDS = 1.5
_MAINS_HZ = (50, 60)
_DRIFTS = np.linspace(-0.015, 0.015, 301)
"""Any wider, and G1 at 49 Hz would be hum."""
_RATE = 2000
_WINDOW, _HOP, _SIZE = 2000, 500, 2**14
_HARMONICS = np.arange(1, 16)
_FLOOR_HZ = 15
_BEYOND = 6
_MOST_STEP = 6
_STEP_COST = 0.05
_PROMINENT = 8.0
_STEADY = 0.5
"""A harmonic of hum has at least this share of its median power for three quarters of the time that it shows."""


@dataclass(frozen=True)
class Hum:
    """The fundamental's frequency at some times."""

    times: np.ndarray
    hz: np.ndarray


def find_hum(samples: np.ndarray, rate: int) -> Hum | None:
    slow = soxr.resample(samples, rate, _RATE)
    frames = np.lib.stride_tricks.sliding_window_view(slow, _WINDOW, axis=0)[::_HOP]
    window = np.hanning(_WINDOW).astype(np.float32)
    powers: dict[int, list[np.ndarray]] = {mains: [] for mains in _MAINS_HZ}
    for first, last in blocks_of(0, len(frames), 64):
        power = power_of(scipy.fft.rfft(frames[first:last] * window, _SIZE)).sum(axis=1)
        for mains in _MAINS_HZ:
            powers[mains].append(_at_harmonics(power, mains))
    found = [_followed(np.concatenate(powers[mains]), mains) for mains in _MAINS_HZ]
    return max(found, key=lambda each: each[0])[1]


def _at_harmonics(power: np.ndarray, mains: int) -> np.ndarray:
    """(frames, harmonics, drifts and then the floor)"""
    bins = np.rint(np.outer(_HARMONICS, mains * (1 + _DRIFTS)) * _SIZE / _RATE).astype(int)
    around = np.rint(np.add.outer(_HARMONICS * mains, np.arange(-_FLOOR_HZ, _FLOOR_HZ + 1)) * _SIZE / _RATE).astype(int)
    floor = np.maximum(np.median(power[:, around], axis=2), 1e-7 * power.max(axis=1, keepdims=True) + 1e-30)
    return np.concatenate([power[:, bins], floor[:, :, None]], axis=2)


def _followed(powers: np.ndarray, mains: int) -> tuple[float, Hum | None]:
    """The best path through the drifts, with its score, if it is that of a hum."""
    power, floor = powers[:, :, :-1], powers[:, :, -1:]
    # A note that lies on one harmonic may be far louder than the hum, so each has one vote, for where it peaks.
    votes = power / (power.max(axis=2, keepdims=True) + _PROMINENT * floor)
    scores = votes.sum(axis=1)
    path, frames = _best_path(scores * len(_HARMONICS) / 4), np.arange(len(power))
    on_path = power[frames, :, path]
    prominent = on_path > _PROMINENT * floor[:, :, 0]
    seen = []
    for harmonic, levels, shows in zip(_HARMONICS, on_path.T, prominent.T, strict=True):
        if shows.mean() >= 0.5 and np.quantile(levels[shows], 0.25) >= _STEADY * np.median(levels[shows]):
            seen.append(int(harmonic))
    # The partials of a held note can lie on every fifth or sixth harmonic, and two notes on any two high ones.
    if not seen or math.gcd(*seen) > 2 or (min(seen) > 3 and len(seen) < 4):
        return 0.0, None
    if abs(np.median(_DRIFTS[path])) > _DRIFTS[-5]:  # The skirt of something that lies outside the range.
        return 0.0, None
    # No frame is centred near either end of the sound, so the drift goes on there as it was going.
    drift = np.pad(_DRIFTS[path], _BEYOND, "reflect", reflect_type="odd")
    times = (np.arange(-_BEYOND, len(path) + _BEYOND) * _HOP + _WINDOW / 2) / _RATE
    return float(scores[frames, path].sum()), Hum(times, mains * (1 + ndimage.gaussian_filter1d(drift, 1.0)))


def _best_path(scores: np.ndarray) -> np.ndarray:
    """Viterbi's method, over (frames, drifts)."""
    steps = np.arange(-_MOST_STEP, _MOST_STEP + 1)
    sources = np.clip(np.arange(scores.shape[1])[:, None] + steps, 0, scores.shape[1] - 1)
    total, came_from = np.zeros(scores.shape[1]), np.zeros(scores.shape, np.int16)
    for frame, row in enumerate(scores):
        options = total[sources] - _STEP_COST * steps**2
        came_from[frame] = sources[np.arange(len(row)), options.argmax(axis=1)]
        total = options.max(axis=1) + row
    path = [int(total.argmax())]
    for row in came_from[:0:-1]:
        path.append(int(row[path[-1]]))
    return np.array(path[::-1])
