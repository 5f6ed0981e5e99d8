"""The pitch wheel. It plays a key's sound faster or slower, as a sampler does, so that a glide has no steps."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_REACH = 8
"""The frames on each side from which one between two is worked out."""


class Bend(NamedTuple):
    """At the stream's `frame` the sound is at its own frame `place`, and from there it runs `ratio` times as fast."""

    frame: int
    place: float
    ratio: float

    def place_at(self, frame: int) -> float:
        return self.place + (frame - self.frame) * self.ratio

    def then(self, frame: int, semitones: float) -> Bend:
        return Bend(frame, self.place_at(frame), 2 ** (semitones / 12))

    def read(self, unbent: Callable[[int, int], np.ndarray], frame: int, count: int) -> np.ndarray:
        start = self.place_at(frame)
        if not count or (self.ratio == 1 and start == round(start)):
            return unbent(round(start), count)
        places = start + self.ratio * np.arange(count)
        taps = np.floor(places).astype(np.int64)[:, None] + np.arange(1 - _REACH, _REACH + 1)
        distance, band = (taps - places[:, None]).astype(np.float32), np.float32(1 / max(self.ratio, 1))
        weights = np.sinc(band * distance) * np.cos(distance * np.float32(np.pi / 2 / _REACH)) ** 2
        samples = unbent(int(taps[0, 0]), int(taps[-1, -1] - taps[0, 0]) + 1)
        return np.einsum("ft,ftc->fc", weights / weights.sum(axis=1, keepdims=True), samples[taps - taps[0, 0]])
