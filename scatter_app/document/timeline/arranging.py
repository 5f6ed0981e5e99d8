"""Cutting, trimming, silence, fades, tails and loops."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from scatter_app.atoms.regions import Range, Ranges
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.step import Step
from scatter_app.document import holding
from scatter_app.document.document import Document
from scatter_app.document.edit_list import name_of
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import Analysis, analyze, analyze_as_loop
from scatter_app.transform_kit.fading import CURVE

_USUAL_SILENCE, _USUAL_FADE = 1.0, 0.5
_AT_THE_END = 1e-3


def _add_edit(document: Document, step: Step, select: Selection | None = None) -> None:
    chain = document.project.chain.added(replace(step, edit=True))
    document.commit(lambda score: name_of(score, len(chain.steps) - 1), select=select, chain=chain)


def time_scope(score: Score, span: Range) -> Scope:
    return Scope(selection=holding.held(score, Selection.of(Ranges.of(time=span))))


def source_time(score: Score, time: float) -> float:
    return float(score.movers().to_source(np.array([time], dtype=np.float64))[0])


def _selected_time(document: Document, action: str) -> Range:
    start, end = document.selected.span
    if not document.selected.selection or (end - start) * document.score.sample_rate < 1:
        raise ScatterError(f"Select the time to {action} first, by dragging across the waveform.")
    return start, end


def cut(document: Document) -> None:
    """Remove all that sounds in the selection's time, and close the gap."""
    score, span = document.score, _selected_time(document, "cut out")
    if (span[0] + score.seconds - span[1]) * score.sample_rate < 1:
        raise ScatterError("That would cut out the whole sound. Select less of it.")
    _add_edit(document, Step("cut", scope=time_scope(score, span)), select=Selection())


def trim(document: Document) -> None:
    span = _selected_time(document, "keep")
    if span != (0, document.score.seconds):
        _add_edit(document, Step("trim", scope=time_scope(document.score, span)), select=Selection())


def insert_silence(document: Document, playhead: float) -> None:
    """As long as the selection and at its start, or else at the playhead."""
    score, selected = document.score, document.selected
    start, end = selected.span if selected.selection else (playhead, playhead + _USUAL_SILENCE)
    at = None if start >= score.seconds - _AT_THE_END else source_time(score, start)
    _add_edit(document, Step("pad", {"seconds": round(end - start, 9), "at": at, "follow": True}), select=Selection())


@dataclass(frozen=True)
class EndFades:
    """The fades at the ends of the result, in its seconds. `index` is that of their step, if there is one."""

    rise: float = 0.0
    fall: float = 0.0
    curve: str = CURVE.default
    index: int | None = None
    scale: float = 1.0
    """How many seconds of the result a second of that step lasts."""


def end_fades(score: Score) -> EndFades:
    """A fade that later steps have taken away from the ends is an edit like any other."""
    for index, step in reversed([*enumerate(score.chain.steps)]):
        if step.name == "fade" and step.scope.everything and not step.bypass:
            rise, fall = step.values["rise"], step.values["fall"]
            length = score.seconds_before(index + 1)
            source = score.movers(index).to_source(np.array([0, rise, length - fall, length]))
            start, risen, falling, end = score.movers().from_source(source).tolist()
            if abs(start) < _AT_THE_END and abs(end - score.seconds) < _AT_THE_END:
                scale = (risen - start + end - falling) / (rise + fall) if rise + fall else 1.0
                return EndFades(risen - start, end - falling, step.values["curve"], index, max(scale, 0.01))
            break
    return EndFades()


def set_end_fade(document: Document, side: str, seconds: float, gesture: Hashable | None = None) -> None:
    """`side` is "rise" or "fall". A step that no longer fades is removed."""
    chain, fades = document.project.chain, end_fades(document.score)
    seconds = round(min(max(seconds, 0), document.score.seconds) / fades.scale, 4)
    step = Step("fade", edit=True) if fades.index is None else chain.steps[fades.index]
    step, index = step.with_values(**{side: seconds}), len(chain.steps) if fades.index is None else fades.index
    if step.values["rise"] or step.values["fall"]:
        document.commit(lambda score: name_of(score, index), gesture=gesture, chain=chain.replaced(index, step))
    else:
        document.commit("No fade", gesture=gesture, chain=chain.removed(index))


def set_fade_curve(document: Document, curve: str) -> None:
    if (index := end_fades(document.score).index) is not None:
        chain = document.project.chain
        document.commit("Fade: curve", chain=chain.replaced(index, chain.steps[index].with_values(curve=curve)))


def fade(document: Document, side: str) -> None:
    """Across the selection, or else at that end of the sound."""
    if selection := document.selected.selection:
        start, end = document.selected.span
        _add_edit(document, Step("fade", {side: round(end - start, 9)}, Scope(selection=selection)))
    else:
        set_end_fade(document, side, min(_USUAL_FADE, document.score.seconds / 4))


def set_tail(document: Document, on: bool) -> None:
    label = "Let effects ring past the end" if on else "Stop effects at the end"
    document.commit(label, chain=replace(document.project.chain, tail=on))


def analysed_for_looping(score: Score, on: bool, progress: Progress) -> Analysis:
    analysis = score.analysis
    if analysis.wrapped == on:
        return analysis
    return (analyze_as_loop if on else analyze)(analysis.sound, analysis.settings, progress)


def set_as_loop(document: Document, analysis: Analysis) -> None:
    """With what `analysed_for_looping` gave."""
    chain = document.project.chain if analysis is document.project.analysis else document.project.chain.by_region()
    label = "Treat as a loop" if analysis.wrapped else "Treat as a plain sound"
    document.commit(label, select=Selection(), analysis=analysis, chain=replace(chain, as_loop=analysis.wrapped))
