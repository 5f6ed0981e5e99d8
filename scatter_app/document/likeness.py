"""What the open work does with a library: compare, audition, mutate."""

import math
from pathlib import Path

import numpy as np

from scatter_app.atoms.scope import Scope
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.streaming import stream_sound
from scatter_app.document.document import Document, Selected
from scatter_app.document.edits import fresh_seed
from scatter_app.library.frames import powers_of_score
from scatter_app.library.indexing import Library
from scatter_app.library.ranking import Match, rank
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress
from scatter_app.structure.progressive import draft
from scatter_app.transform_kit.clip import Clip

PREVIEW_SECONDS = 20
_MARGIN_SECONDS = 0.1


def like(library: Library, selected: Selected, source: Path | None, progress: Progress) -> list[Match]:
    """By likeness to the selection as it sounds alone, or else to the whole. The file `source` is left out."""
    score, start, end = selected.score, 0.0, math.inf
    if selected.selection:
        if selected.bounds is None:
            return []
        score = selected.alone()
        start, end = selected.bounds[0] - _MARGIN_SECONDS, selected.bounds[1] + _MARGIN_SECONDS
    if not len(powers := powers_of_score(score, start, end, progress)):
        return []
    itself = source and source.resolve()
    return [match for match in rank(library, powers) if match.path != itself]


def sounds_the_same(one: Selected, other: Selected) -> bool:
    """Atoms that fill in do not change a sound that has no steps, and need no new ranking."""
    plain = all(not each.selection and each.score.chain == Chain() for each in (one, other))
    return one is other or (plain and one.score.analysis.sound is other.score.analysis.sound)


def preview(path: Path, progress: Progress) -> Score:
    """The start of a file as a score without atoms, which is ready at once."""
    blocks: list[Sound] = []
    for block in stream_sound(path):
        progress(0)
        blocks.append(block)
        if cut := sum(each.seconds for each in blocks) > PREVIEW_SECONDS:
            break
    rate = blocks[0].sample_rate
    samples = np.concatenate([each.samples for each in blocks])[: PREVIEW_SECONDS * rate]
    if cut:
        samples[-rate:] *= np.linspace(1, 0, rate)[:, None]
    return Score(draft(Sound(samples, rate, path.name)))


def mutate_into(document: Document, clip: Clip) -> None:
    """On the selection if there is one."""
    chain, selection = document.project.chain, document.selected.selection
    step = Step("mutate", {"into": clip}, Scope(selection=selection or None), fresh_seed(chain))
    document.commit(f"Mutate into {clip}", chain=chain.added(step))
