"""One stage of denoising: a small network that makes an estimate of the music better, through one length of window.

With the estimate E and the recording Y, a cell becomes (1 + change) E + taken_back (Y − E). The network only chooses
those two numbers, so it cannot put in a sound that is not there. `training/denoiser.py` makes its weights.
"""

from __future__ import annotations

import numpy as np

from scatter_app.repairs.denoising.clues import Clues
from scatter_app.repairs.denoising.noise import NoiseSpectrum
from scatter_app.repairs.stft import Stft, size_for
from scatter_app.runtime.networks import weights_of

Weights = dict[str, np.ndarray]
WINDOW_SECONDS = (0.046, 0.186, 0.012, 0.37, 0.093, 0.023)
"""Of each stage, in order."""
LAYERS = ("first", "second", "out")
_CELLS_AT_ONCE = 4096
_CELLS_IN_A_PRODUCT = 64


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
        clues, step = Clues(heard, estimate, self.hz), max(_CELLS_AT_ONCE // len(self.hz), 1)
        odds = [layers_of(clues.of_frames(at, at + step), weights)[-1] for at in range(0, len(clues.power), step)]
        change, taken_back = gains_of(np.hstack(odds).reshape(-1, *clues.power.shape), clues.power)
        correction = estimate * ((change - taken_back) * self._unit) + heard * (taken_back * self._unit)
        return music + self._stft.inverse(correction, music.shape[1])


def weights_of_stage(number: int) -> Weights:
    stored, prefix = weights_of("denoiser"), f"{number}_"
    return {name.removeprefix(prefix): value for name, value in stored.items() if name.startswith(prefix)}


def layers_of(clues: np.ndarray, weights: Weights) -> list[np.ndarray]:
    """The values (units, cells) of each layer, from the clues to the three odds."""
    layers = [clues]
    for name in LAYERS:
        values = _product(weights[name], layers[-1])
        values += weights[f"{name}_bias"][:, None]
        layers.append(values if name == "out" else np.maximum(values, 0, out=values))
    return layers


def _product(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """In pieces too small for BLAS to share among its own threads, which would spin beside those of the blocks."""
    result = np.empty((len(matrix), values.shape[1]), np.float32)
    whole = values.shape[1] // _CELLS_IN_A_PRODUCT * _CELLS_IN_A_PRODUCT

    def pieces(rows: np.ndarray) -> np.ndarray:
        return rows[:, :whole].reshape(len(rows), -1, _CELLS_IN_A_PRODUCT).swapaxes(0, 1)

    np.matmul(matrix, pieces(values), out=pieces(result))
    result[:, whole:] = matrix @ values[:, whole:]
    return result


def gains_of(odds: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`change` and `taken_back`. The louder a cell is, the less it can be changed, whatever the network says."""
    dropped, raised, taken_back = parts_of(odds, power)
    return (1 - dropped) * raised / np.sqrt(1 + power) - dropped, taken_back


def parts_of(odds: np.ndarray, power: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    odds = odds.clip(-20, 20)
    return 1 / (1 + np.exp(odds[0]) * (1 + power)), np.tanh(odds[1]), 1 / (1 + np.exp(-odds[2]))
