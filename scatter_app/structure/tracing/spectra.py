"""Spectrograms of a stretch of sound through four Hann windows, each twice as long as the last, on one grid."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import scipy.fft
import soxr

from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.runtime.jit import inline, kernel
from scatter_app.structure.bands import band_centres, band_weights

HOP_SECONDS = 512 / 44100
"""Window n lasts 2ⁿ hops."""
USUAL = 2
"""The window that serves where no other is plainly better."""
_RANGES_HZ = {1: (180, math.inf), 2: (0, math.inf), 3: (0, 10000), 4: (0, 5000)}
"""Where each window may be used. Short ones cannot tell bass from its mirror image. Long ones are not needed in the
treble, so they read the sound at a lower rate."""
_PASSBAND = 0.455
_SHORTEST_HOP = 8


def hop_of(rate: int) -> int:
    return max(_SHORTEST_HOP, 2 ** round(math.log2(HOP_SECONDS * rate)))


@dataclass(frozen=True)
class Spectra:
    power: np.ndarray
    """(frames, lines), summed over channels. A sine has its squared amplitude through every window."""
    frequency: np.ndarray
    """(frames, lines): the true frequency of what each line holds, in Hz."""
    unrest: np.ndarray
    """(frames, lines): power times the squared bandwidth, in Hz², of what each line holds around its peak's frequency.
    It is 0 for a lone steady partial, and grows if partials beat or glide within the window."""
    spacing: float
    """Of the lines, in Hz."""
    weights: np.ndarray
    """(lines, bands), summing to 1 in each band."""
    usable: np.ndarray
    """By band."""


class Spectrograph:
    """`gain` scales the samples, so that their squares neither overflow nor vanish."""

    def __init__(self, sound: Sound, gain: float) -> None:
        self._sound, self._gain = sound, gain
        self.hop = hop_of(sound.sample_rate)
        self.centres = band_centres(sound.sample_rate)
        self._windows = {number: self._window(number) for number in _RANGES_HZ}

    def spectra(self, first: int, count: int) -> dict[int, Spectra]:
        """Of `count` frames from `first`, by window."""
        hop, rate = self.hop, self._sound.sample_rate
        margin = hop << max(_RANGES_HZ)
        samples = excerpt(self._sound.samples, first * hop - margin, (first + count) * hop + margin)
        samples *= np.float32(self._gain)
        found, reached = {}, 1
        for number, (decimation, weights, usable) in self._windows.items():
            if decimation > reached:
                samples = soxr.resample(samples, decimation // reached, 1)
                reached = decimation
            size, step = (hop << number) // decimation, hop // decimation
            start = margin // decimation - size // 2
            channels = np.ascontiguousarray(samples[start:].T)
            frames = np.lib.stride_tricks.sliding_window_view(channels, size, axis=1)[:, : count * step : step]
            spacing = rate / (hop << number)
            found[number] = Spectra(*_through_hann(scipy.fft.rfft(frames), spacing), spacing, weights, usable)
        return found

    def _window(self, number: int) -> tuple[int, np.ndarray, np.ndarray]:
        """By how much the rate is lowered for a window, its band weights, and the bands that it may serve."""
        rate, (low, high) = self._sound.sample_rate, _RANGES_HZ[number]
        decimation = 1
        while decimation < self.hop and _PASSBAND * rate / (2 * decimation) >= high:
            decimation *= 2
        size = self.hop << number
        weights = band_weights(np.arange(size // decimation // 2 + 1) * rate / size, self.centres)
        upper_edges = np.r_[self.centres[1:], self.centres[-1]]
        usable = (self.centres >= low) & (upper_edges <= high) & weights.any(axis=0)
        return decimation, weights / np.maximum(weights.sum(axis=0), np.float32(1e-9)), usable


@kernel
def _through_hann(plain: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Power, frequency and unrest, from spectra (channels, frames, lines) that were taken without a window.

    The spectra X through a Hann window and D through its derivative are both sums of neighbouring lines. A steady
    sine that lies δ lines above a line has D = δX there.
    """
    channels, frames, lines = plain.shape
    power, frequency = np.zeros((frames, lines), np.float32), np.empty((frames, lines), np.float32)
    unrest = np.zeros((frames, lines), np.float32)
    cross, row = np.empty(lines, np.float32), np.empty(lines + 2, np.complex64)
    half, quarter, scale = np.float32(1 / (lines - 1)), np.float32(0.5 / (lines - 1)), np.float32(spacing * spacing)
    for frame in range(frames):
        heights, slopes = power[frame], unrest[frame]
        cross[:] = 0
        for channel in range(channels):
            for line in range(lines):
                row[line + 1] = plain[channel, frame, line]
            row[0], row[lines + 1] = np.conj(row[2]), np.conj(row[lines - 1])
            for line in range(lines):
                below, middle, above = row[line], row[line + 1], row[line + 2]
                x_real = half * middle.real - quarter * (below.real + above.real)
                x_imaginary = half * middle.imag - quarter * (below.imag + above.imag)
                d_real, d_imaginary = quarter * (below.real - above.real), quarter * (below.imag - above.imag)
                heights[line] += x_real * x_real + x_imaginary * x_imaginary
                cross[line] += d_real * x_real + d_imaginary * x_imaginary
                slopes[line] += d_real * d_real + d_imaginary * d_imaginary
        for line in range(lines):
            offset = cross[line] / (heights[line] + np.float32(1e-30))
            frequency[frame, line] = (line + min(max(offset, np.float32(-1)), np.float32(1))) * spacing
        first = 0
        while first < lines:
            top, last = _hill(heights, first)
            centre = frequency[frame, top] / spacing
            for line in range(first, last + 1):
                offset = np.float32(centre - line)
                slopes[line] = max(slopes[line] + offset * (offset * heights[line] - 2 * cross[line]), 0) * scale
            first = last + 1
    return power, frequency, unrest


@inline
def _hill(heights: np.ndarray, first: int) -> tuple[int, int]:
    """The next top from `first` on, and the trough after it."""
    top = first
    while top + 1 < len(heights) and heights[top + 1] >= heights[top]:
        top += 1
    trough = top
    while trough + 1 < len(heights) and heights[trough + 1] <= heights[trough]:
        trough += 1
    return top, trough
