"""Restoring clipped peaks, block by block."""

from __future__ import annotations

import threading
from functools import partial

import numpy as np

from scatter_app.repairs.clipping import Clipping
from scatter_app.repairs.declipping.peaks import Peaks
from scatter_app.repairs.declipping.shrinkage import shrunk_rise
from scatter_app.repairs.declipping.stages import STAGES, WINDOW_SECONDS, Stage
from scatter_app.repairs.network import network
from scatter_app.repairs.stft import Stft, size_for
from scatter_app.repairs.stretches import blocks_of, fade_in, joined, on_every_core, runs_of
from scatter_app.runtime.progress import Progress, part_of

_BLOCK_WINDOWS = 24


def declip(samples: np.ndarray, rate: int, clipping: Clipping, start: int, end: int, progress: Progress) -> np.ndarray:
    """Frames `start` to `end` of `samples`, with the clipped ones restored and the others as they are."""
    stft, lock = Stft(size_for(WINDOW_SECONDS["longest"], rate)), threading.Lock()
    longest, overlap = _BLOCK_WINDOWS * stft.size, stft.hop
    result = samples[start:end].copy()

    def restore(first: int, last: int, report: Progress) -> None:
        low, high = max(first - stft.size, 0), min(last + stft.size, len(samples))
        rise = _rise(samples[low:high], rate, clipping, stft, report)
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


def _rise(samples: np.ndarray, rate: int, clipping: Clipping, stft: Stft, progress: Progress) -> np.ndarray:
    """What clipping took from each of (frames, channels)."""
    signs = np.ascontiguousarray(clipping.signs(samples).T)
    level = np.abs(samples.T[signs != 0]).mean()
    peaks = Peaks(np.ascontiguousarray(samples.T / level), signs)
    rise = shrunk_rise(peaks, stft, part_of(progress, 0, 0.5))
    for number in range(STAGES):
        progress(0.5 + 0.5 * number / STAGES)
        rise = np.maximum(rise + Stage(number, peaks, rise, rate, partial(network, "declipper")).move(), 0)
    return peaks.signal_of(rise).T * level
