"""Selections drawn on the picture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book


@dataclass(frozen=True)
class Selection:
    """The atoms whose centres lie in any of `boxes`, each (start s, end s, low Hz, high Hz)."""

    boxes: tuple[tuple[float, ...], ...] = ()

    def mask(self, book: Book) -> np.ndarray:
        """Which atoms are selected. Each is judged alone, so any part of a book, or residual grains, may be asked."""
        chosen = np.zeros(len(book), dtype=bool)
        for start, end, low, high in self.boxes:
            chosen |= (book.time >= start) & (book.time <= end) & (book.frequency >= low) & (book.frequency <= high)
        return chosen

    def to_json(self) -> Any:
        return [list(box) for box in self.boxes]

    @classmethod
    def from_json(cls, data: Any) -> Selection:
        return cls(tuple(tuple(map(float, box)) for box in data))
