"""The open work and its history."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Chain
from scatter_app.document.curves import with_curves_carried
from scatter_app.document.folding import Lineage, moved
from scatter_app.document.holding import held
from scatter_app.document.selected import Selected
from scatter_app.files.project import Project
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import no_progress
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.renewing import Renewal

_UNFOLDED = 2
"""So many of the analyses that repairs have made are kept whole, those nearest to the present."""


@dataclass(frozen=True)
class Entry:
    """A state of the work. Entries share their analysis, so history does not copy the book."""

    label: str
    project: Project
    selection: Selection
    lineage: Lineage | None = None
    """If its analysis was made by a repair."""

    @property
    def folded(self) -> Lineage | None:
        """What its analysis must be made from before it can be shown, if anything."""
        return self.lineage if self.lineage and self.project.analysis is self.lineage.base else None


class Document:
    def __init__(self, project: Project, path: Path | None = None, source_path: Path | None = None) -> None:
        self.path, self.source_path = path, source_path
        self.saved: Project | None = project
        self.history, self.index = [Entry("Open", project, Selection())], 0
        self.score = Score(project.analysis, project.chain)
        self.selected = Selected(self.score, Selection())
        self.on_change: Callable[[], None] = lambda: None
        self._gesture: Hashable | None = None
        self._before_gesture: Score | None = None

    @property
    def project(self) -> Project:
        return self.history[self.index].project

    @property
    def modified(self) -> bool:
        return self.project != self.saved

    def commit(
        self,
        label: str | Callable[[Score], str],
        *,
        gesture: Hashable | None = None,
        select: Selection | None = None,
        renewal: Renewal | None = None,
        **changes: Any,
    ) -> None:
        """Change the project's fields. Changes in a row with the same `gesture` make one entry.

        `label` may be worked out from the new score. `select`, of the sound as it was before the change, becomes the
        selection. `renewal` says how a new analysis differs from the old. If the change is refused, nothing happens.
        """
        old, project = self.history[self.index], replace(self.project, **changes)
        if project == old.project:
            return
        base = self._before_gesture if gesture is not None and gesture == self._gesture else self.score
        score = with_curves_carried(Score(project.analysis, project.chain, self.score), self.score, base or self.score)
        project = project if score.chain is project.chain else replace(project, chain=score.chain)
        self._before_gesture = None if gesture is None else base
        selection = old.selection if select is None else held(self.score, select)
        lineage = old.lineage if project.analysis is old.project.analysis else None
        if renewal is not None:
            lineage = (old.lineage or Lineage(old.project.analysis)).then(renewal)
        entry = Entry(label if isinstance(label, str) else label(score), project, selection, lineage)
        self.index += gesture is None or gesture != self._gesture
        self.history[self.index :], self._gesture = [entry], gesture
        if renewal is not None:
            self._fold()
        self._show(score)

    def restyle(self, chain: Chain) -> None:
        """Change only how steps are shown. This is not an edit."""
        self.history[self.index] = replace(self.history[self.index], project=replace(self.project, chain=chain))
        self._show(Score(self.project.analysis, chain, self.score))

    def refine(self, analysis: Analysis) -> None:
        """Put `analysis` in the place of a draft, all through the history. This is not an edit."""
        for index, entry in enumerate(self.history):
            if entry.project.analysis.draft and entry.project.analysis.sound is analysis.sound:
                project = replace(entry.project, analysis=analysis, chain=entry.project.chain.by_region())
                self.history[index] = replace(entry, project=project, selection=entry.selection.by_region())
                if entry.project == self.saved and self.path is None:
                    self.saved = project
        self._show(Score(self.project.analysis, self.project.chain, self.score))

    def end_gesture(self) -> None:
        self._gesture = self._before_gesture = None

    def select(self, selection: Selection) -> None:
        """Select a part of the sound as it is now. This is not an edit, and makes no entry."""
        self.history[self.index] = replace(self.history[self.index], selection=held(self.score, selection))
        self._show(self.score)

    def go_to(self, index: int, unfolded: Analysis | None = None) -> None:
        """A folded entry takes a while, unless a worker has made its analysis."""
        if 0 <= index < len(self.history) and index != self.index:
            if lineage := self.history[index].folded:
                analysis = unfolded or lineage.unfolded(no_progress)
                for place, entry in enumerate(self.history):
                    if entry.lineage is lineage:
                        self.history[place] = replace(entry, project=moved(entry.project, analysis))
            self.index, self._gesture = index, None
            self._fold()
            self._show(Score(self.project.analysis, self.project.chain, self.score))

    def _fold(self) -> None:
        whole: set[Lineage] = set()
        for place in sorted(range(len(self.history)), key=lambda place: abs(place - self.index)):
            entry = self.history[place]
            if entry.lineage is None or entry.folded:
                continue
            if entry.lineage in whole or len(whole) < _UNFOLDED:
                whole.add(entry.lineage)
            else:
                self.history[place] = replace(entry, project=moved(entry.project, entry.lineage.base))

    def _show(self, score: Score) -> None:
        entry = self.history[self.index]
        self.score, self.selected = score, Selected(score, entry.selection)
        self.on_change()
