"""Where the partials of a note lie as it was played, with its vibrato and the stiffness of its string."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from scatter_app.notes.spectrogram import HOP_SECONDS, LINE_HZ, LINES, Spectrogram

CLARITY_DB = 7.0
"""Partials that stand out less than this are noise, or a drum."""
_TAIL_FRAMES = 60
"""A note is followed for this long after its end, for as long as it keeps dying away."""
_ATTACK_FRAMES = 4
_TOP_HZ = 10_000
_DETUNINGS = np.arange(-60, 61, 4) / 1200
_STIFFNESSES = np.r_[0, np.geomspace(1e-5, 1e-2, 40)]
_BENDS = np.arange(-100, 101, 5) / 1200
"""In octaves, like `_DETUNINGS`."""
_BEND_COST = 0.012
"""For each step of `_BENDS` between frames, as a part of a frame's best fit."""


@dataclass(frozen=True, eq=False)
class Partials:
    start: float
    """In seconds. The rows of the arrays are frames, from the one that holds this moment."""
    frequency: float
    """The fundamental, over the whole note."""
    hz: np.ndarray
    """The fundamental in each frame."""
    ratios: np.ndarray
    """Each partial's frequency over the fundamental."""
    amplitude: np.ndarray
    """(frames, partials), as measured: a partial that two notes share counts in full for both."""
    trust: np.ndarray
    """Like `amplitude`: how much of it is thought to be this note's own."""
    clarity: float
    """In dB: how far the partials stand above what lies halfway between them."""

    @property
    def first(self) -> int:
        return round(self.start / HOP_SECONDS)

    @property
    def end(self) -> float:
        """The end of the tail."""
        return (self.first + len(self.hz)) * HOP_SECONDS

    def frames_at(self, times: np.ndarray) -> np.ndarray:
        return np.clip(np.rint(times / HOP_SECONDS).astype(int) - self.first, 0, len(self.hz) - 1)

    def hz_at(self, times: np.ndarray) -> np.ndarray:
        return self.hz[self.frames_at(times)]


def trace_partials(spectrogram: Spectrogram, hz: float, start: float, end: float) -> Partials:
    """Follow a note that lies within about half a semitone of `hz`."""
    first = round(start / HOP_SECONDS)
    length = max(round(end / HOP_SECONDS) - first, 1)
    spectra, peaks = spectrogram.between(first, first + length + _TAIL_FRAMES)
    loudness = np.sqrt(peaks[:length])
    hz, ratios = _fit_series(loudness.mean(axis=0), hz)
    track = np.pad(_follow(loudness, hz, ratios), (0, _TAIL_FRAMES), "edge")
    # The noise of the attack is the note's own. Later noise may be anyone's.
    heard = np.maximum(peaks, 0.1 * spectra)
    heard[:_ATTACK_FRAMES] = spectra[:_ATTACK_FRAMES]
    lines = np.minimum(np.rint(track[:, None] * ratios / LINE_HZ).astype(int), LINES - 2)
    amplitude = np.max([np.take_along_axis(heard, lines + side, axis=1) for side in (-1, 0, 1)], axis=0)
    # The window sees the next note before it starts, so the tail is counted from a little before the end.
    dying = max(length - 3, min(length - 1, 2))
    amplitude[dying:] = np.minimum.accumulate(np.minimum(amplitude[dying:], amplitude[: dying + 1][-5:].max(axis=0)))
    trust = np.broadcast_to(_smoothness(amplitude[:length]), amplitude.shape)
    frequency = np.average(track[:length], weights=np.square(amplitude[:length], dtype=float).sum(axis=1) + 1e-30)
    return Partials(
        start, float(frequency), track, ratios, amplitude, trust, _clarity(spectra[:length], track[:length], ratios)
    )


def _fit_series(loudness: np.ndarray, hz: float) -> tuple[float, np.ndarray]:
    """The fundamental and the ratios h·√((1 + Bh²) / (1 + B)) that gather the most."""
    harmonic = np.arange(1, max(int(_TOP_HZ / hz), 1) + 1)
    stiffness = _STIFFNESSES[max(1e-3, 1e-8 * hz**2) >= _STIFFNESSES, None]
    ratios = harmonic * np.sqrt((1 + stiffness * harmonic**2) / (1 + stiffness))
    tried = hz * 2 ** _DETUNINGS[:, None, None] * ratios[:, :40]
    gathered = np.interp(tried / LINE_HZ, np.arange(LINES), loudness, right=0) @ harmonic[:40] ** -0.5
    detuning, stiff = np.unravel_index(np.argmax(gathered * (1 - 4 * _DETUNINGS[:, None] ** 2)), gathered.shape)
    hz *= 2 ** _DETUNINGS[detuning]
    return hz, ratios[stiff, : max(np.searchsorted(ratios[stiff], _TOP_HZ / hz), 1)]


def _follow(loudness: np.ndarray, hz: float, ratios: np.ndarray) -> np.ndarray:
    """The path of the fundamental that gathers the most for the least bending, by dynamic programming."""
    place = np.minimum(hz * 2 ** _BENDS[:, None] * ratios[:16] / LINE_HZ, LINES - 2)
    line, part = place.astype(int), place % 1
    fit = (loudness[:, line] * (1 - part) + loudness[:, line + 1] * part) @ ratios[:16] ** -0.5
    fit = fit / (gaussian_filter1d(fit.max(axis=1), 10)[:, None] + 1e-20) - 40 * _BENDS**2
    steps = np.arange(len(_BENDS))
    cost = _BEND_COST * np.abs(steps[:, None] - steps)
    for frame in range(1, len(fit)):
        fit[frame] += (fit[frame - 1] - cost).max(axis=1)
    path = [int(np.argmax(fit[-1]))]
    for earlier in fit[-2::-1]:
        path.append(int(np.argmax(earlier - cost[path[-1]])))
    return hz * 2 ** _BENDS[path[::-1]]


def _clarity(spectra: np.ndarray, track: np.ndarray, ratios: np.ndarray) -> float:
    def mean_at(ratios: np.ndarray) -> np.ndarray:
        lines = np.minimum(np.rint(track[:, None] * ratios / LINE_HZ).astype(int), LINES - 1)
        return np.take_along_axis(spectra, lines, axis=1).mean(axis=0, dtype=float) + 1e-20

    on, below, above = (mean_at(ratios[:24] + side) for side in (0, -0.5, 0.5))
    return float(np.average(20 * np.log10(on / np.sqrt(below * above)), weights=on))


def _smoothness(amplitude: np.ndarray) -> np.ndarray:
    """A partial that stands above its neighbours is likely to hold another note's, and more so the higher it is."""
    mean = np.sqrt(np.square(amplitude, dtype=float).mean(axis=0)) + 1e-20
    around = np.exp(gaussian_filter1d(np.log(median_filter(mean, 3, mode="nearest")), 1.0, mode="nearest"))
    return (np.minimum(around / mean, 1) * np.arange(1, len(mean) + 1) ** -0.25).astype(np.float32)
