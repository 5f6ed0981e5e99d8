"""Edits made by hand. Each becomes a step at the end of the chain."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import GAUSS_WIDTH
from scatter_app.atoms.regions import Picked, Region
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain, Layer
from scatter_app.chain.step import Step
from scatter_app.document.document import Document, Selected, by_region
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress
from scatter_app.structure.analysis import Analysis
from scatter_app.transform_kit.atom_clip import AtomClip
from scatter_app.transforms.layer import MOST_LAYERS

PENCIL_SECONDS = 0.06
MOST_COPIED = 4_000_000


class Gesture:
    """One step on the selection, whose values can change while the user drags."""

    def __init__(self, document: Document, name: str) -> None:
        self._document, self._name = document, name
        self._chain, self.selection = document.project.chain, document.selected.now

    def set(self, **values: Any) -> None:
        step = Step(self._name, values, Scope(selection=self.selection))
        self._document.commit(step.transform.title, gesture=self, select=self.selection, chain=self._chain.added(step))


def has_atoms(document: Document) -> bool:
    return bool(document.selected.selection) and len(document.selected.atoms) > 0


def on_selection(document: Document, name: str, **values: Any) -> None:
    if has_atoms(document):
        Gesture(document, name).set(**values)


def nudge(document: Document, semitones: float) -> None:
    """Move the selection in pitch. If the last step moved it too, that step goes further."""
    chain, selected = document.project.chain, document.selected
    last = chain.steps[-1] if selected.anchor == len(chain.steps) - 1 else None
    if (
        last
        and last.name == "move"
        and last.scope == Scope(selection=selected.selection)
        and not (last.curves or last.bypass)
    ):
        further = last.with_values(semitones=last.values["semitones"] + semitones)
        document.commit("Move", chain=chain.replaced(len(chain.steps) - 1, further))
    else:
        on_selection(document, "move", semitones=semitones)


def add_step(document: Document, name: str) -> None:
    """With its defaults, on the selection if there is one."""
    chain, selection = document.project.chain, document.selected.now
    step = Step(name, scope=Scope(selection=selection or None), seed=fresh_seed(chain))
    document.commit(f"Add {step.transform.title}", select=selection, chain=chain.added(step))


def combine(document: Document, operation: str | None, region: Region) -> None:
    """Select `region`, or add, subtract or intersect it."""
    document.select(Selection.of(region) if operation is None else document.selected.now.then(operation, region))


def erase(document: Document, selection: Selection, gesture: Hashable | None = None) -> None:
    step = Step("mute", scope=Scope(selection=selection))
    document.commit("Erase", gesture=gesture, select=Selection(), chain=document.project.chain.added(step))


def copied(selected: Selected, progress: Progress = no_progress) -> AtomClip:
    """The selected atoms with the residual under them."""
    score, selection = selected.score, selected.now
    start, end = max(selection.span[0], 0), min(selection.span[1], score.seconds)
    parts, count = [selected.atoms], len(selected.atoms)
    for grains in score.sounding(start, end, residual_only=True):
        progress(float(np.clip((grains.time.max(initial=start) - start) / max(end - start, 1e-9), 0, 1)))
        parts.append(grains.take(selection.mask(grains)))
        if (count := count + len(parts[-1])) > MOST_COPIED:
            raise ScatterError("the selection is too large to copy; about a minute of the full band is the most")
    return AtomClip(Book.join(parts))


def insert(document: Document, label: str, clip: AtomClip, seconds: float = 0.0) -> None:
    """Add atoms, `seconds` later than they were, and select them."""
    chain = document.project.chain
    step = Step("insert", {"atoms": clip, "seconds": seconds}, seed=fresh_seed(chain))
    document.commit(label, chain=chain.added(step))
    document.select(Selection.of(Picked.of(document.score.added_by(len(chain.steps)), with_residual=False)))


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
    return AtomClip(
        Book.of(
            weight=weight, duration=PENCIL_SECONDS, retuned=True, sample_rate=like.sample_rate, seconds=0, **columns
        )
    )


def send_to_layer(document: Document, number: int | None = None) -> None:
    """To the layer `number`, or to a new one."""
    if not has_atoms(document):
        return
    chain, selection = document.project.chain, document.selected.now
    if number is None:
        if (number := len(chain.all_layers)) > MOST_LAYERS:
            raise ScatterError(f"{MOST_LAYERS} layers is the most")
        chain = replace(chain, layers=(*chain.all_layers, Layer(f"Layer {number}")))
    step = Step("layer", {"number": number}, Scope(selection=selection))
    document.commit("Send to layer", select=selection, chain=chain.added(step))


def reanalysed(document: Document, analysis: Analysis) -> None:
    document.commit("Analyse", select=Selection(), analysis=analysis, chain=by_region(document.project.chain))


def fresh_seed(chain: Chain) -> int:
    return (max((step.seed for step in chain.steps), default=-1) + 1) % 2**32
