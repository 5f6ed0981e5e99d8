"""What the Analysis panel does to a document."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass

from scatter_app.atoms.scope import Scope
from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document.document import Document
from scatter_app.document.edits import reanalysed
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import Analysis, analyze, analyze_as_loop
from scatter_app.structure.progressive import draft_for


@dataclass(frozen=True)
class Run:
    """An analysis, and the part of the energy that was left at each number of atoms, if its pursuit told."""

    analysis: Analysis
    course: list[tuple[int, float]]


def run_analysis(sound: Sound, settings: Settings, progress: Progress, *, as_loop: bool = False) -> Run:
    if as_loop:
        return Run(analyze_as_loop(sound, settings, progress), [])
    course: list[tuple[int, float]] = []
    analysis = analyze(sound, settings, progress, lambda atoms, left: course.append((atoms, left)))
    return Run(analysis, course if len(course) > 1 else [])


def start_again(document: Document, settings: Settings) -> None:
    """For a long sound, whose new atoms then fill in."""
    reanalysed(document, draft_for(document.project.analysis, settings))


def atoms_heard(chain: Chain) -> int | None:
    """How many atoms the chain lets through, in the order in which they were found. None is all, with the residual."""
    index = _limit(chain)
    return None if index is None else chain.steps[index].values["count"]


def hear(document: Document, count: int | None, gesture: Hashable) -> None:
    """The limit is an ordinary step, so that it is stored, exported and undone like any other."""
    chain, index = document.project.chain, _limit(document.project.chain)
    if count is not None:
        step = Step("loudest", {"count": count, "by": "order"})
        chain = chain.added(step) if index is None else chain.replaced(index, step)
    elif index is not None:
        chain = chain.removed(index)
    document.commit("Atoms heard", gesture=gesture, chain=chain)


def _limit(chain: Chain) -> int | None:
    for index, step in enumerate(chain.steps):
        plain = step.name == "loudest" and step.scope == Scope() and not step.bypass
        if plain and (step.values["by"], step.values["action"]) == ("order", "keep"):
            return index
    return None
