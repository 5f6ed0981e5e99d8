"""Matching pursuit over a whole sound, in rounds.

A round lowers one threshold for the whole sound. Segments are correlated afresh with the true residual and pursued
down to it, the even ones and then the odd ones, so that those running together never touch the same samples and the
result does not depend on the number of threads. The last round is cut back to the atoms that the target needs.
"""

from __future__ import annotations

import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import pairwise

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.errors import Cancelled
from scatter_app.progress import Progress
from scatter_app.pursuit.overlaps import FARTHEST
from scatter_app.pursuit.segment import Picks, SegmentPursuit
from scatter_app.pursuit.settings import Settings
from scatter_app.pursuit.weighting import Weighting

SEGMENT = 2**16
FIRST_ROUND_DB = 25.0
ROUND_DB = 15.0
"""The most that the threshold falls before the coefficients are correlated afresh."""
WIDE_ROUND_DB = 4.0
"""The same for a dictionary of more than nine scales, whose longest nine and shortest nine take turns."""
OVERSHOOT_DB = 0.3
_DEEPEST = 1e-18
"""Thresholds this far under the first are rounding noise."""


class MatchingPursuit:
    def __init__(self, sound: Sound, settings: Settings, progress: Progress) -> None:
        self._sound, self._settings, self._progress = sound, settings, progress
        self._shape, self._longest = Shape[settings.window.upper()], settings.scales[1]
        # A power of two brings the peak near 1 without rounding, so that energies neither overflow nor vanish.
        self._exponent = math.frexp(max(float(sound.samples.max(initial=0)), -float(sound.samples.min(initial=0))))[1]
        # Atoms near the ends reach beyond the sound, where it counts as silence.
        self._lead = self._longest
        self._residual = np.zeros((sound.frames + 3 * self._lead, sound.channels), np.float32)
        self._inside = self._residual[self._lead : self._lead + sound.frames]
        np.ldexp(sound.samples, -self._exponent, out=self._inside)
        self._stopped, self._done = threading.Event(), 0.0

    def run(self) -> Book:
        energy = total = _energy(self._inside)
        if total == 0:
            return Book.empty(
                channels=self._sound.channels, sample_rate=self._sound.sample_rate, seconds=self._sound.seconds
            )
        settings, goal = self._settings, total * 10 ** (-self._settings.srr / 10)
        weighting = Weighting(self._inside, self._sound.sample_rate) if settings.weighting == "perceptual" else None
        shortest, longest = settings.scales
        spans = {(max(shortest, longest >> FARTHEST), longest), (shortest, min(longest, shortest << FARTHEST))}
        self._pursuits = [SegmentPursuit(self._shape, span, weighting) for span in sorted(spans, reverse=True)]
        most_fall = math.inf if len(spans) == 1 else WIDE_ROUND_DB
        self._segments = self._cut_into_segments()
        found: list[Picks] = []
        with ThreadPoolExecutor(min(settings.threads or os.cpu_count() or 1, 16), "pursuit") as self._pool:
            try:
                first = floor = self._first_threshold()
                fall, count = min(FIRST_ROUND_DB, settings.srr), 0
                while energy > goal and count < (settings.max_atoms or math.inf) and floor > first * _DEEPEST:
                    fall = min(fall, most_fall)
                    floor *= 10 ** (-fall / 10)
                    short = 10 * math.log10(energy / goal)
                    # Later rounds take far more atoms, and so far more of the time.
                    picks = self._round(floor, 0.9 * max(1 - max(short - 0.7 * fall, 0) / settings.srr, 0) ** 2)
                    picks = picks.take(np.argsort(-picks.priority, kind="stable"))
                    before, energy = energy, _energy(self._inside)
                    kept = len(picks.centre) if energy > goal else self._cut_back(picks, before, goal)
                    found.append(picks.take(np.arange(kept)))
                    count = len(_distinct(Picks.join(found))[0]) if settings.max_atoms else 0
                    fall = _next_fall(picks, floor, energy, goal)
            finally:
                self._stopped.set()
        return self._merged(Picks.join(found))

    def _cut_into_segments(self) -> list[tuple[int, int]]:
        """An even number of about equal ranges of centres, each at least two of the longest atoms."""
        hop = self._longest // 4
        hops = -(-self._sound.frames // hop) + 2
        count = max(2 * round(hops * hop / max(SEGMENT, 4 * self._longest) / 2), 1)
        edges = (self._lead + hop * (np.linspace(0, hops, count + 1).round().astype(int) - 1)).tolist()
        return list(pairwise(edges))

    def _first_threshold(self) -> float:
        """The highest priority in the loudest segment: near enough to the highest of all."""
        start, end = max(self._segments, key=lambda segment: _energy(self._residual[segment[0] : segment[1]]))
        return max(each.run(self._residual, start, end, math.inf, self._check)[1] for each in self._pursuits)

    def _round(self, floor: float, done_after: float) -> Picks:
        parts, done_before = [], self._done
        for parity in (0, 1):
            work = [self._pool.submit(self._pursue, index, floor) for index in range(parity, len(self._segments), 2)]
            for future in work:
                self._progress(self._done)
                while wait([future], timeout=0.05).not_done:
                    self._progress(self._done)
                parts.append(future.result())
                self._done = max(
                    self._done, done_before + (done_after - done_before) * len(parts) / len(self._segments)
                )
        return Picks.join(parts)

    def _pursue(self, index: int, floor: float) -> Picks:
        self._check()
        start, end = self._segments[index]
        # A segment also pursues the rim of its neighbours, so that the atoms at a seam are taken in the right order.
        # An even one leaves what it found there to the odd one that follows.
        rim = self._longest // 2
        low, high = max(start - rim, self._segments[0][0]), min(end + rim, self._segments[-1][1])
        parts = []
        for pursuit in self._pursuits:
            picks, _ = pursuit.run(self._residual, low, high, floor, self._check)
            parts.append(picks if index % 2 else picks.take((picks.centre >= start) & (picks.centre < end)))
            self._add(parts[-1], -1, low - self._longest // 2, high + self._longest // 2)
        return Picks.join(parts)

    def _cut_back(self, picks: Picks, before: float, goal: float) -> int:
        """How many of a round's atoms, all subtracted by now, reach the goal. Resynthesis has the last word."""
        taken, kept = np.cumsum(picks.energy), len(picks.centre)
        need = min(int(np.searchsorted(taken, taken[-1] - (goal - _energy(self._inside)))) + 1, kept)
        self._add_everywhere(picks.take(np.arange(need, kept)), 1)
        while need < kept and (excess := _energy(self._inside) - goal) > 0:
            more = min(int(np.searchsorted(taken, taken[need - 1] + 1.2 * excess)) + 1, kept)
            self._add_everywhere(picks.take(np.arange(need, max(more, need + 1))), -1)
            need = max(more, need + 1)
        return need

    def _add_everywhere(self, picks: Picks, sign: int) -> None:
        def add(start: int) -> None:
            near = np.abs(picks.centre - start - SEGMENT // 2) < (SEGMENT + picks.size) // 2
            self._add(picks.take(near), sign, start, start + SEGMENT)

        list(self._pool.map(add, range(0, len(self._residual), SEGMENT)))

    def _add(self, picks: Picks, sign: int, start: int, end: int) -> None:
        part = self._residual[start:end]
        if len(picks.centre):
            part += sign * synthesize(self._book(picks), start - self._lead, len(part))

    def _book(self, picks: Picks) -> Book:
        rate = self._sound.sample_rate
        return Book.of(
            weight=picks.weight,
            time=(picks.centre - self._lead) / rate,
            duration=picks.size / rate,
            frequency=picks.line * rate / picks.size,
            shape=self._shape,
            sample_rate=rate,
            seconds=self._sound.seconds,
        )

    def _merged(self, picks: Picks) -> Book:
        """One atom for all the times that it was taken, in the order in which they first were."""
        firsts, atom = _distinct(picks)
        count = min(len(firsts), self._settings.max_atoms or len(firsts))
        # Picks after the first atom too many were made against a residual that lacks it.
        used = firsts[count] if count < len(firsts) else len(atom)
        weight = np.zeros((count, self._sound.channels), np.complex128)
        np.add.at(weight, atom[:used], picks.weight[:used])
        return self._book(picks.take(firsts[:count])._replace(weight=weight * 2.0**self._exponent))

    def _check(self) -> None:
        if self._stopped.is_set():
            raise Cancelled


def _distinct(picks: Picks) -> tuple[np.ndarray, np.ndarray]:
    """The first pick of each different atom, in order, and which of those atoms each pick is."""
    _, firsts, atom = np.unique((picks.centre << 18) + picks.size + picks.line, return_index=True, return_inverse=True)
    order = np.argsort(firsts)
    return firsts[order], np.argsort(order)[atom]


def _energy(samples: np.ndarray) -> float:
    blocks = (samples[start : start + SEGMENT].ravel() for start in range(0, len(samples), SEGMENT))
    return sum(float(np.square(block).sum(dtype=np.float64)) for block in blocks)


def _next_fall(picks: Picks, floor: float, energy: float, goal: float) -> float:
    """The fall in dB that should just pass the goal, from what the last 4 dB of the threshold gained."""
    if energy <= goal or not len(picks.energy):
        return ROUND_DB
    gained = 10 * math.log10(1 + picks.energy[picks.priority < floor * 10**0.4].sum() / energy)
    slope = min(max(gained / 4, 0.3), 1.5)
    return min((10 * math.log10(energy / goal) * 1.05 + OVERSHOOT_DB) / slope, ROUND_DB)
