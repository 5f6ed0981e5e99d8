"""One stage of denoising: a small network that makes an estimate of the music better, through one length of window.

With the estimate E and the recording Y, a cell becomes (1 + change) E + taken_back (Y − E). The network only chooses
those two numbers, so it cannot put in a sound that is not there. `training/denoiser.py` makes its weights.
"""

from __future__ import annotations

import numpy as np

from scatter_app.repairs.denoising.clues import Clues
from scatter_app.repairs.denoising.noise import NoiseSpectrum
from scatter_app.repairs.network import Weights
from scatter_app.repairs.stft import Stft, size_for

WINDOW_SECONDS = (0.046, 0.186, 0.012, 0.37, 0.093, 0.023)
"""Of each stage, in order."""


class Stage:
    def __init__(self, number: int, rate: int, noise: NoiseSpectrum) -> None:
        self._stft = Stft(size_for(WINDOW_SECONDS[number], rate))
        self.hz = self._stft.hz(rate)
        self._unit = np.sqrt(noise.at(self.hz)).astype(np.float32)

    def spectra(self, signal: np.ndarray) -> np.ndarray:
        """In units of the noise."""
        return self._stft.forward(signal) * (1 / self._unit)

    def improved(self, recording: np.ndarray, music: np.ndarray, weights: Weights) -> np.ndarray:
        """Both are (channels, samples)."""
        heard, estimate = self.spectra(recording), self.spectra(music)
        clues = Clues(heard, estimate, self.hz)
        change, taken_back = gains_of(clues.answers(weights), clues.power)
        correction = estimate * ((change - taken_back) * self._unit) + heard * (taken_back * self._unit)
        return music + self._stft.inverse(correction, music.shape[1])


def gains_of(odds: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`change` and `taken_back`. The louder a cell is, the less it can be changed, whatever the network says."""
    dropped, raised, taken_back = parts_of(odds, power)
    return (1 - dropped) * raised / np.sqrt(1 + power) - dropped, taken_back


def parts_of(odds: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    odds = odds.clip(-20, 20)
    return 1 / (1 + np.exp(odds[0]) * (1 + power)), np.tanh(odds[1]), 1 / (1 + np.exp(-odds[2]))
