"""Selections made on the picture.

A selection judges each atom alone, so it can be asked about any part of a book, and about grains of the residual.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.regions import REGIONS, Grains, Picked, Ranges, Region
from scatter_app.runtime.errors import ScatterError

OPERATIONS = ("add", "subtract", "intersect", "toggle")


@dataclass(frozen=True)
class Selection:
    """Starts empty, and applies each (operation, region) in turn."""

    parts: tuple[tuple[str, Region], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.parts)

    @classmethod
    def of(cls, region: Region) -> Selection:
        return cls((("add", region),))

    def then(self, operation: str, region: Region) -> Selection:
        return Selection((*self.parts, (operation, region)))

    def inverted(self) -> Selection:
        return self.then("toggle", Ranges())

    def by_region(self) -> Selection:
        """Without the ids of atoms, which mean nothing after another analysis."""
        return Selection(
            tuple((how, replace(each, ids=None) if isinstance(each, Picked) else each) for how, each in self.parts)
        )

    def followed(self, atoms: Book) -> Selection:
        """This selection after further steps, which have made `atoms` of those that it picked."""
        ids, times = np.zeros(0, np.int64), list[float]()
        for operation, region in self.parts:
            if not isinstance(region, Picked) or region.grains is None or operation not in ("add", "subtract"):
                return Selection.of(Picked.of(atoms))
            if operation == "add":
                ids, times = np.r_[ids, region.grains.ids], [*times, *region.grains.times]
            else:
                ids = ids[~region.grains.holds(ids)]
        return Selection.of(Picked.with_grains(atoms, Grains.of(ids, (min(times, default=0), max(times, default=0)))))

    @property
    def span(self) -> tuple[float, float]:
        """The times outside which no centre is selected. They may be infinite."""
        spans = [region.span for operation, region in self.parts if operation in ("add", "toggle")]
        return min((span[0] for span in spans), default=0.0), max((span[1] for span in spans), default=0.0)

    def mask(self, book: Book) -> np.ndarray:
        chosen = np.zeros(len(book), dtype=bool)
        start, end = self.span
        if len(book) and (math.isinf(start + end) or not (book.time.min() > end or book.time.max() < start)):
            for operation, region in self.parts:
                inside = region.mask(book)
                if operation == "add":
                    chosen |= inside
                elif operation == "toggle":
                    chosen ^= inside
                else:
                    chosen &= inside if operation == "intersect" else ~inside
        return chosen

    def to_json(self) -> list[dict[str, Any]]:
        return [{"operation": operation, "region": region.name, **region.to_json()} for operation, region in self.parts]

    @classmethod
    def from_json(cls, data: Any) -> Selection:
        try:
            parts = tuple(
                (OPERATIONS[OPERATIONS.index(each["operation"])], REGIONS[each["region"]].from_json(each))
                for each in data
            )
        except (TypeError, ValueError, KeyError, IndexError, AttributeError, OverflowError):
            raise ScatterError("the selection is not readable") from None
        return cls(parts)
