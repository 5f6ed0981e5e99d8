"""A score as samples for a device."""

from __future__ import annotations

import weakref
from itertools import islice

import numpy as np
import soxr

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound, excerpt
from scatter_app.atoms.synthesis import TILE, synthesize_all
from scatter_app.rendering.score import Score
from scatter_app.rendering.stream import Detail
from scatter_app.transform_kit.speakers import fold_down

_GROUPS_TO_AN_EXCERPT = 3
"""Up to this many missing groups are made sooner than an excerpt."""
_LOUDEST = 1e6
_MOMENT_SECONDS = 0.25
_RESAMPLED: weakref.WeakKeyDictionary[Sound, tuple[int, np.ndarray]] = weakref.WeakKeyDictionary()


class ScoreReader:
    """A score, or its untouched source, at a device's rate and channels. Several threads may read it at once."""

    def __init__(self, score: Score, original: bool, rate: int, outputs: int, detail: Detail | None = None) -> None:
        self.score, self.original, self.rate, self.outputs = score, original, rate, outputs
        self.detail = detail or Detail()
        self.excerpt_seconds = 0.3
        """How much is transformed at once where nothing has been prepared."""
        self._played = score.with_detail(self.detail)
        self._excerpts: tuple[tuple[int, int, list[Book]], ...] = ()
        self._last = 0, np.zeros((0, outputs), np.float32)
        if original:
            self._samples = _at_rate(score.analysis.sound, rate)
            self.frames = len(self._samples)
            self._matrix = fold_down(self._samples.shape[1], score.analysis.sound.layout, outputs)
        else:
            self.frames = score.frames(rate)
            self._matrix = fold_down(score.channels, score.layout, outputs)

    def read(self, start: int, count: int) -> np.ndarray:
        """`count` frames from `start`, silent outside the sound."""
        out = np.zeros((count, self.outputs), np.float32)
        first, end = max(start, 0), min(start + count, self.frames)
        if first < end:
            since, block = self._last
            if not since <= first <= end <= since + len(block):
                since, block = first, self._rendered(first, end)
                self._last = since, block
            out[first - start : end - start] = block[first - since : end - since]
        return out

    def prepared_at(self, time: float) -> bool:
        """Whether the next moments from this time of the score need only be synthesised."""
        return self.original or next(self._played.missing(time, time + _MOMENT_SECONDS), None) is None

    def prepare(self, start: int, count: int) -> bool:
        """Transform one more group of those that these frames need. False if none was missing."""
        if self.original or self.detail.draft:
            return False
        transform = next(self._played.missing(start / self.rate, (start + count) / self.rate), None)
        with np.errstate(over="ignore", invalid="ignore"):
            return transform is not None and transform() is not None

    def forget_outside(self, start: float, end: float) -> None:
        self._played.forget_outside(start, end)

    def forget_excerpts(self) -> None:
        self._excerpts, self._last = (), (0, self._last[1][:0])

    def frame_at(self, time: float) -> int:
        """The frame for a time of the score."""
        return round((self.score.to_source(time) if self.original else time) * self.rate)

    def time_at(self, frame: float) -> float:
        return self.score.from_source(frame / self.rate) if self.original else frame / self.rate

    def _rendered(self, start: int, end: int) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            if self.original:
                block = excerpt(self._samples, start, end)
            else:
                block = synthesize_all(self._books(start, end), start, end - start, self.rate, self.score.channels)
            if not np.abs(block).max() <= _LOUDEST:
                block = np.nan_to_num(block).clip(-_LOUDEST, _LOUDEST)
        return block @ self._matrix

    def _books(self, start: int, end: int) -> list[Book]:
        for first, last, books in self._excerpts:
            if first <= start and end <= last:
                return books
        missing = self._played.missing(start / self.rate, end / self.rate)
        if not self.detail.draft and next(islice(missing, _GROUPS_TO_AN_EXCERPT, None), None) is None:
            return list(self._played.sounding(start / self.rate, end / self.rate))
        length = round(self.excerpt_seconds * self.rate)
        first, last = start - TILE, max(end + TILE, start + length)
        if self._excerpts and start < self._excerpts[0][0] <= end + TILE:  # It is being read backwards.
            first, last = min(first, end - length), end + TILE
        books = self._played.excerpt(first / self.rate, last / self.rate)
        self._excerpts = ((first, last, books), *self._excerpts[:2])
        return books


def _at_rate(sound: Sound, rate: int) -> np.ndarray:
    if sound.sample_rate == rate:
        return sound.samples
    if (known := _RESAMPLED.get(sound)) is None or known[0] != rate:
        known = _RESAMPLED[sound] = rate, soxr.resample(sound.samples, sound.sample_rate, rate)
    return known[1]


def carried_over(time: float, old: Score, new: Score) -> float:
    """The time in `new` at which the same moment of the source is heard."""
    if old is new:
        return time
    if old.analysis.sound is not new.analysis.sound:
        return 0.0
    source = old.to_source(time)
    return min(max(time + new.from_source(source) - old.from_source(source), 0.0), new.seconds)
