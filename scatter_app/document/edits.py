"""Edits made by hand. Each is a step: a new one at the end of the chain, or that which already changes the thing."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.atoms.note_share import NoteShare
from scatter_app.atoms.regions import Range, Ranges, Region
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Held, Selection
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain, Layer
from scatter_app.chain.step import Step
from scatter_app.document import holding
from scatter_app.document.document import Document
from scatter_app.document.edit_list import edit_to_change, name_of
from scatter_app.document.notes import select_notes
from scatter_app.document.selected import Selected
from scatter_app.files.following import followed
from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.structure.analysis import Analysis, analyze, analyze_as_loop
from scatter_app.transform_kit.atom_clip import AtomClip
from scatter_app.transforms.layer import MOST_LAYERS

PENCIL_SECONDS = 0.06
MOST_COPIED = 4_000_000
_ADDING_UP = ("seconds", "semitones", "db", "hz")


class Gesture:
    """A change to the selection whose amounts can vary while the user drags. They count from the gesture's start."""

    def __init__(self, document: Document, name: str) -> None:
        self._document, self._name = document, name
        self._score, self.selection, self.span = document.score, document.selected.selection, document.selected.span
        self._ripples = document.selected.is_time_range

    def set(self, **amounts: Any) -> None:
        self._commit(*self._amended(self._score.chain, self._name, amounts))

    def set_from_end(self, factor: float) -> None:
        """Stretch, with the selection's end staying where it is. A range of time can only grow later."""
        if self._ripples:
            self.set(factor=factor)
            return
        back = (self.span[1] - self.span[0]) * (1 - factor)
        moved, _ = self._amended(self._score.chain, "move", {"seconds": back})
        self._commit(*self._amended(moved, "stretch", {"factor": factor}))

    def _commit(self, chain: Chain, index: int | None) -> None:
        def label(score: Score) -> str:
            return f"{Selected(score, self.selection).label}, as it was" if index is None else name_of(score, index)

        self._document.commit(label, gesture=self, chain=chain)

    def _amended(self, chain: Chain, name: str, amounts: Mapping[str, Any]) -> tuple[Chain, int | None]:
        """The chain with the change, and the index of its edit. An edit that is taken all the way back is removed."""
        plain = Step(name, _pushing(name, self._ripples), Scope(selection=self.selection), edit=True)
        index = edit_to_change(chain, plain)
        step, values = plain if index is None else chain.steps[index], dict(amounts)
        for key, amount in amounts.items():
            if key in _ADDING_UP:
                scale = self._later_scale(step) if key == "seconds" else 1
                values[key] = round(step.values[key] + amount / scale, 9)
            elif key == "factor":
                values[key] = round(step.values[key] * amount, 9)
        step = step.with_values(**values)
        if step.values == plain.values and any(key in (*_ADDING_UP, "factor") for key in amounts):
            return chain if index is None else chain.removed(index), None
        return (chain.added(step), len(chain.steps)) if index is None else (chain.replaced(index, step), index)

    def _later_scale(self, step: Step) -> float:
        """How many seconds of the result a second at `step` is, around the selection."""
        index = next((index for index, each in enumerate(self._score.chain.steps) if each is step), None)
        source = self._score.movers().to_source(np.array([self.span[0], max(self.span[1], self.span[0] + 0.1)]))
        there, now = (np.diff(self._score.movers(at).from_source(source))[0] for at in (index, None))
        return float(now / there)


def _pushing(name: str, time_range: bool) -> dict[str, bool]:
    """A stretch of a time range moves what follows along."""
    return {"ripple": True} if name == "stretch" and time_range else {}


def change(document: Document, name: str, **amounts: Any) -> None:
    """Change the selection by a step of this name. Amounts add to those of the edit that it already has, if any."""
    if document.selected.selection:
        Gesture(document, name).set(**amounts)


def nudge(document: Document, semitones: float) -> None:
    change(document, "move", semitones=semitones)


def add_step(document: Document, name: str) -> None:
    """An effect with its defaults, on the selection if there is one."""
    chain = document.project.chain
    values = _pushing(name, document.selected.is_time_range)
    step = Step(name, values, Scope(selection=document.selected.selection or None), seed=fresh_seed(chain))
    document.commit(f"Add {step.transform.title}", chain=chain.added(step))


def combine(document: Document, operation: str | None, region: Region) -> None:
    """Select `region`, or add, subtract or intersect it."""
    if isinstance(region, NoteShare) and operation != "intersect":
        select_notes(document, [region], operation)
    else:
        document.select(
            Selection.of(region) if operation is None else document.selected.selection.then(operation, region)
        )


def select_times(document: Document, start: float, end: float) -> None:
    """Select from `start` to `end`. If a box or a band is selected, its frequencies stay."""
    seconds, selected = document.score.seconds, document.selected
    if not start < end:
        raise ScatterError(f"A selection must end after it starts, and {end:g} s is not after {start:g} s.")
    if end <= 0 or start >= seconds:
        raise ScatterError(f"{start:g} to {end:g} s lies outside the sound, which lasts {seconds:.2f} s.")
    limits = {"time": (start, end)}
    if len(selected.selection.parts) == 1 and isinstance(box := selected.selection.parts[0][1], Held):
        banded = isinstance(box.region, Ranges) and "frequency" in dict(box.region.limits)
        limits |= {"frequency": tuple(document.score.movers().follow(box, pitch=True)[1].tolist())} if banded else {}
    document.select(Selection.of(Ranges.of(**limits)))


def erase(document: Document, selection: Selection, gesture: Hashable | None = None) -> None:
    if not selection:
        return
    chain = document.project.chain
    step = Step("mute", scope=Scope(selection=holding.held(document.score, selection)), edit=True)
    document.commit(_last_edit, gesture=gesture, select=Selection(), chain=chain.added(step))


def _last_edit(score: Score) -> str:
    return name_of(score, len(score.chain.steps) - 1)


def copied(selected: Selected, progress: Progress = no_progress) -> AtomClip:
    """All that is selected, residual included, before the faders of the layers and of the residual."""
    score = selected.score
    stage = score.keeping(selected.selection)
    parts, count = [stage.outline], 0
    for part in stage.chosen_groups(progress):
        parts.append(part)
        if (count := count + len(part)) > MOST_COPIED:
            raise ScatterError("the selection is too large to copy; about a minute of the full band is the most")
    book = Book.join(parts)
    if selected.drawn or not count:
        return AtomClip(book, selected.span, score.events, passage=True)
    one_thing = len(selected.selection.parts) == 1
    events = np.zeros_like(score.events) if one_thing else score.events
    return AtomClip(book, holding.audible_span(book), events, passage=not one_thing)


def paste(document: Document, clip: AtomClip, time: float, title: str = "Paste") -> None:
    """Add atoms so that they start at `time`, and select them. They stay at that point of the music."""
    if not len(clip.book):
        return
    chain = document.project.chain
    start = float(document.score.movers().to_source(np.array([time], dtype=np.float64))[0])
    values = {"atoms": clip, "seconds": start, "follow": True}
    document.commit(
        _last_edit, chain=chain.added(Step("insert", values, seed=fresh_seed(chain), edit=True, title=title))
    )
    document.select(holding.inserted(document.score, len(chain.steps)))


def duplicate(document: Document, clip: AtomClip) -> None:
    """Paste a copy where the original ends."""
    paste(document, clip, _span_of(clip)[1], "Duplicate")


def insert(document: Document, title: str, clip: AtomClip, seconds: float = 0.0) -> None:
    """Paste atoms `seconds` later than they were."""
    paste(document, clip, _span_of(clip)[0] + seconds, title)


def _span_of(clip: AtomClip) -> Range:
    return clip.span or (0.0, float(clip.book.time.max(initial=0)))


def drawn(points: Sequence[tuple[float, float]], like: Book) -> AtomClip:
    """A steady tone along a line of (seconds, Hz) points, 12 dB under the loudest atom of `like`."""
    time, hz = np.array(sorted(points)).T
    hop = PENCIL_SECONDS / 6
    centres = np.arange(time[0], time[-1] + hop / 2, hop)
    frequency = np.interp(centres, time, hz)
    frequency = np.convolve(np.pad(frequency, 2, "edge"), np.array([1, 4, 6, 4, 1]) / 16, "valid")
    chirp = np.gradient(frequency, hop) if len(centres) > 1 else np.zeros(1)
    phase = 2 * np.pi * hop * (np.cumsum(frequency) - frequency / 2)
    peak = float(np.clip(10 ** (like.level.max(initial=-20) / 20) / 4, 0.01, 0.25))
    weight = peak * hop / (PENCIL_SECONDS * GAUSS_WIDTH * np.sqrt(2 * np.pi)) * np.exp(1j * phase)
    columns = {"time": centres, "frequency": frequency, "chirp": chirp, "carrier_phase": phase, "carrier_chirp": chirp}
    book = Book.of(
        weight=weight,
        duration=PENCIL_SECONDS,
        retuned=True,
        molecule=0,
        sample_rate=like.sample_rate,
        seconds=0,
        **columns,
    )
    return AtomClip(book, (max(float(centres[0]) - hop, 0.0), float(centres[-1]) + 2 * hop))


def send_to_layer(document: Document, number: int | None = None) -> None:
    """To the layer `number`, or to a new one."""
    if not (selection := document.selected.selection):
        return
    chain = document.project.chain
    if number is None:
        if (number := len(chain.all_layers)) > MOST_LAYERS:
            raise ScatterError(f"{MOST_LAYERS} layers is the most")
        chain = replace(chain, layers=(*chain.all_layers, Layer(f"Layer {number}")))
    step = Step("layer", {"number": number}, Scope(selection=selection), edit=True)
    document.commit(_last_edit, chain=chain.added(step))


def flattened(score: Score, progress: Progress = no_progress) -> Analysis:
    """The analysis of the sound as it is heard, with the settings of the present one."""
    samples = Renderer(score).all(part_of(progress, 0, 0.3))
    sound = Sound(samples, score.sample_rate, score.analysis.sound.name, layout=score.layout, metadata=followed(score))
    return (analyze_as_loop if score.loops else analyze)(sound, score.analysis.settings, part_of(progress, 0.3, 1))


def flatten(document: Document, analysis: Analysis) -> None:
    """Make what `flattened` gave the source, with no steps. Markers, and a beat that was set, stay where they are."""
    score, old = document.score, document.project.chain
    markers = followed(score).markers
    chain = Chain(markers=markers, beat=old.beat and score.beat, tail=old.tail, as_loop=score.loops)
    document.commit("Flatten", select=Selection(), analysis=analysis, chain=chain)


def reanalysed(document: Document, analysis: Analysis) -> None:
    document.commit("Analyse", select=Selection(), analysis=analysis, chain=document.project.chain.by_region())


def fresh_seed(chain: Chain) -> int:
    return (max((step.seed for step in chain.steps), default=-1) + 1) % 2**32
