"""Where the notes of the source are after a chain, and what has been done to them. No atom is looked at."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scatter_app.atoms.keys import midi_of
from scatter_app.atoms.note_share import NoteMark, NoteShare, holds
from scatter_app.atoms.regions import ALWAYS
from scatter_app.atoms.selection import hull, overlap
from scatter_app.chain.named_notes import source_steps
from scatter_app.chain.step import Step
from scatter_app.notes.note import Note, in_order
from scatter_app.rendering.score import Score

_CUT_OUT_SECONDS = 1e-4
"""A note that has shrunk to less was in a passage that is cut out."""
_CHANGING = ("gain", "mute", "keep", "tune", "layer")


@dataclass(frozen=True)
class PlacedNote:
    source: Note
    copy: int
    """0, or which copy of the source's note it is."""
    now: Note
    muted: bool = False
    drift: float = 1.0
    vibrato: float = 1.0
    layer: int = 0

    @property
    def mark(self) -> NoteMark:
        return self.source.mark(self.copy)

    @property
    def semitones(self) -> float:
        return float(midi_of(self.now.frequency) - midi_of(self.source.frequency))


def place_notes(score: Score, notes: Sequence[Note]) -> list[PlacedNote]:
    """These notes, and their copies. Those of a paste or a clip that is not heard are left out."""
    spans = {0: ALWAYS} | {guest.source: guest.span for guest in score.movers().guests}
    notes = [note for note in notes if overlap(spans.get(note.source), ((note.start + note.end) / 2,) * 2)]
    by_number, copies = {note.mark().number: note for note in notes}, []
    for step in score.chain.steps:
        if step.name == "double" and not step.bypass and step.scope.selection:
            originals = (
                by_number.get(each.number) for each in step.scope.selection.regions if isinstance(each, NoteShare)
            )
            copies += [(note, step.values["copy"]) for note in originals if note]
    placed = [_moved(score, note, copy) for note, copy in (*((note, 0) for note in notes), *copies)]
    placed = [note for note in placed if note.now.end - note.now.start > _CUT_OUT_SECONDS]
    if not placed:
        return placed
    marks, places = [note.mark for note in placed], source_steps(score.chain)
    starts, ends = np.array([mark.span for mark in marks]).T
    since = np.array([places.get(mark.source, -1) for mark in marks])
    placed = [note if at < 0 else _brought(note, score.chain.steps[at]) for note, at in zip(placed, since, strict=True)]
    for index, step in enumerate(score.chain.steps):
        if step.name in _CHANGING and not step.bypass and _goes_by_place(step):
            selection, taken = score.held_scope(index), np.zeros(len(marks), bool)
            start, end = hull(map(selection.source_span, spans)) or (0, -1)
            if len(near := np.flatnonzero((starts <= end) & (ends >= start))):
                taken[near] = holds(selection, [marks[place] for place in near.tolist()])
            for place in np.flatnonzero((taken != (step.name == "keep")) & (since < index)).tolist():
                placed[place] = _changed(placed[place], step)
    silent = score.chain.layer_gains() == 0 if score.chain.layers else np.zeros(256, bool)
    return [replace(note, muted=True) if silent[note.layer] else note for note in placed]


def heard_notes(score: Score, notes: Iterable[Note]) -> list[Note]:
    """As they are heard."""
    placed = place_notes(score, list(notes))
    return in_order(
        note.now for note in placed if not note.muted and note.now.end > 0 and note.now.start < score.seconds
    )


def _moved(score: Score, note: Note, copy: int) -> PlacedNote:
    if not score.movers().may_move(note.mark(copy)):
        return PlacedNote(note, copy, note)
    times, band = score.movers().follow(note.mark(copy), pitch=True)
    hz = max(float(band[0]), 1.0)
    shift = midi_of(hz) - midi_of(note.frequency)
    in_tune = shift != 0 and abs(midi_of(hz) - round(midi_of(hz))) < 0.02
    midi = round(midi_of(hz)) if in_tune else note.midi + round(shift)
    return PlacedNote(
        note, copy, replace(note, start=float(times.min()), end=float(times.max()), midi=midi, frequency=hz)
    )


def _brought(note: PlacedNote, step: Step) -> PlacedNote:
    """At the level and on the layer that its paste or clip has."""
    now = replace(note.now, level=note.now.level + step.values["db"])
    return replace(note, now=now, layer=step.values.get("layer", 0))


def _goes_by_place(step: Step) -> bool:
    """A step that chooses atoms by their kind, length or level changes a note's colour, and leaves it the same note."""
    scope = step.scope
    return (scope.kind, scope.duration, scope.level, scope.interference) == (None, None, None, None)


def _changed(note: PlacedNote, step: Step) -> PlacedNote:
    values = step.values
    if step.name == "gain":
        return replace(note, now=replace(note.now, level=note.now.level + values["db"]))
    if step.name == "tune":
        return replace(note, drift=note.drift * values["drift"] / 100, vibrato=note.vibrato * values["vibrato"] / 100)
    return replace(note, layer=values["number"]) if step.name == "layer" else replace(note, muted=True)
