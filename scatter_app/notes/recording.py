"""A sound, with what has been measured of it for the sake of its notes."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from scatter_app.atoms.keys import hz_of
from scatter_app.atoms.sound import Sound
from scatter_app.notes.frames import find_tuning
from scatter_app.notes.note import Note
from scatter_app.notes.partials import Partials, trace_partials
from scatter_app.notes.spectrogram import HOP_SECONDS, Spectrogram
from scatter_app.structure.onsets import find_onsets

_ATTACK_GRID = 1024
"""Excerpts start at multiples of this many samples, so that an attack has the same time in each."""


class Recording:
    """Nothing is measured until it is asked for."""

    def __init__(self, sound: Sound) -> None:
        self.sound = sound
        self._traced = lru_cache(5000)(self._trace)

    @cached_property
    def spectrogram(self) -> Spectrogram:
        return Spectrogram(self.sound)

    @cached_property
    def tuning(self) -> float:
        """How many semitones the whole sound lies above A = 440 Hz."""
        return find_tuning(self.spectrogram)

    def attacks(self, start: float, end: float) -> np.ndarray:
        """The moments between two times at which something is struck."""
        rate = self.sound.sample_rate
        first = max(round(start * rate), 0) // _ATTACK_GRID * _ATTACK_GRID
        part = Sound(self.sound.samples[first : round(end * rate) + 1], rate)
        return first / rate + find_onsets(part, float(np.abs(part.samples).max(initial=0)) or 1.0)

    def partials(self, note: Note) -> Partials:
        return self._traced(note.start, note.end, note.midi)

    def note(self, start: float, end: float, midi: int, instrument: str = "") -> Note:
        """The note on a key between two times, with the frequency and level that it is measured to have."""
        start = round(max(start, 0.0), 4)
        end = round(max(min(end, self.sound.seconds), start + HOP_SECONDS), 4)
        partials = self._traced(start, end, midi)
        level = 20 * np.log10(float(partials.amplitude.max()) + 1e-10)
        return Note(start, end, midi, round(partials.frequency, 3), round(float(level), 2), instrument)

    def _trace(self, start: float, end: float, midi: int) -> Partials:
        return trace_partials(self.spectrogram, hz_of(midi + self.tuning), start, end)
