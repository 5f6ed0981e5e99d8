"""Plain playback of a score, with a loop. It depends on nothing but the frame, so any part can be rendered again."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from scatter_app.live.device.ring import fade_frames
from scatter_app.live.engine.score_reader import ScoreReader, carried_over
from scatter_app.rendering.score import Score

Loop = tuple[float, float] | None
_SHORTEST_LOOP, _SHORT_LOOP = 32, 4096
MOST_SHIFT_SECONDS, _WORTH_A_SHIFT = 0.004, 0.1
_JOINT = 128
"""The frames over which a loop from the very start of the sound is joined, if it does not join by itself."""


def loop_frames(reader: ScoreReader, loop: Loop) -> tuple[int, int] | None:
    if loop is None:
        return None
    ends = (min(max(reader.frame_at(min(time, reader.score.seconds)), 0), reader.frames) for time in loop)
    start, end = sorted(ends)
    return (start, max(end, start + _SHORTEST_LOOP)) if start < end else None


def loop_carried_over(loop: Loop, old: Score, new: Score) -> Loop:
    """The loop in `new` around the same part of the source. One around the whole sound stays so."""
    if loop is None or old is new:
        return loop
    if loop[0] <= 0 and loop[1] >= old.seconds:
        return 0, np.inf
    start, end = sorted(carried_over(min(time, old.seconds), old, new) for time in loop)
    return start, end


class Transport:
    """`reader` from `time` on, starting at the stream's `frame`."""

    def __init__(self, reader: ScoreReader, time: float, frame: int, loop: Loop = None) -> None:
        self.reader, self._loop = reader, loop_frames(reader, loop)
        self._frame = frame
        self._first = reader.frame_at(time)
        self._shift = 0
        if self._loop and self._first >= self._loop[1]:
            self._first = self._loop[0]

    def time_at(self, frame: int) -> float:
        return self.reader.time_at(min(self._place(max(frame, self._frame)), self.reader.frames))

    def finished(self, frame: int) -> bool:
        return self._loop is None and self._place(frame) >= self.reader.frames

    def align(self, old: Transport, leaving: np.ndarray, count: int) -> None:
        """Run a few milliseconds early or late, if that brings the waves into step with `leaving`, which `old` made.

        A new pitch or stretch has other phases, and a fade between opposite ones would make a hole in a held note.
        The first `count` frames are rendered on the way.
        """
        most = round(MOST_SHIFT_SECONDS * self.reader.rate)
        coming = self.read(self._frame - most, max(count, len(leaving)) + 2 * most)[: len(leaving) + 2 * most]
        coming, leaving = coming.astype(np.float64), leaving.astype(np.float64)
        energy = np.convolve(np.einsum("nc,nc->n", coming, coming), np.ones(len(leaving)), "valid")
        products = sum(np.correlate(*pair, "valid") for pair in zip(coming.T, leaving.T, strict=True))
        likeness = products / (np.sqrt(energy * np.vdot(leaving, leaving)) + 1e-30)
        best = int(np.argmax(likeness))
        self._shift = best - most if likeness[best] > likeness[old._shift + most] + _WORTH_A_SHIFT else old._shift

    def read(self, frame: int, count: int) -> np.ndarray:
        parts = []
        for place, length in self._spans(frame + self._shift, count):
            if self._loop is None or place + length <= self._loop[1] - self._join_length:
                parts.append(self.reader.read(place, length))
            else:
                plain = max(self._loop[1] - self._join_length - place, 0)
                joined = self._join[place + plain - self._loop[1] + self._join_length :][: length - plain]
                parts += [self.reader.read(place, plain), joined]
        return np.concatenate(parts)

    def prepare(self, frame: int, count: int) -> bool:
        return any(self.reader.prepare(*span) for span in self._spans(frame, count)[:3])

    def _place(self, frame: int) -> int:
        place = self._first + frame - self._frame
        if self._loop is None or place < self._loop[1]:
            return place
        return self._loop[0] + (place - self._loop[0]) % (self._loop[1] - self._loop[0])

    def _spans(self, frame: int, count: int) -> list[tuple[int, int]]:
        spans, end = [], frame + count
        while frame < end:
            place = self._place(frame)
            spans.append((place, min(end - frame, self._loop[1] - place) if self._loop else count))
            frame += spans[-1][1]
        return spans

    @cached_property
    def _join_length(self) -> int:
        """A short loop is all join, so that it is rendered only once."""
        assert self._loop is not None
        length = self._loop[1] - self._loop[0]
        return length if length <= _SHORT_LOOP else min(fade_frames(self.reader.rate), length)

    @cached_property
    def _join(self) -> np.ndarray:
        """The loop's end, fading into what leads up to its start: so its length, and an attack there, are kept."""
        assert self._loop is not None
        start, end = self._loop
        tail = self.reader.read(end - self._join_length, self._join_length)
        fade = fade_frames(self.reader.rate)
        fade = min(fade, max(start, _JOINT), len(tail))
        if start >= _JOINT:
            lead_in = self.reader.read(start - fade, fade)
        else:  # Nothing leads up to it. Turned about its first sample, it goes on with the same height and slope.
            head = self.reader.read(start, fade + 1)
            bends = np.abs(np.diff(np.concatenate([tail[-fade:], head]), 2, axis=0)).max(axis=1)
            if bends[fade - 2 : fade].max() <= 1.5 * np.delete(bends, [fade - 2, fade - 1]).max():
                return tail
            lead_in = 2 * head[0] - head[:0:-1]
        rise = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade)[:, None] ** 2
        level = 1 / np.sqrt(1 - 2 * rise * (1 - rise) * (1 - _likeness(tail[-fade:], lead_in)))
        tail[-fade:] = (tail[-fade:] * (1 - rise) + lead_in * rise) * level
        return tail


def _likeness(one: np.ndarray, other: np.ndarray) -> float:
    """As in the ring's fades."""
    first, second = float(np.vdot(one, one)), float(np.vdot(other, other))
    comparable = min(first, second) > 0.01 * max(first, second)
    return max(float(np.vdot(one, other)) / (first * second) ** 0.5, 0.0) if comparable else 1.0
