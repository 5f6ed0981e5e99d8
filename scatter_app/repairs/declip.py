"""Restoring clipped peaks.

Two steps take turns. Each cell of the spectrogram is shrunk by 1 - threshold / (the power around it), which keeps what
lasts and drops the distortion: persistent empirical Wiener shrinkage, from Siedenburg, Kowalski and Dörfler. Then the
sound is made to agree with the recording: equal to it where that was not clipped, and beyond it where it was. The
threshold falls as they go, so that the strongest partials are settled first.
"""

from __future__ import annotations

import threading

import numpy as np

from scatter_app.repairs.channels import principal_axes
from scatter_app.repairs.clipping import Clipping
from scatter_app.repairs.stft import Stft, neighbourhood_power, size_for
from scatter_app.repairs.stretches import blocks_of, fade_in, joined, on_every_core, runs_of
from scatter_app.runtime.jit import kernel
from scatter_app.runtime.progress import Progress

_WINDOW_SECONDS = 0.186
_REACH = 3
_BLOCK_WINDOWS = 24
_FIRST_DB, _LAST_DB = 0.0, -60.0
"""The threshold, against the power of the clipped level."""
_ITERATIONS = (80, 500)
_MOMENTUM = (0.88, 0.965)
_HEAVY = 0.3
"""With this share of a window clipped, the second of each pair above is used; with none, the first."""


def declip(samples: np.ndarray, rate: int, clipping: Clipping, start: int, end: int, progress: Progress) -> np.ndarray:
    """Frames `start` to `end` of `samples`, with the clipped ones restored and the others as they are."""
    stft, lock = Stft(size_for(_WINDOW_SECONDS, rate)), threading.Lock()
    longest, overlap = _BLOCK_WINDOWS * stft.size, stft.hop
    result = samples[start:end].copy()

    def restore(first: int, last: int, report: Progress) -> None:
        low, high = max(first - stft.size, 0), min(last + stft.size, len(samples))
        rise = _rise(samples[low:high], clipping, stft, report)
        # Neighbouring blocks may differ on a peak that they share, so one fades into the other.
        weights = np.zeros(high - low + 2 * overlap, np.float32)
        weights[first - low : last - low + 2 * overlap] = 1
        if first in seams:
            weights[first - low :][: 2 * overlap] = fade_in(2 * overlap)
        if last in seams:
            weights[last - low :][: 2 * overlap] = fade_in(2 * overlap)[::-1]
        rise *= weights[overlap:-overlap, None]
        with lock:
            result[max(low - start, 0) : high - start] += rise[max(start - low, 0) : end - low]

    runs = [
        runs_of(np.abs(clipping.signs(samples[first:last])).max(axis=1) > 0) + first
        for first, last in blocks_of(start, end, longest)
    ]
    stretches = joined(np.concatenate(runs), 2 * stft.size).tolist()
    blocks = [block for first, last in stretches for block in blocks_of(first, last, longest)]
    seams = {block[0] for block in blocks} & {block[1] for block in blocks}
    on_every_core(restore, blocks, progress)
    return result


def _rise(samples: np.ndarray, clipping: Clipping, stft: Stft, progress: Progress) -> np.ndarray:
    """What clipping took from each of (frames, channels)."""
    signs = np.ascontiguousarray(clipping.signs(samples).T)
    level = np.abs(samples.T[signs != 0]).mean()
    recorded = np.ascontiguousarray(samples.T / level)
    axes, length = principal_axes(recorded), len(samples)
    clipped_so_far = np.cumsum(signs != 0, axis=1)
    span = min(stft.size, length - 1)
    share = (clipped_so_far[:, span:] - clipped_so_far[:, : length - span]).max() / max(span, 1)
    iterations = round(np.interp(share, (0, _HEAVY), _ITERATIONS))
    momentum = np.float32(np.interp(share, (0, _HEAVY), _MOMENTUM))
    estimate, ahead = recorded.copy(), recorded.copy()
    for done, threshold in enumerate(np.logspace(_FIRST_DB / 10, _LAST_DB / 10, iterations, dtype=np.float32)):
        progress(done / iterations)
        spectra = stft.forward(_turned(axes, ahead))
        for channel in spectra:
            _shrink(channel.view(np.float32), neighbourhood_power(channel, _REACH, 1.0), threshold)
        _agree(_turned(axes.T, stft.inverse(spectra, length)), recorded, signs, momentum, estimate, ahead)
    return (estimate - recorded).T * level


def _turned(axes: np.ndarray, signal: np.ndarray) -> np.ndarray:
    return signal if axes.size == 1 else np.einsum("ij,jk->ik", axes, signal)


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
