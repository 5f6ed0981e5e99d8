"""Groups of atoms from one origin, on their way through the steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from weakref import WeakValueDictionary

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.split import SPARED
from scatter_app.runtime.scheduling import give_way
from scatter_app.transform_kit.reach import Reach

_SPLIT_IN_A_DRAFT, _DENSE_GROUP = 12, 400
"""How many atoms of each group are split in a draft, unless it has so many that a few would make no difference."""
_MOST_GROWTH = (16, 2)
"""A draft starts afresh from a group that earlier steps have split into more than this many times its atoms: where only
steps with scopes follow, and where one takes them all."""


@dataclass(frozen=True)
class Detail:
    """What playback gives up when time is short. Each group is judged alone, by the energy of its atoms."""

    kept: float = 1.0
    """The quietest of the residual's grains go as this falls to 1/2, and then the quietest atoms."""
    draft: bool = False
    """Whether steps move all but the strongest atoms whole, without splitting them."""

    def share(self, residual: bool) -> float:
        return max(2 * self.kept - 1, 0) if residual else min(2 * self.kept, 1)

    def of(self, group: Book, residual: bool) -> Book:
        if len(group) and self.share(residual) < 1:
            dropped = min(int(len(group) * (1 - self.share(residual))), len(group) - 1)
            group = group.take(np.sort(np.argpartition(group.energy, dropped)[dropped:]))
        if residual or not self.draft:
            return group
        return sparing(group, _SPLIT_IN_A_DRAFT if len(group) < _DENSE_GROUP else 0)


def sparing(book: Book, strongest: int) -> Book:
    """The same atoms, of which steps will split only the `strongest`."""
    if (rank := len(book) - strongest) <= 0:
        return book
    if not strongest:
        return book.replace(chirp=book.chirp + SPARED)
    return book.replace(chirp=book.chirp + SPARED * (book.energy < np.partition(book.energy, rank)[rank]))


@dataclass(frozen=True, eq=False)
class Pass:
    """What one step does to atoms, and the bounds on what that does to their times."""

    apply: Callable[[Book], Book]
    reach: Callable[[Reach], Reach]
    made: WeakValueDictionary[tuple[int, bool, int], Book] = field(default_factory=WeakValueDictionary)
    """The groups that ended with it in full detail, by source, residual and index, for as long as a score has them."""


@dataclass(frozen=True, eq=False)
class Places:
    """Where else some groups may sound, once a step has changed a part of them."""

    groups: frozenset[int]
    reach: Reach


@dataclass(frozen=True, eq=False)
class Stream:
    """`base` and `places` say where the groups sound after all `passes`, and `found` where they lie in their `source`.

    Only a step with a scope asks for that. Each pass comes with the groups that it touches, or None for all.
    """

    base: Reach
    found: Callable[[], Reach]
    fetch: Callable[[int], Book]
    size: Callable[[int], int]
    """How many atoms `fetch` gives at most."""
    residual: bool
    source: int = 0
    passes: tuple[tuple[Pass, frozenset[int] | None], ...] = ()
    places: tuple[Places, ...] = ()

    @cached_property
    def reach(self) -> Reach:
        return Reach.join([self.base, *(each.reach for each in self.places)])

    def sounding(self, start: float, end: float) -> list[int]:
        """As that of `reach`, which would first have to join the places of all edits."""
        near = [each.reach for each in self.places if each.reach.hull[0] <= end and each.reach.hull[1] >= start]
        return sorted({group for reach in (self.base, *near) for group in reach.sounding(start, end)})

    def only_for(self, indices: Sequence[int]) -> Stream:
        """Without the passes that touch none of these groups."""
        near = tuple(each for each in self.passes if each[1] is None or not each[1].isdisjoint(indices))
        return replace(self, passes=near)

    def passes_of(self, indices: Sequence[int]) -> tuple[Pass, ...]:
        return tuple(step for step, groups in self.passes if groups is None or not groups.isdisjoint(indices))

    def group(self, index: int, detail: Detail) -> Book:
        book, passes = self.resumed(index, detail) or (self.fetched(index, detail), self.passes_of([index]))
        for step in passes:
            give_way()
            book = step.apply(book)
        if passes and detail == Detail():
            passes[-1].made[self.source, self.residual, index] = book
        return book

    def fetched(self, index: int, detail: Detail) -> Book:
        return detail.of(self.fetch(index), self.residual)

    def resumed(self, index: int, detail: Detail) -> tuple[Book, tuple[Pass, ...]] | None:
        """A group as a shorter chain has left it, and the passes after that. So an edit does not repeat the others."""
        passes = self.passes_of([index]) if detail.kept == 1 else ()
        for done in range(len(passes), 0, -1):
            if (book := passes[done - 1].made.get((self.source, self.residual, index))) is None:
                continue
            if done == len(passes):
                return book, ()
            growth = _MOST_GROWTH[any(groups is None for step, groups in self.passes if step in passes[done:])]
            if not detail.draft or len(book) <= growth * self.size(index):
                return detail.of(book, self.residual), passes[done:]
        return None
