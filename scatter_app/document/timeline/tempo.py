"""The recording's tempo, and the steps that work to it. All need `score.knows_beat` to be quick."""

from __future__ import annotations

import math
from dataclasses import replace

from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.markers import SOURCE_BPM
from scatter_app.chain.step import Step
from scatter_app.document.document import Document
from scatter_app.document.timeline.arranging import source_time, time_scope
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.attacks import attacks_of
from scatter_app.structure.beats import BEATS_IN_A_BAR, Beat, beat_near, first_beat

_NO_BEAT = "No steady beat was found. Tap the tempo or type it in the Tempo panel."


def source_beat(score: Score) -> Beat:
    if (beat := score.source_beat) is None:
        raise ScatterError(_NO_BEAT)
    return beat


def _set(document: Document, beat: Beat) -> None:
    beat = replace(beat, bpm=SOURCE_BPM.read(beat.bpm))
    document.commit(f"Tempo is {beat.bpm:g} bpm", chain=replace(document.project.chain, beat=beat))


def set_bpm(document: Document, bpm: float) -> None:
    _set(document, Beat(bpm, first_beat(attacks_of(document.project.analysis), bpm)))


def scale_bpm(document: Document, factor: float) -> None:
    beat = source_beat(document.score)
    _set(document, replace(beat, bpm=beat.bpm * factor))


def set_tapped(document: Document, bpm: float) -> None:
    """From taps along with the sound as it is heard. They are brought onto the pulse that it has near there."""
    score = document.score
    slowed = score.source_beat.bpm / score.beat.bpm if score.source_beat and score.beat else 1.0
    _set(document, beat_near(score.analysis, bpm * slowed))


def start_bar_at(document: Document, time: float) -> None:
    beat = replace(source_beat(document.score), first=source_time(document.score, time))
    document.commit("Start of a bar", chain=replace(document.project.chain, beat=beat))


def find_again(document: Document) -> None:
    document.commit("Find the tempo", chain=replace(document.project.chain, beat=None))


def _with_beat(document: Document) -> Chain:
    """The beat is kept with the work from here on, so that it sounds the same however later versions find one."""
    return replace(document.project.chain, beat=source_beat(document.score))


def fit(document: Document, bpm: float) -> None:
    """The whole sound has one such step."""
    chain = _with_beat(document)
    fitting = (at for at, step in enumerate(chain.steps) if step.name == "tempo" and step.scope.everything)
    index = max(fitting, default=len(chain.steps))
    step = Step("tempo") if index == len(chain.steps) else replace(chain.steps[index], bypass=False)
    document.commit(f"Fit to {bpm:g} bpm", chain=chain.replaced(index, step.with_values(bpm=bpm)))


def quantize(document: Document, grid: int) -> None:
    """The time of the selection, or everything."""
    chain, selected, step = _with_beat(document), document.selected, Step("quantize", {"grid": grid})
    if selected.selection:
        step = replace(step, scope=time_scope(document.score, selected.span))
    start, end = selected.span if selected.selection else (0, math.inf)
    times = document.score.attacks.times
    if not ((times >= start - 0.005) & (times < end)).any():
        raise ScatterError("There are no attacks to quantise there.")
    document.commit("Quantise", chain=chain.added(step))


def trim_to_bars(document: Document) -> None:
    """A last bar that lacks less than half a beat is filled up with silence."""
    score = document.score
    if (beat := score.beat) is None:
        raise ScatterError(_NO_BEAT)
    bar, start = BEATS_IN_A_BAR * beat.seconds, max(beat.bar_one, 0)
    if (bars := math.floor((score.seconds - start + beat.seconds / 2) / bar)) < 1:
        raise ScatterError(f"The sound is shorter than a bar, which lasts {bar:.2f} s.")
    chain = _with_beat(document).added(Step("trim", {"bars": bars}, edit=True))
    document.commit(f"Trim to {bars} bar{'s' * (bars > 1)}", select=Selection(), chain=chain)
