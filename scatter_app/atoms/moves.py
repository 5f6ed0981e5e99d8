"""Where steps had taken the sound when a region was drawn on it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, Protocol, TypeVar

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.cutting import Frame, Pieces
from scatter_app.atoms.regions import Points

_STEEPEST = 1e3
"""A steeper map is not a stretch but inserted silence, and one that is as much flatter is a cut."""


class Chooser(Protocol):
    def cut(self, pieces: Pieces) -> np.ndarray:
        """Cut the pieces at its edges, and return the mask of those inside."""


C = TypeVar("C", bound=Chooser)


@dataclass(frozen=True)
class Move(Generic[C]):
    """What one step did to the atoms of `sources` that are in `selection`, or to all of them.

    Each knot is (time before, time after, ratio of frequencies, Hz added). Time goes on straight beyond the ends.
    """

    knots: Points
    sources: tuple[int, ...]
    selection: C | None = None

    def moved(self, pieces: Pieces) -> np.ndarray:
        source = pieces.book.source
        moved = source == self.sources[0] if len(self.sources) == 1 else np.isin(source, self.sources)
        return moved if self.selection is None else moved & self.selection.cut(pieces)

    def retime(self, times: np.ndarray) -> np.ndarray:
        if len(self.knots) == 2:
            return self.knots[0][1] + (times - self.knots[0][0]) * self.slope
        return _along(times, self._table[0], self._table[1])

    def retime_back(self, times: np.ndarray) -> np.ndarray:
        if len(self.knots) == 2:
            return self.knots[0][0] + (times - self.knots[0][1]) / self.slope
        before, after = self._table[:2, :: 1 if self.slope > 0 else -1]
        return _along(times, after, before)

    def stretch_at(self, times: np.ndarray) -> np.ndarray | float:
        """How many times longer it makes the atoms at these times."""
        if len(self.knots) == 2:
            return abs(self.slope)
        before, after = self._table[:2]
        slopes = np.abs(np.diff(after) / np.diff(before))
        slopes[(slopes > _STEEPEST) | (slopes < 1 / _STEEPEST)] = 1
        return slopes[np.searchsorted(before[1:-1], times)]

    def retune(self, hz: np.ndarray, times: np.ndarray) -> np.ndarray:
        before, _, ratio, added = self._table
        return hz * np.interp(times, before, ratio) + np.interp(times, before, added)

    def retune_back(self, hz: np.ndarray, times: np.ndarray) -> np.ndarray:
        """As for `retune`, `times` are those before the move."""
        before, _, ratio, added = self._table
        return (hz - np.interp(times, before, added)) / np.interp(times, before, ratio)

    @cached_property
    def retimes(self) -> bool:
        return any(knot[0] != knot[1] for knot in self.knots)

    @cached_property
    def retunes(self) -> bool:
        return any(knot[2:] != (1, 0) for knot in self.knots)

    @cached_property
    def slope(self) -> float:
        return (self.knots[-1][1] - self.knots[0][1]) / (self.knots[-1][0] - self.knots[0][0])

    @cached_property
    def _table(self) -> np.ndarray:
        return np.array(self.knots).T


def _along(times: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    beyond = times - np.clip(times, before[0], before[-1])
    first, last = ((after[end + 1] - after[end]) / (before[end + 1] - before[end]) for end in (0, -2))
    return np.interp(times, before, after) + beyond * np.where(beyond < 0, first, last)


@dataclass(frozen=True)
class SourceFrame(Frame, Generic[C]):
    """The source's coordinates, taken through `moves`. What steps do now has no bearing on it."""

    moves: tuple[Move[C], ...]

    def prepare(self, pieces: Pieces) -> None:
        """Cut the pieces so that each move takes any of them whole or not at all."""
        for move in self.moves:
            if move.selection is not None:
                move.selection.cut(pieces)

    def view(self, pieces: Pieces) -> Book:
        book = pieces.book
        scale = np.abs(book.time_scale)
        # A step transposes the carrier, and only stretches an atom's distance from it.
        away = (book.frequency - book.carrier_frequency) * scale
        carrier, time, duration = book.source_frequency - away, book.source_time.copy(), book.duration / scale
        for move in self.moves:
            rows = np.flatnonzero(move.moved(pieces))
            if move.retunes:
                carrier[rows] = move.retune(carrier[rows], time[rows])
            if move.retimes:
                stretch = move.stretch_at(time[rows])
                time[rows] = move.retime(time[rows])
                duration[rows] *= stretch
                away[rows] /= stretch
        return book.replace(
            time=time,
            duration=duration,
            frequency=carrier + away,
            carrier_frequency=carrier,
            time_scale=duration / book.duration * book.time_scale,
            id=book.source_id,
            retuned=book.retuned,
        )

    def to_source(self, pieces: Pieces, rows: np.ndarray, times: np.ndarray) -> np.ndarray:
        for move in reversed(self.moves):
            if move.retimes:
                times = np.where(move.moved(pieces)[rows], move.retime_back(times), times)
        return times
