"""A project whose recording has been mended: its atoms are found again there, and its edits carry over."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from scatter_app.atoms.selection import Selection
from scatter_app.atoms.sound import Sound
from scatter_app.files.project import Project
from scatter_app.repairs.stretches import joined, runs_of
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import Analysis, analyze, analyze_as_loop
from scatter_app.structure.renewing import Renewal, renewed

_SAME_CHANGE_SECONDS = 0.05
_APART_SECONDS = 0.5
"""Changes that are closer than this are analysed together."""
_MOSTLY = 0.6


def changed_frames(old: Sound, new: Sound) -> np.ndarray:
    """The (start, end) stretches in which they differ."""
    differs = np.zeros(old.frames, bool)
    for channel in range(old.channels):
        differs |= old.samples[:, channel] != new.samples[:, channel]
    return joined(runs_of(differs), _SAME_CHANGE_SECONDS * old.sample_rate)


def is_mostly(changed: np.ndarray, sound: Sound) -> bool:
    """Whether so much has changed that the whole sound had better be analysed afresh."""
    return bool(np.diff(joined(changed, _APART_SECONDS * sound.sample_rate)).sum() > _MOSTLY * sound.frames)


@dataclass(frozen=True, eq=False)
class Reanalysis:
    analysis: Analysis
    spans: np.ndarray
    """The (start, end) seconds in which the atoms are new."""
    renewal: Renewal | None = None
    """What has changed, unless the whole sound was analysed afresh."""

    @classmethod
    def of(cls, old: Analysis, sound: Sound, changed: np.ndarray, progress: Progress) -> Reanalysis:
        if is_mostly(changed, sound) and not old.names:
            return cls.whole((analyze_as_loop if old.wrapped else analyze)(sound, old.settings, progress))
        spans = joined(changed, _APART_SECONDS * sound.sample_rate) / sound.sample_rate
        analysis, renewal = renewed(old, sound, spans, progress)
        return cls(analysis, spans, renewal)

    @classmethod
    def whole(cls, analysis: Analysis) -> Reanalysis:
        return cls(analysis, np.array([[0, analysis.sound.seconds]]))

    def carried(self, selection: Selection, old: Analysis) -> Selection:
        """Atoms that were picked where the sound has changed are gone, so there picks go by their regions."""
        if self.renewal is None:
            return selection.by_region()
        if selection.by_region() is selection:
            return selection
        spans = (Selection.of(region).source_span(0) for region in selection.regions)
        reach = self.spans + np.array([-1, 1]) * float(old.book.duration.max(initial=0))
        touched = any(span and ((reach[:, 0] <= span[1]) & (reach[:, 1] >= span[0])).any() for span in spans)
        return selection.by_region() if touched else selection

    def put_into(self, project: Project) -> Project:
        steps = list(project.chain.steps)
        for index, step in enumerate(steps):
            if step.scope.selection:
                selection = self.carried(step.scope.selection, project.analysis)
                steps[index] = replace(step, scope=replace(step.scope, selection=selection))
        notes = project.notes.carried_to(self.analysis.sound, self.spans.tolist())
        return replace(project, analysis=self.analysis, chain=replace(project.chain, steps=tuple(steps)), notes=notes)
