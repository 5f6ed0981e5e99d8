"""What goes down the chain: atoms and residual grains, in groups of a fraction of a second."""

from __future__ import annotations

import math
import weakref

import numpy as np
import scipy.fft

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import Shape
from scatter_app.atoms.synthesis import synthesize_all
from scatter_app.rendering.cache import BookCache
from scatter_app.rendering.stream import Stream
from scatter_app.runtime.scheduling import give_way
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.loops import OVERLAP_SECONDS
from scatter_app.transform_kit.reach import Reach

GROUP_SECONDS = 0.2
GRAIN_SECONDS = 1024 / 44100
_DETOUR_SECONDS = 0.05
"""How far a warp may move the `source_time` of an atom beside an attack."""
_FRAMES_PER_GROUP = 12
_FIRST_GRAIN_ID = -(2**40)
"""Grains count from here, so that their ids are negative and apart from every atom's. Stored selections name grains by
id, so their numbering is part of the project format."""


class AtomGroups:
    """A book cut into groups by time."""

    def __init__(self, book: Book) -> None:
        self.book, self._cache = book, BookCache(200_000)
        slot = np.floor(book.time / GROUP_SECONDS).astype(np.int64)
        self._order = np.argsort(slot, kind="stable").astype(np.int32)
        starts = np.flatnonzero(np.diff(slot[self._order], prepend=np.iinfo(np.int32).min))
        self._edges = np.r_[starts, len(book)]
        time, duration = book.time[self._order], book.duration[self._order]
        first, last = np.minimum.reduceat(time, starts), np.maximum.reduceat(time, starts)
        longest = np.maximum.reduceat(duration, starts)
        self.reach = Reach(np.arange(len(starts)), first, last, longest, np.ones(len(starts), bool))

    def group(self, index: int) -> Book:
        return self._cache.get(index, lambda: self.book.take(self._order[self._edges[index] : self._edges[index + 1]]))

    def size(self, index: int) -> int:
        return int(self._edges[index + 1] - self._edges[index])


class GrainGroups:
    """The source less its atoms, expanded on demand into half-overlapping sine-window grains.

    These form a tight frame, so they sum to the residual exactly. The residual runs on past both ends of the sound to
    cancel the atoms that reach there, which keeps those ends silent when a step moves them into view.
    """

    def __init__(self, analysis: Analysis, atoms: AtomGroups) -> None:
        self._analysis, self._atoms = weakref.proxy(analysis), atoms
        self._cache = BookCache(600_000)
        rate = analysis.sound.sample_rate
        self._size = max(16, 2 ** round(math.log2(GRAIN_SECONDS * rate)))
        self._window = np.sin(np.pi * np.arange(self._size) / self._size)
        hop = self._size / 2 / rate
        earliest = np.min(atoms.reach.first - atoms.reach.longest / 2, initial=-OVERLAP_SECONDS * analysis.wrapped)
        latest = np.max(atoms.reach.last + atoms.reach.longest / 2, initial=analysis.sound.seconds)
        span = hop * _FRAMES_PER_GROUP
        groups = np.arange(math.floor(earliest / span), math.floor((latest + hop) / span) + 1)
        longest = np.full(len(groups), 2 * hop)
        self.reach = Reach(groups, groups * span, (groups + 1) * span - hop, longest, np.zeros(len(groups), bool))

    def group(self, index: int) -> Book:
        return self._cache.get(index, lambda: self._expand(index))

    def size(self, index: int) -> int:
        return _FRAMES_PER_GROUP * (self._size // 2 + 1)

    def _expand(self, index: int) -> Book:
        give_way()
        sound, size, hop = self._analysis.sound, self._size, self._size // 2
        rate, lines = sound.sample_rate, hop + 1
        frames = index * _FRAMES_PER_GROUP + np.arange(_FRAMES_PER_GROUP)
        start, stop = int(frames[0] - 1) * hop, int(frames[-1] + 1) * hop
        above = map(self._atoms.group, self._atoms.reach.sounding(start / rate, stop / rate))
        residual = self._analysis.samples(start, stop) - synthesize_all(
            above, start, stop - start, rate, sound.channels
        )
        windows = np.lib.stride_tricks.sliding_window_view(residual, size, axis=0)[::hop]
        # The sign takes each phase to the grain's centre. Lines but the first and last stand for their mirrors too.
        scale = np.where(np.arange(lines) % 2, -2.0, 2.0) / size
        scale[[0, -1]] /= 2
        weight = (scipy.fft.rfft(windows * self._window) * scale).transpose(0, 2, 1).reshape(-1, sound.channels)
        grains = Book.of(
            weight=weight,
            time=np.repeat(frames * hop / rate, lines),
            frequency=np.tile(np.arange(lines) * rate / size, len(frames)),
            duration=size / rate,
            shape=Shape.SINE,
            kind=Kind.RESIDUAL,
            id=_FIRST_GRAIN_ID + int(frames[0]) * lines + np.arange(len(weight)),
            sample_rate=rate,
            seconds=sound.seconds,
        )
        return self._analysis.annotate(grains if weight.all() else grains.take(weight.any(axis=1)))


_MATERIAL: weakref.WeakKeyDictionary[Analysis, tuple[AtomGroups, GrainGroups]] = weakref.WeakKeyDictionary()


def material_of(analysis: Analysis) -> tuple[AtomGroups, GrainGroups]:
    """The groups of an analysis, which are kept for as long as it lives."""
    if analysis not in _MATERIAL:
        atoms = AtomGroups(analysis.book)
        _MATERIAL.setdefault(analysis, (atoms, GrainGroups(analysis, atoms)))
    return _MATERIAL[analysis]


def forget_outside(analysis: Analysis, start: float, end: float) -> None:
    """Let go of the groups that have been made for other times of the source."""
    for groups in material_of(analysis):
        groups._cache.keep_only(set(groups.reach.sounding(start, end)))


_STREAMS: weakref.WeakKeyDictionary[Book, list[Stream]] = weakref.WeakKeyDictionary()


def streams_of(material: Book | Analysis) -> list[Stream]:
    """Its atoms, and its residual."""
    if isinstance(material, Analysis):
        atoms, grains = material_of(material)
        return [_stream(atoms, False), _stream(grains, True)]
    if material not in _STREAMS:
        noise = material.kind == Kind.RESIDUAL
        _STREAMS[material] = [_stream(AtomGroups(material.take(noise == each)), each) for each in (False, True)]
    return _STREAMS[material]


def _stream(groups: AtomGroups | GrainGroups, residual: bool) -> Stream:
    found = groups.reach.widened(_DETOUR_SECONDS)
    return Stream(groups.reach, lambda: found, groups.group, groups.size, residual)
