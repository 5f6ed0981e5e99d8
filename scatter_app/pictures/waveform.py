"""The samples of a score for a waveform that is zoomed and scrolled."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress

MOST_RENDERED_SECONDS = 30.0
_EXACT_SECONDS = 3.0
"""In a wider view the residual cannot be seen, and is left out."""
_TILE = 2**14
_SPARE_TILES = 16


class Wave(NamedTuple):
    """From `start` to `end`. The rows are single samples with a column for each channel, or else lows and highs."""

    start: float
    end: float
    rows: np.ndarray
    single: bool


def is_rendered(score: Score) -> bool:
    """Whether it differs from its source."""
    return bool(score.chain.steps or score.chain.layers or score.chain.residual != 1)


class Waveform:
    """Keeps what it has rendered, and after an edit renders only what has changed. For one thread at a time."""

    def __init__(self) -> None:
        self._score: Score | None = None
        self._tiles: dict[int, tuple[np.ndarray, bool]] = {}

    def wave(self, score: Score, start: float, end: float, columns: int, progress: Progress) -> Wave:
        rate, frames = score.sample_rate, score.frames()
        first, stop = min(max(math.floor(start * rate), 0), frames - 1), min(math.ceil(end * rate) + 1, frames)
        if is_rendered(score):
            samples = self._rendered(score, first, stop, progress)
        else:
            samples, self._score, self._tiles = score.analysis.sound.samples[first:stop], None, {}
        if len(samples) <= 2 * columns:
            return Wave(first / rate, (stop - 1) / rate, samples, True)
        edges = np.linspace(0, samples.size, columns, endpoint=False).astype(np.int64)
        lows, highs = (extreme.reduceat(samples.ravel(), edges) for extreme in (np.minimum, np.maximum))
        # Each column reaches the next, so that a steep slope has no holes.
        lows[:-1], highs[:-1] = np.minimum(lows[:-1], highs[1:]), np.maximum(highs[:-1], lows[1:])
        return Wave(first / rate, stop / rate, np.stack([lows, highs], axis=1), False)

    def _rendered(self, score: Score, first: int, stop: int, progress: Progress) -> np.ndarray:
        self._forget_changes(score)
        wanted, rate = range(first // _TILE, (stop - 1) // _TILE + 1), score.sample_rate
        exact = stop - first <= _EXACT_SECONDS * rate or score.analysis.draft
        near = range(wanted.start - _SPARE_TILES, wanted.stop + _SPARE_TILES)
        self._tiles = {number: tile for number, tile in self._tiles.items() if number in near}
        # A score of its own, so that what is prepared for it goes with it.
        chain = score.chain if exact else replace(score.chain, residual=0)
        renderer = Renderer(Score(score.analysis, chain, score))
        for done, number in enumerate(wanted):
            if number not in self._tiles or exact > self._tiles[number][1]:
                progress(done / len(wanted))
                self._tiles[number] = renderer.read(number * _TILE, _TILE), exact
                if score.seconds > MOST_RENDERED_SECONDS:
                    renderer.score.forget_outside(number * _TILE / rate, (number + 2) * _TILE / rate)
        samples = np.concatenate([self._tiles[number][0] for number in wanted])
        return samples[first - wanted.start * _TILE :][: stop - first]

    def _forget_changes(self, score: Score) -> None:
        if score is not self._score:
            same = self._score is not None and self._score.channels == score.channels
            spans = score.changed_since(self._score) if self._score and same else None
            seconds = _TILE / score.sample_rate
            self._score, self._tiles = (
                score,
                {
                    number: tile
                    for number, tile in self._tiles.items()
                    if spans is not None
                    and not any(start <= (number + 1) * seconds and end >= number * seconds for start, end in spans)
                },
            )
