"""A selection with the sound that it is laid on."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.regions import Picked, Range, Ranges, Region
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Held, Selection
from scatter_app.chain.step import Step
from scatter_app.document.naming import thing_name
from scatter_app.rendering.score import Score
from scatter_app.rendering.stages import StepStage


@dataclass(frozen=True, eq=False)
class Selected:
    score: Score
    selection: Selection

    @cached_property
    def span(self) -> Range:
        """The times of the result that it covers. This takes no time to find."""
        seconds = self.score.seconds
        start, end = self.score.movers().locate(Scope(selection=self.selection), seconds)
        return min(max(start, 0.0), seconds), min(max(end, 0.0), seconds)

    @cached_property
    def band(self) -> Range:
        """The frequencies at which to mark it. This takes no time to find."""
        movers, nyquist = self.score.movers(), self.score.sample_rate / 2
        band = self.selection.extent(lambda region: tuple(movers.follow(region, pitch=True)[1].tolist()))
        low, high = np.clip(band or (0, 0), 0, nyquist).tolist()
        return low, high

    @property
    def drawn(self) -> bool:
        """Whether its edges were drawn or typed, rather than being those of notes or atoms."""
        return all(_is_drawn(region) for operation, region in self.selection.parts if operation != "subtract")

    @property
    def is_time_range(self) -> bool:
        """Whether it is all that sounds for a while."""
        if len(self.selection.parts) != 1 or not isinstance(held := self.selection.parts[0][1], Held):
            return False
        return isinstance(held.region, Ranges) and [measure for measure, _ in held.region.limits] == ["time"]

    @property
    def label(self) -> str:
        return thing_name(self.selection, self.span) if self.selection else ""

    @cached_property
    def atoms(self) -> Book:
        """As they are at the end of the chain, cut at the selection's edges."""
        if not self.selection:
            return self.score.analysis.book.take(slice(0))
        return self._keeping.shown()

    @cached_property
    def _keeping(self) -> StepStage:
        return self.score.keeping(self.selection)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float] | None:
        """Start, end, low and high: as they were drawn, or else of the centres of all but the faintest atoms."""
        if not len(atoms := self.atoms):
            return None
        audible = atoms.energy >= 1e-4 * atoms.energy.max()
        time, hz = np.clip(atoms.time, *atoms.gate_times)[audible], atoms.frequency[audible]
        start, end = self.span if self.drawn else (float(time.min()), float(time.max()))
        return start, end, float(hz.min()), float(hz.max())

    def alone(self) -> Score:
        """The score with all but the selection silenced."""
        keep = Step("keep", scope=Scope(selection=self.selection))
        return Score(self.score.analysis, self.score.chain.added(keep), self.score)

    def for_export(self) -> tuple[Score, Range]:
        """A score, and the part of it that is the selection. A plain stretch of time keeps its very samples."""
        region = self.selection.parts[0][1]
        if isinstance(region, Held):
            stretch = Selection.of(Ranges.of(time=region.region.span))
            if self.score.movers().hold(stretch, self.score.seconds) == self.selection:
                return self.score, self.span
        if self.drawn or not len(self.atoms):
            return self.alone(), self.span
        first, last = self.atoms.support
        return self.alone(), (min(float(first.min()), self.span[0]), max(float(last.max()), self.span[1]))


def _is_drawn(region: Region) -> bool:
    shape = region.region if isinstance(region, Held) else region
    measured = isinstance(region, Held) and region.measured is not None
    return not (shape.held or isinstance(shape, Picked) or measured)
