"""Picking notes, and the edits that only notes have."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.keys import midi_of
from scatter_app.atoms.note_share import COPIES, NoteMark, NoteShare
from scatter_app.atoms.regions import Region
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.named_notes import source_steps
from scatter_app.chain.step import Step
from scatter_app.document import picking
from scatter_app.document.document import Document
from scatter_app.document.edit_list import edit_to_change, name_of
from scatter_app.notes.note import Note
from scatter_app.notes.transcript import Transcript
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress

_LONGEST_AMONG_NOTES, _TOGETHER_SECONDS = 1.0, 0.1


def named_shares(chain: Chain) -> dict[int, NoteShare]:
    """The notes that the steps name, by their numbers."""
    selections = (step.scope.selection for step in chain.steps if step.scope.selection)
    regions = (region for selection in selections for region in selection.soft_regions)
    return {region.number: region for region in regions if isinstance(region, NoteShare)}


def selected_shares(selection: Selection) -> list[NoteShare]:
    """The notes that a selection is made of, or none if it has anything else."""
    shares: dict[int, NoteShare] = {}
    for operation, region in selection.parts:
        if not isinstance(region, NoteShare) or operation not in ("add", "subtract"):
            return []
        shares.pop(region.number, None)
        shares |= {region.number: region} if operation == "add" else {}
    return list(shares.values())


def note_of(transcript: Transcript, mark: NoteMark) -> Note:
    """The note of the source that a region stands for."""
    number, transcript = mark.number - mark.copy, transcript.of_source(mark.source)
    found = (note for note in transcript.between(mark.start, mark.start) if note.mark().number == number)
    return next(found, None) or transcript.recording.note(mark.start, mark.end, mark.midi)


def shares_of(
    score: Score, transcript: Transcript, marks: Sequence[NoteMark], progress: Progress = no_progress
) -> list[NoteShare]:
    """A note that has been edited keeps the share that it had then, so that its next edit changes the same one."""
    named, shares = named_shares(score.chain), list[NoteShare]()
    for mark in sorted(marks, key=lambda mark: mark.span):
        progress(len(shares) / len(marks))
        share = named.get(mark.number - mark.copy) or transcript.share(note_of(transcript, mark))
        shares.append(named.get(mark.number) or (replace(share, copy=mark.copy) if mark.copy else share))
    return shares


def note_under(
    score: Score, transcript: Transcript, atom: Book, time: float, hz: float, hertz: float
) -> NoteMark | None:
    """The note at a point of the picture, where `atom` is drawn brightest within `hertz`."""
    named, number = named_shares(score.chain), int(atom.note[0])
    if number in named or number // COPIES * COPIES in named:
        return named.get(number) or replace(named[number // COPIES * COPIES], copy=number % COPIES)
    if (source := int(atom.source[0])) and source not in transcript.guests:
        return None
    if (transcript := transcript.of_source(source)).recording.is_one_thing:
        return None
    there = float(atom.source_time[0] + (time - atom.time[0]) / atom.time_scale[0])
    ratio = float(atom.source_frequency[0] / max(atom.frequency[0], 1)) if atom.retuned[0] else 1.0
    low, high = sorted((hz * ratio, float(atom.source_frequency[0])))
    if high - low > 4 * hertz + 20:  # The atom is a wide one, whose centre says little about this point.
        low = high = hz * ratio
    note = transcript.at(there, low - hertz * ratio, high + hertz * ratio, lambda note: note.mark().number in named)
    return None if note is None else note.mark()


def thing_at(score: Score, transcript: Transcript, atom: Book, time: float, hz: float, hertz: float) -> Region:
    """What a click takes: the note there, or on something without pitch, the hit or the chirp."""
    if mark := note_under(score, transcript, atom, time, hz, hertz):
        return shares_of(score, transcript, [mark])[0]
    return picking.thing_of(score, atom, "note", partial(_apart_from_notes, transcript, atom))


def _apart_from_notes(transcript: Transcript, atom: Book, event: Book) -> Book:
    """In a mix, an event runs on through many notes. A click takes what of it lies with its atom and is no note's."""
    source, clicked, own = int(atom.source[0]), float(atom.source_time[0]), event.molecule == atom.molecule[0]
    if (source and source not in transcript.guests) or not own.any():
        return event
    transcript, times = transcript.of_source(source), event.source_time[own]
    start = max(float(times.min()), clicked - _LONGEST_AMONG_NOTES / 2) - _TOGETHER_SECONDS
    end = min(float(times.max()), clicked + _LONGEST_AMONG_NOTES / 2) + _TOGETHER_SECONDS
    if not transcript.between(start, end):
        return event
    near = (event.source_time >= start) & (event.source_time <= end)
    free = near * (1 - transcript.sharing.claimed(start, end, transcript.between).under(event))
    molecule = np.unique(event.molecule, return_inverse=True)[1]
    mostly_free = np.bincount(molecule, event.energy * (free - 0.5)) > 0
    return event.take(own | mostly_free[molecule])


def in_source(
    score: Score, transcript: Transcript, start: float, end: float, midi: int
) -> tuple[float, float, int, int]:
    """The times, key and source of a note that is drawn on the result. It is in the source that is loudest there."""
    book, movers = score.book_between(start, end), score.movers()
    near = (np.abs(midi_of(np.maximum(book.frequency, 1)) - midi) < 1) & (book.time >= start) & (book.time <= end)
    source = max((0, *transcript.guests), key=lambda source: book.energy[near & (book.source == source)].sum())
    place = next((place for place in movers.bringing if movers.steps[place].guest.source == source), -1)
    later = [mover for mover in movers.steps[place + 1 :] if mover.overall and not mover.brings]
    times, hz = np.array([start, end]), np.full(2, 440.0)
    for mover in reversed(later):
        times = mover.retime_back(times)
    first, last = np.sort(times - (movers.steps[place].guest.offset if source else 0)).tolist()
    for mover in later:
        hz, times = mover.retune(hz, times), mover.retime(times)
    return first, last, midi - round(12 * float(np.log2(max(hz[0], 1) / 440))), source


def select_notes(document: Document, shares: Sequence[NoteShare], operation: str | None = None) -> None:
    """The same notes always make the same selection, in whatever order they were picked."""
    selection = document.selected.selection if operation else Selection()
    parts = Selection((*selection.parts, *((operation or "add", share) for share in shares)))
    if selected_shares(selection) or not selection:
        ordered = sorted(selected_shares(parts), key=lambda share: (share.span, share.number))
        parts = Selection.of_all(ordered)
    document.select(parts)


def edit_of(chain: Chain, selection: Selection, name: str) -> int | None:
    """The index of the last edit of this kind that was made to just this selection."""
    scope = Scope(selection=selection)
    fitting = (at for at, step in enumerate(chain.steps) if step.edit and step.name == name and step.scope == scope)
    return max(fitting, default=None)


def set_values(document: Document, name: str, values: dict[str, Any], gesture: Hashable | None = None) -> None:
    """Set some values of the selection's `tune`, `formant` or `gain`. An edit that then does nothing is removed."""
    chain, selection = document.project.chain, document.selected.selection
    if not selection:
        return
    index = edit_of(chain, selection, name)
    idle = Step(name, {"amount": 0} if name == "tune" else {}, Scope(selection=selection), edit=True)
    step = replace((idle if index is None else chain.steps[index]).with_values(**values), bypass=False)
    if all(step.values[key] == value for key, value in idle.values.items() if not isinstance(value, str)):
        if index is not None:
            document.commit(f"{document.selected.label}, as it was", gesture=gesture, chain=chain.removed(index))
        return
    place = len(chain.steps) if index is None else index
    chain = chain.added(step) if index is None else chain.replaced(index, step)
    document.commit(lambda score: name_of(score, place), gesture=gesture, chain=chain)


def harmonise(document: Document, semitones: Sequence[float]) -> None:
    """Duplicate the selected notes, with their edits, this many semitones away each, and select the copies."""
    chain, shares = document.project.chain, selected_shares(document.selected.selection)
    if not shares:
        raise ScatterError("Select a note to duplicate.")
    doubles = [step for step in chain.steps if step.name == "double" and step.scope.selection]
    taken = {
        share.number + step.values["copy"]
        for step in doubles
        for share in selected_shares(step.scope.selection or Selection())
    }
    named = named_shares(chain)
    originals = [named.get(share.number - share.copy) or replace(share, copy=0) for share in shares]
    used = taken | set(named)
    free = (copy for copy in range(1, COPIES) if all(share.number + copy not in used for share in originals))
    if (copy := next(free, None)) is None:
        raise ScatterError(f"A note can have {COPIES - 1} copies at most.")
    copies = {share.number: replace(original, copy=copy) for share, original in zip(shares, originals, strict=True)}
    places = source_steps(chain)
    arrivals = [places.get(share.source, -1) for share in originals]

    def doubling(index: int) -> list[Step]:
        """Notes are copied as they come in, before any step has changed them."""
        arrived = Selection.of_all(share for share, at in zip(originals, arrivals, strict=True) if at == index)
        return [Step("double", {"copy": copy}, Scope(selection=arrived), edit=True)] if arrived else []

    steps = doubling(-1)
    for index, step in enumerate(chain.steps):
        steps += [step, *doubling(index)]
        alike = [
            copies[share.number]
            for share in selected_shares(step.scope.selection or Selection())
            if share.number in copies
        ]
        if alike and step.name != "double":
            steps.append(replace(step, scope=replace(step.scope, selection=Selection.of_all(alike)), title=""))
    chain = replace(chain, steps=tuple(steps))
    for away in sorted(set(semitones) - {0}):
        moved = Selection.of_all(each for each, own in zip(copies.values(), semitones, strict=True) if own == away)
        chain = _moved_on(chain, Step("move", {"semitones": away}, Scope(selection=moved), edit=True))
    document.commit(f"{document.selected.label}, duplicated", select=Selection.of_all(copies.values()), chain=chain)


def _moved_on(chain: Chain, move: Step) -> Chain:
    if (index := edit_to_change(chain, move)) is None:
        return chain.added(move)
    earlier = chain.steps[index]
    return chain.replaced(index, earlier.with_values(semitones=earlier.values["semitones"] + move.values["semitones"]))
