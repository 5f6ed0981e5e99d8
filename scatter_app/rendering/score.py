"""An analysed sound with a chain of steps: all that is needed to hear or draw it."""

from __future__ import annotations

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.regions import ALWAYS, Range
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.rendering import material
from scatter_app.rendering.cache import BookCache
from scatter_app.rendering.excerpts import excerpt
from scatter_app.rendering.movers import Movers
from scatter_app.rendering.patches import PatchedBook, differences
from scatter_app.rendering.stages import SourceStage, Stage, StepStage, Timing, rung_out
from scatter_app.rendering.stream import Detail, Pass, Stream
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.attacks import Attacks, attacks_of
from scatter_app.structure.beats import Beat, beat_is_known

_MARGIN_SECONDS = 1e-3
"""Covers rounding in the bounds on where a group can sound."""
_MOST_HEARD_ATOMS = 200_000
_CACHED_ATOMS = 1_200_000
_MOST_TURNS = 64
"""What rings on for more turns of a loop than this is left out."""


class Score:
    """Cheap to make and safe to share between threads. `previous` lends what it knows of unchanged steps."""

    def __init__(self, analysis: Analysis, chain: Chain | None = None, previous: Score | None = None) -> None:
        self.analysis, self.chain = analysis, chain or Chain()
        self.loops = self.chain.as_loop or analysis.wrapped
        """Whether its end joins its start, so that what sounds beyond either is heard at the other."""
        self._timing = Timing(self.chain.beat, self.chain.tail and not self.loops, self.loops)
        lent = (
            previous._stages if previous and previous.analysis is analysis and previous._timing == self._timing else []
        )
        self._stages: list[Stage] = lent[:1] or [SourceStage(analysis, self._timing)]
        for stage, step in zip(lent[1:], self.chain.steps, strict=False):  # Hundreds of edits are passed over quickly.
            if not isinstance(stage, StepStage) or stage.step is not step or step.links:
                break
            self._stages.append(stage)
        same = len(self._stages)
        by_step = {id(stage.step): stage for stage in lent[same:] if isinstance(stage, StepStage)}
        for index, step in enumerate(self.chain.steps[same - 1 :], same):
            curves = self.chain.automation(step)
            if index < len(lent) and isinstance(stage := lent[index], StepStage) and stage.sounds_as(step, curves):
                self._stages.append(stage)
            else:
                lent = []
                self._stages.append(StepStage(self._stages[-1], step, curves, by_step.get(id(step))))
        last = self._stages[-1]
        self.seconds, self.channels = rung_out(last).seconds, last.outline.channels
        self.sample_rate, self.layout = last.outline.sample_rate, last.layout
        self._cache = BookCache(_CACHED_ATOMS)
        self._book: Book | None = None
        self._residual = self.chain.automation(None).get("residual")
        self._detail = Detail()
        self._way_back: tuple[np.ndarray, np.ndarray] | None = None

    def with_detail(self, detail: Detail) -> Score:
        """A copy that keeps what it prepares to itself, so that all of it goes when the copy does."""
        score = copy.copy(self)
        score._cache, score._detail = BookCache(_CACHED_ATOMS), detail
        return score

    def frames(self, rate: int | None = None) -> int:
        return round(self.seconds * (rate or self.sample_rate))

    @property
    def book(self) -> Book:
        """All atoms after the chain as they are drawn, without the residual. On a long sound this is a large copy."""
        if self._book is None:
            self._book = self.book_between(-math.inf, math.inf)
        return self._book

    def heard_book(self) -> Book:
        """As `book`, but with the fragments that steps make for the ear, so that it renders as the score does.

        On a long sound those would be too many to hold, and it is `book`.
        """
        sketched = any(step.transform.declares("sketch") and not step.bypass for step in self.chain.steps)
        if not sketched or self.atom_count > _MOST_HEARD_ATOMS:
            return self.book
        streams = [stream for stream in self._stages[-1].streams() if not stream.residual]
        books = [stream.group(index, Detail()) for stream in streams for index in stream.sounding(*ALWAYS)]
        return self._mixed(Book.join([self._stages[-1].outline, *books]))

    def book_between(self, start: float, end: float) -> Book:
        """Atoms that include all those of `book` that sound from `start` to `end`."""
        return self._mixed(self.patched.between(start, end))

    def books_between(self, start: float, end: float) -> Iterator[Book]:
        """The same, a few at a time."""
        return map(self._mixed, self.patched.lots_between(start, end))

    def book_sample(self, count: int) -> Book:
        """About `count` atoms of `book`, taken evenly."""
        return self._mixed(self.patched.sample(count))

    def book_before(self, index: int) -> Book:
        """All atoms as they enter the step at `index`."""
        return self._stages[index].patched().between(-math.inf, math.inf)

    @property
    def patched(self) -> PatchedBook:
        """The atoms after the last step. The first call takes as long as the steps that are new need."""
        return self._stages[-1].patched()

    @property
    def mix(self) -> tuple[object, ...]:
        """All that is done to the sound after the last step."""
        return self.chain.layers, self.chain.residual, self._residual, self.loops and self.seconds

    def changed_since(self, other: Score) -> list[Range] | None:
        """The stretches of time outside which it sounds as `other` does, or None if it may differ anywhere."""
        if self.analysis is not other.analysis or self.mix != other.mix:
            return None
        spans = differences(self.patched.changes, other.patched.changes)
        if self.loops and any(start < 0 or end > self.seconds for start, end in spans):
            return None
        if self.seconds != other.seconds:
            spans.append((min(self.seconds, other.seconds), max(self.seconds, other.seconds)))
        return None if ALWAYS in spans else spans

    @property
    def atom_count(self) -> int:
        return self.patched.count

    @cached_property
    def events(self) -> np.ndarray:
        """The event of each molecule: those of the analysis, and then those that were pasted or drawn."""
        events = [self.analysis.events]
        count = int(events[0].max(initial=-1)) + 1
        for guest in self.movers().guests:
            events.append(guest.events + count)
            count += int(guest.events.max(initial=-1)) + 1
        return np.concatenate(events)

    @cached_property
    def attacks(self) -> Attacks:
        """Those of the recording, where the steps that move the whole sound have put them."""
        return self.movers().attacks(attacks_of(self.analysis))

    @cached_property
    def markers(self) -> list[tuple[int, float]]:
        """The number and the time of each of the chain's markers that has not been cut out, in order of time."""
        sources = np.array([marker.time for marker in self.chain.markers])
        times, heard = self.movers().from_source(sources), self.movers().survives(sources)
        return [(number, float(times[number])) for number in np.argsort(times).tolist() if heard[number]]

    @property
    def knows_beat(self) -> bool:
        """Whether `attacks`, `beat` and `source_beat` take no time."""
        return beat_is_known(self.analysis)

    @property
    def source_beat(self) -> Beat | None:
        return self._timing.source_beat(self.analysis)

    @cached_property
    def beat(self) -> Beat | None:
        return self.movers().beat(self.source_beat)

    def movers(self, index: int | None = None) -> Movers:
        """Those before the step at `index`, or all."""
        return self._stages[-1 if index is None else index].movers

    def seconds_before(self, index: int) -> float:
        return self._stages[index].outline.seconds

    def scale_after(self, index: int, span: Range) -> float:
        """How many times longer the steps from `index` on make most of what is heard in `span`."""
        source = self.movers().to_source(np.linspace(span[0], max(span[1], span[0] + 0.01), 34))
        before, after = (np.diff(self.movers(at).from_source(source)) for at in (index, None))
        return float(np.clip(np.median(np.abs(after) / np.maximum(np.abs(before), 1e-12)), 0.01, 100))

    def held_scope(self, index: int) -> Selection:
        """What the step at `index` acts on, as a selection that can be used anywhere in the chain."""
        return self.movers(index).hold_scope(self.chain.steps[index].scope, self.seconds_before(index))

    def span_of(self, index: int) -> Range:
        """The times of the result at which lies what the step at `index` acts on."""
        start, end = self.movers().locate(Scope(selection=self.held_scope(index)), self.seconds)
        return min(max(start, 0), self.seconds), min(max(end, 0), self.seconds)

    def keeping(self, selection: Selection) -> StepStage:
        """A stage after the last that keeps only `selection`."""
        return StepStage(self._stages[-1], Step("keep", scope=Scope(selection=selection)), {})

    def source_book(self, source: int) -> Book:
        """The atoms of the recording, or of a step's own source, before any step has changed them."""
        if source == 0:
            return self.analysis.book
        stages = (stage for stage in self._stages if isinstance(stage, StepStage))
        books = (stage.guest_book() for stage in stages if stage.guest is not None and stage.guest.source == source)
        return next(books, self._stages[0].outline)

    def sounding(self, start: float, end: float, *, residual_only: bool = False) -> Iterator[Book]:
        """Transformed atoms and residual grains that include all heard from `start` to `end`, in a fixed order."""
        for later in self._turns:
            for key, make in self._groups(start + later, end + later, residual_only):
                yield _earlier(self._cache.get(key, make), later)

    def excerpt(self, start: float, end: float) -> list[Book]:
        """As `sounding`, but sooner when nothing is prepared: only those very atoms are transformed, and not kept."""
        return [_earlier(book, later) for later in self._turns for book in self._excerpt(start + later, end + later)]

    def _excerpt(self, start: float, end: float) -> list[Book]:
        faded = self.chain.residual != 1 or self._residual is not None
        start, end = start - _MARGIN_SECONDS, end + _MARGIN_SECONDS
        alike: dict[tuple[tuple[Pass, ...], bool], list[Book]] = defaultdict(list)
        for _, whole in self._streams():
            fresh, indices = [], whole.sounding(start, end)
            stream = whole.only_for(indices)
            for index in indices:
                if resumed := stream.resumed(index, self._detail):
                    alike[resumed[1], stream.residual and faded].append(resumed[0])
                else:
                    fresh.append(index)
            if fresh:
                groups = [stream.fetched(index, self._detail) for index in fresh]
                alike[stream.passes_of(fresh), stream.residual and faded] += groups
        return [
            self._faded(book, residual)
            for (passes, residual), groups in alike.items()
            for book in excerpt(groups, passes, start, end, draft=self._detail.draft)
        ]

    def missing(self, start: float, end: float) -> Iterator[Callable[[], Book]]:
        """A function to call for each group that `sounding` would have to transform."""
        for later in self._turns:
            for key, make in self._groups(start + later, end + later):
                if key not in self._cache:
                    yield partial(self._cache.get, key, make)

    def _groups(
        self, start: float, end: float, residual_only: bool = False
    ) -> Iterator[tuple[tuple[int, int], Callable[[], Book]]]:
        for number, stream in self._streams(residual_only):
            for index in stream.sounding(start - _MARGIN_SECONDS, end + _MARGIN_SECONDS):
                yield (number, index), partial(self._group, stream, index)

    @cached_property
    def _turns(self) -> list[float]:
        """How much later than a moment of the result lies each moment that is heard there."""
        if not self.loops:
            return [0.0]
        hulls = np.array([stream.reach.hull for stream in self._stages[-1].streams()])
        first, last = np.clip(np.r_[hulls[:, 0].min(), hulls[:, 1].max()] / self.seconds, -_MOST_TURNS, _MOST_TURNS)
        return [turn * self.seconds for turn in range(math.floor(first), math.floor(last) + 1)]

    def forget_outside(self, start: float, end: float) -> None:
        """Let go of what has been prepared for other times."""
        keys = {(number, index) for number, stream in self._streams() for index in stream.sounding(start, end)}
        self._cache.keep_only(keys)
        material.forget_outside(self.analysis, *sorted(map(self.to_source, (start, end))))

    def from_source(self, time: float) -> float:
        """When a moment of the source is heard, following the steps that move the whole sound."""
        return float(self.movers().from_source(np.array([time], dtype=np.float64))[0])

    def to_source(self, time: float) -> float:
        """The moment of the source that is heard at `time`."""
        if self._way_back is None:
            self._way_back = self.time_table(len(self.chain.steps), 0)
        return float(np.interp(time, *self._way_back))

    def time_table(self, given: int, wanted: int) -> tuple[np.ndarray, np.ndarray]:
        """The same moments after `given` steps, in rising order, and after `wanted` steps: a table for `np.interp`."""
        end = self.analysis.sound.seconds
        source = np.unique(np.r_[-1e5, np.linspace(0, end, 2049), self.movers(max(given, wanted)).corners(), 1e5])
        before, after = (self.movers(index).from_source(source) for index in (given, wanted))
        order = slice(None, None, 1 if before[-1] >= before[0] else -1)
        return before[order], after[order]

    def _mixed(self, book: Book) -> Book:
        return book.scaled(self.chain.layer_gains()[book.layer]) if self.chain.layers else book

    def _streams(self, residual_only: bool = False) -> Iterator[tuple[int, Stream]]:
        residual = self.chain.residual and self._detail.share(residual=True)
        for number, stream in enumerate(self._stages[-1].streams()):
            if residual if stream.residual else not residual_only:
                yield number, stream

    def _group(self, stream: Stream, index: int) -> Book:
        return self._faded(stream.group(index, self._detail), stream.residual)

    def _faded(self, book: Book, residual: bool) -> Book:
        book = self._mixed(book)
        if residual and self._residual:
            return book.scaled(self._residual.at(book.time))
        faded = residual and self.chain.residual != 1
        return book.replace(weight=book.weight * self.chain.residual) if faded else book


def _earlier(book: Book, seconds: float) -> Book:
    return book.replace(time=book.time - seconds) if seconds else book
