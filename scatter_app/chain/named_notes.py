"""Steps that name notes, by `note=` or by acting on all of them, are given those notes' shares."""

import math
from dataclasses import replace
from itertools import compress

from scatter_app.atoms.note_share import holds
from scatter_app.atoms.regions import ALWAYS
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.notes.transcript import Transcript
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of


def lacks_notes(step: Step) -> bool:
    if step.scope.note is not None:
        return True
    selection = step.scope.selection
    return step.transform.on_notes and (selection is None or bool(selection and not selection.soft_regions))


def with_notes(chain: Chain, transcript: Transcript, progress: Progress = no_progress) -> Chain:
    """Notes are found only if a step asks for them, and only where it does."""
    if not any(map(lacks_notes, chain.steps)):
        return chain
    steps = list(chain.steps)
    for index, step in enumerate(steps):
        try:
            if step.scope.note is not None:
                steps[index] = _on_named_note(step, transcript)
            elif lacks_notes(step):
                steps[index] = _on_all_notes(step, transcript, progress)
        except ScatterError as error:
            raise ScatterError(f"{step.name}: {error}") from None
    return replace(chain, steps=tuple(steps))


def _on_named_note(step: Step, transcript: Transcript) -> Step:
    assert step.scope.note is not None
    share, drawn = transcript.share(transcript.named(*step.scope.note)), step.scope.selection
    selection = Selection.of(share) if drawn is None else drawn.then("intersect", share)
    return replace(step, scope=replace(step.scope, note=None, selection=selection))


def _on_all_notes(step: Step, transcript: Transcript, progress: Progress) -> Step:
    """Of the sound, or of a selection that was drawn."""
    drawn = step.scope.selection
    start, end = ALWAYS if drawn is None else drawn.source_span(0) or (0, 0)
    notes = transcript.between(start, end) if math.isfinite(end - start) else transcript.all(part_of(progress, 0, 0.3))
    if drawn is not None and notes:
        notes = list(compress(notes, holds(drawn, [note.mark() for note in notes])))
    shares = transcript.shares(notes, part_of(progress, 0.3, 1))
    return replace(step, scope=replace(step.scope, selection=Selection.of_all(shares)))
