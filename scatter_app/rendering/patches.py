"""A book held as the parts that it shares with the books before it, so that a step costs only the atoms it touches."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.outline import merged
from scatter_app.atoms.regions import ALWAYS, Range
from scatter_app.atoms.selection import hull
from scatter_app.transform_kit.time_map import Slide

_ATOMS_IN_A_LOT = 2**15
_ROUNDING_SECONDS = 0.01
"""More than float32 loses of any time in a day."""


class _Intervals:
    """Finds the rows whose stretches of time touch a range."""

    def __init__(self, starts: np.ndarray, ends: np.ndarray) -> None:
        self._order = np.argsort(starts).astype(np.int32)
        self._starts, self._ends = starts[self._order].astype(np.float32), ends[self._order].astype(np.float32)
        self._latest = np.maximum.accumulate(self._ends)
        self.hull = float(self._starts.min(initial=np.inf)), float(self._ends.max(initial=-np.inf))

    def rows(self, span: Range) -> np.ndarray:
        start, end = span[0] - _ROUNDING_SECONDS, span[1] + _ROUNDING_SECONDS
        if start > self.hull[1] or end < self.hull[0]:
            return self._order[:0]
        start, end = np.array([max(start, self.hull[0]), min(end, self.hull[1])], np.float32)
        part = slice(np.searchsorted(self._latest, start), np.searchsorted(self._starts, end, side="right"))
        return np.sort(self._order[part][self._ends[part] >= start])


class IndexedBook:
    def __init__(self, book: Book) -> None:
        self.book, self.count = book, len(book)

    def take(self, rows: np.ndarray) -> Book:
        return self.book if len(rows) == self.count else self.book.take(rows)

    def slid(self, slide: Slide) -> IndexedBook:
        first, last = np.searchsorted(slide.edges, self._present.hull)
        return _SlidBook(self, slide) if slide.shifts[first : last + 1].any() else self

    def sounding(self, span: Range) -> np.ndarray:
        """The rows that may be heard within `span`."""
        return np.arange(len(self.book), dtype=np.int32) if span == ALWAYS else self._present.rows(span)

    def found(self, source_span: Callable[[int], Range | None]) -> np.ndarray:
        """The rows that may lie within the span of their source."""
        span = hull(map(source_span, self._sources))
        if span is None or span == ALWAYS:
            return np.arange(len(self.book) if span else 0, dtype=np.int32)
        return self._in_source.rows(span)

    @cached_property
    def _sources(self) -> list[int]:
        source = self.book.source
        return np.unique(source).tolist() if source.any() else [0]

    # These work on a view of the book, so that what they derive is not cached on it.
    @cached_property
    def _present(self) -> _Intervals:
        if self.book.time is self.book.source_time:
            return self._in_source
        return _Intervals(*self.book.replace().support)

    @cached_property
    def _in_source(self) -> _Intervals:
        return _Intervals(*self.book.replace().source_support)


class _SlidBook(IndexedBook):
    """Another's atoms, moved in time only as they are taken. So a cut in a song costs no more than its seam."""

    def __init__(self, original: IndexedBook, slide: Slide) -> None:
        super().__init__(original.book)
        self._original, self._slide = original, slide

    def take(self, rows: np.ndarray) -> Book:
        book = self.book.take(rows)
        return book.replace(time=book.time + self._slide.at(np.mean(book.support, axis=0)))

    def slid(self, slide: Slide) -> IndexedBook:
        return _SlidBook(self._original, self._slide.then(slide))

    def sounding(self, span: Range) -> np.ndarray:
        return self._original.sounding(self._slide.origin(span))

    def found(self, source_span: Callable[[int], Range | None]) -> np.ndarray:
        return self._original.found(source_span)


class Found(NamedTuple):
    atoms: IndexedBook
    rows: np.ndarray

    def book(self) -> Book:
        return self.atoms.take(self.rows)


@dataclass(frozen=True, eq=False)
class Change:
    """Stands for one thing done to a sound. Two sounds differ only within the spans of the changes that one lacks."""

    spans: tuple[Range, ...]
    drawn: Range | None = None
    """Where it changes the picture, if that is known more closely."""


def differences(one: Sequence[Change], other: Sequence[Change], *, drawn: bool = False) -> list[Range]:
    """The stretches of time outside which two sounds with these changes are the same, or are `drawn` the same."""
    bounds = ((change.drawn,) if drawn and change.drawn else change.spans for change in set(one) ^ set(other))
    spans = [span for each in bounds for span in each if span[0] <= span[1]]
    return [(start, end) for start, end in merged(*np.array(spans).reshape(-1, 2).T).tolist()]


@dataclass(frozen=True, eq=False)
class Patch:
    """What a step does to a book. It refers to the parts that it takes rows from only weakly."""

    gone: tuple[tuple[weakref.ref[IndexedBook], np.ndarray], ...]
    added: IndexedBook
    change: Change
    slide: Slide | None = None
    """What it does to the atoms that stay."""


class _Gone:
    """The rows that steps have taken out of a part: `rows`, and those of `earlier`.

    Only the latest that has been asked holds a mask of them all, so a long chain takes no more memory than a short one.
    """

    def __init__(self, count: int, rows: np.ndarray, earlier: _Gone | None) -> None:
        self._count, self._rows, self._earlier = count, rows, earlier
        self._left: np.ndarray | None = None

    def left_of(self, rows: np.ndarray) -> np.ndarray:
        if (left := self._left) is None:
            left = self._left = self._mask()
        return rows[left[rows]]

    def _mask(self) -> np.ndarray:
        taken, known = [self._rows], None
        gone = self._earlier
        while gone is not None and (known := gone._left) is None:
            taken.append(gone._rows)
            gone = gone._earlier
        left = np.ones(self._count, dtype=bool) if known is None else known.copy()
        left[np.concatenate(taken)] = False
        if gone is not None:
            gone._left = None
        return left


@dataclass(frozen=True, eq=False)
class PatchedBook:
    outline: Book
    """A book without atoms that has the sound's length, rate and channels."""
    parts: Mapping[IndexedBook, _Gone | None]
    changes: tuple[Change, ...]
    count: int

    @classmethod
    def of(cls, book: Book, outline: Book) -> PatchedBook:
        return cls(outline, {IndexedBook(book): None}, (Change((ALWAYS,)),), len(book))

    def find(self, rows_of: Callable[[IndexedBook], np.ndarray]) -> list[Found]:
        found = []
        for atoms, gone in self.parts.items():
            if len(rows := rows_of(atoms)) and gone:
                rows = gone.left_of(rows)
            found += [Found(atoms, rows)] if len(rows) else []
        return found

    def heard_in(self, spans: Sequence[Range]) -> list[Found]:
        return self.find(lambda atoms: np.unique(np.concatenate([atoms.sounding(span) for span in spans])))

    def changes_within(self, span: Range) -> list[Change]:
        start, end = span
        return [change for change in self.changes for first, last in change.spans if first <= end and last >= start]

    def gathered(self, found: Sequence[Found]) -> Book:
        book = Book.join([each.book() for each in found]) if found else self.outline
        return book if book.seconds == self.outline.seconds else book.replace(seconds=self.outline.seconds)

    def between(self, start: float, end: float) -> Book:
        """Atoms that include all those heard from `start` to `end`."""
        return self.gathered(self.find(lambda atoms: atoms.sounding((start, end))))

    def lots_between(self, start: float, end: float) -> Iterator[Book]:
        """The same a few at a time, which needs next to no memory."""
        for found in self.find(lambda atoms: atoms.sounding((start, end))):
            for first in range(0, len(found.rows), _ATOMS_IN_A_LOT):
                yield found.atoms.take(found.rows[first : first + _ATOMS_IN_A_LOT])

    def sample(self, count: int) -> Book:
        """About `count` atoms, taken evenly from all."""
        stride = self.count // max(count, 1) + 1
        return self.gathered(self.find(lambda atoms: np.arange(0, len(atoms.book), stride)))

    def patched(self, patch: Patch, outline: Book) -> PatchedBook:
        parts, count = dict(self.parts), self.count + len(patch.added.book)
        for reference, rows in patch.gone:
            atoms = reference()
            assert atoms is not None
            parts[atoms], count = _Gone(atoms.count, rows, parts[atoms]), count - len(rows)
        if patch.slide is not None:
            parts = {atoms.slid(patch.slide): gone for atoms, gone in parts.items()}
        if len(patch.added.book):
            parts[patch.added] = None
        return PatchedBook(outline, parts, (*self.changes, patch.change), count)
