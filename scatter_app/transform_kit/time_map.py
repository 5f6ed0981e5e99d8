"""Where moments go when a step moves the whole sound along."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.regions import Range

HAIR = 1e-6
"""What is cut out shrinks to this many seconds, and silence grows out of as many. So every map can be undone, and a
place in inserted silence has a time of the source like any other."""


@dataclass(frozen=True, eq=False)
class TimeMap:
    """Straight lines between corners, which rise both `before` and `after`. Beyond them, time runs at its own speed."""

    before: np.ndarray
    after: np.ndarray

    @classmethod
    def through(cls, corners: Iterable[tuple[float, float]]) -> TimeMap:
        before, after = np.array(list(corners) or [(0.0, 0.0)], dtype=np.float64).T
        return cls(before, after)

    def __call__(self, times: np.ndarray) -> np.ndarray:
        return np.interp(times, self.before, self.after) + (times - np.clip(times, self.before[0], self.before[-1]))

    def back(self, times: np.ndarray) -> np.ndarray:
        return TimeMap(self.after, self.before)(times)


class Slide(NamedTuple):
    """Moves what lies between each two `edges` by some seconds. There is one more of `shifts` than of `edges`."""

    edges: np.ndarray
    shifts: np.ndarray

    def at(self, times: np.ndarray) -> np.ndarray:
        return self.shifts[np.searchsorted(self.edges, times)]

    def then(self, other: Slide) -> Slide:
        met = other.edges[:, None] - self.shifts
        edges = np.union1d(self.edges, met[np.searchsorted(self.edges, met) == np.arange(len(self.shifts))])
        bounds = np.r_[edges.min(initial=0) - 1, edges, edges.max(initial=0) + 1]
        middles = (bounds[1:] + bounds[:-1]) / 2
        return Slide(edges, self.at(middles) + other.at(middles + self.at(middles)))

    def origin(self, span: Range) -> Range:
        """The times outside which nothing is moved into `span`."""
        low, high = np.r_[-np.inf, self.edges], np.r_[self.edges, np.inf]
        starts, ends = np.maximum(span[0] - self.shifts, low), np.minimum(span[1] - self.shifts, high)
        met = starts <= ends
        return float(starts[met].min(initial=np.inf)), float(ends[met].max(initial=-np.inf))


class Footprint(NamedTuple):
    """What a step on the whole sound does where, so that its picture needs no copy of a song's atoms."""

    worked: tuple[Range, ...]
    """The atoms that are heard in these must go through the step."""
    dropped: tuple[Range, ...] = ()
    """The others that are heard in these are removed."""
    slide: Slide | None = None
    """All the rest is only moved so."""
