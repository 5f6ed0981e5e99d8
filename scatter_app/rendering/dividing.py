"""A step's scope laid on the atoms that it is given. Whoever lays it on the same atoms again is lent the result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.scope import Division, Scope
from scatter_app.rendering.extent import LARGE_BOOK, Extent
from scatter_app.rendering.patches import Found, PatchedBook
from scatter_app.rendering.stream import sparing
from scatter_app.runtime.progress import checked_in

_ATOMS_AT_ONCE = 4096
"""A large book is transformed in lots that fit the processor's cache, which also bounds the memory in between."""
_MOST_LENT = 50_000
_SPLIT_IN_A_LARGE_BOOK = 20_000
"""Splitting multiplies a song's atoms by ten. What is heard is split in full, but its book only in its strongest."""
_SPLIT_FOR_A_NOTE = 40
"""The same where a note is divided off a song."""
_MOST_CUT_IN_FREQUENCY = 20_000
"""For the same reason, the book of a step that touches more atoms than this has them whole at edges in frequency."""


@dataclass(frozen=True, eq=False)
class Divided:
    given: Book
    entered: Book
    """The same sound, with the shares of notes as atoms of their own."""
    division: Division
    """Of `entered`."""


@dataclass(frozen=True, eq=False)
class Near:
    """The atoms of a picture that a scope may touch. Unless they are many, they come divided."""

    found: Sequence[Found]
    divided: Divided | None


_LENT: WeakValueDictionary[tuple[object, ...], Near] = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Divider:
    """For a sound that lasts `seconds`, and whose analysis has `atoms`."""

    scope: Scope
    extent: Extent
    seconds: float
    atoms: int

    def divided(self, given: Book, *, in_frequency: bool = True, with_inside: bool = True) -> Divided:
        # Atoms that earlier steps passed over have not been told the sound's length.
        book = self.extent.separate(given if given.seconds == self.seconds else given.replace(seconds=self.seconds))
        if len(book) and not self.scope.everything:
            return Divided(given, book, self.scope.divide(book, in_frequency=in_frequency, with_inside=with_inside))
        return Divided(given, book, Division(book, book.take(slice(0)), np.zeros(len(book), dtype=bool)))

    def inside(self, book: Book) -> Book:
        return self.divided(book, in_frequency=len(book) <= _MOST_CUT_IN_FREQUENCY).division.inside

    def lots(self, book: Book, size: int = _ATOMS_AT_ONCE) -> Iterator[Divided]:
        """For the picture, which does with fewer fragments than the ear."""
        in_frequency = len(book) <= _MOST_CUT_IN_FREQUENCY
        if len(book) > LARGE_BOOK:
            book = sparing(book, _SPLIT_IN_A_LARGE_BOOK)
        elif self.extent.fresh and self.atoms > LARGE_BOOK:
            book = sparing(book, _SPLIT_FOR_A_NOTE)
        for start in checked_in(range(0, max(len(book), 1), size)):
            yield self.divided(book.take(slice(start, start + size)), in_frequency=in_frequency)

    def lent(self, before: PatchedBook | None) -> Near | None:
        return _LENT.get(self._key(before)) if before and not self.scope.everything else None

    def near(self, before: PatchedBook, found: Sequence[Found]) -> Near:
        """It is `lent` for as long as it is held. So an edit takes over the work that showed its selection."""
        if sum(len(each.rows) for each in found) > _MOST_LENT:
            return Near(found, None)
        near = _LENT[self._key(before)] = Near(found, next(self.lots(before.gathered(found), _MOST_LENT)))
        return near

    def _key(self, before: PatchedBook) -> tuple[object, ...]:
        return before, self.scope, self.seconds, self.extent.fresh
