"""Hundreds of repairs in the history: all but the nearest are kept as what they changed, and made again when wanted."""

from __future__ import annotations

from dataclasses import dataclass, replace

from scatter_app.files.project import Project
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.renewing import Renewal, replayed


@dataclass(frozen=True, eq=False)
class Lineage:
    """How an analysis came from an earlier one. A folded project stands on the `base` until it is wanted."""

    base: Analysis
    renewals: tuple[Renewal, ...] = ()

    def then(self, renewal: Renewal) -> Lineage:
        return Lineage(self.base, (*self.renewals, renewal))

    def unfolded(self, progress: Progress) -> Analysis:
        return replayed(self.base, self.renewals, progress)


def moved(project: Project, analysis: Analysis) -> Project:
    """With all else kept as it is, and nothing left that holds the analysis or the sound that it had."""
    repairs = project.repairs and replace(project.repairs, mended=analysis.sound)
    return replace(project, analysis=analysis, notes=project.notes.carried_to(analysis.sound, []), repairs=repairs)
