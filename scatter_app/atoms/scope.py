"""Scopes: which atoms a step acts on."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.regions import Range, range_to_json
from scatter_app.atoms.selection import Selection
from scatter_app.runtime.errors import ScatterError

RANGE_COLUMNS = {
    "time": "time",
    "freq": "frequency",
    "duration": "duration",
    "level": "level",
    "interference": "interference",
}
SCOPE_KEYS = (*RANGE_COLUMNS, "kind", "selection")


@dataclass(frozen=True)
class Scope:
    """The atoms that meet every condition given: ranges in s, Hz, s and dB, some kinds, and a drawn selection."""

    time: Range | None = None
    freq: Range | None = None
    duration: Range | None = None
    level: Range | None = None
    interference: Range | None = None
    kind: frozenset[Kind] | None = None
    selection: Selection | None = None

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
            elif key == "selection":
                fields[key] = value if isinstance(value, Selection) else Selection.from_json(value)
            else:
                fields[key] = _range(key, value)
        return cls(**fields)

    @property
    def everything(self) -> bool:
        return all(getattr(self, key) is None for key in SCOPE_KEYS)

    def mask(self, book: Book) -> np.ndarray:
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
        if self.selection is not None:
            data["selection"] = self.selection.to_json()
        return data


def _range(key: str, value: Any) -> Range:
    try:
        low, high = (part.strip() or None for part in value.split("..")) if isinstance(value, str) else value
        bounds = (-math.inf if low is None else float(low), math.inf if high is None else float(high))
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
        raise ScatterError(f"kind={value} is not tonal, transient or residual (join several with +)") from None
