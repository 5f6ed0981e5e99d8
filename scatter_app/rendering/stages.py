"""The sound at each point of a chain, worked out only as far as it is asked for."""

from __future__ import annotations

import threading
import weakref
from collections.abc import Mapping

import numpy as np

from scatter_app.atoms.book import MOST_ATOMS, Book, Kind
from scatter_app.atoms.split import split_in_time, splittable
from scatter_app.chain.step import Step
from scatter_app.rendering.material import AtomGroups, material_of
from scatter_app.rendering.stream import Pass, Stream, sparing
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.analysis import Analysis
from scatter_app.transform_kit.base import Context
from scatter_app.transform_kit.curve import Automation
from scatter_app.transform_kit.reach import Reach

LONGEST_SECONDS = 24 * 3600
_ATOMS_AT_ONCE = 4096
"""A whole book is transformed in parts that fit the processor's cache, which also bounds the memory in between."""
_LARGE_BOOK, _SPLIT_IN_A_LARGE_BOOK = 200_000, 20_000
"""Splitting multiplies a song's atoms by ten. What is heard is split in full, but its book only in its strongest."""
_FRAGMENT_CYCLES, _SHORTEST_FRAGMENT = 0.3, 0.02
"""Under an LFO, atoms are split into fragments that last this part of its cycle, but at least these seconds."""


def _streams_of(material: Book | Analysis) -> list[Stream]:
    if isinstance(material, Book):
        parts = [(AtomGroups(material.take((material.kind == Kind.RESIDUAL) == each)), each) for each in (False, True)]
        return [Stream(groups.reach, groups.group, residual) for groups, residual in parts]
    atoms, grains = material_of(material)
    return [Stream(atoms.reach, atoms.group, False), Stream(grains.reach, grains.group, True)]


class SourceStage:
    """The sound before any step."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis = analysis
        self.outline = analysis.book.take(slice(0))
        """A book without atoms that has the sound's length, rate and channels."""
        self.layout: str | None = None
        self.atoms = float(len(analysis.book))
        """About how many there are at most, before any are split."""

    def book(self) -> Book:
        return self.analysis.book

    def streams(self) -> list[Stream]:
        return _streams_of(self.analysis)

    def from_source(self, times: np.ndarray) -> np.ndarray:
        return times

    def pace(self, times: np.ndarray) -> np.ndarray:
        return np.ones_like(times)


class StepStage:
    """The sound after `step`, whose parameters in `curves` change along the sound.

    What a stage hands out refers to it only weakly, so that its book is freed at once, without the cycle collector.
    """

    def __init__(self, before: Stage, step: Step, curves: Mapping[str, Automation]) -> None:
        self.analysis: Analysis = before.analysis
        self.step = step
        self._before, self._transform = before, step.transform
        earlier = weakref.proxy(before)
        context = Context(
            values=step.values,
            curves=curves,
            scope=step.scope,
            seed=step.seed,
            analysis=self.analysis,
            entering=before.outline,
            whole=lambda: earlier.book(),
            from_source=lambda times: earlier.from_source(times),
            pace=lambda times: earlier.pace(times),
            layout=before.layout,
        )
        self._context = context
        self._idle = step.bypass or self._transform.neutral(context)
        self.outline: Book = before.outline if self._idle else self._transform.leaving(context)
        self.layout: str | None = before.layout if self._idle else self._transform.layout(context) or before.layout
        if self.outline.seconds > LONGEST_SECONDS:
            raise ScatterError(
                f"{step.name}: the sound would last {self.outline.seconds / 3600:.0f} hours; 24 is the most"
            )
        self.atoms: float = before.atoms
        if not self._idle and (growth := self._transform.growth(context)) > 1:
            sample = self.analysis.book.take(slice(None, None, len(self.analysis.book) // 2000 + 1))
            self.atoms *= 1 + (growth - 1) * np.count_nonzero(step.scope.mask(sample)) / max(len(sample), 1)
        if self.atoms > MOST_ATOMS:
            raise ScatterError(
                f"{step.name}: makes {self.atoms / 1e6:.0f} million atoms; {MOST_ATOMS // 10**6} million is the most"
            )
        self._book: Book | None = None
        self._streams: list[Stream] | None = None
        self._lock = threading.Lock()

    def sounds_as(self, step: Step, curves: Mapping[str, Automation]) -> bool:
        same = all(getattr(step, name) == getattr(self.step, name) for name in ("name", "values", "seed", "bypass"))
        return (
            same and curves == self._context.curves and (step.scope is self.step.scope or step.scope == self.step.scope)
        )

    def book(self) -> Book:
        if self._idle:
            return self._before.book()
        with self._lock:
            if self._book is None:
                whole = self._before.book()
                whole = sparing(whole, _SPLIT_IN_A_LARGE_BOOK) if len(whole) > _LARGE_BOOK else whole
                starts = range(0, max(len(whole), 1), _ATOMS_AT_ONCE)
                books = [self._apply(whole.take(slice(start, start + _ATOMS_AT_ONCE))) for start in starts]
                if len(added := self.guest_book()):
                    books.append(added.take(added.kind != Kind.RESIDUAL))
                self._book = Book.join(books)
            return self._book

    def guest_book(self) -> Book:
        if self._idle or (guest := self._transform.guest(self._context)) is None:
            return self.outline
        return guest.prepare(guest.material if isinstance(guest.material, Book) else guest.material.book)

    def streams(self) -> list[Stream]:
        if self._idle:
            return self._before.streams()
        if self._streams is None:
            stage = weakref.proxy(self)
            own = Pass(lambda book: stage._apply(book), lambda reach: stage._reach(reach))
            streams = [stream.through(own) for stream in self._before.streams()]
            if guest := self._transform.guest(self._context):
                streams += [stream.through(Pass(guest.prepare, guest.reach)) for stream in _streams_of(guest.material)]
            self._streams = streams
        return self._streams

    def from_source(self, times: np.ndarray) -> np.ndarray:
        times = self._before.from_source(times)
        return times if self._idle or not self.step.scope.everything else self._transform.retime(times, self._context)

    def pace(self, times: np.ndarray) -> np.ndarray:
        pace = self._before.pace(times)
        if self._idle or not self.step.scope.everything:
            return pace
        return pace * self._transform.pace(self._before.from_source(times), self._context)

    def _apply(self, book: Book) -> Book:
        if self.step.scope.everything:
            inside, outside = book, self.outline
        elif (chosen := self.step.scope.mask(book)).any():
            inside, outside = book.take(chosen), book.take(~chosen)
        else:
            inside, outside = self.outline, book
        parts = [self._transform.others(outside, self._context)] if len(outside) else []
        parts += [self._transform.apply(self._loosened(inside), self._context)] if len(inside) else []
        return Book.join(parts).replace(seconds=self.outline.seconds) if parts else self.outline

    def _loosened(self, book: Book) -> Book:
        """A step that sets levels reads a parameter once for each atom, so a long one would smear an LFO's cycles."""
        rate = max((curve.rate for curve in self._context.curves.values()), default=0)
        if not rate or self._transform.group not in ("Filter", "Space"):
            return book
        duration = max(_FRAGMENT_CYCLES / rate, _SHORTEST_FRAGMENT)
        if not (long := splittable(book) & (book.duration > 1.5 * duration)).any():
            return book
        return book.exchanged(long, split_in_time(book.take(long), duration))

    def _reach(self, reach: Reach) -> Reach:
        if self.step.scope.everything:
            return self._transform.reach(reach, self._context)
        inside = reach.within(*self._context.bounds)
        moved = self._transform.reach(inside, self._context)
        return reach if moved is inside else reach.union(moved)


Stage = SourceStage | StepStage
