"""The slow methods on a long sound, a passage at a time.

Plain MP goes over the whole sound first. That says how much residual each passage may keep, and gives it atoms for the
time being. Then those of each passage are put back into the residual, and the method finds its own there, down to the
same residual. So at any moment the book is whole and meets the ratio, and in the end none of MP's atoms is left.
"""

from __future__ import annotations

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

import numpy as np

from scatter_app.atoms.book import FOUND_COLUMNS, Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize_all
from scatter_app.pursuit.alternation import alternately
from scatter_app.pursuit.decay import left_by
from scatter_app.pursuit.found_book import FoundBook
from scatter_app.pursuit.gabor.mp import MatchingPursuit
from scatter_app.pursuit.learning import with_learned_atoms
from scatter_app.pursuit.methods import pursue_whole
from scatter_app.pursuit.settings import HIGHEST_SRR, Settings
from scatter_app.pursuit.thread_pool import thread_count
from scatter_app.pursuit.time_index import TimeIndex
from scatter_app.runtime.errors import Cancelled
from scatter_app.runtime.progress import Progress, part_of

LONG_SAMPLES = 700_000
"""Over all channels. The atoms of a sound with more fill in as they are found."""
PASSAGE = 2**17
_FIRST_SHARE = 0.04
"""Of the time, about this much goes to plain MP."""
_MARGIN_DB = 0.03
"""New atoms reach a little beyond the samples that they were found in."""


def first_settings(settings: Settings) -> Settings:
    """Those of the plain MP that goes first."""
    return Settings(srr=settings.srr, max_atoms=settings.max_atoms, weighting=settings.weighting)


class PassagePursuit:
    """While it runs, `progress` may set `focus` and call `found`.

    `first` is a book that was found with the `first_settings`, if one is at hand.
    """

    def __init__(self, sound: Sound, settings: Settings, progress: Progress, first: Book | None = None) -> None:
        self._sound, self._settings, self._progress, self._first = sound, settings, progress, first
        self._plain = MatchingPursuit(sound, replace(first_settings(settings), threads=settings.threads), self._report)
        self._stopped = threading.Event()
        self._books: list[Book] = []
        """Of each passage. Their ids are the ranks among MP's atoms that they stand in for."""
        self.focus = 0.0
        """Passages near this time, in seconds, go first."""
        self.settings_so_far = first_settings(settings)
        """What the atoms go by if it is stopped: the settings that were asked for would claim too much."""

    def run(self) -> Book:
        sound, wanted = self._sound, 10 ** (-self._settings.srr / 10)
        left = None if self._first is None else left_by(sound, self._first)
        if self._first is None or left is None or left > 1.01 * wanted:
            self._first = self._plain.run()
            left = self._plain.left or left_by(sound, self._first)
        if left is None:
            return self._first
        self._further = min(wanted / max(left, 1e-20), 1.0)
        self._settings = with_learned_atoms(self._settings, sound, lambda _: self._progress(_FIRST_SHARE))
        self._divide(self._first)
        threads, progress = thread_count(self._settings.threads), part_of(self._progress, _FIRST_SHARE, 1)
        costs = np.array([len(book) + 100.0 for book in self._books])
        with ThreadPoolExecutor(threads, "passages") as pool:
            try:
                for results in alternately(self._pursue, len(costs), pool, threads, lambda: self.focus / sound.seconds):
                    for number, _ in results:
                        self._done[number] = 1
                    progress(min(float(self._done @ costs / costs.sum()), 0.999))
            finally:
                self._stopped.set()
        return self.found()

    def found(self) -> Book:
        """With MP's atoms in the passages that are still to come."""
        if not (books := list(self._books)):
            return self._plain.found() if self._first is None else self._first
        order = np.argsort(np.concatenate([book.id for book in books]), kind="stable")
        names = (name for name in FOUND_COLUMNS if name != "id")
        columns = {name: np.concatenate([getattr(book, name) for book in books])[order] for name in names}
        return FoundBook.of(**columns, sample_rate=self._sound.sample_rate, seconds=self._sound.seconds)

    def _report(self, fraction: float) -> None:
        self._progress(_FIRST_SHARE * fraction)
        self._plain.focus = self.focus

    def _divide(self, first: Book) -> None:
        atoms, index = self._settings.atoms, TimeIndex(first)
        longest = max(block.sizes[-1] for block in atoms.blocks)
        length = longest * max(PASSAGE // longest, 3)
        # The blocks of a trigonometric dictionary have nothing in common, so passages of whole blocks need no rims.
        self._rim = 0 if atoms.is_trigonometric else index.reach
        self._edges = [*range(0, max(self._sound.frames - length // 2, 1), length), self._sound.frames]
        self._most = self._settings.max_atoms and self._settings.max_atoms / max(len(first), 1)
        bounds = [-math.inf, *self._edges[1:-1], math.inf]
        self._plain_books = [first.take(np.sort(index.centred(*ends))) for ends in pairwise(bounds)]
        self._books, self._done = list(self._plain_books), np.zeros(len(self._plain_books))

    def _pursue(self, number: int) -> None:
        def report(fraction: float) -> None:
            if self._stopped.is_set():
                raise Cancelled
            self._done[number] = fraction

        report(0)
        sound, settings, old = self._sound, self._settings, self._books[number]
        start, end = max(self._edges[number] - self._rim, 0), min(self._edges[number + 1] + self._rim, sound.frames)
        span = (start, end - start, sound.sample_rate, sound.channels)
        near = (self._books if self._rim else self._plain_books)[max(number - 1, 0) : number + 2]
        residual = sound.samples[start:end] - synthesize_all(near, *span)
        wanted = residual + synthesize_all([old], *span) if self._rim else sound.samples[start:end]
        energy, goal = (float(np.square(each, dtype=np.float64).sum()) for each in (wanted, residual))
        depth = 10 * math.log10(max(energy, 1e-300) / max(goal * self._further, 1e-300)) + _MARGIN_DB
        if not self._rim and settings.weighting == "perceptual":
            depth = settings.srr
        most = int(self._most * len(old)) if self._most else None
        new = old.take(slice(0))
        if most != 0 and depth > 2 * _MARGIN_DB:
            settings = replace(settings, srr=min(depth, HIGHEST_SRR), max_atoms=most, threads=1)
            new = pursue_whole(Sound(wanted, sound.sample_rate), settings, report)
        columns = {name: getattr(new, name) for name in FOUND_COLUMNS}
        columns["time"] = new.time + start / sound.sample_rate
        columns["id"] = np.r_[old.id, np.iinfo(np.int32).max][np.arange(len(new)) * len(old) // max(len(new), 1)]
        self._books[number] = FoundBook.of(**columns, sample_rate=sound.sample_rate, seconds=sound.seconds)
