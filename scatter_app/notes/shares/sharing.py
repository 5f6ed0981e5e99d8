"""The shares of notes, worked out half a second at a time where they are asked for."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from functools import lru_cache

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
from scatter_app.runtime.scheduling import give_way

_SLICE, _PASSAGE, _CONTEXT = 25, 200, 75
"""In frames. The model is fitted to a passage with context on either side, and shares are then set slice by slice."""
_FRAMES_AT_ONCE = 5
_CRUMB, _REST_CRUMB = 0.06, 0.2
"""A note's share fades out below the first and the rest's below the second, so that a lone note leaves no ghost."""

NotesBetween = Callable[[float, float], Sequence[Note]]


def frames_of(note: Note) -> range:
    """Those in which it may have a share."""
    first = round(note.start / HOP_SECONDS)
    return range(max(first - LEAD_FRAMES, 0), max(round(note.end / HOP_SECONDS), first + 1) + TAIL_FRAMES)


class Sharing:
    """A share depends only on the notes near it. So what is kept here outlives a correction made somewhere else."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._lock = recording, threading.Lock()
        self._clues = lru_cache(1)(self._fit)
        self._slice = lru_cache(100)(self._divide)

    def map_of(self, note: Note, between: NotesBetween) -> ShareMap:
        frames = frames_of(note)
        numbers = range(frames.start // _SLICE, (frames.stop - 1) // _SLICE + 1)
        nothing = np.zeros((_SLICE, BANDS), np.uint8)
        steps = np.concatenate([self._shares_in(number, between).get(note, nothing) for number in numbers])
        return ShareMap.of(numbers.start * _SLICE, steps)

    def at(self, time: float, between: NotesBetween) -> tuple[dict[Note, np.ndarray], np.ndarray]:
        """The share that each note has of each band at a moment, and how loud the bands are."""
        frame = max(round(time / HOP_SECONDS), 0)
        shares = self._shares_in(frame // _SLICE, between)
        sizes = Cells.of(self._recording.spectrogram, frame, frame + 1).size[0]
        return {note: steps[frame % _SLICE] / STEPS for note, steps in shares.items()}, sizes

    def _shares_in(self, number: int, between: NotesBetween) -> dict[Note, np.ndarray]:
        first = max(number * _SLICE // _PASSAGE * _PASSAGE - _CONTEXT, 0)
        stop = number * _SLICE // _PASSAGE * _PASSAGE + _PASSAGE + _CONTEXT
        near = between((first - TAIL_FRAMES) * HOP_SECONDS, (stop + LEAD_FRAMES) * HOP_SECONDS)
        notes = tuple(note for note in near if frames_of(note).start < stop and frames_of(note).stop > first)
        with self._lock:
            return self._slice(number, first, stop, notes) if notes else {}

    def _fit(self, first: int, stop: int, notes: tuple[Note, ...]) -> Clues:
        cells = Cells.of(self._recording.spectrogram, first, stop)
        return Clues(Model(cells, [self._recording.partials(note) for note in notes]))

    def _divide(self, number: int, first: int, stop: int, notes: tuple[Note, ...]) -> dict[Note, np.ndarray]:
        clues, start = self._clues(first, stop, notes), number * _SLICE - first
        model, found = clues.model, dict[Note, np.ndarray]()
        for frame in range(start, start + _SLICE, _FRAMES_AT_ONCE):
            give_way()
            if not len(rows := np.flatnonzero((model.frame >= frame) & (model.frame < frame + _FRAMES_AT_ONCE))):
                continue
            bands = np.tile(np.arange(BANDS), len(rows))
            cell = np.repeat(model.frame[rows] - frame, BANDS) * BANDS + bands
            shares = divide(*clues.at(np.repeat(rows, BANDS), bands, cell), cell, weights_of("divider"))
            steps = np.rint(_without_crumbs(shares, cell) * STEPS).reshape(-1, BANDS)
            for row, own in zip(rows.tolist(), steps, strict=True):
                if (note := notes[model.note[row]]) not in found:
                    found[note] = np.zeros((_SLICE, BANDS), np.uint8)
                found[note][model.frame[row] - start] = own
        return found


def _without_crumbs(shares: np.ndarray, cell: np.ndarray) -> np.ndarray:
    def kept(parts: np.ndarray, crumb: float) -> np.ndarray:
        return parts * np.clip(2 * parts / crumb - 1, 0, 1)

    rest, shares = kept(1 - np.bincount(cell, shares), _REST_CRUMB), kept(shares, _CRUMB)
    return shares / (np.bincount(cell, shares) + rest + 1e-9)[cell]
