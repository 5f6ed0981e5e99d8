"""The sound at each point of a chain, worked out only as far as it is asked for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.errors import ScatterError
from scatter_app.rendering.material import AtomGroups, material_of
from scatter_app.structure.analysis import Analysis
from scatter_app.transforms.base import Context
from scatter_app.transforms.reach import Reach
from scatter_app.transforms.step import Step

LONGEST_SECONDS = 24 * 3600


@dataclass(frozen=True, eq=False)
class Stream:
    """Groups of atoms from one origin, with the functions that they pass through in turn."""

    reach: Reach
    fetch: Callable[[int], Book]
    residual: bool
    passes: tuple[Callable[[Book], Book], ...] = ()

    def group(self, index: int) -> Book:
        book = self.fetch(index)
        for function in self.passes:
            book = function(book)
        return book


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

    def book(self) -> Book:
        return self.analysis.book

    def streams(self) -> list[Stream]:
        return _streams_of(self.analysis)

    def from_source(self, times: np.ndarray) -> np.ndarray:
        return times

    def pace(self, times: np.ndarray) -> np.ndarray:
        return np.ones_like(times)


class StepStage:
    """The sound after `step`. Two threads may both work out a result that is missing; neither waits for the other."""

    def __init__(self, before: Stage, step: Step) -> None:
        self.analysis: Analysis = before.analysis
        self.step = step
        self._before, self._transform = before, step.transform
        context = Context(
            values=step.values,
            curves=step.curves,
            scope=step.scope,
            seed=step.seed,
            analysis=self.analysis,
            entering=before.outline,
            whole=before.book,
            from_source=before.from_source,
            pace=before.pace,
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
        self._book: Book | None = None
        self._streams: list[Stream] | None = None

    def book(self) -> Book:
        if self._idle:
            return self._before.book()
        if self._book is None:
            books = [self._apply(self._before.book())]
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
            streams = [
                replace(stream, reach=self._reach(stream.reach), passes=(*stream.passes, self._apply))
                for stream in self._before.streams()
            ]
            if guest := self._transform.guest(self._context):
                for stream in _streams_of(guest.material):
                    streams.append(replace(stream, reach=guest.reach(stream.reach), passes=(guest.prepare,)))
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
        parts += [self._transform.apply(inside, self._context)] if len(inside) else []
        return Book.join(parts).replace(seconds=self.outline.seconds) if parts else self.outline

    def _reach(self, reach: Reach) -> Reach:
        if self.step.scope.everything:
            return self._transform.reach(reach, self._context)
        inside = reach.within(*self._context.bounds)
        moved = self._transform.reach(inside, self._context)
        return reach if moved is inside else reach.union(moved)


Stage = SourceStage | StepStage
