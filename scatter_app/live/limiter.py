"""A limiter that protects ears. It leaves what stays under full scale exactly as it is."""

import numpy as np
from scipy.ndimage import minimum_filter1d

LOOK_AHEAD = 64
"""In frames. The sound is delayed by as much."""
_RELEASE_SECONDS = 0.3


class Limiter:
    def __init__(self, rate: int, channels: int) -> None:
        self._delayed = np.zeros((LOOK_AHEAD, channels), np.float32)
        self._gains = np.ones(LOOK_AHEAD)
        self._release = 1 / (_RELEASE_SECONDS * rate)
        self.active = False

    def process(self, block: np.ndarray) -> np.ndarray:
        count, samples = len(block), np.concatenate([self._delayed, block])
        self._delayed = samples[count:]
        self.active = bool(np.abs(samples).max() > 1 or self._gains[0] < 1 or self._gains[-1] < 1)
        if not self.active:
            return samples[:count]
        allowed = -np.log(np.maximum(np.abs(samples).max(axis=1), 1).astype(np.float64))
        ahead = minimum_filter1d(allowed, LOOK_AHEAD + 1)[LOOK_AHEAD // 2 :][:count]
        rise = np.arange(1, count + 1) * self._release
        held = np.minimum.accumulate(np.minimum(ahead - rise, np.log(self._gains[-1]))) + rise
        gains = np.r_[self._gains, np.exp(held)]
        self._gains = gains[count:]
        smooth = np.convolve(gains[1:], np.full(LOOK_AHEAD, 1 / LOOK_AHEAD), "valid")
        return np.clip(samples[:count] * smooth[:, None], -1, 1).astype(np.float32)
