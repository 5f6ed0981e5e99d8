"""A sound at another rate and without its offset, made a few seconds at a time so that a song is not held twice."""

import math
from functools import lru_cache, partial

import numpy as np
import soxr

from scatter_app.atoms.sound import Sound, excerpt

_PIECE_SECONDS, _PIECES_KEPT = 2, 10
_FILTER_SECONDS = 0.05


class Resampled:
    def __init__(self, sound: Sound, rate: int) -> None:
        self._size, self.frames = _PIECE_SECONDS * rate, round(sound.frames * rate / sound.sample_rate)
        columns = sound.samples.T if sound.frames else np.zeros((sound.channels, 1), np.float32)
        offset = np.array([column.mean(dtype=np.float64) for column in columns], np.float32)
        self.peak = max(
            float(np.abs(each - own).max()) for each, own in zip(map(_extremes, columns), offset, strict=True)
        )
        self._piece = lru_cache(_PIECES_KEPT)(partial(_piece, sound, offset, rate))

    def between(self, start: int, stop: int) -> np.ndarray:
        """These frames, which are silent outside the sound."""
        numbers = range(start // self._size, (stop - 1) // self._size + 1)
        pieces = [
            self._piece(number)[max(start - number * self._size, 0) : stop - number * self._size] for number in numbers
        ]
        return np.concatenate(pieces)


def _extremes(column: np.ndarray) -> np.ndarray:
    return np.array([column.min(), column.max()])


def _piece(sound: Sound, offset: np.ndarray, rate: int, number: int) -> np.ndarray:
    """The margin for the filter is a whole number of frames at both rates, so that pieces join exactly."""
    given, ticks = sound.sample_rate, math.gcd(sound.sample_rate, rate)
    margin = math.ceil(_FILTER_SECONDS * ticks)
    start, stop = ((number + side) * _PIECE_SECONDS * given for side in (0, 1))
    start, stop = start - margin * given // ticks, stop + margin * given // ticks
    samples = excerpt(sound.samples, start, stop).copy()
    samples[max(-start, 0) : max(sound.frames - start, 0)] -= offset
    samples = samples if given == rate else soxr.resample(samples, given, rate)
    return samples[margin * rate // ticks :][: _PIECE_SECONDS * rate]
