"""A residual and a table of atoms, worked on a segment at a time by several threads.

Segments are worked on in two passes, the even ones and then the odd ones. Those that run together never touch the same
samples or atoms, so the result does not depend on the number of threads.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.general import table as t
from scatter_app.pursuit.general.adaptive import Strengths
from scatter_app.pursuit.general.fitting import sweep
from scatter_app.pursuit.general.grids import grids_of
from scatter_app.pursuit.general.scan import Scanner
from scatter_app.pursuit.general.waveforms import room_for
from scatter_app.pursuit.settings import Settings
from scatter_app.pursuit.thread_pool import ThreadPool
from scatter_app.pursuit.weighting import Weighting
from scatter_app.runtime.errors import ScatterError

SEGMENT = 2**15
_BLOCK = 2**16
_FAR_UNDER = 0.5
_MOST_SKIPS = 5
"""A grid whose best score was far under the floor is not correlated again for up to this many searches."""


@dataclass
class Segment:
    """A range of centres, and the atoms in it and around it."""

    number: int
    start: int
    end: int
    table: np.ndarray
    own: np.ndarray
    """The rows whose centres are in the range."""
    wave: np.ndarray


class Workbench:
    def __init__(self, sound: Sound, settings: Settings, pool: ThreadPool) -> None:
        self.sound, self.pool = sound, pool
        grids = grids_of(settings.atoms, sound.sample_rate)
        if not grids:
            raise ScatterError(f"the dictionary '{settings.atoms.name}' has learned no atoms that suit this sound")
        self.longest = max(max(grid.size for grid in grids), 16)
        self.shortest = min(grid.duration for grid in grids)
        # Atoms near the ends reach beyond the sound, where it counts as silence.
        self.origin, self._gain = 2 * self.longest, t.unit_gain(sound)
        self.residual = np.zeros((sound.channels, sound.frames + 2 * self.origin), np.float32)
        self._inside = self.residual[:, self.origin : self.origin + sound.frames]
        self.table = t.new_table(0, sound.channels)
        self.resynthesize()
        self.total = self.energy()
        self.goal = self.total * 10 ** (-settings.srr / 10)
        self.source = self.residual.copy() if settings.interference else self.residual
        self._adaptive = None
        if settings.interference:
            strengths = Strengths(self.source, self.origin, self.longest, settings.interference)
            self._adaptive = np.zeros_like(self.residual), strengths
        weighting = Weighting(self._inside.T, sound.sample_rate) if settings.weighting == "perceptual" else None
        self._scanners = [
            Scanner(grid, n, weighting, sound, self.origin, settings.method) for n, grid in enumerate(grids)
        ]
        span = sound.frames + 2 * self.longest
        least = max(SEGMENT, 2 * self.longest + 8)
        count = span // least // 4 * 4 or span // least or 1
        self._edges = (np.linspace(0, span, count + 1).astype(int) - self.longest).tolist()
        self._highest = np.full((count, len(grids)), np.inf)
        self._skips = np.zeros((count, len(grids)), int)

    def energy(self) -> float:
        """Of the residual, within the sound."""
        blocks = (self._inside[:, start : start + _BLOCK] for start in range(0, self.sound.frames, _BLOCK))
        return sum(float(np.square(block).sum()) for block in blocks)

    def strengths(self, table: np.ndarray) -> np.ndarray:
        """How much each atom is to heed its interference."""
        return np.zeros(len(table)) if self._adaptive is None else self._adaptive[1].at(table[:, t.CENTRE])

    def book(self) -> Book:
        return t.to_book(self.table, self.sound, self._gain)

    def resynthesize(self) -> None:
        """Make the residual afresh with the renderer's synthesis, so that rounding cannot pile up."""
        self.residual[:] = 0
        np.ldexp(self.sound.samples.T, -round(math.log2(self._gain)), out=self._inside)
        book = t.to_book(self.table, self.sound)

        def subtract(start: int) -> None:
            part = self.residual[:, start : start + _BLOCK]
            part -= synthesize(book, start - self.origin, part.shape[1]).T

        self.pool.map(subtract, range(0, self.residual.shape[1] if len(book) else 0, _BLOCK))

    def each_segment(self, work: Callable[..., np.ndarray | None]) -> None:
        """`work` may change a segment's atoms in place and return new ones. Those that end silent are dropped."""
        old, reach = len(self.table), self.longest // 2
        for parity in (0, 1):
            order = np.argsort(self.table[:, t.CENTRE], kind="stable")
            centres = self.table[order, t.CENTRE]

            def on(number: int, order: np.ndarray = order, centres: np.ndarray = centres) -> np.ndarray | None:
                start, end = self._edges[number : number + 2]
                rows = np.sort(order[slice(*np.searchsorted(centres, (start - reach, end + reach)))])
                table = self.table[rows]
                own = np.flatnonzero((table[:, t.CENTRE] >= start) & (table[:, t.CENTRE] < end))
                new = work(Segment(number, start, end, table, own, room_for(self.longest)))
                self.table[rows] = table
                return new

            found = [new for new in self.pool.map(on, range(parity, len(self._edges) - 1, 2)) if new is not None]
            self.table = np.concatenate([self.table, *found]) if found else self.table
        if len(self.table) > old:
            self.table[old:] = self.table[old + np.argsort(-self.table[old:, t.PRIORITY], kind="stable")]
        if not (sounding := self.table[:, t.WEIGHTS :].any(axis=1)).all():
            self.table = self.table[sounding]

    def search(self, segment: Segment, floor: float) -> np.ndarray:
        """The segment's peaks above `floor` on all grids, highest first."""
        if self._adaptive is not None:
            part = slice(max(self.origin + segment.start - self.longest, 0), self.origin + segment.end + self.longest)
            self._adaptive[0][:, part] = self.source[:, part] - self.residual[:, part]
        found = [segment.table[:0]]
        highest = self._highest[segment.number]
        skips = self._skips[segment.number]
        for number, scanner in enumerate(self._scanners):
            if highest[number] < _FAR_UNDER * floor and skips[number] < _MOST_SKIPS:
                skips[number] += 1
                continue
            self.pool.check()
            peaks, highest[number] = scanner.peaks(self.residual, self._adaptive, segment.start, segment.end, floor)
            found, skips[number] = found + peaks, 0
        listed = np.concatenate(found)
        return listed[np.argsort(-listed[:, t.PRIORITY], kind="stable")]

    @property
    def highest(self) -> float:
        """The highest score that the latest searches saw."""
        return float(self._highest.max())

    def survey(self) -> float:
        """Search everything for the highest score."""
        self._skips[:] = _MOST_SKIPS
        self.each_segment(lambda segment: self.search(segment, math.inf))
        return self.highest

    def sweep(self, segment: Segment, table: np.ndarray, overshoot: float, penalty: float = 0.0) -> float:
        self.pool.check()
        return sweep(self.residual, self.origin, table, overshoot, penalty, segment.wave)

    def sweep_all(self, overshoot: float, penalty: float = 0.0) -> float:
        """Correct every atom's weights once. Returns the energy of the corrections."""
        moved = np.zeros(len(self._edges))

        def work(segment: Segment) -> None:
            own = segment.table[segment.own]
            moved[segment.number] = self.sweep(segment, own, overshoot, penalty)
            segment.table[segment.own] = own

        self.each_segment(work)
        return float(moved.sum())

    def merge_repeats(self) -> None:
        """One row for all the times that an atom was taken, where it first was."""
        _, firsts, atom = np.unique(self.table[:, t.PLACE], return_index=True, return_inverse=True)
        if len(firsts) < len(self.table):
            for column in range(t.WEIGHTS, self.table.shape[1]):
                self.table[firsts, column] = np.bincount(atom, self.table[:, column])
            self.table = self.table[np.sort(firsts)]
