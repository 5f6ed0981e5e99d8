"""The open work and its history."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.files.project import Project
from scatter_app.rendering.score import Score
from scatter_app.structure.analysis import Analysis

_LEAVE_IN_PLACE = ("gain", "layer", "balance")


@dataclass(frozen=True, eq=False)
class Selected:
    """A selection made when the chain had `anchor` steps, followed through those that came after."""

    score: Score
    selection: Selection
    anchor: int

    @cached_property
    def atoms(self) -> Book:
        """As they are at the end of the chain. The first call takes time on a long sound."""
        if not self.selection:
            return self.score.analysis.book.take(slice(0))
        before, last = (self.score.book_before(index) for index in (self.anchor, len(self.score.chain.steps)))
        chosen = self.selection.mask(before)
        return last.take(chosen if last is before else np.isin(last.id, before.id[chosen]))

    @cached_property
    def now(self) -> Selection:
        """What a step at the end of the chain needs as its scope to act on these atoms."""
        if not self.selection or all(step.name in _LEAVE_IN_PLACE for step in self.score.chain.steps[self.anchor :]):
            return self.selection
        return self.selection.followed(self.atoms)

    def alone(self) -> Score:
        """The score with all but the selection silenced."""
        keep = Step("keep", scope=Scope(selection=self.now))
        return Score(self.score.analysis, self.score.chain.added(keep), self.score)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float] | None:
        """Start, end, low and high of the centres of all but the faintest atoms."""
        if not len(atoms := self.atoms):
            return None
        audible = atoms.energy >= 1e-4 * atoms.energy.max()
        time, hz = atoms.time[audible], atoms.frequency[audible]
        return float(time.min()), float(time.max()), float(hz.min()), float(hz.max())


@dataclass(frozen=True)
class Entry:
    """A state of the work. Entries share their analysis, so history does not copy the book."""

    label: str
    project: Project
    selection: Selection
    anchor: int


def by_region(chain: Chain) -> Chain:
    """The chain for other atoms than it was made on: what was picked by hand is known by its region alone."""
    steps = list(chain.steps)
    for index, step in enumerate(steps):
        if step.scope.selection is not None:
            steps[index] = replace(step, scope=replace(step.scope, selection=step.scope.selection.by_region()))
    return replace(chain, steps=tuple(steps))


class Document:
    def __init__(self, project: Project, path: Path | None = None, source_path: Path | None = None) -> None:
        self.path, self.source_path = path, source_path
        self.saved: Project | None = project
        self.history, self.index = [Entry("Open", project, Selection(), 0)], 0
        self.score = Score(project.analysis, project.chain)
        self.selected = Selected(self.score, Selection(), 0)
        self.on_change: Callable[[], None] = lambda: None
        self._gesture: Hashable | None = None

    @property
    def project(self) -> Project:
        return self.history[self.index].project

    @property
    def modified(self) -> bool:
        return self.project != self.saved

    def commit(
        self, label: str, *, gesture: Hashable | None = None, select: Selection | None = None, **changes: Any
    ) -> None:
        """Change the project's `chain` or `analysis`. Changes in a row with the same `gesture` make one entry.

        `select` becomes the selection, as seen by the last step. If the change is refused, nothing happens.
        """
        old, project = self.history[self.index], replace(self.project, **changes)
        if project == old.project:
            return
        score, steps = Score(project.analysis, project.chain, self.score), len(project.chain.steps)
        entry = Entry(label, project, old.selection, min(old.anchor, steps))
        if select is not None:
            entry = replace(entry, selection=select, anchor=max(steps - 1, 0))
        self.index += gesture is None or gesture != self._gesture
        self.history[self.index :], self._gesture = [entry], gesture
        self._show(score)

    def refine(self, analysis: Analysis) -> None:
        """Put `analysis` in the place of a draft, all through the history. This is not an edit."""
        for index, entry in enumerate(self.history):
            if entry.project.analysis.draft:
                project = Project(analysis, by_region(entry.project.chain))
                self.history[index] = replace(entry, project=project, selection=entry.selection.by_region())
                if entry.project == self.saved and self.path is None:
                    self.saved = project
        self._show(Score(self.project.analysis, self.project.chain, self.score))

    def end_gesture(self) -> None:
        self._gesture = None

    def select(self, selection: Selection) -> None:
        """Selecting is not an edit, and makes no entry."""
        self.history[self.index] = replace(
            self.history[self.index], selection=selection, anchor=len(self.project.chain.steps)
        )
        self._show(self.score)

    def go_to(self, index: int) -> None:
        if 0 <= index < len(self.history) and index != self.index:
            self.index, self._gesture = index, None
            self._show(Score(self.project.analysis, self.project.chain, self.score))

    def _show(self, score: Score) -> None:
        entry = self.history[self.index]
        self.score, self.selected = score, Selected(score, entry.selection, entry.anchor)
        self.on_change()
