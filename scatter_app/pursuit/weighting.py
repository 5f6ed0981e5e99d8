"""Perceptual weighting: which atoms come first when energy alone should not decide."""

import numpy as np
import scipy.fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, minimum_filter1d

from scatter_app.atoms.sound import excerpt

LEVELLING = 0.5
"""A band or passage that lies x dB under the loudest is favoured by this part of x."""
MOST_DB = (15.0, 10.0)
"""The most that a band, and that a passage, is favoured by. It keeps hiss and silence from taking the atoms."""
_BLOCK_SECONDS = 0.05
_MOST_SPECTRA = 400
_SIZE = 2048
_SKIRT_LINES = 3


class Weighting:
    """A factor on an atom's energy: one part from the sound's long-term spectrum, and one from its loudness.

    The samples are divided by 2 ** `exponent`, so that their squares neither overflow nor vanish.
    """

    def __init__(self, samples: np.ndarray, rate: int, exponent: int = 0) -> None:
        centres = np.linspace(0, len(samples), min(len(samples) // _SIZE + 3, _MOST_SPECTRA)).astype(int)
        frames = np.stack([excerpt(samples, centre - _SIZE // 2, centre + _SIZE // 2).T for centre in centres])
        power = (np.abs(scipy.fft.rfft(np.ldexp(frames, -exponent) * np.hanning(_SIZE))) ** 2).sum(axis=(0, 1))
        # The mean over an octave around each line.
        lines, sums = np.arange(len(power)), np.r_[0, np.cumsum(power)]
        low = (lines / 1.41).astype(int)
        high = np.minimum((lines * 1.41).astype(int) + 4, len(power))
        hz = lines * rate / _SIZE
        audible = np.interp(hz, [30, 100, 12000, 18000], [0, 1, 1, 0])
        self._of_line = _favour((sums[high] - sums[low]) / (high - low), MOST_DB[0]) ** audible
        self._block = max(round(_BLOCK_SECONDS * rate), 1)
        blocks = (excerpt(samples, start, start + self._block) for start in range(0, len(samples), self._block))
        loudness = np.array([np.square(np.ldexp(block, -exponent)).sum() for block in blocks], dtype=np.float64)
        self._of_block = gaussian_filter1d(_favour(maximum_filter1d(loudness, 9), MOST_DB[1]), 2)

    def of_lines(self, size: int) -> np.ndarray:
        """The least over each atom's bandwidth: a short atom must not be favoured for grazing a loud band."""
        least = minimum_filter1d(self._of_line, 2 * (_SKIRT_LINES * _SIZE // size) + 1)
        return np.interp(np.arange(size // 2 + 1) * _SIZE / size, np.arange(len(least)), least)

    def of_centres(self, centres: np.ndarray) -> np.ndarray:
        return np.interp(centres / self._block - 0.5, np.arange(len(self._of_block)), self._of_block)


def _favour(power: np.ndarray, most_db: float) -> np.ndarray:
    return np.minimum((np.maximum(power, 0) / (power.max() + 1e-300) + 1e-12) ** -LEVELLING, 10 ** (most_db / 10))
