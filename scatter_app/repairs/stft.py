"""The short-time Fourier transform that the repairs share, and the powers of its cells."""

from __future__ import annotations

import math

import numpy as np
import scipy.fft

from scatter_app.runtime.jit import kernel


def size_for(seconds: float, rate: float) -> int:
    """The power of two that is nearest to this many seconds."""
    return 2 ** max(round(math.log2(max(seconds * rate, 1))), 4)


class Stft:
    """Hann windows of `size` samples, a quarter apart. Frame `t` is centred on sample `t * hop`.

    Signals are float32 of shape (channels, samples) and spectra are (channels, frames, bins). White noise has the same
    power in a cell as in a sample, whatever the size.
    """

    def __init__(self, size: int) -> None:
        self.size, self.hop = size, size // 4
        window = np.sin(np.pi * np.arange(size) / size) ** 2
        self._window = (window / np.linalg.norm(window)).astype(np.float32)

    def hz(self, rate: float) -> np.ndarray:
        return scipy.fft.rfftfreq(self.size, 1 / rate)

    def frames_in(self, length: int) -> int:
        return -(-length // self.hop) + 1

    def forward(self, signal: np.ndarray) -> np.ndarray:
        frames = np.empty((len(signal), self.frames_in(signal.shape[1]), self.size), np.float32)
        _cut(np.ascontiguousarray(signal, np.float32), self._window, self.hop, frames)
        return scipy.fft.rfft(frames)

    def inverse(self, spectra: np.ndarray, length: int) -> np.ndarray:
        signal = np.zeros((len(spectra), length), np.float32)
        _overlap_add(scipy.fft.irfft(spectra), self._window, self.hop, signal)
        return signal

    def inner(self, signal: np.ndarray) -> np.ndarray:
        """The spectra of only those frames that lie wholly inside `signal`."""
        return self.forward(signal)[:, 2 : max(signal.shape[1] // self.hop - 1, 2)]


def power_of(spectra: np.ndarray) -> np.ndarray:
    return np.square(spectra.real) + np.square(spectra.imag)


@kernel
def _cut(signal: np.ndarray, window: np.ndarray, hop: int, frames: np.ndarray) -> None:
    size = len(window)
    for channel in range(len(signal)):
        for number in range(frames.shape[1]):
            start = number * hop - size // 2
            first, end = max(-start, 0), min(signal.shape[1] - start, size)
            frames[channel, number, :first] = 0
            frames[channel, number, end:] = 0
            source, weights = signal[channel, start + first : start + end], window[first:end]
            target = frames[channel, number, first:end]
            for index in range(end - first):
                target[index] = source[index] * weights[index]


@kernel
def _overlap_add(frames: np.ndarray, window: np.ndarray, hop: int, signal: np.ndarray) -> None:
    """The squared windows sum to 1 / hop, but within a hop of either end, where one of them is missing."""
    size, length = len(window), signal.shape[1]
    weighted = window * np.float32(hop)
    last = (frames.shape[1] - 1) * hop
    for channel in range(len(signal)):
        for number in range(frames.shape[1]):
            start = number * hop - size // 2
            first, end = max(-start, 0), min(length - start, size)
            source, weights = frames[channel, number, first:end], weighted[first:end]
            target = signal[channel, start + first : start + end]
            for index in range(end - first):
                target[index] += source[index] * weights[index]
        for index in range(min(hop, length)):
            signal[channel, index] /= 1 - hop * window[3 * hop + index] ** 2
        for index in range(max(last - hop, 0), length):
            signal[channel, index] /= 1 - hop * window[index - last + hop] ** 2


@kernel
def neighbourhood_power(spectra: np.ndarray, reach: int, side_weight: float) -> np.ndarray:
    """The mean power around each cell of (frames, bins): `reach` frames either way, and the bin on either side."""
    frames, bins = spectra.shape
    across = np.empty((frames, bins), np.float32)
    power = np.zeros(bins + 2, np.float32)
    side = np.float32(side_weight)
    for frame in range(frames):
        cells, row = spectra[frame], across[frame]
        for index in range(bins):
            power[index + 1] = cells[index].real ** 2 + cells[index].imag ** 2
        for index in range(bins):
            row[index] = power[index + 1] + side * (power[index] + power[index + 2])
    mean = np.zeros((frames, bins), np.float32)
    for frame in range(frames):
        first, end = max(frame - reach, 0), min(frame + reach + 1, frames)
        share, row = np.float32(1 / ((end - first) * (1 + 2 * side_weight))), mean[frame]
        for other in range(first, end):
            added = across[other]
            for index in range(bins):
                row[index] += share * added[index]
    return mean
