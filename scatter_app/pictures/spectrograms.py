"""Fixed transforms of rendered audio, on the same axes as the wivigram."""

from collections.abc import Callable

import numpy as np
import scipy.fft

from scatter_app.atoms.envelopes import Shape, envelope
from scatter_app.pictures.viewport import Viewport

Reader = Callable[[int, int], np.ndarray]
"""Gives (count, channels) samples from a start frame."""

WINDOW_SECONDS = 0.07
CYCLES = 40
"""The whole length of a Gabor wavelet, in periods."""
_WHOLE_READ = 2**23


def spectrogram(read: Reader, rate: int, view: Viewport) -> np.ndarray:
    """Squared amplitude as (height, width), through one Gaussian window."""
    return _through_windows(read, rate, view, np.full(view.height, WINDOW_SECONDS * rate))


def scalogram(read: Reader, rate: int, view: Viewport) -> np.ndarray:
    """The same through Gabor wavelets, whose length follows the period in half-octave steps."""
    edges = view.edges()
    lengths = np.clip(CYCLES * rate * 2 / (edges[1:] + edges[:-1]), 32, 0.75 * rate)
    return _through_windows(read, rate, view, 2 ** (np.round(2 * np.log2(lengths)) / 2))


def _through_windows(read: Reader, rate: int, view: Viewport, lengths: np.ndarray) -> np.ndarray:
    image, edges = np.zeros((view.height, view.width), np.float32), view.edges()
    centres, half = np.rint(view.times() * rate).astype(np.int64), int(lengths.max()) // 2 + 2
    span = int(centres[-1] - centres[0]) + 2 * half
    if span <= _WHOLE_READ:
        samples, middles = read(int(centres[0]) - half, span), centres - centres[0] + half
    else:
        samples = np.concatenate([read(int(centre) - half, 2 * half) for centre in centres])
        middles = half * (2 * np.arange(view.width) + 1)
    for length in np.unique(lengths):
        rows, size = np.flatnonzero(lengths == length), max(int(length) // 2 * 2, 2)
        window = envelope(Shape.GAUSS, np.arange(size) / size - 0.5).astype(np.float32)
        # Columns closer than a thirty-second of the window look alike.
        stride = max(int(size / 32 / (view.seconds_per_pixel * rate)), 1)
        picked = np.minimum(np.arange(0, view.width, stride) + stride // 2, view.width - 1)
        frames = np.lib.stride_tricks.sliding_window_view(samples, size, axis=0)[middles[picked] - size // 2]
        padded = scipy.fft.next_fast_len(2 * size, real=True)
        power = (np.abs(scipy.fft.rfft(frames * (window * 2 / window.sum()), padded)) ** 2).mean(axis=1)
        lines = np.clip(np.rint(edges[rows[0] : rows[-1] + 2] * padded / rate), 0, padded // 2).astype(np.int64)
        image[rows] = np.repeat(np.maximum.reduceat(power, lines, axis=1)[:, :-1], stride, axis=0)[: view.width].T
    return image
