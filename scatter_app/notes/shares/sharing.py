"""The shares of notes, worked out half a second at a time where they are asked for."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.share_map import BANDS, STEPS, ShareMap
from scatter_app.notes.note import Note
from scatter_app.notes.recording import Recording
from scatter_app.notes.shares.cells import Cells
from scatter_app.notes.shares.clues import Clues
from scatter_app.notes.shares.divider import divide
from scatter_app.notes.shares.model import LEAD_FRAMES, TAIL_FRAMES, Model
from scatter_app.notes.spectrogram import HOP_SECONDS
from scatter_app.runtime.networks import weights_of
from scatter_app.runtime.progress import Progress, YieldingLock, check_in, checking_in

_SLICE, _PASSAGE, _CONTEXT = 25, 200, 75
"""In frames. The model is fitted to a passage with context on either side, and shares are then set slice by slice."""
PASSAGE_SECONDS = _PASSAGE * HOP_SECONDS
KEPT_SECONDS = 600.0
"""The shares of this much of a sound are kept. They take some 2 MB a minute."""
_SLICES_KEPT = round(1.2 * KEPT_SECONDS / HOP_SECONDS / _SLICE)
_CRUMB, _REST_CRUMB = 0.06, 0.2
"""A note's share fades out below the first and the rest's below the second, so that a lone note leaves no ghost."""

NotesBetween = Callable[[float, float], Sequence[Note]]


def frames_of(note: Note) -> range:
    """Those in which it may have a share."""
    first = round(note.start / HOP_SECONDS)
    return range(max(first - LEAD_FRAMES, 0), max(round(note.end / HOP_SECONDS), first + 1) + TAIL_FRAMES)


class _Passage(NamedTuple):
    """The frames that one model is fitted to, and the notes that reach into them."""

    first: int
    stop: int
    notes: tuple[Note, ...]


class Sharing:
    """A share depends only on the notes near it. So what is kept here outlives a correction made somewhere else."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._lock = recording, YieldingLock()
        self._fitted: tuple[_Passage, Clues] | None = None
        self._slice = lru_cache(_SLICES_KEPT)(self._divide)

    def map_of(self, note: Note, between: NotesBetween) -> ShareMap:
        frames, fitted = frames_of(note), self._fitted
        numbers = range(frames.start // _SLICE, (frames.stop - 1) // _SLICE + 1)
        steps = np.zeros((len(numbers), _SLICE, BANDS), np.uint8)
        from_the_end = fitted is not None and fitted[0].first == _frames_around(numbers[-1])[0]
        for number in reversed(numbers) if from_the_end else numbers:
            if packed := self._shares_in(number, between).get(note):
                steps[number - numbers.start] = _unpacked(packed)
        return ShareMap.of(numbers.start * _SLICE, steps.reshape(-1, BANDS))

    def at(self, time: float, between: NotesBetween) -> tuple[dict[Note, np.ndarray], np.ndarray]:
        """The share that each note has of each band at a moment, and how loud the bands are."""
        frame = max(round(time / HOP_SECONDS), 0)
        shares = self._shares_in(frame // _SLICE, between)
        sizes = Cells.of(self._recording.spectrogram, frame, frame + 1).size[0]
        return {note: _unpacked(packed)[frame % _SLICE] / STEPS for note, packed in shares.items()}, sizes

    def claimed(self, start: float, end: float, between: NotesBetween) -> ShareMap:
        """The shares of all notes together, between two times."""
        first, last = (max(round(time / HOP_SECONDS), 0) // _SLICE for time in (start, end))
        steps = np.zeros((last + 1 - first, _SLICE, BANDS), np.uint8)
        for number, own in enumerate(steps, first):
            for packed in self._shares_in(number, between).values():
                own += _unpacked(packed)
        return ShareMap.of(first * _SLICE, steps.reshape(-1, BANDS))

    def prepare(self, passage: int, between: NotesBetween, progress: Progress) -> None:
        """Work out the shares from `passage` · `PASSAGE_SECONDS` on, so that a click there need not wait."""
        numbers = range(passage * _PASSAGE // _SLICE, (passage + 1) * _PASSAGE // _SLICE)
        for done, number in enumerate(numbers):
            with checking_in(progress, done / len(numbers)):
                self._shares_in(number, between)
        self._fitted = None

    def _shares_in(self, number: int, between: NotesBetween) -> dict[Note, bytes]:
        first, stop = _frames_around(number)
        near = between((first - TAIL_FRAMES) * HOP_SECONDS, (stop + LEAD_FRAMES) * HOP_SECONDS)
        notes = tuple(note for note in near if frames_of(note).start < stop and frames_of(note).stop > first)
        with self._lock:
            return self._slice(number, _Passage(first, stop, notes)) if notes else {}

    def _clues(self, passage: _Passage) -> Clues:
        if (fitted := self._fitted) is None or fitted[0] != passage:
            fitted = self._fitted = None  # They are large, so the last go first.
            cells = Cells.of(self._recording.spectrogram, passage.first, passage.stop)
            model = Model(cells, [self._recording.partials(note) for note in passage.notes])
            fitted = self._fitted = passage, Clues(model)
        return fitted[1]

    def _divide(self, number: int, passage: _Passage) -> dict[Note, bytes]:
        clues, start = self._clues(passage), number * _SLICE - passage.first
        steps = np.zeros((len(passage.notes), _SLICE, BANDS), np.uint8)
        for frame in range(_SLICE):
            check_in()
            rows, bands = clues.claims(start + frame)
            if len(rows):
                shares = divide(*clues.at(rows, bands, bands), bands, weights_of("divider"))
                steps[clues.model.note[rows], frame, bands] = np.rint(_without_crumbs(shares, bands) * STEPS)
        owned = zip(passage.notes, steps, strict=True)
        return {note: zlib.compress(own.tobytes(), 1) for note, own in owned if own.any()}


def _frames_around(number: int) -> tuple[int, int]:
    """The first and the stop of the frames from which the shares of a slice are set."""
    own = number * _SLICE // _PASSAGE * _PASSAGE
    return max(own - _CONTEXT, 0), own + _PASSAGE + _CONTEXT


def _unpacked(packed: bytes) -> np.ndarray:
    return np.frombuffer(zlib.decompress(packed), np.uint8).reshape(_SLICE, BANDS)


def _without_crumbs(shares: np.ndarray, cell: np.ndarray) -> np.ndarray:
    def kept(parts: np.ndarray, crumb: float) -> np.ndarray:
        return parts * np.clip(2 * parts / crumb - 1, 0, 1)

    rest, shares = kept(1 - np.bincount(cell, shares), _REST_CRUMB), kept(shares, _CRUMB)
    return shares / (np.bincount(cell, shares) + rest + 1e-9)[cell]
