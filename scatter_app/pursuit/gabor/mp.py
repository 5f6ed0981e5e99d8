"""Matching pursuit over a whole sound, in rounds.

A round lowers one threshold for the whole sound. Segments are correlated afresh with the true residual and pursued
down to it, each odd one after its two even neighbours, so that those running together never touch the same samples and
the result depends on neither their order nor the number of threads. The last round is cut back to the target.
"""

from __future__ import annotations

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from itertools import pairwise

import numpy as np

from scatter_app.atoms.book import MOST_ATOMS, Book
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.alternation import alternately
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.pursuit.gabor import forecast
from scatter_app.pursuit.gabor.overlaps import FARTHEST
from scatter_app.pursuit.gabor.residual import Residual
from scatter_app.pursuit.gabor.segment import Picks, SegmentPursuit
from scatter_app.pursuit.settings import Settings
from scatter_app.pursuit.thread_pool import thread_count
from scatter_app.pursuit.weighting import Weighting
from scatter_app.runtime.errors import Cancelled, ScatterError
from scatter_app.runtime.progress import Progress

SEGMENT = 2**16
WIDE_ROUND_DB = 4.0
"""How far a round goes in a dictionary of more than nine scales, whose longest nine and shortest nine take turns."""
_DEEPEST = 1e-18
"""Thresholds this far under the first are rounding noise."""


class MatchingPursuit:
    """While it runs, `progress` may set `focus` and call `found`."""

    def __init__(self, sound: Sound, settings: Settings, progress: Progress) -> None:
        self._sound, self._settings, self._progress = sound, settings, progress
        self._shape = Shape[settings.window.upper()]
        self._longest = settings.scales[1]
        # A power of two brings the peak near 1 without rounding, so that energies neither overflow nor vanish.
        self._exponent = math.frexp(max(float(sound.samples.max(initial=0)), -float(sound.samples.min(initial=0))))[1]
        self._stopped, self._done = threading.Event(), 0.0
        self._threads = thread_count(settings.threads)
        self._found: list[Picks] = []
        self.focus = 0.0
        """Segments near this time, in seconds, go first."""
        self.settings_so_far = settings
        self.left: float | None = None
        """At the end, the part of the energy that the atoms leave, unless their number has a limit."""

    def run(self) -> Book:
        # Atoms near the ends reach beyond the sound, where it counts as silence.
        with closing(Residual(self._sound, self._exponent, 2 * self._longest)) as self._residual:
            if total := self._residual.energy():
                self._descend(total * 10 ** (-self._settings.srr / 10))
                self.left = None if self._settings.max_atoms else self._residual.energy() / total
        self._pursuits: list[SegmentPursuit] = []  # Room for the book.
        return self.found()

    def _descend(self, goal: float) -> None:
        sound, settings = self._sound, self._settings
        perceptual = settings.weighting == "perceptual"
        weighting = Weighting(sound.samples, sound.sample_rate, self._exponent) if perceptual else None
        shortest, longest = settings.scales
        spans = {(max(shortest, longest >> FARTHEST), longest), (shortest, min(longest, shortest << FARTHEST))}
        self._pursuits = [SegmentPursuit(self._shape, span, weighting) for span in sorted(spans, reverse=True)]
        self._segments = self._cut_into_segments()
        # With a limit on atoms the end cannot be foreseen, and a wide dictionary must start from the top.
        depth = 0 if len(spans) > 1 else min(settings.srr, 20 if settings.max_atoms else math.inf)
        guess = forecast.Forecast(sound.samples, self._exponent, min(max(2048, shortest), longest), weighting)
        if (atoms := min(guess.atoms(settings.srr), settings.max_atoms or math.inf)) > MOST_ATOMS:
            raise ScatterError(
                f"{self._sound.name or 'the sound'}: {settings.srr:g} dB would take about {atoms / 1e6:.0f} "
                f"million atoms, and {MOST_ATOMS / 1e6:g} million is the most; ask for less, or open a shorter sound"
            )
        first = floor = guess.first_floor(depth)
        most_fall, share = (math.inf, 0.5 if settings.srr <= 45 else 0.1) if len(spans) == 1 else (WIDE_ROUND_DB, 0.0)
        floor, count = floor * (1 if len(spans) == 1 else 30), 0
        with ThreadPoolExecutor(self._threads, "pursuit") as self._pool:
            try:
                while count < (settings.max_atoms or MOST_ATOMS) and floor > first * _DEEPEST:
                    picks = self._round(floor, self._done + (0.97 - self._done) * share)
                    if (energy := self._residual.energy()) <= goal:
                        self._found[-1] = picks.take(slice(self._cut_back(picks, goal)))
                        break
                    count += len(picks.centre)
                    if settings.max_atoms:
                        count = sum(len(each.centre) for each in self._found) - len(_repeats(self._found)[0])
                    fall = min(forecast.next_fall(picks, floor, energy, goal), most_fall)
                    floor, share = (
                        floor * 10 ** (-fall / 10),
                        0.9 * min(0.08 * fall / math.log10(energy / goal), 1) ** 2,
                    )
            finally:
                self._stopped.set()

    def found(self) -> Book:
        """The atoms so far: one for all the times that it was taken, in the order in which they first were."""
        if not self._found:
            sound = self._sound
            return Book.empty(channels=sound.channels, sample_rate=sound.sample_rate, seconds=sound.seconds)
        repeats, originals = _repeats(self._found)
        weight = np.concatenate([picks.weight for picks in self._found])
        first = np.ones(len(weight), bool)
        first[repeats] = False
        if np.count_nonzero(first) > (most := self._settings.max_atoms or MOST_ATOMS):
            # Picks after the first atom too many were made against a residual that lacks it.
            used = np.flatnonzero(first)[most]
            first[used:] = False
            repeats, originals = repeats[repeats < used], originals[repeats < used]
        np.add.at(weight, originals, weight[repeats])
        weight = weight[first]
        np.ldexp(weight.view(np.float32), self._exponent, out=weight.view(np.float32))
        places = (np.concatenate([picks[column] for picks in self._found])[first] for column in range(3))
        return self._book(*places, weight=weight)

    def _cut_into_segments(self) -> list[tuple[int, int]]:
        """About equal ranges of centres, each at least two of the longest atoms. Fours keep two threads at work."""
        hop = self._longest // 4
        hops = -(-self._sound.frames // hop) + 2
        count = min(4 * max(round(hops * hop / SEGMENT / 4), 1), max(hops // 8, 1), -(-hops * hop // 2**13))
        edges = (hop * (np.linspace(0, hops, count + 1).round().astype(int) - 1)).tolist()
        return list(pairwise(edges))

    def _round(self, floor: float, done_after: float) -> Picks:
        """Pursue every segment down to `floor`. Returns the picks, highest priority first."""
        count, done_before = len(self._segments), self._done
        finished: dict[int, Picks] = {}
        work, seconds = partial(self._pursue, floor=floor), self._sound.seconds
        self._progress(self._done)
        for results in alternately(work, count, self._pool, 2 * self._threads + 2, lambda: self.focus / seconds):
            finished.update(results)
            self._found += [picks for _, picks in results]
            self._done = done_before + (done_after - done_before) * len(finished) / count
            self._progress(self._done)
        picks = Picks.join([finished.pop(index) for index in range(count)])
        self._found[-count:] = [picks]
        self._found[-1] = picks.take(np.argsort(-picks.priority, kind="stable"))
        return self._found[-1]

    def _pursue(self, index: int, floor: float) -> Picks:
        self._check()
        start, end = self._segments[index]
        # A segment also pursues the rim of its neighbours, so that the atoms at a seam are taken in the right order.
        # An even one leaves what it found there to the odd one that follows.
        rim = self._longest // 2
        low, high = max(start - rim, self._segments[0][0]), min(end + rim, self._segments[-1][1])
        parts = []
        for pursuit in self._pursuits:
            picks = pursuit.run(self._residual, low, high, floor, self._check)
            parts.append(picks if index % 2 else picks.take((picks.centre >= start) & (picks.centre < end)))
            self._add(parts[-1], -1, low - self._longest // 2, high + self._longest // 2)
        return Picks.join(parts)

    def _cut_back(self, picks: Picks, goal: float) -> int:
        """How many of a round's atoms, all subtracted by now, reach the goal. Resynthesis has the last word."""
        taken, kept = np.cumsum(picks.energy, dtype=float), len(picks.centre)
        need = kept
        while need > 1 and (spare := goal - self._residual.energy()) > 0.005 * goal:
            fewer = int(np.searchsorted(taken, taken[need - 1] - spare)) + 1
            if fewer >= need:
                break
            self._add_everywhere(picks.take(slice(fewer, need)), 1)
            need = fewer
        while need < kept and (excess := self._residual.energy() - goal) > 0:
            more = min(int(np.searchsorted(taken, taken[need - 1] + 1.2 * excess)) + 1, kept)
            self._add_everywhere(picks.take(slice(need, max(more, need + 1))), -1)
            need = max(more, need + 1)
        return need

    def _add_everywhere(self, picks: Picks, sign: int) -> None:
        picks = picks.take(np.argsort(picks.centre, kind="stable"))

        def add(start: int) -> None:
            near = np.searchsorted(picks.centre, [start - self._longest // 2, start + SEGMENT + self._longest // 2])
            self._add(picks.take(slice(*near)), sign, start, min(start + SEGMENT, self._residual.end))

        list(self._pool.map(add, range(self._residual.start, self._residual.end, SEGMENT)))

    def _add(self, picks: Picks, sign: int, start: int, end: int) -> None:
        if len(picks.centre):
            book = self._book(picks.centre, picks.size, picks.line, weight=sign * picks.weight)
            self._residual.add(start, synthesize(book, start, end - start))

    def _book(self, *places: np.ndarray, weight: np.ndarray) -> Book:
        (centre, size, line), rate = places, self._sound.sample_rate
        return FoundBook.of(
            weight=weight,
            time=centre / rate,
            duration=size / rate,
            frequency=line * float(rate) / size,
            shape=self._shape,
            sample_rate=rate,
            seconds=self._sound.seconds,
        )

    def _check(self) -> None:
        if self._stopped.is_set():
            raise Cancelled


def _repeats(rounds: list[Picks]) -> tuple[np.ndarray, np.ndarray]:
    """The picks that took an atom again, and for each the pick that took it first. They count through all rounds."""
    keys = np.concatenate([(picks.centre.astype(np.int64) << 18) + picks.size + picks.line for picks in rounds])
    order = np.argsort(keys, kind="stable")
    keys.sort()
    again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    return order[again], order[np.searchsorted(keys, keys[again])]
