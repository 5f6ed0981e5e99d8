"""Taking steady noise down.

A first estimate passes only the cells whose neighbourhood stands clear of the noise, so chance peaks, which would
twitter, do not. Its spectrogram then sets a Wiener gain for each cell of the recording. Both steps are done with
windows from 12 to 370 ms long, and at each time and frequency those that gather the sound into the fewest cells count
most: short ones at an attack, long ones on a held note. All channels get the same gains, which keeps the image.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import ndimage, special

from scatter_app.repairs.denoising.noise import NoiseSpectrum
from scatter_app.repairs.stft import Stft, neighbourhood_power, power_of, size_for
from scatter_app.repairs.stretches import blocks_of, on_every_core
from scatter_app.runtime.progress import Progress, part_of

_SHORTEST_SECONDS = 0.012
_WINDOWS = 6
_BLOCK_WINDOWS, _MARGIN_WINDOWS = 24, 3
_REACH, _SIDE = 3, 0.5
"""A cell's neighbourhood: frames either way, and the weight of the bin on either side."""
_NEAR = 1.3
"""It counts as no more than this many times its middle, or noise would come through ahead of an attack."""
_CLEAR = 2.4
"""How many times the noise's power it must have for the cell to pass."""
_WIDE, _WIDE_CLEAR, _WIDE_MOST = (5, 25), 1.2, 4.0
"""Breath and reverberation show in a wider patch, at fewer times the noise. No cell counts for more than the last."""
_OWN, _AROUND = 0.6, 0.6
"""The weights of a cell of the first estimate and of its neighbourhood, in the power that is expected there."""
_KNEE = 2.0
"""Under this many times the noise's power, a cell costs next to nothing."""
_DECISIVE, _SHORTER_FIRST = 10.0, 0.5
"""How a difference in cost turns into the odds of the longer window, and what those are less when there is none."""
_HALVING = np.array([1, 2, 2, 2, 1]) / 8


def denoise(
    samples: np.ndarray, rate: int, noise: NoiseSpectrum, most_db: float, start: int, end: int, progress: Progress
) -> np.ndarray:
    """Frames `start` to `end` of `samples`, with the noise `most_db` lower and of the same colour."""
    stfts = [Stft(size_for(_SHORTEST_SECONDS, rate) << octave) for octave in range(_WINDOWS)]
    longest, kept = stfts[-1], np.float32(10 ** (-most_db / 20))
    result = samples[start:end].copy()
    if not noise.power.any():
        return result
    # In units of the strongest noise, so that powers stay within float32 at any level.
    unit = np.float32(np.sqrt(noise.power.max()))
    floors = [np.maximum(noise.at(stft.hz(rate)) / unit**2, np.float32(1e-12)) for stft in stfts]

    def clean(first: int, last: int, report: Progress) -> None:
        low = max(first - _MARGIN_WINDOWS * longest.size, 0) // longest.hop * longest.hop
        high = min(last + _MARGIN_WINDOWS * longest.size, len(samples))
        wanted = _without_noise(samples[low:high].T / unit, stfts, floors, report).T[first - low : last - low] * unit
        result[first - start : last - start] = wanted + kept * (samples[first:last] - wanted)

    on_every_core(clean, blocks_of(start, end, _BLOCK_WINDOWS * longest.size), progress)
    return result


def _without_noise(signal: np.ndarray, stfts: list[Stft], floors: list[np.ndarray], progress: Progress) -> np.ndarray:
    """Each window is twice as long as the one before it."""
    spectra = [stft.forward(signal) for stft in stfts]
    shares = _shares([power_of(cells).sum(axis=0) / floor for cells, floor in zip(spectra, floors, strict=True)])

    def blended(gains_of: Callable[[Stft, np.ndarray, np.ndarray], np.ndarray], progress: Progress) -> np.ndarray:
        estimate = signal
        for done, (stft, cells, floor, share) in enumerate(zip(stfts, spectra, floors, shares, strict=True)):
            progress(done / len(stfts))
            passed = cells * (share * gains_of(stft, cells, floor))
            estimate = stft.inverse(passed + (1 - share) * stft.forward(estimate) if done else passed, signal.shape[1])
        return estimate

    first = blended(lambda _, cells, floor: _first_gains(cells, floor), part_of(progress, 0, 0.5))
    return blended(lambda stft, _, floor: _wiener_gains(stft.forward(first), floor), part_of(progress, 0.5, 1))


def _first_gains(cells: np.ndarray, floor: np.ndarray) -> np.ndarray:
    around = np.minimum(_power_around(cells, _REACH), _NEAR * _power_around(cells, 1)) / floor
    capped = np.minimum(power_of(cells).sum(axis=0) / floor, _WIDE_MOST)
    across = ndimage.uniform_filter1d(capped, _WIDE[1], axis=1)
    wide = np.minimum(ndimage.uniform_filter1d(across, _WIDE[0], axis=0), _NEAR * across)
    return 1 - np.square(_CLEAR / np.maximum(around, _CLEAR)) * _WIDE_CLEAR / np.maximum(wide, _WIDE_CLEAR)


def _wiener_gains(estimate: np.ndarray, floor: np.ndarray) -> np.ndarray:
    expected = _OWN * power_of(estimate).sum(axis=0) + _AROUND * _power_around(estimate, 1)
    return expected / (expected + floor)


def _shares(over_noise: list[np.ndarray]) -> list[np.ndarray]:
    """How much each cell of each window counts against all the shorter windows together."""
    shares, so_far = [np.ones(1, np.float32)], _cost(over_noise[0], 1)
    for octave, powers in enumerate(over_noise[1:], 1):
        cost = _cost(powers, 2**octave)
        shorter = ndimage.convolve1d(so_far, _HALVING, axis=0, mode="nearest")
        shorter = shorter.take(2 * np.arange(len(cost)), axis=0, mode="clip")
        share = special.expit(_DECISIVE * (shorter - cost) - _SHORTER_FIRST)
        so_far = share * cost + (1 - share) * shorter
        shares.append(share.take(np.arange(powers.shape[1]) >> octave, axis=1, mode="clip"))
    return shares


def _power_around(cells: np.ndarray, reach: int) -> np.ndarray:
    return np.sum([neighbourhood_power(channel, reach, _SIDE) for channel in cells], axis=0)


def _cost(over_noise: np.ndarray, bins_in_band: int) -> np.ndarray:
    """What it takes to describe each band of each frame. It is least for the window that gathers the sound best."""
    cost = np.log1p(over_noise[:, :-1] / _KNEE).reshape(len(over_noise), -1, bins_in_band).mean(axis=2)
    return ndimage.uniform_filter1d(cost, 3, axis=0, mode="nearest")
