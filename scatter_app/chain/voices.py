"""Voices as layers of atoms."""

from collections.abc import Sequence
from dataclasses import replace

from scatter_app.atoms.regions import ALWAYS, Picked
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain, Layer
from scatter_app.chain.step import Step
from scatter_app.notes.note import in_order
from scatter_app.notes.transcript import Transcript
from scatter_app.notes.voices.voice import Voice, find_voices
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.transforms.layer import MOST_LAYERS

_TITLE = "Voice"


def select_voices(
    transcript: Transcript, detail: float, progress: Progress = no_progress
) -> list[tuple[Voice, Selection]]:
    """Each voice with the shares of its notes."""
    voices = find_voices(transcript, detail, part_of(progress, 0, 0.5))
    notes = in_order([note for voice in voices for note in voice.notes])
    shares = dict(zip(notes, transcript.shares(notes, part_of(progress, 0.5, 1)), strict=True))
    return [(voice, Selection.of_all(shares[note] for note in voice.notes)) for voice in voices]


def voice_selection(step: Step) -> Selection | None:
    """What the step sends to a layer, if that is a voice. A project of version 1 has its voices as atoms and grains."""
    if step.name != "layer" or not (selection := step.scope.selection):
        return None
    region = selection.parts[0][1]
    stored = len(selection.parts) == 1 and isinstance(region, Picked) and region.grains and region.span == ALWAYS
    return selection if stored or step.title.startswith(f"{_TITLE} ") else None


def with_voices(chain: Chain, voices: Sequence[tuple[Voice, Selection]]) -> Chain:
    """The chain with a layer and a step for each voice, in the place of any voices that it had."""
    steps = [step for step in chain.steps if voice_selection(step) is None]
    was_voice, in_use = (
        {step.values["number"] for step in among if step.name == "layer"} for among in (chain.steps, steps)
    )
    layers, free = list(chain.all_layers), sorted(n for n in was_voice - in_use if 0 < n < len(chain.all_layers))
    for voice, selection in voices:
        number = free.pop(0) if free else len(layers)
        if number > MOST_LAYERS:
            raise ScatterError(f"{MOST_LAYERS} layers is the most")
        layers[number : number + 1] = [Layer(voice.name)]
        steps.append(
            Step("layer", {"number": number}, Scope(selection=selection), edit=True, title=f"{_TITLE} {voice.name}")
        )
    for number in reversed(free):
        layers[number : number + 1] = [] if number == len(layers) - 1 else [Layer(f"Layer {number}")]
    return replace(chain, steps=tuple(steps), layers=tuple(layers))
