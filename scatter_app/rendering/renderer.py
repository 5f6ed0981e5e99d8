"""The one renderer behind playback and export."""

import os
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import TILE, synthesize_all
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.pursuit.settings import Settings
from scatter_app.rendering.excerpts import all_but_the_faintest, in_cells
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress, no_progress
from scatter_app.structure.analysis import Analysis

_EXPORT_BLOCK = 64 * TILE
_LOUDEST = 1e30
"""Stacked gains can overflow float32. Nothing beyond this, and no NaN, is let out."""


class Renderer:
    """A score as float32 samples (frames, channels) at `rate`. They do not depend on how they are asked for."""

    def __init__(self, score: Score, rate: int | None = None, *, residual_only: bool = False) -> None:
        self.score, self.rate = score, rate or score.sample_rate
        self._residual_only = residual_only
        self.frames = score.frames(self.rate)
        self._tile_start, self._tile = -TILE, np.zeros((TILE, score.channels), np.float32)

    def read(self, start: int, count: int) -> np.ndarray:
        """`count` frames from `start`, silent outside the sound. For one thread at a time."""
        out = np.zeros((count, self.score.channels), np.float32)
        first, end = max(start, 0), min(start + count, self.frames)
        if first < end and 0 <= first - self._tile_start < TILE:
            known = self._tile[first - self._tile_start : end - self._tile_start]
            out[first - start : first - start + len(known)] = known
            first += len(known)
        if first < end:
            fresh = self._render(first - first % TILE, end + -end % TILE)
            out[first - start : end - start] = fresh[first % TILE : first % TILE + end - first]
            self._tile_start, self._tile = end + -end % TILE - TILE, fresh[-TILE:]
        return out

    def blocks(self, progress: Progress = no_progress) -> Iterator[np.ndarray]:
        """The whole sound in order, rendered a few blocks ahead on all cores."""
        threads = min(os.cpu_count() or 1, 8)
        starts = range(0, self.frames, _EXPORT_BLOCK)
        ahead: deque[Future[np.ndarray]] = deque()
        with ThreadPoolExecutor(threads, "render") as pool:
            try:
                for index in range(len(starts)):
                    progress(index / len(starts))
                    for start in starts[index + len(ahead) : index + threads + 1]:
                        ahead.append(pool.submit(self._render, start, min(start + _EXPORT_BLOCK, self.frames)))
                    yield ahead.popleft().result()
            finally:
                pool.shutdown(cancel_futures=True)
        progress(1.0)

    def all(self, progress: Progress = no_progress) -> np.ndarray:
        return np.concatenate([np.zeros((0, self.score.channels), np.float32), *self.blocks(progress)])

    def _render(self, start: int, end: int) -> np.ndarray:
        with np.errstate(over="ignore", invalid="ignore"):
            books = self.score.sounding(start / self.rate, end / self.rate, residual_only=self._residual_only)
            samples = synthesize_all(books, start, end - start, self.rate, self.score.channels)
        if not np.isfinite(samples).all():
            samples = np.nan_to_num(samples, posinf=_LOUDEST, neginf=-_LOUDEST)
        return samples


def warm_up() -> Score:
    """Compile or load every kernel that playback needs, by rendering the small score that is returned."""
    sound = Sound(np.sin(np.arange(4096) * 0.1), 44100)
    book = Book.of(weight=[0.5], time=0.05, duration=0.2, frequency=700.0, sample_rate=44100, seconds=sound.seconds)
    chain = Chain((Step.parse("pitch:semitones=0@0/1@1"), Step.parse("stretch:factor=1.5")))
    score = Score(Analysis.build(sound, book, Settings()), chain)
    Renderer(score).read(0, TILE)
    in_cells([(book, all_but_the_faintest(book))])
    return score
