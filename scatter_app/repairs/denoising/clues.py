"""What a network is shown of each cell of a spectrogram: the recording around it, and the music as estimated so far."""

from __future__ import annotations

import numpy as np

from scatter_app.repairs.stft import power_of

_FRAMES, _BINS = 16, 64
"""How far a cell looks either way."""
_FAINTEST, _LOUDEST = 0.003, 1e6
"""Powers are told apart between these, in units of the noise's."""
_MOST_IN_A_MEAN = 4.0
"""So that a wide mean shows breath and reverberation, and not the partials among them."""
_CROSS = ((0, 0), (0, -1), (0, 1), (0, -2), (0, 2), (-1, 0), (1, 0), (-2, 0), (2, 0), (-4, 0), (4, 0))
_HARMONIES = (1 / 2, 2 / 3, 3 / 2, 2)


class Clues:
    """`recording` and `music` are spectra (channels, frames, bins), in units of the noise at each of `hz`."""

    def __init__(self, recording: np.ndarray, music: np.ndarray, hz: np.ndarray) -> None:
        rest = recording - music
        self.power = power_of(music).sum(axis=0)
        """Of the music."""
        self._taps: list[np.ndarray] = []
        heard = _padded(power_of(recording).sum(axis=0))
        self._show(_level(heard, 1), *_CROSS)
        self._show(_level(_mean(heard, 4, 2), 1), (-3, -1), (0, 0))
        self._show_wide_means(np.minimum(heard, _MOST_IN_A_MEAN) - 1)

        level = _level(_padded(self.power), _FAINTEST)
        self._show(level, *_CROSS, (0, -4), (0, 4), (-7, 0), (7, 0))
        self._show(_mean(level, 8, 1), (-9, 0), (2, 0))
        self._show(_mean(level, 1, 32), (-2, -16), (0, -16), (2, -16))
        self._show(_mean(level, 2, 2), (-2, -2), (-2, 1), (1, -2), (1, 1))
        inner = level[_FRAMES:-_FRAMES, _BINS:-_BINS]
        for ratio in _HARMONIES:
            self._taps.append(inner.take(np.rint(ratio * np.arange(len(hz))).astype(int), axis=1, mode="clip"))

        # What was taken away is in phase with the music where too much was taken.
        in_phase = (rest.real * music.real + rest.imag * music.imag).sum(axis=0) / np.sqrt(self.power + 0.3)
        in_phase = _padded(in_phase.clip(-4, 4))
        self._show(in_phase, (0, 0), (0, -1), (0, 1))
        self._show(_mean(in_phase, 4, 1), (-4, 0), (1, 0))
        self._taps.append(_level(power_of(rest).sum(axis=0), 1))
        self._taps.append(np.broadcast_to(np.log10((hz + 100) / 2000).astype(np.float32), self.power.shape))

    def of_frames(self, first: int, last: int) -> np.ndarray:
        """(clues, cells)"""
        return np.array([tap[first:last] for tap in self._taps]).reshape(len(self._taps), -1)

    def of_cells(self, frames: np.ndarray, bins: np.ndarray) -> np.ndarray:
        return np.array([tap[frames, bins] for tap in self._taps])

    def _show_wide_means(self, excess: np.ndarray) -> None:
        across = _mean(excess, 1, 8)
        self._show(across, (0, -9), (0, 2))
        self._show(_mean(across, 8, 1), (-7, -4), (0, -4))
        self._show(_mean(excess, 1, 32), (-2, -16), (0, -16), (2, -16))
        self._show(_mean(excess, 1, 128), (0, -64))
        self._show(_mean(excess, 16, 1), (-16, 0), (1, 0))

    def _show(self, padded: np.ndarray, *offsets: tuple[int, int]) -> None:
        frames, bins = self.power.shape
        self._taps += [padded[_FRAMES + later :, _BINS + higher :][:frames, :bins] for later, higher in offsets]


def _padded(cells: np.ndarray) -> np.ndarray:
    return np.pad(cells, ((_FRAMES, _FRAMES), (_BINS, _BINS)), "reflect")


def _level(power: np.ndarray, faintest: float) -> np.ndarray:
    return np.log10(np.minimum(power, _LOUDEST) + np.float32(faintest))


def _mean(cells: np.ndarray, frames: int, bins: int) -> np.ndarray:
    """Over so many frames and bins from each cell on. Both are powers of two."""
    for doubling in range(frames.bit_length() - 1):
        cells = cells[: -(1 << doubling)] + cells[1 << doubling :]
    for doubling in range(bins.bit_length() - 1):
        cells = cells[:, : -(1 << doubling)] + cells[:, 1 << doubling :]
    return cells * np.float32(1 / (frames * bins))
