"""Magnitude spectra on one grid, whatever a sound's rate and channels."""

from functools import lru_cache, partial

import numpy as np
import scipy.fft

from scatter_app.atoms.sound import Sound
from scatter_app.notes.resampled import Resampled
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import check_in

RATE = 22050
WINDOW = 2048
"""93 ms, as in both papers."""
HOP = 441
HOP_SECONDS = HOP / RATE
LINES = WINDOW + 1
LINE_HZ = RATE / (2 * WINDOW)
"""The window is padded to twice its length."""
_PITCHED = 0.12
"""The least part of a frame's energy that is in partials, if it is to hold notes."""
_FRAMES_AT_ONCE = 128


class Spectrogram:
    """Worked out where it is asked for. Frame m is centred at m · `HOP_SECONDS`, and a sine peaks at its amplitude."""

    def __init__(self, sound: Sound, first: int = 0) -> None:
        """The sound starts at the frame `first`."""
        self._samples = Resampled(sound, RATE)
        self.first, self.frames = first, first + self._samples.frames // HOP + 1
        self.peak = self._samples.peak
        self._block = lru_cache(6)(partial(_block, self._samples))

    def between(self, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The spectra, (frames, `LINES`), and what of them stands clear of the noise."""
        parts = [
            self._block(start - self.first)[:, max(first - start, 0) : stop - start]
            for start in range(first - first % _FRAMES_AT_ONCE, stop, _FRAMES_AT_ONCE)
        ]
        spectra, peaks = np.concatenate(parts, axis=1)
        return spectra, peaks

    def transform(self, first: int, count: int, window: int) -> np.ndarray:
        """Complex spectra through a window of another length: (frames, channels, lines)."""
        first, parts = first - self.first, []
        for done in range(0, count, _FRAMES_AT_ONCE):
            parts.append(_transform(self._samples, first + done, min(count - done, _FRAMES_AT_ONCE), window, window))
        return np.concatenate(parts)

    def scattered(self, count: int) -> np.ndarray:
        """Up to `count` spectra, from evenly all over the sound."""
        frames = np.unique(np.linspace(0, self.frames - self.first - 1, count).astype(int))
        return np.concatenate([_spectra(self._samples, frame, 1) for frame in frames])


def _transform(resampled: Resampled, first: int, count: int, window: int, padded: int) -> np.ndarray:
    check_in()
    samples = resampled.between(first * HOP - window // 2, (first + count - 1) * HOP + window // 2)
    hann = (np.sin(np.pi * np.arange(window) / window) ** 2 * 4 / window).astype(np.float32)
    return scipy.fft.rfft(np.lib.stride_tricks.sliding_window_view(samples, window, axis=0)[::HOP] * hann, padded)


def _spectra(samples: Resampled, first: int, count: int) -> np.ndarray:
    """Power is averaged over channels, so that opposite ones do not cancel."""
    spectra = _transform(samples, first, count, WINDOW, 2 * WINDOW)
    return np.sqrt((spectra.real**2 + spectra.imag**2).mean(axis=1))


def _block(samples: Resampled, first: int) -> np.ndarray:
    spectra = _spectra(samples, first, _FRAMES_AT_ONCE)
    return np.stack([spectra, peaks_only(spectra)])


def noise_floor(spectra: np.ndarray, span: int = 32) -> np.ndarray:
    """The level between the partials: the lower third of the lines within `span`, which is 170 Hz."""
    lines = spectra.shape[1]
    padded = np.pad(spectra, ((0, 0), (span, span)), "reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, 2 * span, axis=1)[:, ::span, ::2]
    coarse = np.sort(around, axis=2)[:, :, span // 3]
    below, part = np.arange(lines) // span, (np.arange(lines) % span / span).astype(np.float32)
    return coarse[:, below] * (1 - part) + coarse[:, np.minimum(below + 1, coarse.shape[1] - 1)] * part


def peaks_only(spectra: np.ndarray) -> np.ndarray:
    """What stands clear of the noise."""
    return np.maximum(spectra - 2.5 * noise_floor(spectra), 0)


def pitched(spectra: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """A column that says which frames are more than noise."""
    return (np.square(peaks).sum(axis=1) > _PITCHED * np.square(spectra).sum(axis=1) + 1e-14)[:, None]


def checked(sound: Sound, function: str) -> Sound:
    """What a user of the Python API passed as a sound."""
    if not isinstance(sound, Sound):
        raise ScatterError(f"{function} takes a Sound, from load(path) or render(book), not {type(sound).__name__}")
    if not (sound.frames and np.isfinite(sound.samples).all()):
        raise ScatterError(f"{function}: the sound is empty, or holds NaN or infinite samples")
    return sound
