"""What the networks of declip are shown: of each cell of a spectrogram, and of each clipped sample."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from scatter_app.repairs.declipping.peaks import Peaks
from scatter_app.repairs.network import CellClues, mean_from, padded
from scatter_app.repairs.stft import Stft, power_of

FAINTEST = np.float32(1e-8)
"""The least power that counts, against that of the clipped level."""
_CROSS = ((0, 0), (0, -1), (0, 1), (0, -2), (0, 2), (-1, 0), (1, 0), (-2, 0), (2, 0), (-4, 0), (4, 0))


class Spectrogram:
    """One signal through one window: the `cells` of its estimate, and the part of that which was added to it."""

    def __init__(self, stft: Stft, estimate: np.ndarray, added: np.ndarray, signs: np.ndarray) -> None:
        self.stft = stft
        self.cells, self._added, self._signs = stft.forward(np.array([estimate, added, signs]))
        self._power = power_of(self.cells)
        self._level = _level(self._power)

    def clues(self, other: Spectrogram, rate: int, progress: float) -> CellClues:
        """`other` is the same through another window, and `progress` says how late the stage is."""
        clues, level = CellClues(self.cells.shape), padded(self._level)
        clues.show_around(level, *_CROSS)
        clues.show_around(mean_from(level, 8, 1), (-9, 0), (2, 0))
        across = mean_from(level, 2, 8)
        clues.show_around(across, (0, -9), (-1, 2), (-3, -4), (2, -4))
        clues.show_around(mean_from(level, 1, 64), (0, -32))
        clues.show(self._coarse_level(other, self) - other._coarse_level(self, self))

        added, signs = power_of(self._added), power_of(self._signs)
        added_level = padded(_level(added))
        clues.show_around(added_level, (0, 0))
        clues.show_around(mean_from(added_level, 4, 2), (-2, -1))
        clues.show_around(mean_from(added_level, 1, 16), (0, -8))
        clues.show(_level(signs))
        # What clipping has left behind is in step with the flat tops.
        for cells, power in ((self._added, added), (self._signs, signs)):
            in_step = (self.cells * cells.conj()).real / np.sqrt((self._power + FAINTEST) * (power + FAINTEST))
            in_step = padded(in_step)
            clues.show_around(in_step, (0, 0))
            clues.show_around(mean_from(in_step, 4, 2), (-1, 0))
            clues.show_around(mean_from(in_step, 1, 16), (0, -8))

        share = padded(signs.mean(axis=1, keepdims=True))[:, :1]
        trust = 1 / np.square(share + np.float32(0.01))
        clues.show_around(mean_from(level * trust, 16, 1) / mean_from(trust, 16, 1), (-8, 0))
        clues.show_around(np.broadcast_to(np.log10(share + np.float32(1e-3)), level.shape), (0, 0), (-2, 0), (2, 0))
        clues.show(np.log10(self.stft.hz(rate) + 50))
        clues.show(np.array(progress))
        return clues

    def _coarse_level(self, other: Spectrogram, grid: Spectrogram) -> np.ndarray:
        """The mean level over patches that both windows resolve, at the cells of `grid`. The better one's is lower."""
        ratio, (frames, bins) = other.stft.size / self.stft.size, grid.cells.shape
        coarse = ndimage.uniform_filter1d(self._level, round(3 * max(ratio, 1 / ratio)), axis=int(ratio < 1))
        if grid is self:
            return coarse
        coarse = coarse.take(np.rint(np.arange(frames) * ratio).astype(int), axis=0, mode="clip")
        return coarse.take(np.rint(np.arange(bins) / ratio).astype(int), axis=1, mode="clip")


def sample_clues(peaks: Peaks, rise: np.ndarray, rate: int, progress: float) -> np.ndarray:
    """(clues, clipped samples)"""
    lengths = np.diff(peaks.run_starts, append=len(rise))[peaks.runs]
    since = np.arange(len(rise)) - peaks.run_starts[peaks.runs]
    from_the_edge = np.minimum(since + 1, lengths - since)
    mean = np.add.reduceat(rise, peaks.run_starts)[peaks.runs] / lengths
    sizes = [rise + 1e-4, rise + 1e-2, mean + 1e-3, lengths / rate, from_the_edge / rate]
    clues = [*np.log10(sizes), from_the_edge / lengths, rise == 0, np.full(len(rise), progress)]
    return np.array(clues, np.float32)


def _level(power: np.ndarray) -> np.ndarray:
    return np.log10(power + FAINTEST)
