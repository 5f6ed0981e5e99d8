"""The peaks of each frame, taken in each band from the window that suits it."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from scatter_app.runtime.jit import inline, kernel
from scatter_app.structure.bands import band_position
from scatter_app.structure.tracing.spectra import USUAL, Spectra

_DB = math.log(10) / 10
"""A decibel as a level, which is the natural log of a power."""
_FAINT = 1e-16
_MASKING_DB, _MASKING_DB_PER_HZ = 25.0, 0.15
"""A peak that lies this far under a louder one is only its skirt."""
_PROMINENT_DB = (14.0, 17.0)
"""A peak that stands this far above the mean level of its band is no chance peak of noise."""
_BURIED_DB = (10.0, 15.0)
"""One that does not, and lies this far under a neighbour, is noise between partials."""
_NOISY_FLATNESS = (0.55, 0.66)
_STEADY_HZ = 3.0
_HZ, _LEVEL, _WINDOW, _NOISE, _STEADY = range(5)
"""The columns of a table of candidates."""


class Peaks(NamedTuple):
    """`counts` has an entry for each frame, and the others one for each peak. `Carriers` describes most of them."""

    counts: np.ndarray
    frequency: np.ndarray
    level: np.ndarray
    window: np.ndarray
    noise: np.ndarray
    steady: np.ndarray
    """Whether the peak is plainly one partial that holds its pitch."""

    @property
    def starts(self) -> np.ndarray:
        return np.r_[0, np.cumsum(self.counts)]


def find_peaks(spectra: Mapping[int, Spectra], frames: slice, window: np.ndarray, flatness: np.ndarray) -> Peaks:
    """Of the `frames` of these spectra, whose bands have the given `character`."""
    noisiness = np.interp(flatness, _NOISY_FLATNESS, (0, 1)).astype(np.float32)
    found = []
    for number, each in spectra.items():
        power = each.power[frames]
        floor = np.log(power + np.float32(_FAINT)) @ each.weights
        found.append(
            _candidates(power, each.frequency[frames], each.unrest[frames], each.spacing, number, window, floor)
        )
    table, frame = (np.concatenate(each) for each in zip(*found, strict=True))
    order = np.argsort(frame * 2.0**20 + table[:, _HZ], kind="stable")
    starts = np.searchsorted(frame[order], np.arange(len(window) + 1))
    kept, counts = _thinned(table[order], starts, spectra[USUAL].spacing * 2**USUAL, noisiness)
    hz, level, number, noise, steady = kept.T
    return Peaks(counts, hz.copy(), level.copy(), number.astype(np.uint8), (255 * noise).astype(np.uint8), steady > 0)


@inline
def _band_of(hz: float, bands: int) -> int:
    return min(int(band_position(hz) + 0.5), bands - 1)


def ramp(value: Any, ends: tuple[float, float]) -> Any:
    """From 0 at the first end to 1 at the second, for an array or a number."""
    return np.minimum(np.maximum((value - ends[0]) / (ends[1] - ends[0]), 0.0), 1.0)


_ramp_in_kernels = inline(ramp)


@kernel
def _candidates(
    power: np.ndarray,
    frequency: np.ndarray,
    unrest: np.ndarray,
    spacing: float,
    number: int,
    window: np.ndarray,
    floor: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The peaks through window `number` in its bands, with their frames. `floor` is the mean level of each band.

    They run a little into the next band, so that a partial on the border is not lost.
    """
    frames, lines = power.shape
    reach = max(spacing, 10.0)
    lower, upper = np.empty(lines, np.int64), np.empty(lines, np.int64)
    for line in range(lines):
        lower[line] = _band_of(line * spacing - reach, window.shape[1])
        upper[line] = _band_of(line * spacing + reach, window.shape[1])
    most = frames * (lines // 2 + 1)
    table, owner, count = np.empty((most, 5), np.float32), np.empty(most, np.int64), 0
    for frame in range(frames):
        for line in range(lines):
            band = lower[line] if window[frame, lower[line]] == number else upper[line]
            height, below, above = power[frame, line], max(line - 1, 0), min(line + 1, lines - 1)
            if window[frame, band] != number or height <= max(_FAINT, power[frame, below] if line else 0):
                continue
            if height >= power[frame, above]:
                level = math.log(height)
                prominence = _ramp_in_kernels((level - floor[frame, band]) / _DB, _PROMINENT_DB)
                wavering = unrest[frame, below] + unrest[frame, line] + unrest[frame, above]
                table[count, _HZ], table[count, _LEVEL] = max(frequency[frame, line], 0), level
                table[count, _WINDOW], table[count, _NOISE] = number, 1 - prominence
                table[count, _STEADY] = wavering < height * _STEADY_HZ**2 * 2.0 ** (USUAL - number)
                owner[count] = frame
                count += 1
    return table[:count].copy(), owner[:count].copy()


@kernel
def _thinned(table: np.ndarray, starts: np.ndarray, frame_rate: float, noisiness: np.ndarray) -> tuple[np.ndarray, ...]:
    """The candidates that are neither hidden nor seen through two windows, and how many each frame has: at least 1."""
    frames = len(starts) - 1
    kept, counts = np.zeros((len(table) + frames, 5), np.float32), np.zeros(frames, np.int64)
    shade, slope, count = np.empty(len(table)), _MASKING_DB_PER_HZ * _DB, 0
    for frame in range(frames):
        first, end, start = starts[frame], starts[frame + 1], count
        for row in range(first, end):
            shade[row] = table[row, _LEVEL]
            if row > first:
                shade[row] = max(shade[row], shade[row - 1] - slope * (table[row, _HZ] - table[row - 1, _HZ]))
        for row in range(end - 2, first - 1, -1):
            shade[row] = max(shade[row], shade[row + 1] - slope * (table[row + 1, _HZ] - table[row, _HZ]))
        for row in range(first, end):
            hz, under = table[row, _HZ], (shade[row] - table[row, _LEVEL]) / _DB
            if under > _MASKING_DB:
                continue
            if count > start:
                shorter = min(kept[count - 1, _WINDOW], table[row, _WINDOW])
                if hz - kept[count - 1, _HZ] < 0.7 * frame_rate / 2**shorter:
                    if kept[count - 1, _WINDOW] >= table[row, _WINDOW]:
                        continue
                    count -= 1
            for column in range(5):
                kept[count, column] = table[row, column]
            buried = _ramp_in_kernels(under, _BURIED_DB)
            kept[count, _NOISE] *= max(noisiness[frame, _band_of(hz, noisiness.shape[1])], buried)
            count += 1
        if count == start:
            kept[count, _LEVEL], kept[count, _WINDOW] = math.log(_FAINT), USUAL
            count += 1
        counts[frame] = count - start
    return kept[:count], counts
