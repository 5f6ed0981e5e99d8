"""The greedy methods over any dictionary, on sounds of any length.

The textbook takes one atom and then correlates again. Here a floor falls in stages. Each stage correlates once, lists
the peaks above the floor, and goes down the list, scoring each atom afresh on the true residual before it is taken.
"""

from __future__ import annotations

import math

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.pursuit.decay import Trace
from scatter_app.pursuit.general import local
from scatter_app.pursuit.general import table as t
from scatter_app.pursuit.general.fitting import take
from scatter_app.pursuit.general.high_resolution import take_resolved
from scatter_app.pursuit.general.refit import LONGEST_CHIRP_SECONDS, refit
from scatter_app.pursuit.general.waveforms import room_for
from scatter_app.pursuit.general.workbench import Segment, Workbench
from scatter_app.pursuit.settings import Settings

FALL_DB = {"mp": 2.0, "omp": 2.0, "oomp": 1.0, "hrmp": 1.5, "molecular": 1.5}
BACKLOG_DB, _MOST_WAITS = 4.0, 2
"""The floor waits while the best atom stands this far above it. Not for long: that may be one that cannot be taken."""
SHORTLIST_DB = 3.0
"""OOMP scores the peaks whose plain score is up to this far under the floor."""
OVERSHOOT = 1.5
SETTLED, ROUGHLY = (3e-5, 60), (3e-3, 6)
"""Weights are taken as projected when a sweep moves them by this part of the residual's energy, or after this many
sweeps. Only atoms that nearly span the sound need so many."""
_MOLECULE_SWEEPS = 2
_PATIENCE = 40
"""The dictionary has no more to give when this many stages gain under 0.01 dB."""


class StagedPursuit:
    def __init__(self, bench: Workbench, settings: Settings, trace: Trace) -> None:
        self._bench, self._settings, self._trace = bench, settings, trace
        self._projects = settings.method in ("omp", "oomp")
        self._most = settings.max_atoms or math.inf
        self._floor, self._energies = math.inf, [bench.total]

    def run(self) -> Book:
        bench = self._bench
        self._floor = bench.survey()
        self._descend()
        self._trim()
        # Projection lowers the residual in and around the sound together, which can raise it a little inside.
        while self._settle(*SETTLED) > bench.goal and not self._exhausted():
            self._descend()
        if len(bench.table) > self._most:
            self._keep(bench.table[: int(self._most)])
            self._settle(*SETTLED)
        self._trace(len(bench.table), bench.energy() / bench.total)
        return bench.book()

    def _exhausted(self) -> bool:
        stalled = len(self._energies) > _PATIENCE and self._energies[-1] > self._energies[-_PATIENCE] * 10**-0.001
        return stalled or len(self._bench.table) >= self._most

    def _descend(self) -> None:
        """Run stages until the goal is met, or no more can be done."""
        bench = self._bench
        settings = self._settings
        energy = self._bench.energy()
        checked = self._floor
        waits = 0
        while energy > bench.goal and not self._exhausted():
            if len(bench.table):
                self._trace(len(bench.table), energy / bench.total)
            short = 10 * math.log10(energy / bench.goal)
            # Later stages take far more atoms, and so far more of the time.
            reached = max(max(1 - short / settings.srr, 0) ** 2, len(bench.table) / self._most)
            bench.pool.done = max(bench.pool.done, 0.9 * reached)
            behind = settings.method != "hrmp" and bench.highest > self._floor * 10 ** (BACKLOG_DB / 10)
            waits = (waits + 1) % (_MOST_WAITS + 1) if behind else 0
            if not waits:
                fall = min(FALL_DB[settings.method], short + 0.1)
                self._floor = min(self._floor, max(bench.highest, self._floor / 100)) * 10 ** (-fall / 10)
            bench.each_segment(self._advance)
            if not settings.refine:
                bench.merge_repeats()
            if (energy := bench.energy()) <= bench.goal or self._floor < checked * 1e-4:
                bench.resynthesize()
                energy, checked = bench.energy(), self._floor
            self._energies.append(energy)

    def _advance(self, segment: Segment) -> np.ndarray:
        """One stage in one segment. Returns its new atoms."""
        refine = self._settings.refine
        ways = {"oomp": self._take_optimised, "hrmp": self._take_resolved, "molecular": self._take_molecules}
        new = ways.get(self._settings.method, self._take)(segment)
        if refine:
            self._refit(segment, new)
            self._refit(segment, new)
        own = np.concatenate([segment.table[segment.own], new])
        if refine:
            self._refit(segment, own)
        # The correlations that are left with the chosen atoms must be kept well under the floor, new atoms or none.
        if self._projects:
            self._bench.sweep(segment, own, OVERSHOOT)
        segment.table[segment.own] = own[: len(segment.own)]
        new = own[len(segment.own) :]
        return self._prune(segment, new) if refine and len(self._energies) % 2 else new

    def _take(self, segment: Segment) -> np.ndarray:
        bench = self._bench
        listed = bench.search(segment, self._floor)
        taken = np.zeros(len(listed), bool)
        take(
            bench.residual,
            bench.source,
            bench.origin,
            listed,
            self._floor,
            bench.strengths(listed),
            segment.wave,
            taken,
        )
        return listed[taken]

    def _take_molecules(self, segment: Segment) -> np.ndarray:
        """The atoms of a molecule overlap, so their weights are then fitted together."""
        new = self._take(segment)
        for _ in range(_MOLECULE_SWEEPS):
            self._bench.sweep(segment, new, 1.0)
        return new

    def _take_resolved(self, segment: Segment) -> np.ndarray:
        bench = self._bench
        listed = bench.search(segment, self._floor)
        for taking in (False, True):
            bench.pool.check()
            listed = listed[np.argsort(-listed[:, t.PRIORITY], kind="stable")]
            take_resolved(bench.residual, bench.origin, listed, self._floor, bench.shortest, taking, segment.wave)
            listed = listed[listed[:, t.PRIORITY] > 0]
        return listed

    def _take_optimised(self, segment: Segment) -> np.ndarray:
        bench, count = self._bench, len(segment.table)
        listed = bench.search(segment, self._floor * 10 ** (-SHORTLIST_DB / 10))
        table = np.concatenate([segment.table, t.new_table(len(listed) + 1, len(bench.residual))])
        space = local.workspace(len(table))
        for floor in (math.inf, self._floor):
            bench.pool.check()
            count = local.take_optimised(bench.residual, bench.origin, table, count, listed, floor, space, segment.wave)
            listed = listed[listed[:, t.PRIORITY] > self._floor]
            listed = listed[np.argsort(-listed[:, t.PRIORITY], kind="stable")]
        segment.table[:] = table[: len(segment.table)]
        return table[len(segment.table) : count].copy()

    def _refit(self, segment: Segment, table: np.ndarray) -> None:
        bench = self._bench
        bench.pool.check()
        reach, last = bench.longest / 4, bench.sound.frames + bench.longest / 2
        bounds = (max(segment.start - reach, -reach), min(segment.end + reach, last), float(bench.longest))
        refit(
            bench.residual,
            bench.origin,
            table,
            *bounds,
            LONGEST_CHIRP_SECONDS * bench.sound.sample_rate,
            segment.wave,
            room_for(bench.longest),
        )

    def _prune(self, segment: Segment, new: np.ndarray) -> np.ndarray:
        bench, table = self._bench, np.concatenate([segment.table, new])
        bench.pool.check()
        rows = segment.own[np.argsort(t.energies(table[segment.own]))]
        local.prune(bench.residual, bench.origin, table, rows, self._floor, local.workspace(len(table)), segment.wave)
        segment.table[:] = table[: len(segment.table)]
        return table[len(segment.table) :]

    def _trim(self) -> None:
        """Give back the last atoms for as long as the goal is still met."""
        bench = self._bench
        for _ in range(4):
            slack = bench.goal * (1 - 1e-4) - self._settle(*ROUGHLY)
            good = bench.table.copy()
            spare = int(np.searchsorted(np.cumsum(t.energies(good)[::-1]), slack))
            if spare <= len(good) // 1000:
                break
            self._keep(bench.table[:-spare])
            if bench.energy() > bench.goal and self._settle(*ROUGHLY) > bench.goal:
                self._keep(good)
                break

    def _keep(self, table: np.ndarray) -> None:
        self._bench.table = table
        self._bench.resynthesize()

    def _settle(self, tolerance: float, sweeps: int) -> float:
        """Project, if the method does. Returns the residual's energy."""
        if self._projects or self._settings.refine:
            for _ in range(sweeps):
                if self._bench.sweep_all(OVERSHOOT) <= tolerance * max(self._bench.energy(), self._bench.goal):
                    break
        return self._bench.energy()
