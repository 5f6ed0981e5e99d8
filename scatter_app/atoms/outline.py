"""A part of the time-frequency plane, as the stretches of time that it covers at each frequency."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np


class Outline:
    """`borders` are rising frequencies. `rows` has, for each band between two of them, the rising times at which the
    part begins and ends in turn."""

    def __init__(self, borders: np.ndarray, rows: Sequence[np.ndarray]) -> None:
        self.borders = borders
        self._edges = np.full((len(rows) + 2, max(2, *map(len, rows))), np.inf)
        for number, row in enumerate(rows, 1):
            self._edges[number, : len(row)] = row

    @classmethod
    def box(cls, time: tuple[float, float], hz: tuple[float, float] = (-np.inf, np.inf)) -> Outline:
        return cls(np.array(hz), [np.array(time)])

    @property
    def full_band(self) -> bool:
        return not np.isfinite(self.borders).any()

    def edges_at(self, hz: np.ndarray) -> np.ndarray:
        """A row of times for each frequency, filled up with infinity."""
        return self._edges[np.searchsorted(self.borders, hz)]

    def crosses(self, start: np.ndarray, end: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Whether, at some time within each of these boxes, some of its frequencies are covered and others are not."""
        times, changes = self._changes
        left, right = np.searchsorted(times, start), np.searchsorted(times, end) + 1
        bottom, top = np.searchsorted(self.borders, low), np.searchsorted(self.borders, high)
        return changes[top, right] - changes[bottom, right] - changes[top, left] + changes[bottom, left] > 0

    @cached_property
    def _changes(self) -> tuple[np.ndarray, np.ndarray]:
        """Every time that is an edge, and a summed-area table of the cells that differ from the one below."""
        times = np.unique(self._edges[np.isfinite(self._edges)])
        covered = np.array([np.searchsorted(row, np.r_[-np.inf, times], side="right") % 2 for row in self._edges])
        differs = covered[1:] != covered[:-1]
        return times, np.pad(differs.cumsum(axis=0).cumsum(axis=1), ((1, 0), (1, 0)))


def merged(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Stretches of time with those that overlap made one, as rows of (start, end)."""
    if not len(starts):
        return np.zeros((0, 2))
    order = np.argsort(starts)
    starts, ends = starts[order], np.maximum.accumulate(ends[order])
    apart = starts[1:] > ends[:-1]
    return np.stack([starts[np.r_[True, apart]], ends[np.r_[apart, True]]], axis=1)
