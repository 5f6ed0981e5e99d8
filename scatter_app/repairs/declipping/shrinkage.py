"""A first estimate of clipped peaks.

Two steps take turns. Each cell of the spectrogram is shrunk by 1 - threshold / (the power around it), which keeps what
lasts and drops the distortion: persistent empirical Wiener shrinkage, from Siedenburg, Kowalski and Dörfler. Then the
sound is made to agree with the recording: equal to it where that was not clipped, and beyond it where it was. The
threshold falls as they go, so that the strongest partials are settled first.
"""

from __future__ import annotations

import numpy as np

from scatter_app.repairs.declipping.peaks import Peaks
from scatter_app.repairs.stft import Stft, neighbourhood_power
from scatter_app.runtime.jit import kernel
from scatter_app.runtime.progress import Progress

_REACH = 3
_FIRST_DB, _LAST_DB = 0.0, -60.0
"""The threshold, against the power of the clipped level."""
_ITERATIONS = (80, 500)
_MOMENTUM = (0.88, 0.965)
_HEAVY = 0.3
"""With this share of a window clipped, the second of each pair above is used; with none, the first."""


def shrunk_rise(peaks: Peaks, stft: Stft, progress: Progress) -> np.ndarray:
    recorded, signs, length = peaks.recorded, peaks.signs, peaks.signs.shape[1]
    clipped_so_far = np.cumsum(signs != 0, axis=1)
    span = min(stft.size, length - 1)
    share = (clipped_so_far[:, span:] - clipped_so_far[:, : length - span]).max() / max(span, 1)
    iterations = round(np.interp(share, (0, _HEAVY), _ITERATIONS))
    momentum = np.float32(np.interp(share, (0, _HEAVY), _MOMENTUM))
    estimate, ahead = recorded.copy(), recorded.copy()
    for done, threshold in enumerate(np.logspace(_FIRST_DB / 10, _LAST_DB / 10, iterations, dtype=np.float32)):
        progress(done / iterations)
        spectra = stft.forward(peaks.turned(ahead))
        for channel in spectra:
            _shrink(channel.view(np.float32), neighbourhood_power(channel, _REACH, 1.0), threshold)
        _agree(peaks.turned_back(stft.inverse(spectra, length)), recorded, signs, momentum, estimate, ahead)
    return peaks.rise_of(estimate - recorded)


@kernel
def _shrink(parts: np.ndarray, power: np.ndarray, threshold: np.float32) -> None:
    """`parts` holds each cell's real and imaginary part."""
    for frame in range(len(power)):
        cells, around = parts[frame], power[frame]
        for index in range(len(around)):
            gain = np.float32(1) - threshold / max(around[index], threshold)
            cells[2 * index] *= gain
            cells[2 * index + 1] *= gain


@kernel
def _agree(
    shrunk: np.ndarray,
    recorded: np.ndarray,
    signs: np.ndarray,
    momentum: np.float32,
    estimate: np.ndarray,
    ahead: np.ndarray,
) -> None:
    """Set `estimate` to the nearest sound that would clip to the recording, and `ahead` to a step further that way."""
    for channel in range(len(recorded)):
        for index in range(recorded.shape[1]):
            sign, known = np.float32(signs[channel, index]), recorded[channel, index]
            value = known + sign * max(sign * (shrunk[channel, index] - known), np.float32(0))
            ahead[channel, index] = value + momentum * (value - estimate[channel, index])
            estimate[channel, index] = value
