"""A sound, with what has been measured of it for the sake of its notes."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from scatter_app.atoms.keys import hz_of
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.notes.frames import find_tuning
from scatter_app.notes.note import Note
from scatter_app.notes.partials import Partials, trace_partials
from scatter_app.notes.spectrogram import HOP_SECONDS, Spectrogram
from scatter_app.structure.onsets import find_onsets
from scatter_app.transform_kit.atom_clip import AtomClip

Material = Sound | AtomClip
_SILENT_FRAMES = 5
"""What was pasted is heard from a little before its start, so that its first attack is one."""
_ATTACK_GRID = 1024
"""Excerpts start at multiples of this many samples, so that an attack has the same time in each."""


class Recording:
    """Nothing is measured until it is asked for, and pasted or drawn atoms are not even rendered until then."""

    def __init__(self, material: Material, source: int = 0) -> None:
        self.material, self.source = material, source
        start, end = (0.0, material.seconds) if isinstance(material, Sound) else material.heard
        self.start, self.end = max(math.floor(start / HOP_SECONDS) - _SILENT_FRAMES, 0) * HOP_SECONDS, max(end, 0.0)
        """In the source's time, as all times here are."""
        self._tuning: float | None = None
        self._traced = lru_cache(5000)(self._trace)

    @property
    def span(self) -> tuple[float, float]:
        return self.start, self.end

    @property
    def is_one_thing(self) -> bool:
        """Whether it was copied or drawn as one."""
        return isinstance(self.material, AtomClip) and self.material.one_thing

    @cached_property
    def sound(self) -> Sound:
        """From `start` to `end`."""
        if isinstance(self.material, Sound):
            return self.material
        book = self.material.book
        first, stop = (round(time * book.sample_rate) for time in (self.start, self.end))
        return Sound(synthesize(book, first, max(stop - first, 1)), book.sample_rate)

    @cached_property
    def spectrogram(self) -> Spectrogram:
        return Spectrogram(self.sound, round(self.start / HOP_SECONDS))

    @property
    def tuning(self) -> float:
        """How many semitones the whole sound lies above A = 440 Hz."""
        if self._tuning is None:  # A cached property has a lock, which it would hold while this checks in.
            self._tuning = find_tuning(self.spectrogram)
        return self._tuning

    def attacks(self, start: float, end: float) -> np.ndarray:
        """The moments between two times at which something is struck."""
        rate = self.sound.sample_rate
        first = max(round((start - self.start) * rate), 0) // _ATTACK_GRID * _ATTACK_GRID
        part = Sound(self.sound.samples[first : round((end - self.start) * rate) + 1], rate)
        return self.start + first / rate + find_onsets(part, float(np.abs(part.samples).max(initial=0)) or 1.0)

    def partials(self, note: Note) -> Partials:
        return self._traced(note.start, note.end, note.midi)

    def note(self, start: float, end: float, midi: int, instrument: str = "") -> Note:
        """The note on a key between two times, with the frequency and level that it is measured to have."""
        start = round(max(start, self.start), 4)
        end = round(max(min(end, self.end), start + HOP_SECONDS), 4)
        partials = self._traced(start, end, midi)
        level = 20 * np.log10(float(partials.amplitude.max()) + 1e-10)
        return Note(start, end, midi, round(partials.frequency, 3), round(float(level), 2), instrument, self.source)

    def _trace(self, start: float, end: float, midi: int) -> Partials:
        return trace_partials(self.spectrogram, hz_of(midi + self.tuning), start, end)
