"""Putting right what was found: adding, deleting, splitting, joining and renaming notes. The shares follow."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from scatter_app.atoms.note_share import NoteShare
from scatter_app.atoms.regions import Region
from scatter_app.atoms.selection import Held, Selection, overlap
from scatter_app.chain.chain import Chain
from scatter_app.document.document import Document
from scatter_app.document.notes import named_shares, note_of, selected_shares
from scatter_app.files.note_files import with_notes_from
from scatter_app.files.project import Project
from scatter_app.notes.finder import FinderSettings
from scatter_app.notes.note import Note, in_order
from scatter_app.notes.synthetic import KEYS
from scatter_app.notes.transcript import Transcript
from scatter_app.runtime.errors import ScatterError

SHORTEST_SECONDS = 0.04


@dataclass(frozen=True)
class Correction:
    """It is worked out on a worker, and then given to `apply`."""

    label: str
    notes: Transcript
    chain: Chain
    selection: Selection


def apply(document: Document, correction: Correction) -> None:
    document.commit(correction.label, select=correction.selection, notes=correction.notes, chain=correction.chain)


def added(project: Project, start: float, end: float, midi: int, source: int = 0) -> Correction:
    """A note that is already on that key is ended where the new one starts."""
    note = _measured(project, source, start, end, midi)
    there = [other for other in project.notes.of_source(source).between(note.start, note.end) if other.midi == midi]
    if any(abs(other.start - note.start) < 2 * SHORTEST_SECONDS for other in there):
        raise ScatterError(f"{note.name} is already a note at {note.start:.2f} s.")
    if later := [other.start for other in there if other.start > note.start]:
        note = _measured(project, source, note.start, min(later), midi)
    ended = {
        other: [_measured(project, source, other.start, note.start, midi)]
        for other in there
        if other.start < note.start
    }
    return _corrected(project, f"Add the note {_name(note)}", ended, [note])


def deleted(project: Project, selection: Selection) -> Correction:
    notes = _selected(project, selection)
    return _corrected(project, f"{_names(notes)}, not a note", {note: [] for note in notes})


def split(project: Project, selection: Selection, time: float) -> Correction:
    """At a time of the source."""
    notes = [
        note for note in _selected(project, selection) if min(time - note.start, note.end - time) >= SHORTEST_SECONDS
    ]
    if not notes:
        raise ScatterError("Put the playhead inside the selected note, where it is to be split.")
    halves = {
        note: [_measured(project, note.source, *span, note.midi) for span in ((note.start, time), (time, note.end))]
        for note in notes
    }
    return _corrected(project, f"Split {_names(notes)}", halves)


def joined(project: Project, selection: Selection) -> Correction:
    """The whole has the key and the edits of the longest."""
    if len(notes := _selected(project, selection)) < 2:
        raise ScatterError("Select two or more notes to join.")
    if len({note.source for note in notes}) > 1:
        raise ScatterError("Notes can be joined only within the recording, or within one paste or clip.")
    longest = max(notes, key=lambda note: note.end - note.start)
    whole = _measured(project, longest.source, notes[0].start, max(note.end for note in notes), longest.midi)
    return _corrected(project, f"Join {_names(notes)}", {note: [whole] if note is longest else [] for note in notes})


def reshaped(project: Project, selection: Selection, keys: int = 0, start: float = 0, end: float = 0) -> Correction:
    """The selected notes taken to be some keys higher, or to start or end some seconds later. No sound moves."""
    notes = _selected(project, selection)
    changed = {
        note: [_measured(project, note.source, note.start + start, note.end + end, note.midi + keys)] for note in notes
    }
    return _corrected(project, f"Correct {_names(notes)}", changed)


def found_with(project: Project, settings: FinderSettings) -> Transcript:
    return _with_edited_notes(project, project.notes.with_settings(settings))


def begin_with(document: Document, instruments: tuple[Path, ...]) -> None:
    """Give a sound that has just been opened the user's usual instruments. This is not an edit."""
    notes = document.project.notes.with_settings(FinderSettings(instruments=instruments))
    document.saved = replace(document.project, notes=notes)
    document.history[0] = replace(document.history[0], project=document.saved)


def loaded(project: Project, path: Path) -> Correction:
    notes = _with_edited_notes(project, with_notes_from(project.notes, path))
    return Correction(f"Notes from {path.name}", notes, project.chain, Selection())


def _with_edited_notes(project: Project, transcript: Transcript) -> Transcript:
    """The notes that have edits stay as they are, whatever is found around them."""
    known = {note.mark().number: note for note in project.notes.known()}
    return transcript.corrected([], [known[number] for number in named_shares(project.chain) if number in known])


def _measured(project: Project, source: int, start: float, end: float, midi: int) -> Note:
    recording = project.notes.of_source(source).recording
    start, end = max(start, recording.start), min(end, recording.end)
    if end - start < SHORTEST_SECONDS - 1e-6:
        raise ScatterError(f"A note must last at least {SHORTEST_SECONDS * 1000:.0f} ms, within the sound.")
    if not KEYS[0] <= midi <= KEYS[-1]:
        raise ScatterError("A note must lie on the keys of a piano, from A0 to C8.")
    return recording.note(start, end, midi)


def _selected(project: Project, selection: Selection) -> list[Note]:
    if not (shares := selected_shares(selection)):
        raise ScatterError("Select a note first.")
    return in_order({note_of(project.notes, share) for share in shares})


def _name(note: Note) -> str:
    return f"{note.name} at {note.start:.2f} s"


def _names(notes: Sequence[Note]) -> str:
    return _name(notes[0]) + (f" and {len(notes) - 1} more" if len(notes) > 1 else "")


def _corrected(
    project: Project, label: str, heirs: Mapping[Note, Sequence[Note]], new: Sequence[Note] = ()
) -> Correction:
    """Each note's edits pass to its `heirs`. Edited notes nearby are given their shares afresh."""
    coming = [*(heir for each in heirs.values() for heir in each), *new]
    notes = project.notes.corrected(list(heirs), coming)
    by_number = {note.mark().number: each for note, each in heirs.items()}
    first, last = min(note.start for note in (*heirs, *coming)), max(note.end for note in (*heirs, *coming))
    share_of, sources = cache(notes.share), {note.source for note in (*heirs, *coming)}

    def successors(share: NoteShare) -> list[NoteShare]:
        following = by_number.get(share.number - share.copy)
        if following is None and not (share.source in sources and overlap(share.reach, (first, last))):
            return [share]
        following = [note_of(notes, share)] if following is None else following
        return [replace(share_of(note), copy=share.copy) for note in following]

    follow, steps = _following(successors), []
    for step in project.chain.steps:
        if not (selection := step.scope.selection) or (followed := follow(selection)) == selection:
            steps.append(step)
        elif followed:
            steps.append(replace(step, scope=replace(step.scope, selection=followed)))
    chosen = Selection.of_all(map(share_of, in_order(new or coming)))
    return Correction(label, notes, replace(project.chain, steps=tuple(steps)), chosen)


def _following(successors: Callable[[NoteShare], list[NoteShare]]) -> Callable[[Selection], Selection]:
    """What gives a selection other notes, also in the earlier selections that its drawn regions were held through."""

    def regions_for(region: Region) -> Sequence[Region]:
        if isinstance(region, Held):
            moves = tuple(replace(move, selection=move.selection and follow(move.selection)) for move in region.moves)
            return [replace(region, moves=moves)]
        return successors(region) if isinstance(region, NoteShare) else [region]

    @cache
    def follow(selection: Selection) -> Selection:
        if not selection.soft_regions:
            return selection
        return Selection(tuple((how, each) for how, region in selection.parts for each in regions_for(region)))

    return follow
