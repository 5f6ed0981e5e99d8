"""The spectral envelope of a source: the smooth curve over the tops of its harmonics."""

import math
import weakref

import numpy as np
import scipy.fft

from scatter_app.atoms.sound import Sound, excerpt

_WINDOW_SECONDS = 2048 / 44100
_PASSES = 12
_PITCH_RANGE = (70, 900)
_KNOWN: weakref.WeakKeyDictionary[Sound, dict[int, np.ndarray]] = weakref.WeakKeyDictionary()


def envelope_change(sound: Sound, time: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The natural log of how much higher the envelope is at frequency `new` than at `old`, at each time."""
    size = max(64, 2 ** round(math.log2(_WINDOW_SECONDS * sound.sample_rate)))
    frames, rows = np.unique(
        np.rint(np.clip(time, 0, sound.seconds) * sound.sample_rate / (size // 2)), return_inverse=True
    )
    known = _KNOWN.setdefault(sound, {})
    for frame in map(int, frames):
        if frame not in known:
            known[frame] = _envelope(
                excerpt(sound.samples, (frame - 1) * size // 2, (frame + 1) * size // 2), sound.sample_rate
            )
    table = np.stack([known[int(frame)] for frame in frames])
    lines = (np.clip(np.rint(hz * size / sound.sample_rate), 0, size // 2).astype(np.int64) for hz in (old, new))
    before, after = (table[rows, line] for line in lines)
    return after - before


def _envelope(samples: np.ndarray, rate: int) -> np.ndarray:
    """The log magnitude, smoothed in the cepstrum below the pitch period and pushed up to the peaks again and again."""
    size = len(samples)
    power = (np.abs(scipy.fft.rfft(samples.T * np.hanning(size))) ** 2).sum(axis=0)
    level = 0.5 * np.log(power + 1e-8 * power.max() + 1e-300)
    shortest, longest = (int(np.clip(rate / hz, 2, size // 2 - 1)) for hz in _PITCH_RANGE[::-1])
    period = shortest + int(np.argmax(scipy.fft.irfft(np.sqrt(power))[shortest : longest + 1]))
    lag = np.minimum(np.arange(size), size - np.arange(size))
    lifter = np.clip((0.7 * period - lag) / (0.4 * period), 0, 1)
    # Nothing is known of the envelope below the first harmonic.
    first = min(round(size / period), size // 2 - 2)
    level[:first] = np.maximum(level[:first], level[: first + 2].max())
    smooth = level
    for _ in range(_PASSES):
        smooth = scipy.fft.rfft(scipy.fft.irfft(np.maximum(level, smooth)) * lifter).real
    return smooth.astype(np.float32)
