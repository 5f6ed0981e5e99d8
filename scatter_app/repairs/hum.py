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
_PLAIN = 25.0
"""A harmonic that shows only in the pauses has this many times the floor's power there."""
_FEWEST_FRAMES, _MOSTLY, _PAUSE = 5, 0.7, 0.1
_USUAL_DRIFT, _PULL = 0.004, 0.5
"""Hum is first looked for this near to the mains, and the path is drawn there where it has nothing to follow."""
_SILENT = 1e-9
_QUIETEST, _MOST_OVER_QUIETEST = 0.02, 4.0
_STEADY = 0.5
"""A harmonic of hum has at least this share of its median power for three quarters of the time that it shows."""


@dataclass(frozen=True)
class Hum:
    """The fundamental's frequency at some times."""

    times: np.ndarray
    hz: np.ndarray
    shown: np.ndarray
    """The times at which the music leaves it in plain view."""


def find_hum(samples: np.ndarray, rate: int) -> Hum | None:
    slow = soxr.resample(samples, rate, _RATE)
    frames = np.lib.stride_tricks.sliding_window_view(slow, _WINDOW, axis=0)[::_HOP]
    window = np.hanning(_WINDOW).astype(np.float32)
    powers: dict[int, list[np.ndarray]] = {mains: [] for mains in _MAINS_HZ}
    for first, last in blocks_of(0, len(frames), 64):
        power = power_of(scipy.fft.rfft(frames[first:last] * window, _SIZE)).sum(axis=1)
        for mains in _MAINS_HZ:
            powers[mains].append(_at_harmonics(power, mains))
    joined = {mains: np.concatenate(powers[mains]) for mains in _MAINS_HZ}
    # Hum that was faded or cut together with the music is not always there.
    for always_there in (True, False):
        found = [_followed(joined[mains], mains, always_there) for mains in _MAINS_HZ]
        if hum := max(found, key=lambda each: each[0])[1]:
            return hum
    return None


def _at_harmonics(power: np.ndarray, mains: int) -> np.ndarray:
    """(frames, harmonics, drifts and then the floor)"""
    bins = np.rint(np.outer(_HARMONICS, mains * (1 + _DRIFTS)) * _SIZE / _RATE).astype(int)
    around = np.rint(np.add.outer(_HARMONICS * mains, np.arange(-_FLOOR_HZ, _FLOOR_HZ + 1)) * _SIZE / _RATE).astype(int)
    floor = np.maximum(np.median(power[:, around], axis=2), 1e-7 * power.max(axis=1, keepdims=True) + 1e-30)
    return np.concatenate([power[:, bins], floor[:, :, None]], axis=2)


def _followed(powers: np.ndarray, mains: int, always_there: bool) -> tuple[float, Hum | None]:
    """The best path through the drifts, with its score, if it is that of a hum.

    One that is `always_there` is no louder than the quietest moments, and so anything louder is music.
    """
    power, floor = powers[:, :, :-1], powers[:, :, -1]
    strongest = power.max(axis=2)
    sounding = strongest[strongest.sum(axis=1) >= _SILENT * strongest.sum(axis=1).max()]
    most = _MOST_OVER_QUIETEST * np.quantile(sounding, _QUIETEST, axis=0) + 1e-30
    if not always_there:
        most = np.full(len(most), np.inf)
    # A note that lies on one harmonic may be far louder than the hum, so each has one vote, for where it peaks.
    votes = np.minimum(most / (strongest + 1e-30), 1) ** 2 / (strongest + _PROMINENT * floor)
    scores, frames = _scores(votes, power), np.arange(len(power))
    path = _best_path(scores - always_there * _PULL * np.minimum(np.abs(_DRIFTS) / _USUAL_DRIFT, 1))
    on_path = power[frames, :, path]
    shows = np.array([_where_it_shows(*each) for each in zip(on_path.T, floor.T, most, strict=True)])
    seen, known = _HARMONICS[shows.any(axis=1)].tolist(), shows.any(axis=0)
    # The partials of a held note can lie on every fifth or sixth harmonic, and two notes on any two high ones.
    if not seen or math.gcd(*seen) > 2 or (min(seen) > 3 and len(seen) < 4):
        return 0.0, None
    if abs(np.median(_DRIFTS[path[known]])) > _DRIFTS[-5]:  # The skirt of something that lies outside the range.
        return 0.0, None
    # Now that its harmonics are known, the others must not draw it toward a note.
    path = _best_path(_scores(votes * shows.T, power) * len(_HARMONICS) / len(seen))
    drift = np.interp(frames, frames[known], _DRIFTS[path[known]])
    if always_there and abs(np.median(drift[known])) > _USUAL_DRIFT:
        return 0.0, None
    # No frame is centred near either end of the sound, so the drift goes on there as it was going.
    drift = np.pad(drift, _BEYOND, "reflect", reflect_type="odd")
    times = (np.arange(-_BEYOND, len(path) + _BEYOND) * _HOP + _WINDOW / 2) / _RATE
    hum = Hum(times, mains * (1 + ndimage.gaussian_filter1d(drift, 1.0)), times[_BEYOND:-_BEYOND][known])
    return float(scores[frames, path][known].sum()), hum


def _scores(votes: np.ndarray, power: np.ndarray) -> np.ndarray:
    """(frames, drifts)"""
    return np.einsum("fh,fhd->fd", votes.astype(np.float32), power) * (len(_HARMONICS) / 4)


def _where_it_shows(levels: np.ndarray, floor: np.ndarray, most: float) -> np.ndarray:
    """The frames that tell of one harmonic, and none if it is not one of hum.

    Hum is steady, and stands out either for half of the time or whenever the music leaves room for it.
    """
    shows = (levels > _PROMINENT * floor) & (levels < most)
    if shows.mean() >= 0.5 and np.quantile(levels[shows], 0.25) >= _STEADY * np.median(levels[shows]):
        return shows
    if most < np.inf and (plain := shows & (levels > _PLAIN * floor)).sum() >= _FEWEST_FRAMES:
        usual = np.median(levels[plain])
        room = (_PLAIN * floor < usual) & (floor > _SILENT * usual)
        steady = room & (levels > _STEADY * usual) & (_STEADY * levels < usual)
        in_pauses = steady & (floor < _PAUSE * np.median(floor))
        if in_pauses.sum() >= _FEWEST_FRAMES and steady.sum() >= _MOSTLY * room.sum():
            return steady
    return np.zeros(len(levels), bool)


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
