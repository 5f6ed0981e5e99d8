"""Voices as layers of atoms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scatter_app.atoms.regions import ALWAYS, Grains, Picked
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.atoms.synthesis import TILE, synthesize_all
from scatter_app.chain.chain import Chain, Layer
from scatter_app.chain.step import Step
from scatter_app.notes.ownership import owned_grains, owners
from scatter_app.notes.voices.voice import Voice, find_voices
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.structure.analysis import Analysis
from scatter_app.transforms.layer import MOST_LAYERS

_BLOCK = 64 * TILE


def select_voices(analysis: Analysis, detail: float, progress: Progress = no_progress) -> list[tuple[Voice, Selection]]:
    """Each voice with its atoms and grains, wherever steps take them. No two share any."""
    voices = find_voices(analysis.sound, detail, part_of(progress, 0, 0.6))
    stretches = [stretch for voice in voices for stretch in voice.stretches]
    voice_of = np.r_[np.repeat(np.arange(len(voices)), [len(voice.stretches) for voice in voices]), -1].astype(int)
    ids: list[list[np.ndarray]] = [[np.zeros(0, np.int64)] for _ in voices]
    for grains, owner in owned_grains(analysis, stretches, range(len(stretches)), part_of(progress, 0.6, 0.9)):
        for number in np.unique(voice_of[owner[owner >= 0]]):
            ids[number].append(grains.id[voice_of[owner] == number])
    of_atom, selections = voice_of[owners(analysis.book, stretches)], []
    for number, voice in enumerate(voices):
        progress(0.9 + 0.1 * number / len(voices))
        if len(atoms := analysis.book.take(of_atom == number)):
            own = Grains.of(np.concatenate(ids[number]), (voice.stretches[0].start, voice.stretches[-1].end))
            selections.append((voice, Selection.of(replace(Picked.of(atoms), span=ALWAYS, grains=own))))
    return selections


def voice_selection(step: Step) -> Selection | None:
    """What the step sends to a layer, if that is a voice."""
    selection = step.scope.selection
    if step.name != "layer" or selection is None or len(selection.parts) != 1:
        return None
    region = selection.parts[0][1]
    return selection if isinstance(region, Picked) and region.grains is not None and region.span == ALWAYS else None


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
        steps.append(Step("layer", {"number": number}, Scope(selection=selection)))
    for number in reversed(free):
        layers[number : number + 1] = [] if number == len(layers) - 1 else [Layer(f"Layer {number}")]
    return replace(chain, steps=tuple(steps), layers=tuple(layers))


def stems(analysis: Analysis, voices: Sequence[tuple[Voice, Selection]], progress: Progress) -> Iterator[np.ndarray]:
    """Blocks of (voices and then the rest, frames, channels), which sum to the source. All are made in one pass."""
    sound, score = analysis.sound, Score(analysis, with_voices(Chain(), voices))
    for start in range(0, sound.frames, _BLOCK):
        progress(start / sound.frames)
        source, rate = sound.samples[start : start + _BLOCK], sound.sample_rate
        books = list(score.sounding(start / rate, (start + len(source)) / rate))
        block = np.zeros((len(voices) + 1, *source.shape), np.float32)
        for number in range(len(voices)):
            own = (book.take(mine) for book in books if (mine := book.layer == number + 1).any())
            block[number] = synthesize_all(own, start, len(source), rate, sound.channels)
        block[-1] = source - block.sum(axis=0)
        yield block
