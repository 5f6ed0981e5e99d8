"""Playback at any speed, backwards or standing still, with the pitch held.

Frames of the rendered sound are taken wherever the playhead is and laid at an even pace. Each spectral peak is turned,
with the lines around it, to go on from the frame before (a phase vocoder with locked phases). All channels turn alike.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import scipy.fft
from scipy.ndimage import uniform_filter1d

from scatter_app.live.engine.score_reader import ScoreReader, carried_over
from scatter_app.live.engine.transport import Loop, loop_frames

_WINDOW_SECONDS = 4096 / 44100
_HOPS = 4
_PULL = 0.6
"""The part of the way to the pointer that the playhead goes in a hop."""
_SWAY_SECONDS = 0.008
"""How far the playhead sways about its place, so that a freeze breathes."""
_SCATTER = 0.7
"""The random turn, in radians, that keeps the peaks of noise from ringing as tones while the playhead stands still."""
_SCATTER_LOSS = 0.25
"""Frames so turned no longer add up in full, and are made this much larger."""
_PROMINENCE = 3.5
"""A peak is a tone if its power stands this many nepers above the lines around it."""
_FRAMES_KEPT = 64


@dataclass(frozen=True, eq=False)
class _Frame:
    reader: ScoreReader
    place: float
    spectrum: np.ndarray | None
    samples: np.ndarray | None


class Scrub:
    """`reader` from the stream's `frame` on: drawn toward the time `hold` if there is one, or else moving at `speed`.

    It starts at `time`, or goes on from `before` without a break.
    """

    def __init__(
        self,
        reader: ScoreReader,
        time: float,
        frame: int,
        loop: Loop,
        speed: float,
        hold: float | None,
        before: Scrub | None,
    ) -> None:
        self.reader = reader
        self._loop = loop_frames(reader, loop)
        self._speed = speed
        self._hold = None if hold is None else min(max(reader.frame_at(hold), 0), reader.frames)
        self._size = max(2 ** round(math.log2(_WINDOW_SECONDS * reader.rate)), 64)
        self._hop, self._lock = self._size // _HOPS, threading.Lock()
        self._window = (np.sin(np.pi * np.arange(self._size) / self._size) ** 2).astype(np.float32)
        self._first = frame // self._hop + 1
        """Frame n starts at n hops. From this one on, the playhead moves."""
        self._start = float(reader.frame_at(time))
        same = before is not None and before.reader is reader
        self._piece: Callable[[int, int], np.ndarray] = before._piece if before and same else lru_cache(16)(reader.read)
        known = {} if before is None else before._frames.copy()
        self._frames: dict[int, _Frame] = {number: each for number, each in known.items() if number < self._first}
        if (last := self._frames.get(self._first - 1)) is not None:
            self._start = last.place if last.reader is reader else reader.frame_at(self._time_of(last))

    def time_at(self, frame: int) -> float:
        frames = self._frames.copy()
        number = max((each for each in frames if each < frame // self._hop), default=None)
        return self.reader.time_at(self._start) if number is None else self._time_of(frames[number])

    def _time_of(self, frame: _Frame) -> float:
        return carried_over(frame.reader.time_at(frame.place), frame.reader.score, self.reader.score)

    def finished(self, frame: int) -> bool:
        if self._hold is not None or self._loop or not self._speed or frame // self._hop - _HOPS < self._first:
            return False
        heard = self._frames.get(frame // self._hop - _HOPS)
        return heard is not None and heard.samples is None

    def prepare(self, frame: int, count: int) -> bool:
        known = self._frames.get(frame // self._hop - 1)
        place = self._start if known is None else known.place
        ends = (place, place + self._speed * count) if self._hold is None else (self._hold, self._hold)
        return self.reader.prepare(round(min(ends)) - self._size, round(abs(ends[1] - ends[0])) + 2 * self._size)

    def read(self, frame: int, count: int) -> np.ndarray:
        first, last = frame // self._hop - _HOPS + 1, (frame + count - 1) // self._hop
        out = np.zeros(((last - first + _HOPS) * self._hop, self.reader.outputs), np.float32)
        with self._lock:
            for number in range(first, last + 1):
                if number not in self._frames:
                    self._frames[number] = self._made(number, self._frames.get(number - 1))
                    self._frames.pop(number - _FRAMES_KEPT, None)
                if (samples := self._frames[number].samples) is not None:
                    out[(number - first) * self._hop :][: self._size] += samples
        return out[frame - first * self._hop :][:count]

    def _made(self, number: int, before: _Frame | None) -> _Frame:
        reader = self.reader
        hop = self._hop
        place = self._start
        if number >= self._first:
            place = self._moved(before.place if before is not None and number > self._first else place)
        if not 0 <= place <= reader.frames:
            return _Frame(reader, min(max(place, 0), reader.frames), None, None)
        seconds = number * hop / reader.rate
        sway = _SWAY_SECONDS * reader.rate * (math.sin(1.9 * seconds) + math.sin(3.1 * seconds + 1)) / 2
        samples = self._samples(round(place + sway) - self._size // 2 - hop, self._size + hop).T
        earlier, spectrum = scipy.fft.rfft(np.stack([samples[:, :-hop], samples[:, hop:]]) * self._window)
        if before is not None and before.spectrum is not None:
            power = (spectrum.real**2 + spectrum.imag**2).sum(axis=0)
            padded = np.r_[-1, -1, power, -1, -1]
            rivals = np.maximum(np.maximum(padded[:-4], padded[1:-3]), np.maximum(padded[3:-1], padded[4:]))
            peaks = np.flatnonzero(power >= rivals)
            turn = np.angle((before.spectrum[:, peaks] * earlier[:, peaks].conj()).sum(axis=0))
            level = np.log(power + 1e-30)
            still = max(1 - 3 * abs(place - before.place) / hop, 0)
            noisy = still * np.clip(_PROMINENCE - (level - uniform_filter1d(level, 31))[peaks], 0, 1)
            turn += _SCATTER * noisy * np.random.default_rng(number % 2**32).standard_normal(len(peaks))
            widths = np.diff(np.r_[0, (peaks[1:] + peaks[:-1] + 1) // 2, len(power)])
            gain = (1 + _SCATTER_LOSS * noisy**2) * np.exp(1j * turn)
            spectrum = spectrum * np.repeat(gain.astype(np.complex64), widths)
        return _Frame(reader, place, spectrum, (scipy.fft.irfft(spectrum) * (self._window / 1.5)).T)

    def _samples(self, start: int, count: int) -> np.ndarray:
        """Frames overlap, and stand still in a freeze, so the sound is rendered in pieces that are kept."""
        size = self._size // 2
        numbers = range(start // size, (start + count - 1) // size + 1)
        return np.concatenate([self._piece(number * size, size) for number in numbers])[start % size :][:count]

    def _moved(self, place: float) -> float:
        if self._hold is not None:
            return place + _PULL * (self._hold - place)
        moved = place + self._speed * self._hop
        if self._loop and (moved >= self._loop[1] if self._speed > 0 else moved < self._loop[0] and self._speed):
            return self._loop[0] + (moved - self._loop[0]) % (self._loop[1] - self._loop[0])
        return moved
