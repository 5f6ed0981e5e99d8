"""A note that is sung between two keys, or scoops from the next, may be found on both. Traced, they are one line."""

from collections.abc import Sequence

import numpy as np

from scatter_app.atoms.keys import midi_of
from scatter_app.notes.note import Note, in_order
from scatter_app.notes.recording import Recording
from scatter_app.notes.spectrogram import HOP_SECONDS

_TOGETHER_SECONDS = 0.09
_SCOOP_SECONDS = 0.14
_UNISON = 0.45
"""In semitones."""


def without_doubles(notes: Sequence[Note], recording: Recording) -> list[Note]:
    """In order of their starts."""
    kept: list[Note] = []
    for late in in_order(notes):
        for early in [note for note in kept if abs(note.midi - late.midi) <= 2 and note.end > late.start + HOP_SECONDS]:
            if not _on_one_path(early, late, recording):
                continue
            kept.remove(early)
            apart = late.start - early.start
            scoop = apart < _TOGETHER_SECONDS or early.end - early.start < _SCOOP_SECONDS
            if scoop or abs(midi_of(early.frequency) - midi_of(late.frequency)) < _UNISON:
                longer = max(early, late, key=lambda note: note.end - note.start)
                start = longer.start if apart < _TOGETHER_SECONDS else early.start
                late = recording.note(start, max(early.end, late.end), longer.midi, longer.instrument)
            else:
                kept.append(recording.note(early.start, late.start, early.midi, early.instrument))
        kept.append(late)
    return in_order(kept)


def _on_one_path(early: Note, late: Note, recording: Recording) -> bool:
    """Whether they have the same pitch while both sound, and that is much of the shorter one."""
    start, end = max(early.start, late.start), min(early.end, late.end)
    if end - start < 0.4 * min(note.end - note.start for note in (early, late)):
        return False
    traces = map(recording.partials, (early, late))
    one, other = (np.interp(np.linspace(start, end, 9), trace.times, midi_of(trace.hz)) for trace in traces)
    return bool(np.median(np.abs(one - other)) < _UNISON)
