"""How far the threshold will have to fall. Each round costs a correlation, so good guesses save time, and only time."""

import math

import numpy as np
import scipy.fft

from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.sound import excerpt
from scatter_app.pursuit.gabor.overlaps import unit_window
from scatter_app.pursuit.gabor.segment import Picks
from scatter_app.pursuit.weighting import Weighting

FIRST_ROUND_DB = 45.0
ROUND_DB = 20.0
"""The most that the threshold falls before the coefficients are correlated afresh."""
_SAFETY_DB = 7.0
_OVERSHOOT_DB = 0.3
_MOST_SPECTRA = 200


class Forecast:
    """What taking the lines of a plain spectrogram of this `size`, strongest first, would need to reach a ratio.

    Thresholds are for the samples over 2 ** `exponent`.
    """

    def __init__(self, samples: np.ndarray, exponent: int, size: int, weighting: Weighting | None) -> None:
        count = min(len(samples) // size + 1, _MOST_SPECTRA)
        loudest = int(np.argmax(samples) if samples.max() >= -samples.min() else np.argmin(samples)) // samples.shape[1]
        centres = np.r_[np.linspace(0, len(samples), count).astype(int), loudest]
        frames = np.stack([excerpt(samples, centre - size // 2, centre + size // 2).T for centre in centres])
        spectra = scipy.fft.rfft(np.ldexp(frames, -exponent) * unit_window(Shape.HANN, size).astype(np.float32))
        energy = priority = (spectra.real**2 + spectra.imag**2).sum(axis=1, dtype=np.float64)
        if weighting is not None:
            priority = energy * np.outer(weighting.of_centres(centres), weighting.of_lines(size))
        depth = np.minimum(-10 * np.log10(priority.ravel() / priority.max() + 1e-30), 200).astype(np.int64)
        self._top = float(priority.max())
        self._left = np.cumsum(np.bincount(depth, energy.ravel())[::-1])[::-1]
        self._lines = np.cumsum(np.bincount(depth)) * max(len(samples) / size, 1) / len(centres)

    def first_floor(self, srr: float) -> float:
        """Somewhat above the threshold that reaches `srr`."""
        return self._top * 10 ** (-min(max(self._depth(srr) - _SAFETY_DB, 3), FIRST_ROUND_DB) / 10)

    def atoms(self, srr: float) -> float:
        """Roughly; a pursuit usually needs fewer."""
        return float(self._lines[self._depth(srr) - 1])

    def _depth(self, srr: float) -> int:
        return int(np.count_nonzero(self._left > self._left[0] * 10 ** (-srr / 10)))


def next_fall(picks: Picks, floor: float, energy: float, goal: float) -> float:
    """The fall in dB that should just pass the goal, from what the last 4 dB of the threshold gained."""
    if not len(picks.energy):
        return ROUND_DB
    gained = 10 * math.log10(1 + picks.energy[picks.priority < floor * 10**0.4].sum(dtype=float) / energy)
    slope = min(max(gained / 4, 0.3), 1.5)
    return min((10 * math.log10(energy / goal) * 1.05 + _OVERSHOOT_DB) / slope, ROUND_DB)
