"""Transforming only the atoms that are heard in a moment, so that a change need not wait for whole groups."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scatter_app.atoms.book import Book, Kind, dense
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
_MOMENTS, _LENGTHS, _SHORTEST = 256, 10, 0.004
"""Cells lie side by side in time, and in octaves of duration from these seconds up."""
_CELLS = 2 * _MOMENTS * _LENGTHS


def excerpt(groups: Sequence[Book], passes: tuple[Pass, ...], start: float, end: float, *, draft: bool) -> list[Book]:
    """All that is heard from `start` to `end` of groups that go through the same passes.

    The rest is left out first, and again after each step that adds many atoms.
    """
    if not passes:
        return list(groups)
    parts = [(group, all_but_the_faintest(group) if draft and _is_crowded(group) else _all(group)) for group in groups]
    book = _heard(parts, passes, start, end)
    count = len(book)
    for number, step in enumerate(passes):
        if len(book) > 2 * count:
            book = _heard([(book, _all(book))], passes[number:], start, end)
            count = len(book)
        give_way()
        book = step.apply(book)
    return [book]


def all_but_the_faintest(book: Book) -> np.ndarray:
    return _rows_above(book.weight, book.duration, _LEFT_OUT)


def _all(book: Book) -> np.ndarray:
    return np.arange(len(book))


def _is_crowded(group: Book) -> bool:
    return len(group) >= _CROWDED and group.kind[0] != Kind.RESIDUAL


def _heard(parts: Sequence[tuple[Book, np.ndarray]], passes: tuple[Pass, ...], start: float, end: float) -> Book:
    """Of these rows of each book."""
    cells, reach = in_cells(parts)
    chosen = np.zeros(_CELLS, dtype=bool)
    chosen[reach.group] = _reaching(replace(reach, group=np.arange(len(reach.group))), passes, start, end)
    return Book.gathered([(book, rows[chosen[own]]) for (book, rows), own in zip(parts, cells, strict=True)])


def in_cells(parts: Sequence[tuple[Book, np.ndarray]]) -> tuple[list[np.ndarray], Reach]:
    """The cell of each of these rows of each book, and where each cell sounds.

    A cell holds atoms of about the same time and duration. They are judged together, as they may be a hundred thousand.
    """
    earliest = min(float(book.time.min(initial=np.inf)) for book, _ in parts)
    latest = max(float(book.time.max(initial=-np.inf)) for book, _ in parts)
    bounds, cells = np.full((3, _CELLS), -np.inf), [np.empty(len(rows), np.int16) for _, rows in parts]
    for (book, rows), own in zip(parts, cells, strict=True):
        columns = map(dense, (book.time, book.duration, book.kind, book.chirp))
        _sort_into_cells(own, bounds, rows, earliest, _MOMENTS / max(latest - earliest, 1e-9), *columns)
    used = np.flatnonzero(bounds[2] > -np.inf)
    return cells, Reach(used, -bounds[0, used], bounds[1, used], bounds[2, used], used % 2 == 1)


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


@kernel
def _sort_into_cells(
    cells: np.ndarray,
    bounds: np.ndarray,
    rows: np.ndarray,
    earliest: float,
    moments_per_second: float,
    time: np.ndarray,
    duration: np.ndarray,
    kind: np.ndarray,
    chirp: np.ndarray,
) -> None:
    """`bounds` grow to each cell's highest -time, time and duration. The odd cells have the atoms that can be split."""
    for place in range(len(rows)):
        atom = rows[place]
        moment = min(max(int((time[atom] - earliest) * moments_per_second), 0), _MOMENTS - 1)
        length, limit = 0, _SHORTEST
        while duration[atom] > limit and length < _LENGTHS - 1:
            length, limit = length + 1, 2 * limit
        cell = 2 * (moment * _LENGTHS + length) + (kind[atom] != Kind.RESIDUAL and chirp[atom] != SPARED)
        cells[place] = cell
        bounds[0, cell] = max(bounds[0, cell], -time[atom])
        bounds[1, cell] = max(bounds[1, cell], time[atom])
        bounds[2, cell] = max(bounds[2, cell], duration[atom])
