"""An analysed sound with a chain of steps: all that is needed to hear or draw it."""

from __future__ import annotations

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.chain.chain import Chain
from scatter_app.rendering.cache import BookCache
from scatter_app.rendering.stages import SourceStage, Stage, StepStage
from scatter_app.rendering.stream import Detail, Stream, excerpt
from scatter_app.structure.analysis import Analysis

_MARGIN_SECONDS = 1e-3
"""Covers rounding in the bounds on where a group can sound."""
_CACHED_ATOMS = 1_200_000


class Score:
    """Cheap to make and safe to share between threads. `previous` lends what it knows of unchanged leading steps."""

    def __init__(self, analysis: Analysis, chain: Chain | None = None, previous: Score | None = None) -> None:
        self.analysis, self.chain = analysis, chain or Chain()
        lent = previous._stages if previous is not None and previous.analysis is analysis else []
        self._stages: list[Stage] = lent[:1] or [SourceStage(analysis)]
        for index, step in enumerate(self.chain.steps, 1):
            curves = self.chain.automation(step)
            if index < len(lent) and isinstance(stage := lent[index], StepStage) and stage.sounds_as(step, curves):
                self._stages.append(stage)
            else:
                lent = []
                self._stages.append(StepStage(self._stages[-1], step, curves))
        last = self._stages[-1]
        self.seconds, self.channels = last.outline.seconds, last.outline.channels
        self.sample_rate, self.layout = last.outline.sample_rate, last.layout
        self._cache = BookCache(_CACHED_ATOMS)
        self._book: Book | None = None
        self._residual = self.chain.automation(None).get("residual")
        self._detail = Detail()
        self._way_back: tuple[np.ndarray, np.ndarray] | None = None

    def with_detail(self, detail: Detail) -> Score:
        if detail == self._detail:
            return self
        score = copy.copy(self)
        score._cache, score._detail = BookCache(_CACHED_ATOMS), detail
        return score

    def frames(self, rate: int | None = None) -> int:
        return round(self.seconds * (rate or self.sample_rate))

    @property
    def book(self) -> Book:
        """All atoms after the chain, without the residual. The first call takes time on a long sound."""
        if self._book is None:
            self._book = self._mixed(self.book_before(len(self.chain.steps)))
        return self._book

    def book_before(self, index: int) -> Book:
        """All atoms as they enter the step at `index`."""
        for stage in self._stages[:index]:  # In order, so that a long chain does not recurse deeply.
            stage.book()
        return self._stages[index].book()

    def sounding(self, start: float, end: float, *, residual_only: bool = False) -> Iterator[Book]:
        """Transformed atoms and residual grains that include all heard from `start` to `end`, in a fixed order."""
        for number, stream in self._streams(residual_only):
            for index in stream.reach.sounding(start - _MARGIN_SECONDS, end + _MARGIN_SECONDS):
                yield self._cache.get((number, index), partial(self._group, stream, index))

    def excerpt(self, start: float, end: float) -> list[Book]:
        """As `sounding`, but sooner when nothing is prepared: only those very atoms are transformed, and not kept."""
        faded, alike = self.chain.residual != 1 or self._residual is not None, defaultdict(list)
        for _, stream in self._streams():
            alike[stream.passes, stream.residual and faded].append(stream)
        return [
            self._faded(streams[0], book)
            for streams in alike.values()
            if (book := excerpt(streams, start - _MARGIN_SECONDS, end + _MARGIN_SECONDS, self._detail)) is not None
        ]

    def missing(self, start: float, end: float) -> Iterator[Callable[[], Book]]:
        """A function to call for each group that `sounding` would have to transform."""
        for number, stream in self._streams():
            for index in stream.reach.sounding(start - _MARGIN_SECONDS, end + _MARGIN_SECONDS):
                if (number, index) not in self._cache:
                    yield partial(self._cache.get, (number, index), partial(self._group, stream, index))

    def from_source(self, time: float) -> float:
        """When a moment of the source is heard, following the steps that move the whole sound."""
        return float(self._stages[-1].from_source(np.array([time], dtype=np.float64))[0])

    def to_source(self, time: float) -> float:
        """The moment of the source that is heard at `time`."""
        if self._way_back is None:
            self._way_back = self.time_table(len(self.chain.steps), 0)
        return float(np.interp(time, *self._way_back))

    def time_table(self, given: int, wanted: int) -> tuple[np.ndarray, np.ndarray]:
        """The same moments after `given` steps, in rising order, and after `wanted` steps: a table for `np.interp`."""
        end = self.analysis.sound.seconds
        source = np.r_[-1e5, np.linspace(0, end, 2049), 1e5]
        before, after = (self._stages[index].from_source(source) for index in (given, wanted))
        order = slice(None, None, 1 if before[-1] >= before[0] else -1)
        return before[order], after[order]

    def added_by(self, index: int) -> Book:
        """The atoms and grains that the insert step at `index` brings in."""
        stage = self._stages[index + 1]
        assert isinstance(stage, StepStage)
        return stage.guest_book()

    def _mixed(self, book: Book) -> Book:
        return book.scaled(self.chain.layer_gains()[book.layer]) if self.chain.layers else book

    def _streams(self, residual_only: bool = False) -> Iterator[tuple[int, Stream]]:
        residual = self.chain.residual and self._detail.share(residual=True)
        for number, stream in enumerate([stage.streams() for stage in self._stages][-1]):
            if residual if stream.residual else not residual_only:
                yield number, stream

    def _group(self, stream: Stream, index: int) -> Book:
        return self._faded(stream, stream.group(index, self._detail))

    def _faded(self, stream: Stream, book: Book) -> Book:
        book = self._mixed(book)
        if stream.residual and self._residual:
            return book.scaled(self._residual.at(book.time))
        faded = stream.residual and self.chain.residual != 1
        return book.replace(weight=book.weight * self.chain.residual) if faded else book
