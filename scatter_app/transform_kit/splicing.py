"""What the steps that cut the sound and join it again have in common."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import GATE_RAMP, Book
from scatter_app.atoms.cutting import within
from scatter_app.atoms.regions import Range
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.beats import BEATS_IN_A_BAR, Beat
from scatter_app.transform_kit.base import TIMELINE, Context, Transform
from scatter_app.transform_kit.parameters import Switch
from scatter_app.transform_kit.reach import Reach
from scatter_app.transform_kit.time_map import Footprint, Slide, TimeMap

LEAD = GATE_RAMP / 2
"""A seam's crossfade ends at the seam, so that an attack there is whole on one side and absent from the other."""
FOLLOW = Switch("follow", "Follow", False, "Its times are those of the source, wherever earlier steps have put them.")


class Part(NamedTuple):
    """A stretch of the entering sound that is kept as it is, `shift` seconds later. Its ends may be infinite."""

    start: float
    end: float
    shift: float = 0.0


class Splice(NamedTuple):
    parts: tuple[Part, ...]
    """In order."""
    time_map: TimeMap
    frames: int
    warped: tuple[Range, ...] = ()
    """The stretches between the parts that are stretched to follow the map. Any others are dropped."""


class Splicing(Transform):
    """It acts on the whole sound, and its scope only says when."""

    group = TIMELINE
    ripples = True

    def splice(self, context: Context) -> Splice:
        raise NotImplementedError

    def apply(self, book: Book, context: Context) -> Book:
        return Book.join([book.take(slice(0)), *self.kept(book, context)])

    def kept(self, book: Book, context: Context) -> list[Book]:
        pieces = ((within(book, start - LEAD, end - LEAD), by) for start, end, by in context.once(self.splice).parts)
        return [piece.replace(time=piece.time + shift) if shift else piece for piece, shift in pieces if len(piece)]

    def reach(self, reach: Reach, context: Context) -> Reach:
        parts = context.once(self.splice).parts
        moved = (reach.within(start - GATE_RAMP, end).shifted(shift) for start, end, shift in parts)
        return Reach.join([reach.take(np.zeros(0, np.intp)), *moved])

    def footprint(self, context: Context) -> Footprint | None:
        splice = context.once(self.splice)
        if not (parts := splice.parts):
            return None
        ends = [-math.inf, *(end for part in parts for end in part[:2]), math.inf]
        seams = [(end, end) for end in ends if math.isfinite(end)]
        gaps = [(start, end) for start, end in zip(ends[::2], ends[1::2], strict=True) if start < end]
        edges = np.array([(one.end + other.start) / 2 for one, other in pairwise(parts)])
        shifts = np.array([part.shift for part in parts])
        worked = tuple((start - GATE_RAMP, end) for start, end in (*seams, *splice.warped))
        return Footprint(worked, tuple(gaps), Slide(edges, shifts) if shifts.any() else None)

    def leaving(self, context: Context) -> Book:
        return context.entering.replace(seconds=context.once(self.splice).frames / context.entering.sample_rate)

    def time_map(self, context: Context) -> TimeMap:
        return context.once(self.splice).time_map

    def retime(self, times: np.ndarray, context: Context) -> np.ndarray:
        return self.time_map(context)(times)

    def retune(self, hz: np.ndarray, times: np.ndarray, context: Context) -> np.ndarray:
        return hz

    def rebeat(self, beat: Beat | None, context: Context) -> Beat | None:
        """The grid stays with the first part of the sound."""
        parts = [part for part in context.once(self.splice).parts if part.end > 0]
        if beat is None or not parts:
            return beat
        return replace(beat, first=(beat.first + parts[0].shift) % (BEATS_IN_A_BAR * beat.seconds))


def frames_in_scope(context: Context, name: str) -> tuple[int, int]:
    """The first frame of the scope, and the one after its last. A typed range must hold some."""
    book, typed = context.entering, context.given.time
    first, end = (min(round(time * book.sample_rate), book.frames) for time in context.span)
    if first == end and typed is not None and context.given.selection is None:
        words = "..".join(f"{time:g}" if math.isfinite(time) else "" for time in typed)
        inside = 0 < typed[0] < book.seconds
        fault = "is shorter than a sample" if inside else f"lies outside the sound, which lasts {book.seconds:.3f} s"
        raise ScatterError(f"{name}: time={words} {fault}")
    return first, end


def entering_times(context: Context, times: np.ndarray) -> np.ndarray:
    """Times among the values of a step that has `FOLLOW`."""
    return context.from_source(times) if context[FOLLOW.name] else times
