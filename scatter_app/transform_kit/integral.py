"""Running integrals along the sound, for parameters that are rates."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_STEP_SECONDS = 0.002
_MOST_STEPS = 2_000_000


class Integral:
    """The integral of `rate(t)` from `start`, tabulated up to `end` and going on in straight lines beyond both."""

    def __init__(self, rate: Callable[[np.ndarray], Any], start: float, end: float) -> None:
        steps = min(max(math.ceil((end - start) / _STEP_SECONDS), 1), _MOST_STEPS)
        self._start, self._step = start, max(end - start, _STEP_SECONDS) / steps
        self._rates = np.broadcast_to(rate(start + (np.arange(steps) + 0.5) * self._step), steps)
        self._sums = np.r_[0, np.cumsum(self._rates) * self._step]

    def __call__(self, times: np.ndarray) -> np.ndarray:
        cell = np.clip((times - self._start) / self._step, 0, len(self._rates) - 1).astype(np.int64)
        return self._sums[cell] + self._rates[cell] * (times - self._start - cell * self._step)
