"""Selections: shares of the sound, made of regions.

A selection judges each atom alone, so it can be asked about any part of a book, and about grains of the residual.
What it takes and what it leaves always sum to the sound.
"""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.cutting import Frame, Pieces, cut
from scatter_app.atoms.moves import Move, SourceFrame
from scatter_app.atoms.note_share import NoteShare
from scatter_app.atoms.regions import (
    ALWAYS,
    Brush,
    Grains,
    Harmonics,
    HeldRegion,
    Lasso,
    Picked,
    Probe,
    Range,
    Ranges,
    Region,
    SoftRegion,
    points_from_json,
    range_from_json,
    range_to_json,
)
from scatter_app.runtime.errors import ScatterError

OPERATIONS = ("add", "subtract", "intersect", "toggle")


@dataclass(frozen=True)
class Held(HeldRegion):
    """A region as it was drawn, with the `moves` that had put the sound where it then was.

    It is laid on each atom's place in the source, taken through those moves, so that it stays on the same sound.
    """

    name: ClassVar[str] = "held"
    region: Region
    sources: tuple[tuple[int, Range], ...]
    """The sources that it can hold something of, each with the times at which it can."""
    span: Range
    """Where it lies before the steps that move all of it."""
    moves: tuple[Move[Selection], ...] = ()
    hz: Range = ALWAYS
    """The frequencies that it covers there."""
    label: str = ""
    probes: tuple[Probe, ...] = ()
    whole: bool = False
    """Whether it takes atoms whole, by their centres."""
    measured: Grains | None = None
    """The atoms of the recording that had the levels and lengths that `region` asks for. Steps change those."""

    @property
    def band(self) -> Range:
        return self.hz

    def source_span(self, source: int) -> Range | None:
        return self._spans.get(source)

    @cached_property
    def _spans(self) -> dict[int, Range]:
        return dict(self.sources)

    def mask(self, book: Book) -> np.ndarray:
        return self.cut(Pieces(book, in_time=False))

    def cut(self, pieces: Pieces) -> np.ndarray:
        if not (near := self._near(pieces.book)).any():
            return near
        frame = SourceFrame(self.moves)
        frame.prepare(pieces)
        near = self._near(pieces.book) if self.moves else near
        if not self.whole and self.measured is None:
            return cut(pieces, self.region, frame, near)
        book, inside = pieces.book, self.region.mask(frame.view(pieces))
        if self.measured is not None:
            known = (book.source == 0) & (book.source_id >= 0)
            inside = np.where(known, self.measured.holds(book.source_id), inside)
        return inside & near

    def _near(self, book: Book) -> np.ndarray:
        near, (first, last) = np.zeros(len(book), dtype=bool), book.source_support
        for source, (start, end) in self.sources:
            near |= (book.source == source) & (last >= start) & (first <= end)
        return near

    def written(self, write: Callable[[Selection], Any]) -> dict[str, Any]:
        """As JSON, with what `write` makes of the selections that its moves acted on."""
        moves = [
            {"knots": move.knots, "sources": move.sources, "selection": move.selection and write(move.selection)}
            for move in self.moves
        ]
        return {
            "of": {"region": self.region.name, **self.region.to_json()},
            "sources": [[source, range_to_json(span)] for source, span in self.sources],
            "time": range_to_json(self.span),
            "moves": moves,
            "frequency": range_to_json(self.hz),
            "label": self.label,
            "probes": self.probes,
            "whole": self.whole,
            "measured": self.measured and self.measured.to_json(),
        }

    @classmethod
    def read(cls, data: Any, read: Callable[[Any], Selection]) -> Held:
        return cls(
            REGIONS[data["of"]["region"]].from_json(data["of"]),
            tuple((int(np.int32(source)), range_from_json(span)) for source, span in data["sources"]),
            range_from_json(data["time"]),
            tuple(_read_move(move, read) for move in data["moves"]),
            range_from_json(data["frequency"]),
            str(data["label"]),
            tuple(_read_probe(*probe) for probe in data["probes"]),
            bool(data["whole"]),
            None if data["measured"] is None else Grains.from_json(data["measured"]),
        )


def _read_probe(source: Any, id: Any, time: Any, hz: Any, note: Any) -> Probe:
    (place,) = points_from_json([[time, hz]], 2)
    return Probe(int(np.int32(source)), int(np.int64(id)), place[0], place[1], int(np.int32(note)))


def _read_move(data: Any, read: Callable[[Any], Selection]) -> Move[Selection]:
    knots = points_from_json(data["knots"], 4, 2)
    before, after = np.diff(np.array(knots)[:, :2], axis=0).T
    if not ((before > 0).all() and ((after > 0).all() or (after < 0).all())):
        raise ValueError
    sources = tuple(int(np.int32(source)) for source in data["sources"])
    if not sources:
        raise ValueError
    return Move(knots, sources, None if data["selection"] is None else read(data["selection"]))


REGIONS: dict[str, type[Region]] = {
    region.name: region for region in (Ranges, Lasso, Brush, Harmonics, Picked, NoteShare)
}


@dataclass(frozen=True, eq=False)
class Selection:
    """Starts empty, and applies each (operation, region) in turn.

    Held regions name earlier selections, which name others. So whatever walks them goes to each only once.
    """

    parts: tuple[tuple[str, Region], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.parts)

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, Selection) and self._digest == other._digest)

    def __hash__(self) -> int:
        return hash(self._digest)

    def __repr__(self) -> str:
        return f"<Selection: {', '.join(f'{operation} {region.name}' for operation, region in self.parts)}>"

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(json.dumps(self._written(lambda inner: inner._digest)).encode()).hexdigest()

    @classmethod
    def of(cls, region: Region) -> Selection:
        return cls((("add", region),))

    @classmethod
    def of_all(cls, regions: Iterable[Region]) -> Selection:
        return cls(tuple(("add", region) for region in regions))

    def then(self, operation: str, region: Region) -> Selection:
        return Selection((*self.parts, (operation, region)))

    def inverted(self) -> Selection:
        return self.then("toggle", Ranges())

    @cached_property
    def regions(self) -> tuple[Region, ...]:
        """Its own regions, after those of the selections that they name."""
        found: dict[int, Region] = {}
        for _, region in self.parts:
            for move in region.moves if isinstance(region, Held) else ():
                found |= {id(inner): inner for inner in (move.selection.regions if move.selection else ())}
            found[id(region)] = region
        return tuple(found.values())

    @cached_property
    def soft_regions(self) -> tuple[SoftRegion, ...]:
        return tuple(dict.fromkeys(region for region in self.regions if isinstance(region, SoftRegion)))

    @cached_property
    def cuts_in_frequency(self) -> bool:
        outlines = ((region.region if isinstance(region, Held) else region).outline for region in self.regions)
        return any(outline is not None and not outline.full_band for outline in outlines)

    def by_region(self) -> Selection:
        """Without the ids of atoms, which mean nothing after another analysis."""
        return self._by_region or self

    @cached_property
    def _by_region(self) -> Selection | None:
        """None if there are no ids to drop."""
        parts = tuple((operation, _without_ids(region)) for operation, region in self.parts)
        return None if parts == self.parts else Selection(parts)

    def extent(self, span_of: Callable[[Region], Range | None]) -> Range | None:
        """The times outside which it holds nothing, given those of each region. None if it holds nothing at all."""
        extent: Range | None = None
        for operation, region in self.parts:
            if operation == "intersect":
                extent = overlap(extent, span_of(region))
            elif operation != "subtract":
                extent = hull((extent, span_of(region)))
        return extent

    @cached_property
    def span(self) -> Range:
        """The times that its regions cover, each in its own coordinates. They may be infinite."""
        return self.extent(lambda region: region.span) or (0.0, 0.0)

    @cached_property
    def present_span(self) -> Range | None:
        """Its extent in the sound that it is laid on. A held region could be anywhere in that."""
        return self.extent(lambda region: ALWAYS if region.held else region.span)

    def source_span(self, source: int) -> Range | None:
        """Its extent in a source. A region that is not held could be anywhere in that."""
        if source not in (spans := self._source_spans):
            spans[source] = self.extent(
                lambda each: each.source_span(source) if isinstance(each, HeldRegion) else ALWAYS
            )
        return spans[source]

    @cached_property
    def _source_spans(self) -> dict[int, Range | None]:
        return {}

    def mask(self, book: Book) -> np.ndarray:
        """The atoms in it, going by their centres."""
        return self.cut(Pieces(book, in_time=False))

    def near(self, book: Book) -> np.ndarray:
        """The mask of the atoms that it may hold something of, going by their sources."""
        near = (book.note >= 0) & bool(self.soft_regions)
        if all(isinstance(region, SoftRegion) for _, region in self.parts):
            return near
        first, last = book.source_support
        for source in np.unique(book.source).tolist() if book.source.any() else [0]:
            if span := self.source_span(source):
                near |= (book.source == source) & (last >= span[0]) & (first <= span[1])
        return near

    def holds(self, probes: tuple[Probe, ...]) -> bool:
        """Whether it takes all of these."""
        if probes not in self._probed:
            self._probed[probes] = bool(self.mask(_as_atoms(probes)).all())
        return self._probed[probes]

    @cached_property
    def _probed(self) -> dict[tuple[Probe, ...], bool]:
        return {}

    def cut(self, pieces: Pieces) -> np.ndarray:
        """Cut the pieces at its edges, and return the mask of those inside."""
        if self not in pieces.marks:
            # Those that take atoms whole come first, as they may go by levels and lengths, which cutting changes.
            for region in sorted((region for _, region in self.parts), key=lambda region: region.outline is not None):
                inside = region.cut(pieces) if isinstance(region, Held) else cut(pieces, region, Frame())
                pieces.marks[id(region)] = inside
            chosen = np.zeros(len(pieces), dtype=bool)
            for operation, region in self.parts:
                inside = pieces.marks[id(region)]
                if operation == "add":
                    chosen |= inside
                elif operation == "toggle":
                    chosen ^= inside
                else:
                    chosen &= inside if operation == "intersect" else ~inside
            pieces.marks[self] = chosen
        return pieces.marks[self]

    def to_json(self) -> list[dict[str, Any]]:
        """A selection that is named again is written as its number, counting those that have been written whole."""
        numbers: dict[Selection, int] = {}

        def write(selection: Selection) -> Any:
            if selection in numbers:
                return numbers[selection]
            data = selection._written(write)
            numbers[selection] = len(numbers)
            return data

        return self._written(write)

    def _written(self, write: Callable[[Selection], Any]) -> list[dict[str, Any]]:
        return [
            {"operation": operation, "region": region.name}
            | (region.written(write) if isinstance(region, Held) else region.to_json())
            for operation, region in self.parts
        ]

    @classmethod
    def from_json(cls, data: Any) -> Selection:
        known: list[Selection] = []

        def read_region(part: Any) -> Region:
            return Held.read(part, read) if part["region"] == Held.name else REGIONS[part["region"]].from_json(part)

        def read(parts: Any) -> Selection:
            if isinstance(parts, int):
                return known[parts]
            operations = [OPERATIONS[OPERATIONS.index(part["operation"])] for part in parts]
            known.append(cls(tuple(zip(operations, map(read_region, parts), strict=True))))
            return known[-1]

        try:
            return read(data)
        except (TypeError, ValueError, KeyError, IndexError, AttributeError, OverflowError, RecursionError):
            raise ScatterError("the selection is not readable") from None


def _as_atoms(probes: tuple[Probe, ...]) -> Book:
    source, ids, time, hz, note = (np.array(column) for column in zip(*probes, strict=True))
    columns = {"source": source, "id": ids, "time": time, "frequency": hz, "note": note}
    kind = np.where(ids < 0, Kind.RESIDUAL, Kind.TONAL)
    return Book.of(weight=np.ones(len(probes)), duration=1e-3, kind=kind, sample_rate=1, seconds=0, **columns)


def _without_ids(region: Region) -> Region:
    if isinstance(region, Picked):
        return replace(region, ids=None)
    if not isinstance(region, Held):
        return region
    moves = tuple(replace(move, selection=move.selection and move.selection.by_region()) for move in region.moves)
    of_the_recording = region.source_span(0) is not None
    inner = _without_ids(region.region) if of_the_recording else region.region
    return replace(region, region=inner, moves=moves, measured=None)


def hull(spans: Iterable[Range | None]) -> Range | None:
    known = [span for span in spans if span is not None]
    return (min(span[0] for span in known), max(span[1] for span in known)) if known else None


def overlap(one: Range | None, other: Range | None) -> Range | None:
    if one is None or other is None:
        return None
    start, end = max(one[0], other[0]), min(one[1], other[1])
    return (start, end) if start <= end else None


def open_ended(span: Range, seconds: float) -> Range:
    """A range that reaches an end of the sound takes the atoms that lie beyond it too, as they belong to that end."""
    return span[0] if span[0] > 0 else -math.inf, span[1] if span[1] < seconds else math.inf
