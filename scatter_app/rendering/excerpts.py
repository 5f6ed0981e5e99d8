"""Transforming only the atoms that are heard in a moment, so that a change need not wait for whole groups."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.split import SPARED
from scatter_app.rendering.stream import Pass
from scatter_app.runtime.jit import kernel
from scatter_app.runtime.scheduling import give_way
from scatter_app.transform_kit.reach import Reach

_MOST_PLACES = 4
"""Each step with a scope can double the places where an atom might be. Beyond this many, all atoms are kept."""
_CROWDED, _LEFT_OUT = 8000, 1e-4
"""Of a group that earlier steps have split into so many atoms, a draft leaves out the faintest, up to this part of its
energy. They are most of its atoms."""
_OCTAVES = 256


def excerpt(groups: Sequence[Book], passes: tuple[Pass, ...], start: float, end: float, *, draft: bool) -> list[Book]:
    """All that is heard from `start` to `end` of groups that go through the same passes.

    The rest is left out first, and again after each step that adds many atoms.
    """
    if not passes:
        return list(groups)
    parts = [(group, all_but_the_faintest(group) if draft and _is_crowded(group) else None) for group in groups]
    book = _heard(parts, passes, start, end)
    count = len(book)
    for number, step in enumerate(passes):
        if len(book) > 2 * count:
            book = _heard([(book, None)], passes[number:], start, end)
            count = len(book)
        give_way()
        book = step.apply(book)
    return [book]


def all_but_the_faintest(book: Book) -> np.ndarray:
    return _rows_above(book.weight, book.duration, _LEFT_OUT)


def _is_crowded(group: Book) -> bool:
    return len(group) >= _CROWDED and group.kind[0] != Kind.RESIDUAL


def _heard(parts: Sequence[tuple[Book, np.ndarray | None]], passes: tuple[Pass, ...], start: float, end: float) -> Book:
    """Of these rows of each book, or of all its rows."""
    time, duration, kind, chirp = (
        np.concatenate([getattr(book, name)[slice(None) if rows is None else rows] for book, rows in parts])
        for name in ("time", "duration", "kind", "chirp")
    )
    divisible = (kind != Kind.RESIDUAL) & (chirp != SPARED)
    # Hundreds of grains in a row share a time, and are judged once.
    unlike = (time[1:] != time[:-1]) | (duration[1:] != duration[:-1]) | (divisible[1:] != divisible[:-1])
    firsts = np.flatnonzero(np.concatenate([np.ones(min(len(time), 1), dtype=bool), unlike]))
    runs = Reach(np.arange(len(firsts)), time[firsts], time[firsts], duration[firsts], divisible[firsts])
    chosen = np.repeat(_reaching(runs, passes, start, end), np.diff(firsts, append=len(time)))
    taken, first = [], 0
    for book, rows in parts:
        mask = chosen[first : (first := first + len(book if rows is None else rows))]
        taken.append((book, np.flatnonzero(mask) if rows is None else rows[mask]))
    return Book.gathered(taken)


def _reaching(reach: Reach, passes: tuple[Pass, ...], start: float, end: float) -> np.ndarray:
    """The mask of the rows, each a group of its own, that may be heard from `start` to `end` after the passes."""
    chosen = np.zeros(len(reach.group), dtype=bool)
    for step in passes:
        reach = step.reach(reach)
        if len(reach.group) > _MOST_PLACES * len(chosen):
            return ~chosen
    chosen[reach.group[reach.touches(start, end)]] = True
    return chosen


@kernel
def _rows_above(weight: np.ndarray, duration: np.ndarray, share: float) -> np.ndarray:
    """The rows that are left when whole octaves of energy go, from the lowest up, until they would exceed `share`."""
    energy = np.zeros(len(duration), np.float32)
    for atom in range(len(duration)):
        for channel in range(weight.shape[1]):
            energy[atom] += (weight[atom, channel].real ** 2 + weight[atom, channel].imag ** 2) * duration[atom]
    octave, sums = (energy.view(np.int32) >> 23) & (_OCTAVES - 1), np.zeros(_OCTAVES)
    for atom in range(len(energy)):
        sums[octave[atom]] += energy[atom]
    room, lowest = share * sums.sum(), 0
    while lowest < _OCTAVES - 1 and sums[lowest] <= room:
        room -= sums[lowest]
        lowest += 1
    rows, count = np.empty(len(energy), np.int64), 0
    for atom in range(len(energy)):
        rows[count] = atom
        count += octave[atom] >= lowest
    return rows[:count]
