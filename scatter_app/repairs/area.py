"""Where in time and frequency a repair acts."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from scatter_app.atoms.regions import ALWAYS, Range
from scatter_app.repairs.stft import Stft, size_for
from scatter_app.repairs.stretches import runs_of

_WINDOW_SECONDS = (0.006, 0.186)


class Area(Protocol):
    @property
    def time(self) -> Range:
        """The seconds outside which there is none of it."""

    @property
    def freq(self) -> Range:
        """The same in Hz."""

    def cells(self, times: np.ndarray, hz: np.ndarray) -> np.ndarray:
        """Whether each cell of a grid, (times, hz), lies in it. Both are evenly spaced."""


@dataclass(frozen=True)
class Box:
    time: Range = ALWAYS
    freq: Range = ALWAYS

    def cells(self, times: np.ndarray, hz: np.ndarray) -> np.ndarray:
        return _touched(times, self.time)[:, None] & _touched(hz, self.freq)


def _touched(centres: np.ndarray, bounds: Range) -> np.ndarray:
    half = (centres[1] - centres[0]) / 2
    return (centres + half > bounds[0]) & (centres - half <= bounds[1])


def frames_of(time: Range, rate: int, frames: int) -> tuple[int, int]:
    start, end = (round(min(max(edge * rate, 0), frames)) for edge in time)
    return start, end


def is_every_frequency(area: Area, rate: int) -> bool:
    return isinstance(area, Box) and area.freq[0] <= 0 and area.freq[1] >= rate / 2


def stft_for(area: Area, rate: int, start: int, end: int) -> Stft:
    """With cells of the area's own shape: long ones for a thin line, and short ones for a tall stroke."""
    low, high = max(area.freq[0], 0), min(area.freq[1], rate / 2)
    times, hz = np.linspace(start, end, 64) / rate, np.linspace(low, max(high, low + 1), 2048)
    cells = np.pad(area.cells(times, hz), 1)
    across, up = (max(len(runs_of(grid.ravel())), 1) for grid in (cells.T, cells))
    seconds_per_hz = (times[1] - times[0]) / across / ((hz[1] - hz[0]) / up)
    return Stft(size_for(float(np.clip(2 * math.sqrt(seconds_per_hz), *_WINDOW_SECONDS)), rate))


def cells_of(area: Area, stft: Stft, rate: int, start: int, end: int) -> np.ndarray:
    """The area on the spectrogram of frames `start` to `end`."""
    return area.cells((start + stft.hop * np.arange(stft.frames_in(end - start))) / rate, stft.hz(rate))
