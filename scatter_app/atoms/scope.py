"""Scopes: the share of the sound that a step acts on."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.cutting import Pieces
from scatter_app.atoms.keys import key_named, name_of
from scatter_app.atoms.regions import ALWAYS, Range, Ranges, range_to_json
from scatter_app.atoms.selection import Selection, open_ended
from scatter_app.atoms.units import number_in
from scatter_app.runtime.errors import ScatterError

RANGE_COLUMNS = {
    "time": "time",
    "freq": "frequency",
    "duration": "duration",
    "level": "level",
    "interference": "interference",
}
_UNITS = {"time": "s", "freq": "Hz", "duration": "s", "level": "dB", "interference": ""}
SCOPE_KEYS = (*RANGE_COLUMNS, "kind", "note", "edges", "selection")
EDGES = ("exact", "atoms")
_MOST = 0.7
"""Where this part of a book is near a selection, to judge the rest too is quicker than to copy that part."""


class Division(NamedTuple):
    """A book divided by a scope. It sounds as its `untouched` atoms, `inside` and `offcuts` together."""

    inside: Book
    offcuts: Book
    """What lies outside of the atoms that were cut."""
    untouched: np.ndarray
    """The mask of the atoms that lie wholly outside."""


@dataclass(frozen=True)
class Scope:
    """What meets every condition given: ranges in s, Hz, s and dB, some kinds, and a drawn selection."""

    time: Range | None = None
    freq: Range | None = None
    duration: Range | None = None
    level: Range | None = None
    interference: Range | None = None
    kind: frozenset[Kind] | None = None
    selection: Selection | None = None
    edges: str = "exact"
    """With "exact", an atom across an edge in time or frequency is cut there. With "atoms" it goes by its centre."""
    note: tuple[int, float] | None = None
    """A key and a second of the source. A project puts that note's share in `selection` in its place."""

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> Scope:
        """Read ranges ("1..2.5", "..800" or a pair with None for an open end) and kinds ("tonal+transient")."""
        fields: dict[str, Any] = {}
        for key, value in settings.items():
            if key not in SCOPE_KEYS:
                raise ScatterError(f"unknown scope key '{key}'; the keys are {', '.join(SCOPE_KEYS)}")
            if value is None:
                continue
            if key == "kind":
                fields[key] = _kinds(value)
            elif key == "note":
                fields[key] = _note(value)
            elif key == "edges":
                fields[key] = _edges(value)
            elif key == "selection":
                fields[key] = value if isinstance(value, Selection) else Selection.from_json(value)
            else:
                fields[key] = _range(key, value)
        return cls(**fields)

    @property
    def everything(self) -> bool:
        return all(getattr(self, key) is None for key in SCOPE_KEYS if key != "edges")

    @property
    def cuts_in_frequency(self) -> bool:
        drawn = self.selection is not None and self.selection.cuts_in_frequency
        return self.edges == "exact" and (drawn or self.freq is not None)

    def divide(self, book: Book, *, in_frequency: bool = True, with_inside: bool = True) -> Division:
        """Unless `in_frequency`, only edges in time are cut, which makes far fewer pieces.

        Unless `with_inside`, what is inside is not copied out.
        """
        nothing = book.take(slice(0))
        if self.edges == "atoms" or (self.time, self.freq, self.selection) == (None, None, None):
            chosen = self.mask(book)
            return Division(book.take(chosen) if with_inside else nothing, nothing, ~chosen)
        eligible = replace(self, time=None, freq=None, selection=None).mask(book)
        near = eligible if self.selection is None else eligible & self.selection.near(book)
        few_others = np.count_nonzero(near) > _MOST * len(book) and eligible.all()
        rows = np.flatnonzero(eligible if few_others else near)
        pieces = Pieces(book if len(rows) == len(book) else book.take(rows), in_frequency=in_frequency)
        inside = self._shape(book.seconds).cut(pieces)
        untouched = np.ones(len(book), dtype=bool)
        untouched[rows[pieces.rows[inside]]] = False
        if untouched.all():
            return Division(nothing, nothing, untouched)
        offcuts = ~inside & ~untouched[rows[pieces.rows]]
        return Division(pieces.take(inside) if with_inside else nothing, pieces.take(offcuts), untouched)

    def as_selection(self, seconds: float) -> Selection:
        """All of its conditions as regions, in a sound that lasts `seconds`."""
        selection = self._shape(seconds)
        for key in ("duration", "level", "interference"):
            if (bounds := getattr(self, key)) is not None:
                selection = selection.then("intersect", Ranges.of(**{key: bounds}))
        for kind in sorted(set(Kind) - self.kind) if self.kind is not None else ():
            selection = selection.then("subtract", Ranges.of(kind=(float(kind), float(kind))))
        return selection

    def _shape(self, seconds: float) -> Selection:
        """The conditions that have edges."""
        if self.selection is not None and self.time is None and self.freq is None:
            return self.selection
        return _within_box(self.selection, open_ended(self.time or ALWAYS, seconds), self.freq or ALWAYS)

    def mask(self, book: Book) -> np.ndarray:
        """The atoms in scope, going by their centres."""
        chosen = np.ones(len(book), dtype=bool)
        for key, column in RANGE_COLUMNS.items():
            if (bounds := getattr(self, key)) is not None:
                low, high = bounds
                # The atoms that make a sound's first instant have centres before 0, and belong to it.
                values = np.clip(book.time, 0, book.seconds) if key == "time" else getattr(book, column)
                chosen &= (values >= low) & (values <= high)
        if self.kind is not None:
            chosen &= np.array([kind in self.kind for kind in Kind])[book.kind]
        if self.selection is not None:
            chosen &= self.selection.mask(book)
        return chosen

    def to_json(self) -> dict[str, Any]:
        """What `Scope.of` reads back."""
        data: dict[str, Any] = {}
        for key in RANGE_COLUMNS:
            if (bounds := getattr(self, key)) is not None:
                data[key] = range_to_json(bounds)
        if self.kind is not None:
            data["kind"] = [kind.name.lower() for kind in sorted(self.kind)]
        if self.note is not None:
            data["note"] = f"{name_of(self.note[0])}@{self.note[1]!r}"
        if self.edges != "exact":
            data["edges"] = self.edges
        if self.selection is not None:
            data["selection"] = self.selection.to_json()
        return data


@lru_cache(1024)
def _within_box(selection: Selection | None, time: Range, hz: Range) -> Selection:
    limits = {"time": time, "frequency": (hz[0] if hz[0] > 0 else -math.inf, hz[1])}
    box = Ranges.of(**{measure: bounds for measure, bounds in limits.items() if bounds != ALWAYS})
    return Selection.of(box) if selection is None else selection.then("intersect", box)


def _note(value: Any) -> tuple[int, float]:
    try:
        name, time = value.split("@") if isinstance(value, str) else value
        key, seconds = key_named(str(name).strip()), number_in("s", time)
    except (TypeError, ValueError, OverflowError):
        key, seconds = None, 0.0
    if key is None or not 0 <= seconds < math.inf:
        raise ScatterError(f"note={value} is not a key at a second of the source; write it as C#4@1.25")
    return key, seconds


def _edges(value: Any) -> str:
    if (word := str(value).strip().lower()) not in EDGES:
        raise ScatterError(f"edges={value} is neither exact nor atoms")
    return word


def _range(key: str, value: Any) -> Range:
    try:
        low, high = (part.strip() or None for part in value.split("..")) if isinstance(value, str) else value
        unit = _UNITS[key]
        bounds = (
            -math.inf if low is None else number_in(unit, low),
            math.inf if high is None else number_in(unit, high),
        )
    except (TypeError, ValueError, OverflowError):
        raise ScatterError(f"{key}={value} is not a range; write it as 1..2.5, ..800 or 0.1..") from None
    if not bounds[0] <= bounds[1]:
        raise ScatterError(f"{key}={value} is not a range from low to high")
    return bounds


def _kinds(value: Any) -> frozenset[Kind]:
    try:
        names = value.split("+") if isinstance(value, str) else value
        return frozenset(name if isinstance(name, Kind) else Kind[name.strip().upper()] for name in names)
    except (KeyError, TypeError, AttributeError):
        typed = "+".join(map(str, value)) if isinstance(value, list) else value
        raise ScatterError(f"kind={typed} is not tonal, transient or residual (join several with +)") from None
