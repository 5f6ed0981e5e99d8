"""One note may be found as two.

It may be on both keys that it is sung between, have its scoop apart, be cut by a drum, or have a ghost on an overtone
or an octave below.
"""

from collections.abc import Mapping

import numpy as np

from scatter_app.atoms.keys import midi_of
from scatter_app.notes.kinship import octave_lines
from scatter_app.notes.note import Note, in_order
from scatter_app.notes.recording import Recording
from scatter_app.notes.spectrogram import HOP_SECONDS, LINE_HZ, LINES
from scatter_app.runtime.progress import check_in

_TOGETHER_SECONDS = 0.09
_SCOOP_SECONDS = 0.14
_UNISON, _WIDEST_SCOOP, _GLIDE = 0.45, 4, 0.12
"""In semitones, and the last for each frame."""
_STEADY, _ASTRAY = 0.04, 0.5
"""A line must waver by the first, in semitones. An overtone strays from it by less than the second of that."""
_WAVERING, _IN_STEP, _SHORTEST_VIBRATO = 0.028, 0.55, 0.4
"""For the octave, whose partials are all in the lower line: in semitones, as a correlation, and in seconds."""
_HOLLOW = 0.2
"""A note an octave under another is a ghost if its odd partials are this weak beside its even ones."""
_UNRESOLVED_HZ = 20
"""Partials that are closer lie in one peak of the spectrogram."""
_NO_GHOST = 1.25
"""Where the judge is this sure of a note, only a shared vibrato makes it a ghost."""
_CERTAIN = 1.0
"""From this sureness the judge is not doubted that a key starts again."""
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
    ghosts = set()
    for note in kept:
        beside = [other for other in kept if other is not note and _sounds_through(other, note)]
        if any(_is_ghost(note, other, beside, sureness.get(note, 0), recording) for other in beside):
            ghosts.add(note)
    return in_order(set(kept) - ghosts)


def _sounds_through(other: Note, note: Note) -> bool:
    return min(note.end, other.end) - max(note.start, other.start) >= 0.7 * (note.end - note.start)


def _is_ghost(note: Note, other: Note, beside: list[Note], sureness: float, recording: Recording) -> bool:
    doubted = sureness < _NO_GHOST
    if other.midi - note.midi == 12:
        return doubted and _is_hollow(note, recording)
    if note.midi - other.midi == 12:
        return (doubted and _adds_nothing(note, other, beside, recording)) or _waver_as_one(other, note, recording)
    harmonic = round(note.frequency / other.frequency)
    return doubted and harmonic > 2 and _wavers_with(note, other, harmonic, recording)


def _adds_nothing(upper: Note, lower: Note, beside: list[Note], recording: Recording) -> bool:
    """Whether the first partials that it would share with the note an octave under all lie below their neighbours.

    One of them may stand out where a third note has a partial too.
    """
    first = max(recording.partials(upper).first - recording.partials(lower).first, 0)
    heights = _heights(lower, recording, first, first + len(recording.partials(upper).hz)).mean(axis=0)[:7]
    if len(heights) < 7:
        return False
    raised = upper.frequency * (1 + np.flatnonzero(heights[1::2] ** 2 >= heights[:-1:2] * heights[2::2]))
    if len(raised) != 1:
        return not len(raised)
    thirds = np.array([note.frequency for note in beside if note is not lower])
    return bool((np.abs(raised - thirds * np.rint(raised / thirds)) < _UNRESOLVED_HZ).any())


def _wavers_with(upper: Note, lower: Note, harmonic: int, recording: Recording) -> bool:
    """Whether its pitch follows a harmonic of the lower note's more closely than a second player could."""
    own, under = recording.partials(upper), recording.partials(lower)
    line = midi_of(own.hz)[1:-1]
    apart = line - np.interp(own.times[1:-1], under.times, midi_of(harmonic * under.hz))
    wavering = np.median(np.abs(line - np.median(line))) if len(line) else 0
    return bool(wavering > _STEADY and np.median(np.abs(apart)) < _ASTRAY * wavering)


def _is_hollow(note: Note, recording: Recording) -> bool:
    heights = _heights(note, recording, 0, len(recording.partials(note).hz)).mean(axis=0)[:6]
    return bool(np.linalg.norm(heights[::2]) < _HOLLOW * np.linalg.norm(heights[1::2]))


def _waver_as_one(lower: Note, upper: Note, recording: Recording) -> bool:
    """Whether the upper's partials follow the vibrato of those between them, as no second player could."""
    start, end = max(lower.start, upper.start), min(lower.end, upper.end)
    if end - start < _SHORTEST_VIBRATO:
        return False
    check_in()
    spectra = recording.spectrogram.between(int(start / HOP_SECONDS) + 4, int(end / HOP_SECONDS) - 2)[0]
    own, between = octave_lines(spectra, upper.midi, recording.tuning)
    if np.median(np.abs(between - np.median(between))) < _WAVERING:
        return False
    own, between = np.diff(own), np.diff(between)
    return bool(own @ between > _IN_STEP * np.linalg.norm(own) * np.linalg.norm(between))


def _are_one(early: Note, late: Note, sureness: float, recording: Recording) -> bool:
    brief = early.end - early.start < _SCOOP_SECONDS
    if _on_one_path(early, late, recording) and (brief or late.start - early.start < _TOGETHER_SECONDS):
        return True
    if abs(midi_of(early.frequency) - midi_of(late.frequency)) < _UNISON:
        return sureness < _CERTAIN and sureness + _renewal(late, recording) < _PLAYED_AGAIN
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
    heights = _heights(note, recording, -4, 7)
    before, after = heights[:6].min(axis=0), np.median(heights[7:], axis=0)
    order = np.argsort(rises := np.log(after / before))
    say = np.cumsum((before * after)[order] ** 0.25)
    return float(np.clip(rises[order][np.searchsorted(say, say[-1] / 4)], -0.3, 1))


def _heights(note: Note, recording: Recording, first: int, stop: int) -> np.ndarray:
    """(frames, partials) of its lower partials, between two frames counted from its start."""
    check_in()
    partials = recording.partials(note)
    spectra = recording.spectrogram.between(partials.first + first, partials.first + stop)[0]
    lines = np.rint(note.frequency * partials.ratios[:12] / LINE_HZ).astype(int)
    lines = lines[lines < LINES - 2] if lines[0] < LINES - 2 else np.array([LINES - 2])
    return np.max([spectra[:, lines + side] for side in (-1, 0, 1)], axis=0) + 1e-20
