"""The spectrum of a recording's steady noise: from a stretch that holds nothing else, or from its quietest moments."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from scatter_app.repairs.stft import Stft, power_of, size_for
from scatter_app.repairs.stretches import blocks_of

LEAST_SECONDS = 0.05
LEAST_BLIND_SECONDS = 0.5
_MOST_SECONDS = 60
"""Of a longer sound, pieces that add up to this are looked at."""
_WHISTLE = 4.0
_BAND = 0.06
_PATCH_FRAMES, _PATCH_BINS = 12, 7
_QUANTILES = (0.02, 0.05, 0.15)
_QUIET_TO_MEAN = 1.45
"""The mean power of noise, over the middle one of those quantiles of its patches."""
_STEADY = 1.35
"""The most that the last of those quantiles is above the first. In noise it is 1.25 times."""
_RESTLESS, _RESTLESS_BINS, _RESTLESS_SHARE = 1.8, 101, 0.05
_HARDLY = 0.25
"""Rain, wind and traffic are less steady. So is reverberation, and so they count only over a wide band, if they are a
small share of the sound, and if steady noise shows in less than this share of the bins."""
_PEAK_OCTAVES = 1.0
"""In the blind estimate, a peak narrower than this is taken for music."""


@dataclass(frozen=True)
class NoiseSpectrum:
    """The power of the noise at each of `hz`, as `Stft` measures it, summed over the channels."""

    hz: np.ndarray
    power: np.ndarray

    def at(self, hz: np.ndarray) -> np.ndarray:
        """The mean over each of these evenly spaced bins."""
        step, own_step = hz[1] - hz[0], self.hz[1] - self.hz[0]
        smoothed = ndimage.uniform_filter1d(self.power, 2 * round(step / own_step) | 1, mode="mirror")
        return np.interp(hz, self.hz, np.maximum(smoothed, self.power.min()))


def measured_noise(samples: np.ndarray, rate: int) -> NoiseSpectrum:
    """Of samples that are all noise. Whistles in it are kept, as far as its length can tell them from chance."""
    stft = Stft(size_for(min(len(samples) / rate / 6, 0.186), rate))
    power = _powers(samples, rate, stft).mean(axis=0, dtype=np.float64)
    floor = ndimage.median_filter(power, 31, mode="mirror")
    whistles = ndimage.maximum_filter1d(power > _WHISTLE * floor, 5)
    # A chance dip in the spectrum would let noise through, so each bin is the mean of a band around it.
    bins, sums = np.arange(len(power)), np.r_[0, np.cumsum(np.where(whistles, floor, power)[::-1])][::-1]
    reach = 2 + np.rint(_BAND * bins).astype(int)
    low, high = np.maximum(bins - reach, 0), np.minimum(bins + reach + 1, len(power))
    smooth = (sums[low] - sums[high]) / (high - low)
    return NoiseSpectrum(stft.hz(rate), np.where(whistles, np.maximum(power, smooth), smooth))


def guessed_noise(samples: np.ndarray, rate: int) -> NoiseSpectrum:
    """Of the floor that the sound never falls under. Where music always covers it, it is taken to go on level."""
    stft = Stft(size_for(min(len(samples) / rate / 8, 0.046), rate))
    hz, power = stft.hz(rate), _powers(samples, rate, stft)
    power = power[power.any(axis=1)]  # Digital silence says nothing about the noise.
    if not len(power):
        return NoiseSpectrum(hz, np.zeros(len(hz)))
    patches = ndimage.uniform_filter(power, (_PATCH_FRAMES, _PATCH_BINS), mode="mirror")[:: _PATCH_FRAMES // 4]
    lowest, floor, higher = np.maximum(np.quantile(patches, _QUANTILES, axis=0), 1e-30)
    # Noise is steady, so the quietest patches of a band in which it shows are much alike. Those of music are not.
    shows = ndimage.median_filter(higher / lowest, 31, mode="mirror") < _STEADY
    floor = _without_peaks(floor * _QUIET_TO_MEAN, hz)
    if shows.mean() < _HARDLY and floor.mean() < _RESTLESS_SHARE * power.mean():
        shows |= ndimage.median_filter(higher / lowest, _RESTLESS_BINS, mode="mirror") < _RESTLESS
    if not shows.any():
        return NoiseSpectrum(hz, np.zeros(len(hz)))
    return NoiseSpectrum(hz, np.minimum(floor, np.interp(hz, hz[shows], floor[shows])))


def _without_peaks(power: np.ndarray, hz: np.ndarray) -> np.ndarray:
    """A slope stays as it is. Notes that never stop would otherwise be taken for noise."""
    octaves = np.log2(hz + 200)
    grid = np.arange(octaves[0], octaves[-1] + 0.01, 0.01)
    smooth = ndimage.median_filter(power, 9, mode="mirror")
    opened = ndimage.grey_opening(np.interp(grid, octaves, smooth), round(_PEAK_OCTAVES / 0.01), mode="nearest")
    return np.minimum(smooth, 1.2 * np.interp(octaves, grid, opened))


def _powers(samples: np.ndarray, rate: int, stft: Stft) -> np.ndarray:
    """(frames, bins), summed over the channels."""
    pieces = blocks_of(0, len(samples), max(2 * rate, 8 * stft.size))
    pieces = pieces[:: -(-len(samples) // (_MOST_SECONDS * rate))]
    centred = (samples[start:end] - samples[start:end].mean(axis=0, dtype=np.float64) for start, end in pieces)
    return np.concatenate([power_of(stft.inner(piece.T)).sum(axis=0) for piece in centred])
