"""Atoms that a step carries with it: copied from a sound, or drawn."""

from __future__ import annotations

import base64
from functools import cached_property
from typing import Any

import numpy as np

from scatter_app.atoms.book import COLUMNS, Book
from scatter_app.atoms.validity import check_columns
from scatter_app.runtime.errors import ScatterError

_STORED = (
    *("time", "duration", "frequency", "weight", "chirp", "shape", "id", "kind", "interference"),
    *("carrier_frequency", "carrier_phase", "carrier_chirp", "retuned"),
)


class AtomClip:
    def __init__(self, book: Book) -> None:
        columns = {name: getattr(book, name) for name in _STORED}
        self.book = Book.of(**columns, sample_rate=book.sample_rate, seconds=book.seconds)

    @classmethod
    def of(cls, value: Any) -> AtomClip:
        """From a book, or what `to_json` wrote."""
        if isinstance(value, AtomClip | Book):
            return value if isinstance(value, AtomClip) else cls(value)
        try:
            columns = {name: np.frombuffer(base64.b64decode(value[name]), _stored_type(name)) for name in _STORED}
            columns["weight"] = columns["weight"].reshape(-1, value["channels"])
            check_columns(columns)
            return cls(Book.of(**columns, sample_rate=int(value["sample_rate"]), seconds=0.0))
        except (TypeError, ValueError, KeyError, IndexError, OverflowError):
            raise ScatterError("the atoms to insert are not readable") from None

    def to_json(self) -> dict[str, Any]:
        return {"sample_rate": self.book.sample_rate, "channels": self.book.channels, **self._texts}

    @cached_property
    def _texts(self) -> dict[str, str]:
        columns = {name: getattr(self.book, name).astype(_stored_type(name)) for name in _STORED}
        return {name: base64.b64encode(column.tobytes()).decode() for name, column in columns.items()}


def _stored_type(name: str) -> np.dtype:
    return np.dtype(COLUMNS[name]).newbyteorder("<")
