"""A note as a region: its share of every atom and grain near it."""

from __future__ import annotations

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.keys import name_of, spelt
from scatter_app.atoms.regions import HeldRegion, Probe, Range, SoftRegion
from scatter_app.atoms.share_map import FRAME_SECONDS, ShareMap

COPIES = 8
"""A note and its copies, which are numbered from 1."""
HARMONICS, LEVEL_FRAMES = 60, 3
_PROBES = (0.2, 0.6)
"""The parts of its length at which a step must take a note, to be counted as taking it."""
_SOURCES_APART = 165_902_235
"""2²⁸ over the golden ratio, which spreads the numbers of the sources' notes evenly."""
_VISIBLE = 0.1
_CRUMB = 0.01
"""An atom is not divided for a share as small as this, nor for a rest."""


@dataclass(frozen=True)
class NoteMark(HeldRegion):
    """Where a note lies in the source. That is enough to follow it through a chain."""

    start: float
    end: float
    midi: int
    frequency: float
    copy: int
    source: int = field(default=0, kw_only=True)

    @cached_property
    def number(self) -> int:
        """What its atoms have in the column `note`."""
        place = round(self.start / FRAME_SECONDS) * 128 + self.midi + self.source * _SOURCES_APART
        return (place * COPIES + self.copy) % 2**31

    @property
    def span(self) -> Range:
        return self.start, self.end

    @property
    def band(self) -> Range:
        return self.frequency, self.frequency

    @property
    def label(self) -> str:
        return "Copy of " * bool(self.copy) + spelt(name_of(self.midi))

    @cached_property
    def probes(self) -> tuple[Probe, ...]:
        times = (self.start + part * (self.end - self.start) for part in _PROBES)
        return tuple(Probe(self.source, -1, time, self.frequency, self.number) for time in times)

    def source_span(self, source: int) -> Range | None:
        return self.span if source == self.source else None

    def mask(self, book: Book) -> np.ndarray:
        return book.note == self.number


class _Masking(Protocol):
    def mask(self, book: Book) -> np.ndarray: ...


def holds(selection: _Masking, marks: Sequence[NoteMark]) -> np.ndarray:
    """Which of these notes a selection of the source takes whole."""
    source, _, time, hz, note = np.array([probe for mark in marks for probe in mark.probes]).reshape(-1, 5).T
    columns = {"time": time, "frequency": hz, "note": note, "id": -1, "kind": Kind.RESIDUAL, "duration": 1e-3}
    atoms = Book.of(weight=np.ones(len(time)), sample_rate=1, seconds=0, source=source, **columns)
    return np.asarray(selection.mask(atoms).reshape(len(marks), len(_PROBES)).all(axis=1))


@dataclass(frozen=True)
class NoteShare(NoteMark, SoftRegion):
    """It holds all that it needs, so an edit sounds the same after another analysis, and in any later version."""

    name: ClassVar[str] = "note"
    line: tuple[float, ...] = field(repr=False, hash=False)
    """Its pitch, as a MIDI number, in each frame from its start to its end."""
    map: ShareMap = field(repr=False)
    levels: bytes = field(default=b"", repr=False, hash=False)
    """For every `LEVEL_FRAMES` of `line`, how many dB each of `HARMONICS` lies under the loudest. It may be empty."""

    @property
    def reach(self) -> Range:
        return self.map.span

    def source_span(self, source: int) -> Range | None:
        return self.reach if source == self.source else None

    def separate(self, book: Book, earlier: Sequence[SoftRegion]) -> Book:
        others = [other for other in earlier if isinstance(other, NoteShare) and not other.copy]
        if self.copy or any(other.number == self.number for other in others):
            return book
        (first, last), (start, end) = book.source_support, self.map.span
        near = (book.note == -1) & (book.source == self.source) & (last > start) & (first < end)
        if not near.any():
            return book
        split, fragments = self.map.fragments(book, near)
        whole = near & ~split & (self.map.under(book) > _CRUMB)
        if not len(pieces := Book.join([book.take(whole), fragments])):
            return book
        share = self.map.under(pieces)
        share *= share > _CRUMB
        if others:
            share /= np.maximum(1 - sum(other.map.under(pieces) for other in others), np.maximum(share, _CRUMB))
        share[share > 1 - _CRUMB] = 1
        own = pieces.scaled(share).replace(note=self.number)
        return book.exchanged(split | whole, Book.join([pieces.scaled(1 - share), own]))

    def shows_in(self, book: Book) -> np.ndarray:
        return self.mask(book) | ((book.source == self.source) & (self.map.under(book) > _VISIBLE))

    def to_json(self) -> dict[str, Any]:
        place = {"time": [self.start, self.end], "midi": self.midi, "hz": self.frequency, "copy": self.copy}
        sound = {"line": self.line, "map": self.map.to_json(), "levels": base64.b64encode(self.levels).decode()}
        return place | {"source": self.source} | sound

    @classmethod
    def from_json(cls, data: Any) -> NoteShare:
        start, end, hz, *line = map(float, (*data["time"], data["hz"], *data["line"]))
        midi, copy = int(data["midi"]), int(data["copy"])
        sound = 0 <= start < end < 1e6 and 0 <= midi < 128 and 0 < hz < math.inf and 0 <= copy < COPIES
        if not (sound and line and all(-50 < pitch < 200 for pitch in line)):
            raise ValueError
        source, levels = int(np.int32(data.get("source", 0))), base64.b64decode(data.get("levels", ""))
        if len(levels) not in (0, math.ceil(len(line) / LEVEL_FRAMES) * HARMONICS):
            raise ValueError
        return cls(start, end, midi, hz, copy, tuple(line), ShareMap.from_json(data["map"]), levels, source=source)
