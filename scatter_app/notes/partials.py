"""Where the partials of a note lie as it was played, with its scoop, its vibrato and the stiffness of its string."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from scatter_app.notes.spectrogram import HOP_SECONDS, LINE_HZ, LINES, Spectrogram
from scatter_app.runtime.progress import check_in

PARTIALS = 60
_DETUNINGS = np.arange(-60, 61, 4) / 1200
_STIFFNESSES = np.r_[0, np.geomspace(1e-5, 1e-2, 30)]
_BENDS = np.arange(-200, 201, 8) / 1200
"""In octaves, like `_DETUNINGS`."""
_BEND_COST = 0.018
"""For each step of `_BENDS` between frames, as a part of a frame's best fit."""
_SCOOP_FRAMES = 6
"""For this long at either end, a note may be far from its pitch."""
_PULL, _STRONG_PULL = 40, 400
"""What a frame of the path pays for the square of its distance from the note's pitch, in octaves."""
_FARTHEST = 1.2 / 12
"""Between its ends, a path this many octaves away pays all that it could gather. That is another note's pitch."""
_LEAP, _STEADY = 0.6 / 12, 0.1 / 12
"""In octaves: a step between frames that is no glide, and how far most of a held pitch lies from its middle."""
_SCOOPS, _LONGEST_SCOOP, _STEEPEST_GLIDE = np.arange(-400, 401, 8) / 1200, 15, 0.8 / 12
"""Where a note may start from, for how many frames it may be on its way, and how many octaves it moves in one."""
_CLEARER = 1.3
"""How much more a wide scoop must gather than the path that stays near the pitch."""
_STRAYED, _BORNE_OUT = 0.65, 0.5
"""A path this many semitones off its key has run onto a louder note's partials, if one on the key gathers this part."""


@dataclass(frozen=True, eq=False)
class Partials:
    first: int
    """The frame in which the note starts. The arrays run from it to the note's end."""
    hz: np.ndarray
    """The fundamental."""
    amplitude: np.ndarray
    ratios: np.ndarray
    """Each of `PARTIALS` over the fundamental."""

    @property
    def times(self) -> np.ndarray:
        return (self.first + np.arange(len(self.hz))) * HOP_SECONDS

    @property
    def frequency(self) -> float:
        """The pitch that is heard: the mean of the middle half of its pitches, which leaves out scoop and fall."""
        order = np.argsort(self.hz)
        say = np.sqrt(self.amplitude[order]) + 1e-20
        return float(np.interp(np.linspace(0.25, 0.75, 9) * say.sum(), np.cumsum(say) - say / 2, self.hz[order]).mean())


def trace_partials(spectrogram: Spectrogram, hz: float, start: float, end: float) -> Partials:
    """Follow a note that lies within about half a semitone of `hz`."""
    check_in()
    first = round(start / HOP_SECONDS)
    length = max(round(end / HOP_SECONDS) - first, 1)
    peaks = spectrogram.between(first, first + length)[1]
    loudness = np.sqrt(peaks)
    centre, ratios = _fit_series(loudness.mean(axis=0), hz)
    track = _follow(loudness, centre, ratios, _PULL)
    if abs(12 * np.log2(np.median(track) / hz)) > _STRAYED:
        own_key = _follow(loudness, hz, ratios, _STRONG_PULL)
        if _gathered(loudness, own_key, ratios) > _BORNE_OUT * _gathered(loudness, track, ratios):
            track = own_key
    track = _with_scoop(loudness, track, ratios)
    lines = np.minimum(np.rint(track[:, None] * ratios / LINE_HZ).astype(int), LINES - 2)
    heights = np.max([np.take_along_axis(peaks, lines + side, axis=1) for side in (-1, 0, 1)], axis=0)
    own = heights * _trust(heights) * (lines < LINES - 2)
    return Partials(first, _between_steps(track, ratios, peaks, own), np.linalg.norm(own, axis=1), ratios)


def _fit_series(loudness: np.ndarray, hz: float) -> tuple[float, np.ndarray]:
    """The fundamental and the ratios h·√((1 + Bh²) / (1 + B)) that gather the most."""
    harmonic = np.arange(1, PARTIALS + 1)
    stiffness = _STIFFNESSES[max(5e-4, 1e-8 * hz**2) >= _STIFFNESSES, None]
    ratios = harmonic * np.sqrt((1 + stiffness * harmonic**2) / (1 + stiffness))
    heard = int(np.clip(LINES * LINE_HZ / hz, 1, 30))
    tried = hz * 2 ** _DETUNINGS[:, None, None] * ratios[:, :heard]
    gathered = np.interp(tried / LINE_HZ, np.arange(LINES), loudness, right=0) @ harmonic[:heard] ** -0.5
    gathered = (gathered + 1e-20) * (1 - 30 * _DETUNINGS[:, None] ** 2)
    detuning, stiff = np.unravel_index(np.argmax(gathered), gathered.shape)
    return hz * 2 ** _DETUNINGS[detuning], ratios[stiff].copy()  # Or the whole table would be kept with it.


def _gathered(loudness: np.ndarray, track: np.ndarray, ratios: np.ndarray) -> float:
    lines = np.minimum(np.rint(track[:, None] * ratios[:8] / LINE_HZ).astype(int), LINES - 1)
    return float(np.sum(np.take_along_axis(loudness, lines, axis=1) @ ratios[:8] ** -0.5))


def _follow(loudness: np.ndarray, hz: float, ratios: np.ndarray, pull: float) -> np.ndarray:
    """The path of the fundamental that gathers the most for the least bending."""
    fit = _fits(loudness, hz * 2**_BENDS, ratios)
    near = fit[:, np.abs(_BENDS) < 0.07].max(axis=1)
    from_end = np.minimum(np.arange(len(fit)), np.arange(len(fit))[::-1])[:, None]
    away = pull * _BENDS**2 * np.clip(from_end / _SCOOP_FRAMES, 0.3, 1)
    away += (_BENDS / _FARTHEST) ** 4 * np.clip(from_end / _SCOOP_FRAMES - 0.5, 0, 1)
    fit = np.minimum(fit / (gaussian_filter1d(near, 10)[:, None] + 1e-20), 1.3) - away
    return hz * 2 ** _without_leaps(_BENDS[_best_path(fit)])


def _with_scoop(loudness: np.ndarray, track: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """A singer may come from further off than `_follow` looks. Unlike a neighbour, that glides into the note."""
    joint = min(_LONGEST_SCOOP, 2 * len(track) // 3)
    fit = _fits(loudness[: joint + 1], track[joint] * 2**_SCOOPS, ratios)
    held = np.abs(np.log2(track[: joint + 1, None] / track[joint]) - _SCOOPS).argmin(axis=1)
    pinned = fit / (fit.max() + 1e-20)
    pinned[joint, _SCOOPS != 0] = -np.inf
    path, frames = _best_path(pinned), np.arange(joint + 1)
    apart = np.abs(_SCOOPS[path] - _SCOOPS[held]) > _LEAP / 2
    glides = np.abs(np.diff(_SCOOPS[path])).max(initial=0) <= _STEEPEST_GLIDE
    if not (glides and fit[frames, path][apart].sum() > _CLEARER * fit[frames, held][apart].sum()):
        return track
    return np.r_[track[joint] * 2 ** _SCOOPS[path], track[joint + 1 :]]


def _fits(loudness: np.ndarray, fundamentals: np.ndarray, ratios: np.ndarray) -> np.ndarray:
    """What each fundamental gathers in each frame."""
    place = np.minimum(fundamentals[:, None] * ratios[:16] / LINE_HZ, LINES - 2)
    line, part = place.astype(int), place % 1
    return (loudness[:, line] * (1 - part) + loudness[:, line + 1] * part) @ ratios[:16] ** -0.5


def _best_path(fit: np.ndarray) -> list[int]:
    """A column of `fit` for each frame, by dynamic programming. It writes over `fit`."""
    steps = np.arange(fit.shape[1])
    cost = _BEND_COST * np.abs(steps[:, None] - steps)
    for frame in range(1, len(fit)):
        fit[frame] += (fit[frame - 1] - cost).max(axis=1)
    path = [int(np.argmax(fit[-1]))]
    for earlier in fit[-2::-1]:
        path.append(int(np.argmax(earlier - cost[path[-1]])))
    return path[::-1]


def _without_leaps(bends: np.ndarray) -> np.ndarray:
    """A note that holds its pitch, as a string does, cannot leap. Where its path does, that has found a neighbour."""
    stretch = np.r_[0, np.cumsum(np.abs(np.diff(bends)) > _LEAP)]
    body = bends[stretch == np.argmax(np.bincount(stretch))]
    held = np.median(body)
    if len(body) <= len(bends) / 2 or np.quantile(np.abs(body - held), 0.8) > _STEADY:
        return bends
    astray = np.abs(np.bincount(stretch, bends) / np.bincount(stretch) - held) > _LEAP / 2
    return np.where(astray[stretch], held, bends)


def _between_steps(track: np.ndarray, ratios: np.ndarray, peaks: np.ndarray, own: np.ndarray) -> np.ndarray:
    """The path moved onto the tops of its first partials. One that lies far off is another note's, and has no say."""
    expected = track[:, None] * ratios[:8]
    lines = np.clip(np.rint(expected / LINE_HZ).astype(int), 1, LINES - 2)
    low, top, high = (np.take_along_axis(peaks, lines + side, axis=1) for side in (-1, 0, 1))
    offset = np.clip((high - low) / (2 * np.maximum(2 * top - low - high, 1e-20)), -2, 2)
    error = (lines + offset) * LINE_HZ / expected - 1
    say = own[:, :8] * ratios[:8] * (np.abs(offset) < 2) / (1 + (error / 0.012) ** 4)
    return track * (1 + (say * error).sum(axis=1) / (say.sum(axis=1) + 0.05 * own.max(axis=1) + 1e-20))


def _trust(heights: np.ndarray) -> np.ndarray:
    """An overtone that stands above its neighbours is likely to hold another note's, and more so the higher it is."""
    mean = np.sqrt(np.square(heights, dtype=float).mean(axis=0)) + 1e-20
    around = np.exp(gaussian_filter1d(np.log(median_filter(mean, 3, mode="nearest")), 1.0, mode="nearest"))
    return np.r_[1, (np.minimum(around / mean, 1) * np.arange(1, len(mean) + 1) ** -0.25)[1:]]
