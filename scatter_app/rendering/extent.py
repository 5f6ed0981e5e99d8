"""Which atoms a step's scope can touch. All others pass it by at no cost."""

from __future__ import annotations

from collections.abc import Container

import numpy as np

from scatter_app.atoms.book import GATE_RAMP, Book
from scatter_app.atoms.cutting import LONGEST_FRAGMENT
from scatter_app.atoms.regions import ALWAYS, Range, SoftRegion
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import hull, open_ended, overlap
from scatter_app.rendering.patches import IndexedBook
from scatter_app.rendering.stream import Stream
from scatter_app.transform_kit.reach import Reach

_SOURCE_MARGIN_SECONDS = LONGEST_FRAGMENT / 2 + 0.01
"""The fragments that a cut or a retiming makes may reach this much further into the source than their atom."""
LARGE_BOOK = 200_000
"""Beyond this many atoms, the picture does with less than the ear."""
_MOST_NOTES_SIFTED = 16
_BEYOND_ALL = (1e12, 1e12)


class Extent:
    """Of `scope`, in a sound that lasts `seconds`, and in which the soft regions `separated` have had their shares.

    `sources` are those that the sound has by then.
    """

    def __init__(self, scope: Scope, seconds: float, separated: frozenset[SoftRegion], sources: Container[int]) -> None:
        self._scope = scope
        named = () if scope.selection is None else scope.selection.soft_regions
        self.fresh = tuple(region for region in named if region not in separated and region.source in sources)
        """The soft regions that no earlier step has named. They are given their shares here, wherever those lie."""
        span = hull(region.reach for region in self.fresh)
        near = (region for region in separated if overlap(region.reach, span)) if span else ()
        self.earlier = tuple(sorted(near, key=lambda region: (region.span, region.label)))
        present: Range | None = open_ended(scope.time or ALWAYS, seconds)
        present = present if scope.selection is None else overlap(present, scope.selection.present_span)
        start, end = ALWAYS if self.fresh else present or _BEYOND_ALL
        self.present = start - GATE_RAMP, end + GATE_RAMP
        """The times outside which it touches nothing."""

    def source_span(self, source: int) -> Range | None:
        """The times of a source outside which it touches nothing."""
        drawn = ALWAYS if self._scope.selection is None else self._scope.selection.source_span(source)
        return hull((drawn, *(region.source_span(source) for region in self.fresh))) if self.fresh else drawn

    def rows(self, atoms: IndexedBook) -> np.ndarray:
        """Those to change for the picture. A note in a song has a trace of thousands of atoms, which are left out."""
        rows = atoms.found(self.source_span) if self.present == ALWAYS else atoms.sounding(self.present)
        parts = self._scope.selection.parts if self.fresh and self._scope.selection else ()
        notes = [region for how, region in parts if how == "add" and isinstance(region, SoftRegion)]
        if len(atoms.book) > LARGE_BOOK and 0 < len(notes) == len(parts) <= _MOST_NOTES_SIFTED:
            near = atoms.book.take(rows)
            return rows[np.any([note.shows_in(near) for note in notes], axis=0)]
        return rows

    def groups(self, stream: Stream) -> frozenset[int]:
        if (span := self.source_span(stream.source)) is None:
            return frozenset()
        found = frozenset(stream.found().sounding(span[0] - _SOURCE_MARGIN_SECONDS, span[1] + _SOURCE_MARGIN_SECONDS))
        return found if self.present == ALWAYS else found.intersection(stream.sounding(*self.present))

    def cut(self, reach: Reach) -> Reach:
        """Bound what cutting does to durations."""
        return reach.lengthened(at_least=LONGEST_FRAGMENT) if self.fresh or self._scope.cuts_in_frequency else reach

    def separate(self, book: Book) -> Book:
        if not (self.fresh and len(book)):
            return book
        first, last = book.source_support
        span = float(first.min()) - LONGEST_FRAGMENT, float(last.max()) + LONGEST_FRAGMENT
        done = [region for region in self.earlier if overlap(region.reach, span)]
        for region in self.fresh:
            if overlap(own := region.reach, span):
                rivals = [other for other in done if overlap(other.source_span(region.source), own)]
                book = region.separate(book, rivals)
                done.append(region)
        return book
