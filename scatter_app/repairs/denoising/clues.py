"""What a network is shown of each cell of a spectrogram: the recording around it, and the music as estimated so far."""

from __future__ import annotations

import numpy as np

from scatter_app.repairs.network import CellClues, mean_from, padded
from scatter_app.repairs.stft import power_of

_FAINTEST, _LOUDEST = 0.003, 1e6
"""Powers are told apart between these, in units of the noise's."""
_MOST_IN_A_MEAN = 4.0
"""So that a wide mean shows breath and reverberation, and not the partials among them."""
_CROSS = ((0, 0), (0, -1), (0, 1), (0, -2), (0, 2), (-1, 0), (1, 0), (-2, 0), (2, 0), (-4, 0), (4, 0))
_HARMONIES = (1 / 2, 2 / 3, 3 / 2, 2)


class Clues(CellClues):
    """`recording` and `music` are spectra (channels, frames, bins), in units of the noise at each of `hz`."""

    def __init__(self, recording: np.ndarray, music: np.ndarray, hz: np.ndarray) -> None:
        rest = recording - music
        self.power = power_of(music).sum(axis=0)
        """Of the music."""
        super().__init__(self.power.shape)
        heard = padded(power_of(recording).sum(axis=0))
        self.show_around(_level(heard, 1), *_CROSS)
        self.show_around(_level(mean_from(heard, 4, 2), 1), (-3, -1), (0, 0))
        self._show_wide_means(np.minimum(heard, _MOST_IN_A_MEAN) - 1)

        inner = _level(self.power, _FAINTEST)
        level = padded(inner)
        self.show_around(level, *_CROSS, (0, -4), (0, 4), (-7, 0), (7, 0))
        self.show_around(mean_from(level, 8, 1), (-9, 0), (2, 0))
        self.show_around(mean_from(level, 1, 32), (-2, -16), (0, -16), (2, -16))
        self.show_around(mean_from(level, 2, 2), (-2, -2), (-2, 1), (1, -2), (1, 1))
        for ratio in _HARMONIES:
            self.show(inner.take(np.rint(ratio * np.arange(len(hz))).astype(int), axis=1, mode="clip"))

        # What was taken away is in phase with the music where too much was taken.
        in_phase = (rest.real * music.real + rest.imag * music.imag).sum(axis=0) / np.sqrt(self.power + 0.3)
        in_phase = padded(in_phase.clip(-4, 4))
        self.show_around(in_phase, (0, 0), (0, -1), (0, 1))
        self.show_around(mean_from(in_phase, 4, 1), (-4, 0), (1, 0))
        self.show(_level(power_of(rest).sum(axis=0), 1))
        self.show(np.log10((hz + 100) / 2000))

    def _show_wide_means(self, excess: np.ndarray) -> None:
        across = mean_from(excess, 1, 8)
        self.show_around(across, (0, -9), (0, 2))
        self.show_around(mean_from(across, 8, 1), (-7, -4), (0, -4))
        self.show_around(mean_from(excess, 1, 32), (-2, -16), (0, -16), (2, -16))
        self.show_around(mean_from(excess, 1, 128), (0, -64))
        self.show_around(mean_from(excess, 16, 1), (-16, 0), (1, 0))


def _level(power: np.ndarray, faintest: float) -> np.ndarray:
    return np.log10(np.minimum(power, _LOUDEST) + np.float32(faintest))
