"""Atoms that a step carries with it: copied from a sound, or drawn."""

from __future__ import annotations

import base64
from functools import cached_property
from typing import Any

import numpy as np

from scatter_app.atoms.book import COLUMNS, Book
from scatter_app.atoms.regions import Range, points_from_json
from scatter_app.atoms.validity import check_columns
from scatter_app.runtime.errors import ScatterError

_STORED = (
    *("time", "duration", "frequency", "weight", "chirp", "shape", "id", "kind", "interference"),
    *("carrier_frequency", "carrier_phase", "carrier_chirp", "retuned"),
)
_OPTIONAL = ("molecule", "gate_start", "gate_end")


class AtomClip:
    """`span` is the time that was copied or drawn, which the atoms' tails reach beyond. Version 1 did not store it.

    `events` has the event of each molecule of `book`. Both are numbered afresh from 0. A single event is taken for
    `one_thing`, unless it is a `passage`, which may be a chord.
    """

    def __init__(
        self, book: Book, span: Range | None = None, events: np.ndarray | None = None, *, passage: bool = False
    ) -> None:
        book, member = book.as_source(), book.molecule >= 0
        numbers, renumbered = np.unique(book.molecule[member], return_inverse=True)
        molecule = book.molecule.copy()
        molecule[member] = renumbered
        columns = {name: getattr(book, name) for name in (*_STORED, *_OPTIONAL)} | {"molecule": molecule}
        self.book = Book.of(**columns, sample_rate=book.sample_rate, seconds=book.seconds)
        self.span = span
        self.events = np.unique(numbers if events is None else events[numbers], return_inverse=True)[1].astype(np.int32)
        self.one_thing = not (passage or self.events.any())

    @cached_property
    def heard(self) -> Range:
        """The times outside which it is silent."""
        first, last = self.book.replace().support
        return (float(first.min()), float(last.max())) if len(first) else (0.0, 0.0)

    @classmethod
    def of(cls, value: Any) -> AtomClip:
        """From a book, or what `to_json` wrote."""
        if isinstance(value, AtomClip | Book):
            return value if isinstance(value, AtomClip) else cls(value)
        try:
            names = (*_STORED, *(name for name in _OPTIONAL if name in value))
            columns = {name: np.frombuffer(base64.b64decode(value[name]), _stored_type(name)) for name in names}
            columns["weight"] = columns["weight"].reshape(-1, value["channels"])
            check_columns({name: column for name, column in columns.items() if not name.startswith("gate")})
            book = Book.of(**columns, sample_rate=int(value["sample_rate"]), seconds=0.0)
            if not (book.gate_start < book.gate_end).all():
                raise ValueError
            if value.get("span") is None:
                return cls(book)
            ((start, end),) = points_from_json([value["span"]], 2)
            events = np.array(value["events"], np.int32).reshape(len(value["events"]))
            return cls(book, (start, end), events, passage=value.get("passage") is True)
        except (TypeError, ValueError, KeyError, IndexError, OverflowError):
            raise ScatterError("the atoms to insert are not readable") from None

    def to_json(self) -> dict[str, Any]:
        about = {"sample_rate": self.book.sample_rate, "channels": self.book.channels}
        return about | {"span": self.span, "events": self.events.tolist(), "passage": not self.one_thing} | self._texts

    @cached_property
    def _texts(self) -> dict[str, str]:
        columns = {name: getattr(self.book, name).astype(_stored_type(name)) for name in (*_STORED, *_OPTIONAL)}
        return {name: base64.b64encode(column.tobytes()).decode() for name, column in columns.items()}


def _stored_type(name: str) -> np.dtype:
    return np.dtype(COLUMNS[name]).newbyteorder("<")
