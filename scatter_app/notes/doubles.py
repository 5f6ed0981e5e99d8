"""One note may be found as two: on both keys that it is sung between, with its scoop apart, or cut by a drum."""

from collections.abc import Mapping

import numpy as np

from scatter_app.atoms.keys import midi_of
from scatter_app.notes.note import Note, in_order
from scatter_app.notes.recording import Recording
from scatter_app.notes.spectrogram import HOP_SECONDS, LINE_HZ, LINES

_TOGETHER_SECONDS = 0.09
_SCOOP_SECONDS = 0.14
_UNISON, _WIDEST_SCOOP, _GLIDE = 0.45, 4, 0.12
"""In semitones, and the last for each frame."""
_PLAYED_AGAIN = 1.15
"""What the judge's sureness and the rise of the partials must add up to, for a key that is sounding to start anew."""


def without_doubles(sureness: Mapping[Note, float], recording: Recording) -> list[Note]:
    """The notes in order, from how sure the judge is that each starts where it does."""
    kept: list[Note] = []
    for late in in_order(sureness):
        sure = sureness[late]
        for early in [note for note in kept if abs(note.midi - late.midi) <= _WIDEST_SCOOP]:
            if early.end < late.start - 2 * HOP_SECONDS:
                continue
            if _are_one(early, late, sure, recording):
                kept.remove(early)
                longer = max(early, late, key=lambda note: note.end - note.start)
                late = recording.note(early.start, max(early.end, late.end), longer.midi, longer.instrument)
            elif _on_one_path(early, late, recording):
                kept[kept.index(early)] = recording.note(early.start, late.start, early.midi, early.instrument)
        kept.append(late)
    return in_order(kept)


def _are_one(early: Note, late: Note, sureness: float, recording: Recording) -> bool:
    brief = early.end - early.start < _SCOOP_SECONDS
    if _on_one_path(early, late, recording) and (brief or late.start - early.start < _TOGETHER_SECONDS):
        return True
    if abs(midi_of(early.frequency) - midi_of(late.frequency)) < _UNISON:
        return min(sureness, 1) + _renewal(late, recording) < _PLAYED_AGAIN
    return brief and _scoops_into(early, late, recording)


def _on_one_path(early: Note, late: Note, recording: Recording) -> bool:
    """Whether they have the same pitch while both sound, and that is much of the shorter one."""
    start, end = max(early.start, late.start), min(early.end, late.end)
    if end - start < 0.4 * min(note.end - note.start for note in (early, late)):
        return False
    traces = map(recording.partials, (early, late))
    one, other = (np.interp(np.linspace(start, end, 9), trace.times, midi_of(trace.hz)) for trace in traces)
    return bool(np.median(np.abs(one - other)) < _UNISON)


def _scoops_into(early: Note, late: Note, recording: Recording) -> bool:
    """Whether the earlier never rests on a pitch, but glides toward the later."""
    pitch = midi_of(recording.partials(early).hz)
    toward = np.diff(pitch) * np.sign(late.frequency - early.frequency)
    return len(pitch) > 2 and late.end - late.start > _SCOOP_SECONDS and bool(np.median(toward) > _GLIDE)


def _renewal(note: Note, recording: Recording) -> float:
    """How far most of a note's partials rise at its start, in nepers. A drum or another note raises only a few."""
    partials = recording.partials(note)
    spectra = recording.spectrogram.between(partials.first - 4, partials.first + 7)[0]
    lines = np.rint(note.frequency * partials.ratios[:12] / LINE_HZ).astype(int)
    lines = lines[lines < LINES - 2] if lines[0] < LINES - 2 else np.array([LINES - 2])
    heights = np.max([spectra[:, lines + side] for side in (-1, 0, 1)], axis=0) + 1e-20
    before, after = heights[:6].min(axis=0), np.median(heights[7:], axis=0)
    order = np.argsort(rises := np.log(after / before))
    say = np.cumsum((before * after)[order] ** 0.25)
    return float(np.clip(rises[order][np.searchsorted(say, say[-1] / 4)], -0.3, 1))
