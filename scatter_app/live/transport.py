"""What is played next: position, loop and crossfades, without a device."""

from __future__ import annotations

import numpy as np
import soxr

from scatter_app.atoms.sound import excerpt
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.transforms.speakers import fold_down

Loop = tuple[float, float] | None


class Voice:
    """A score, or its untouched source, at a device's rate and channels."""

    def __init__(self, score: Score, original: bool, rate: int, outputs: int) -> None:
        self.score, self.original, self.rate = score, original, rate
        if original:
            sound = score.analysis.sound
            self._samples = (
                sound.samples if sound.sample_rate == rate else soxr.resample(sound.samples, sound.sample_rate, rate)
            )
            self.frames, self._matrix = len(self._samples), fold_down(sound.channels, None, outputs)
        else:
            self._renderer = Renderer(score, rate)
            self.frames, self._matrix = self._renderer.frames, fold_down(score.channels, score.layout, outputs)

    def read(self, start: int, count: int) -> np.ndarray:
        block = excerpt(self._samples, start, start + count) if self.original else self._renderer.read(start, count)
        return block @ self._matrix

    def prepare(self, start: float, end: float) -> None:
        """Transform what sounds between these times of the score, so that reading it only has to synthesise."""
        if not self.original:
            for _ in self.score.sounding(start, end):
                pass

    def frame_at(self, time: float) -> int:
        """The frame for a time of the score."""
        return round((self.score.to_source(time) if self.original else time) * self.rate)

    def time_at(self, frame: int) -> float:
        return self.score.from_source(frame / self.rate) if self.original else frame / self.rate


def carried_over(time: float, old: Score, new: Score) -> float:
    """The time in `new` at which the same moment of the source is heard."""
    if old.analysis.sound is not new.analysis.sound:
        return 0.0
    source = old.to_source(time)
    return min(max(time + new.from_source(source) - old.from_source(source), 0.0), new.seconds)


class Transport:
    """Every jump, whether of place or of voice, is a crossfade over one block from what would have come next."""

    def __init__(self, voice: Voice, time: float, block: int) -> None:
        self.voice, self.finished = voice, False
        self.loop: Loop = None
        self._frame, self._block = voice.frame_at(time), block
        self._rise = (np.sin(np.pi / 2 * (np.arange(block) + 0.5) / block) ** 2).astype(np.float32)[:, None]
        # From the very start nothing is cut, so an attack there keeps its edge.
        self._leaving: np.ndarray | None = np.zeros((block, 1), np.float32) if self._frame else None

    @property
    def time(self) -> float:
        return self.voice.time_at(self._frame)

    def change(self, voice: Voice) -> None:
        time = carried_over(self.time, self.voice.score, voice.score)
        self._leave()
        self.voice, self._frame = voice, voice.frame_at(time)

    def seek(self, time: float) -> None:
        self._leave()
        self._frame = self.voice.frame_at(time)

    def next_block(self) -> np.ndarray:
        """Up to a block of frames. At the loop's end it is cut short, so that the loop keeps its exact length."""
        start, end = (0, self.voice.frames)
        if self.loop:
            start, end = sorted(self.voice.frame_at(min(time, self.voice.score.seconds)) for time in self.loop)
        end = min(end, self.voice.frames)
        looping = self.loop is not None and start < end
        if looping and self._frame >= end:
            self._leave()
            self._frame = start
        left = end - self._frame
        count = left if looping and left < 2 * self._block else self._block
        block = self.voice.read(self._frame, max(count, self._block))
        if self._leaving is not None:
            count = max(count, self._block)
            block[: self._block] = block[: self._block] * self._rise + self._leaving * (1 - self._rise)
        self._leaving, self._frame = None, self._frame + count
        self.finished = not looping and self._frame >= self.voice.frames
        return block[:count]

    def last_block(self) -> np.ndarray:
        self._leave()
        self.finished = True
        assert self._leaving is not None
        return self.voice.read(-self._block, self._block) + self._leaving * (1 - self._rise)

    def _leave(self) -> None:
        if self._leaving is None:
            self._leaving = self.voice.read(self._frame, self._block)
