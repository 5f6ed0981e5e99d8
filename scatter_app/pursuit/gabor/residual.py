"""What a pursuit has left of a sound. That of a long one is kept on disk, so that the sound is not in memory twice."""

from __future__ import annotations

import io
import threading
from contextlib import suppress
from typing import Any

import numpy as np

from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.runtime import spill
from scatter_app.runtime.pieces import write_in_pieces

_FRAMES_AT_ONCE = 2**14


class Residual:
    """It starts as the sound times 2 ** -`exponent`, with `margin` frames of silence before it and after it.

    Threads may work on different frames at the same time.
    """

    def __init__(self, sound: Sound, exponent: int, margin: int) -> None:
        self.start, self.end = -margin, sound.frames + margin
        self._frames, self._channels, self._lock = sound.frames, sound.channels, threading.Lock()
        if sound.samples.nbytes > spill.MOST_BYTES_IN_MEMORY:
            with suppress(OSError):
                self._fill(spill.scratch_file(), sound, exponent)
                return
        self._fill(io.BytesIO(), sound, exponent)

    def close(self) -> None:
        self._file.close()

    def read(self, start: int, end: int) -> np.ndarray:
        """(frames, channels), with silence beyond the margins."""
        samples = np.zeros((end - start, self._channels), np.float32)
        first, last = max(start, self.start), min(end, self.end)
        with self._lock:
            self._seek(first)
            self._file.readinto(samples[first - start : last - start].data)
        return samples

    def add(self, start: int, samples: np.ndarray) -> None:
        """To frames that lie within the margins."""
        total = self.read(start, start + len(samples)) + samples
        with self._lock:
            self._seek(start)
            write_in_pieces(self._file, total)

    def energy(self) -> float:
        """Within the sound."""
        starts = range(0, self._frames, _FRAMES_AT_ONCE)
        blocks = (self.read(start, min(start + _FRAMES_AT_ONCE, self._frames)).ravel() for start in starts)
        return sum(float(np.einsum("i,i", block, block)) for block in blocks)

    def _fill(self, file: Any, sound: Sound, exponent: int) -> None:
        self._file = file
        for start in range(self.start, self.end, _FRAMES_AT_ONCE):
            samples = excerpt(sound.samples, start, min(start + _FRAMES_AT_ONCE, self.end))
            write_in_pieces(file, np.ldexp(samples, -exponent))
        file.flush()

    def _seek(self, frame: int) -> None:
        self._file.seek((frame - self.start) * self._channels * 4)
