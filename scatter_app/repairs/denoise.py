"""Taking steady noise down.

Only the cells whose neighbourhood stands clear of the noise pass, so chance peaks, which would twitter, do not. This is
done with windows from 12 to 370 ms long, and at each time and frequency those that gather the sound into the fewest
cells count most: short ones at an attack, long ones on a held note. All channels get the same gains, which keeps the
stereo image.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage, special

from scatter_app.repairs.noise import NoiseSpectrum
from scatter_app.repairs.stft import Stft, neighbourhood_power, power_of, size_for
from scatter_app.repairs.stretches import blocks_of, on_every_core
from scatter_app.runtime.progress import Progress

_SHORTEST_SECONDS = 0.012
_WINDOWS = 6
_BLOCK_WINDOWS, _MARGIN_WINDOWS = 32, 3
_REACH, _SIDE = 3, 0.5
"""A cell's neighbourhood: frames either way, and the weight of the bin on either side."""
_NEAR = 1.3
"""It counts as no more than this many times its middle, or noise would come through ahead of an attack."""
_CLEAR = 1.9
"""How many times the noise's power it must have for any of the cell to pass."""
_KNEE = 2.0
"""Under this many times the noise's power, a cell costs next to nothing."""
_DECISIVE, _SHORTER_FIRST = 25.0, 0.8
"""How a difference in cost turns into the odds of the longer window, and what those are less when there is none."""
_HALVING = np.array([1, 2, 2, 2, 1]) / 8
_GATE_WINDOW, _FAINT = 2, 0.1
"""What is left under this share of the noise's power, seen through that window, is chance."""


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
    estimate, cost_so_far = signal, None
    for done, (stft, floor) in enumerate(zip(stfts, floors, strict=True)):
        progress(done / len(stfts))
        cells, bins_in_band = stft.forward(signal), stft.size // stfts[0].size
        around = np.minimum(_power_around(cells, _REACH), _NEAR * _power_around(cells, 1))
        cost = _cost(power_of(cells).sum(axis=0) / floor, bins_in_band)
        cells *= 1 - np.square(_CLEAR * floor / np.maximum(around, _CLEAR * floor))
        if cost_so_far is not None:
            shorter = ndimage.convolve1d(cost_so_far, _HALVING, axis=0, mode="nearest")
            shorter = shorter.take(2 * np.arange(len(cost)), axis=0, mode="clip")
            share = special.expit(_DECISIVE * (shorter - cost) - _SHORTER_FIRST)
            cost = share * cost + (1 - share) * shorter
            share = np.repeat(share, bins_in_band, axis=1).take(np.arange(len(floor)), axis=1, mode="clip")
            cells = share * cells + (1 - share) * stft.forward(estimate)
        estimate, cost_so_far = stft.inverse(cells, signal.shape[1]), cost
    # What chance still let through with one window is faint in the blend of them all.
    stft, faint = stfts[_GATE_WINDOW], _FAINT * floors[_GATE_WINDOW]
    cells = stft.forward(estimate)
    return stft.inverse(cells / (1 + np.square(faint / (_power_around(cells, 1) + 1e-3 * faint))), signal.shape[1])


def _power_around(cells: np.ndarray, reach: int) -> np.ndarray:
    return np.sum([neighbourhood_power(channel, reach, _SIDE) for channel in cells], axis=0)


def _cost(over_noise: np.ndarray, bins_in_band: int) -> np.ndarray:
    """What it takes to describe each band of each frame. It is least for the window that gathers the sound best."""
    cost = np.log1p(over_noise[:, :-1] / _KNEE).reshape(len(over_noise), -1, bins_in_band).mean(axis=2)
    return ndimage.uniform_filter1d(cost, 3, axis=0, mode="nearest")
