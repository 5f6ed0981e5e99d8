"""Steps that name notes, by `note=` or by acting on all of them, are given those notes' shares."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

from scatter_app.atoms.note_share import holds
from scatter_app.atoms.regions import ALWAYS
from scatter_app.atoms.selection import Selection, overlap
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.notes.transcript import Transcript
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.transform_kit.chance import source_number
from scatter_app.transform_kit.clip import Clip

_MATERIALS = {"insert": "atoms", "clip": "sound"}
"""The steps that bring in a sound with notes of its own, and the keys of those sounds."""


def lacks_notes(step: Step) -> bool:
    if step.scope.note is not None:
        return True
    selection = step.scope.selection
    return step.transform.on_notes and (selection is None or bool(selection and not selection.soft_regions))


def source_steps(chain: Chain) -> dict[int, int]:
    """The index of each paste, drawing and clip, by the number of its source."""
    steps = enumerate(chain.steps)
    return {
        source_number(step.seed): index
        for index, step in steps
        if step.name in _MATERIALS and step.values[_MATERIALS[step.name]] is not None
    }


def with_guests_of(chain: Chain, transcript: Transcript) -> Transcript:
    steps = {source: chain.steps[index] for source, index in source_steps(chain).items()}
    values = {source: step.values[_MATERIALS[step.name]] for source, step in steps.items()}
    return transcript.with_guests({key: each.sound if isinstance(each, Clip) else each for key, each in values.items()})


def with_notes(chain: Chain, transcript: Transcript, progress: Progress = no_progress) -> Chain:
    """Notes are found only if a step asks for them, and only where it does."""
    if not any(map(lacks_notes, chain.steps)):
        return chain
    steps, transcript, places = list(chain.steps), with_guests_of(chain, transcript), source_steps(chain)
    for index, step in enumerate(steps):
        try:
            if step.scope.note is not None:
                steps[index] = _on_named_note(step, transcript)
            elif lacks_notes(step):
                sources = [0, *(source for source, place in places.items() if place < index)]
                steps[index] = _on_all_notes(step, transcript, sources, progress)
        except ScatterError as error:
            raise ScatterError(f"{step.name}: {error}") from None
    return replace(chain, steps=tuple(steps))


def _on_named_note(step: Step, transcript: Transcript) -> Step:
    assert step.scope.note is not None
    share, drawn = transcript.share(transcript.named(*step.scope.note)), step.scope.selection
    selection = Selection.of(share) if drawn is None else drawn.then("intersect", share)
    return replace(step, scope=replace(step.scope, note=None, selection=selection))


def _on_all_notes(step: Step, transcript: Transcript, sources: Sequence[int], progress: Progress) -> Step:
    """Of these sources, or of a selection that was drawn."""
    drawn, notes = step.scope.selection, []
    if drawn is None:
        transcript.all(part_of(progress, 0, 0.3))
    for own in map(transcript.of_source, sources):
        if span := overlap(own.recording.span, ALWAYS if drawn is None else drawn.source_span(own.recording.source)):
            notes += own.between(*span)
    if drawn is not None and notes:
        notes = list(compress(notes, holds(drawn, [note.mark() for note in notes])))
    shares = transcript.shares(notes, part_of(progress, 0.3, 1))
    return replace(step, scope=replace(step.scope, selection=Selection.of_all(shares)))
