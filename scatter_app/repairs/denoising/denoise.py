"""Taking steady noise down.

The music is estimated in stages, through windows from 12 to 370 ms long. The long ones gather held notes out of the
noise, and the short ones keep attacks sharp. All channels get the same gains, which keeps the image.
"""

from __future__ import annotations

import numpy as np

from scatter_app.repairs.denoising.noise import NoiseSpectrum
from scatter_app.repairs.denoising.stages import WINDOW_SECONDS, Stage
from scatter_app.repairs.network import network
from scatter_app.repairs.stft import Stft, size_for
from scatter_app.repairs.stretches import blocks_of, on_every_core
from scatter_app.runtime.progress import Progress

_BLOCK_WINDOWS, _MARGIN_WINDOWS = 32, 3
_FAINTEST = 1e-9
"""Noise is taken to be at least this share of the peak, so that the music in its units stays within float32."""


def denoise(
    samples: np.ndarray, rate: int, noise: NoiseSpectrum, most_db: float, start: int, end: int, progress: Progress
) -> np.ndarray:
    """Frames `start` to `end` of `samples`, with the noise `most_db` lower and of the same colour."""
    longest, kept = Stft(size_for(max(WINDOW_SECONDS), rate)), np.float32(10 ** (-most_db / 20))
    result = samples[start:end].copy()
    if not noise.power.any():
        return result
    peak = float(max(samples.max(), -samples.min()))
    noise = NoiseSpectrum(noise.hz, np.maximum(noise.power, (_FAINTEST * peak) ** 2, dtype=np.float64))
    stages = [Stage(number, rate, noise) for number in range(len(WINDOW_SECONDS))]

    def clean(first: int, last: int, report: Progress) -> None:
        low = max(first - _MARGIN_WINDOWS * longest.size, 0) // longest.hop * longest.hop
        music = recording = np.ascontiguousarray(samples[low : last + _MARGIN_WINDOWS * longest.size].T)
        for number, stage in enumerate(stages):
            report(number / len(stages))
            music = stage.improved(recording, music, network("denoiser", number))
        wanted = music.T[first - low : last - low]
        result[first - start : last - start] = wanted + kept * (samples[first:last] - wanted)

    on_every_core(clean, blocks_of(start, end, _BLOCK_WINDOWS * longest.size), progress)
    return result
