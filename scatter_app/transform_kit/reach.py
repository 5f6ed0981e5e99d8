"""Bounds on where groups of atoms can sound, so that playback transforms only those about to be heard."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from scatter_app.atoms.regions import ALWAYS


@dataclass(frozen=True, eq=False)
class Reach:
    """Rows saying that atoms of `group` may be centred from `first` to `last`, and last up to `longest` seconds.

    A group has several rows once a step has moved only some of its atoms.
    """

    group: np.ndarray
    first: np.ndarray
    last: np.ndarray
    longest: np.ndarray
    divisible: np.ndarray
    """Whether a warp may split the atoms, which it never does to grains or in a draft."""

    @staticmethod
    def join(reaches: Sequence[Reach]) -> Reach:
        if len(reaches) == 1:
            return reaches[0]
        names = ("group", "first", "last", "longest", "divisible")
        return Reach(*(np.concatenate([getattr(reach, name) for reach in reaches]) for name in names))

    @cached_property
    def hull(self) -> tuple[float, float]:
        """The times outside which all groups are silent."""
        half = self.longest / 2
        return float(np.min(self.first - half, initial=np.inf)), float(np.max(self.last + half, initial=-np.inf))

    def widened(self, seconds: float | np.ndarray) -> Reach:
        return replace(self, first=self.first - seconds, last=self.last + seconds)

    def shifted(self, seconds: float) -> Reach:
        return replace(self, first=self.first + seconds, last=self.last + seconds)

    def lengthened(self, factor: float = 1.0, at_least: float = 0.0) -> Reach:
        return replace(self, longest=np.maximum(self.longest * factor, at_least))

    def within(self, start: float, end: float) -> Reach:
        """The rows that may have a centre in this range, be it only that of a fragment of one of their atoms."""
        return self if (start, end) == ALWAYS else self.take(self.touches(start, end))

    def of_groups(self, groups: Collection[int]) -> Reach:
        return self.take(np.isin(self.group, list(groups), kind="table"))

    def at_least_as_long_as(self, other: Reach) -> Reach:
        """For a reach with one row for each group, in order, and one with some of those groups."""
        rows = np.searchsorted(self.group, other.group)
        if (self.longest[rows] >= other.longest).all():
            return self
        longest = self.longest.copy()
        np.maximum.at(longest, rows, other.longest)
        return replace(self, longest=longest)

    def take(self, rows: np.ndarray) -> Reach:
        return Reach(self.group[rows], self.first[rows], self.last[rows], self.longest[rows], self.divisible[rows])

    def union(self, other: Reach) -> Reach:
        """Both sets of rows, with those of a group that overlap made one."""
        if not len((both := Reach.join([self, other])).group):
            return self
        both = both.take(np.lexsort((both.first, both.group)))
        group, first, last, longest = both.group, both.first, both.last, both.longest
        starts = np.flatnonzero(np.r_[True, (group[1:] != group[:-1]) | (first[1:] > last[:-1])])
        last, longest = np.maximum.reduceat(last, starts), np.maximum.reduceat(longest, starts)
        return Reach(group[starts], first[starts], last, longest, np.logical_or.reduceat(both.divisible, starts))

    def sounding(self, start: float, end: float) -> list[int]:
        """The groups that may be heard from `start` to `end`, in order."""
        if end < self.hull[0] or start > self.hull[1]:
            return []
        return sorted(set(self.group[self.touches(start, end)].tolist()))

    def touches(self, start: float, end: float) -> np.ndarray:
        half = self.longest / 2
        return (self.last + half >= start) & (self.first - half <= end)
