"""Stretching some parts of the sound, and moving the rest along untouched."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from scatter_app.atoms.book import GATE_RAMP, Book
from scatter_app.atoms.cutting import within
from scatter_app.structure.beats import Beat
from scatter_app.transform_kit.base import Context, Transform
from scatter_app.transform_kit.reach import Reach
from scatter_app.transform_kit.splicing import LEAD, Part, Splice, Splicing, frames_in_scope
from scatter_app.transform_kit.time_map import TimeMap
from scatter_app.warp.seams import in_phase

_ROW_OVERHANG = 1.15
"""The fragments of an atom that is split in time reach this much further than it did."""
_CORNERS_OF_A_CURVE = 129


class Resplicing(Splicing):
    """What lies between the parts of its splice goes through `inner`, which must move it as the splice's map does."""

    def __init__(self, inner: Transform) -> None:
        self.inner = inner

    def apply(self, book: Book, context: Context) -> Book:
        return self._joined(book, context, self._heard)

    def sketch(self, book: Book, context: Context) -> Book:
        return self._joined(book, context, self.inner.sketch)

    def _heard(self, book: Book, context: Context) -> Book:
        return self.inner.apply(book, context)

    def _joined(self, book: Book, context: Context, change: Callable[[Book, Context], Book]) -> Book:
        splice, (first, last) = context.once(self.splice), book.support
        pieces = self.kept(book, context)
        for start, end in splice.warped:
            if (near := (last > start - GATE_RAMP) & (first < end)).any():
                edges = splice.time_map(np.array([start, end])) - LEAD
                pieces.append(within(change(book if near.all() else book.take(near), context), *edges.tolist()))
        return Book.join([book.take(slice(0)), *pieces])

    def reach(self, reach: Reach, context: Context) -> Reach:
        rows = (
            reach.within(start - GATE_RAMP, end).lengthened(_ROW_OVERHANG)
            for start, end in context.once(self.splice).warped
        )
        return Reach.join([super().reach(reach, context), *(self.inner.reach(each, context) for each in rows)])

    def growth(self, context: Context) -> float:
        return self.inner.growth(context)

    def retune(self, hz: np.ndarray, times: np.ndarray, context: Context) -> np.ndarray:
        return np.where(self._warps(times, context), self.inner.retune(hz, times, context), hz)

    def pace(self, times: np.ndarray, context: Context) -> Any:
        return np.where(self._warps(times, context), self.inner.pace(times, context), 1.0)

    def _warps(self, times: np.ndarray, context: Context) -> np.ndarray:
        return np.searchsorted(np.ravel(context.once(self.splice).warped), times, side="right") % 2 == 1


class _Rippled(Resplicing):
    def __init__(self, inner: Transform) -> None:
        super().__init__(inner)
        self.name = inner.name

    def neutral(self, context: Context) -> bool:
        first, end = frames_in_scope(context, self.name)
        return first == end or self.inner.neutral(context)

    def splice(self, context: Context) -> Splice:
        (first, end), book, rate = frames_in_scope(context, self.name), context.entering, context.entering.sample_rate
        before = np.linspace(first, end, _CORNERS_OF_A_CURVE if context.curves else 2) / rate
        after = self.inner.retime(before, context)
        count = max(round((after[-1] - after[0]) * rate), 1)
        after = (first + (after - after[0]) / (after[-1] - after[0]) * count) / rate
        start, stop = before[0] if first else -math.inf, before[-1] if end < book.frames else math.inf
        parts = (Part(-math.inf, start), Part(stop, math.inf, after[-1] - before[-1]))
        kept = tuple(part for part in parts if part.start < part.end)
        return Splice(kept, TimeMap(before, after), book.frames + count - (end - first), ((start, stop),))

    def _heard(self, book: Book, context: Context) -> Book:
        ((start, end),), pace = context.once(self.splice).warped, self.inner.pace(np.zeros(1), context)
        for seam, inward in () if context.curves else ((start, (end - start) / 2), (end, (start - end) / 2)):
            if math.isfinite(seam):
                book = in_phase(book, seam, inward, pace, context)
        return super()._heard(book, context)

    def rebeat(self, beat: Beat | None, context: Context) -> Beat | None:
        whole = not context.once(self.splice).parts
        return self.inner.rebeat(beat, context) if whole else super().rebeat(beat, context)


@cache
def rippled(transform: Transform) -> Transform:
    """A transform that stretches its scope from the start, as one that also moves what follows along."""
    return _Rippled(transform)
