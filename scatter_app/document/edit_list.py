"""The list of edits, and what can be done to a step as a whole. Steps are known by their index in the chain."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection, overlap
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document import holding
from scatter_app.document.document import Document
from scatter_app.document.naming import change_name, thing_name, timeline_names
from scatter_app.document.selected import Selected
from scatter_app.rendering.score import Score
from scatter_app.transform_kit.base import TIMELINE


@dataclass(frozen=True)
class ListedEdit:
    """With the times and frequencies at which its thing lies after all steps."""

    index: int
    name: str
    change: str
    """The part of the name that says what was done, for a tag on the picture."""
    start: float
    end: float
    low: float
    high: float
    bypass: bool


def listed(score: Score, earlier: Score | None = None, known: Sequence[ListedEdit] = ()) -> list[ListedEdit]:
    """In the order of the chain. No atom is looked at, so this is quick on any sound.

    `known` is the list of an `earlier` score, from which it takes the edits that are still where they were.
    """
    kept = {edit.index: edit for edit in _unmoved(score, earlier, known)} if earlier else {}
    return [kept.get(index) or _listed(score, index) for index, step in enumerate(score.chain.steps) if step.edit]


def _unmoved(score: Score, earlier: Score, known: Sequence[ListedEdit]) -> list[ListedEdit]:
    movers = set(score.movers().steps) ^ set(earlier.movers().steps)
    now, then = ((each.analysis, each.seconds, each.chain.layers) for each in (score, earlier))
    if now != then or any(mover.overall for mover in movers):
        return []
    same = len(list(takewhile(bool, map(operator.is_, score.chain.steps, earlier.chain.steps))))
    spans = np.clip([span for mover in movers for span in mover.touched()], 0, score.seconds).tolist()
    return [
        edit for edit in known if edit.index < same and not any(overlap(span, (edit.start, edit.end)) for span in spans)
    ]


def _listed(score: Score, index: int) -> ListedEdit:
    step, thing = score.chain.steps[index], acted_on(score, index)
    if step.transform.group == TIMELINE:
        added = score.seconds_before(index + 1) - score.seconds_before(index)
        return ListedEdit(index, *timeline_names(step, thing.span, added), *thing.span, *thing.band, step.bypass)
    what, change = thing_name(thing.selection, thing.span, step.title), change_name(step, score.chain)
    name = f"{what}, {change}" if change else what
    return ListedEdit(index, name, change or step.title or "Paste", *thing.span, *thing.band, step.bypass)


def acted_on(score: Score, index: int) -> Selected:
    find = {"insert": holding.inserted, "clip": holding.clipped, "pad": _silence, "retime": _warped}
    return Selected(score, find.get(score.chain.steps[index].name, Score.held_scope)(score, index))


def _silence(score: Score, index: int) -> Selection:
    values, end = score.chain.steps[index].values, score.seconds_before(index + 1)
    start = end - values["seconds"] if values["at"] is None else _entering(score, index, [values["at"]])[0]
    return score.movers(index + 1).hold(Selection.of(Ranges.of(time=(start, start + values["seconds"]))), math.inf)


def _warped(score: Score, index: int) -> Selection:
    if (markers := score.chain.steps[index].values["markers"]) is None:
        return Selection()
    times = _entering(score, index, markers.times)
    return score.movers(index).hold(Selection.of(Ranges.of(time=(min(times), max(times)))), math.inf)


def _entering(score: Score, index: int, times: Sequence[float]) -> list[float]:
    follows = score.chain.steps[index].values["follow"]
    return score.movers(index).from_source(np.array(times)).tolist() if follows else list(times)


def name_of(score: Score, index: int) -> str:
    step = score.chain.steps[index]
    return _listed(score, index).name if step.edit else card_title(step)


def card_title(step: Step) -> str:
    return step.title or step.transform.title


def edit_to_change(chain: Chain, plain: Step) -> int | None:
    """A pitch that has been corrected is moved on from there, or the correction would take the move back."""
    for index, step in reversed([*enumerate(chain.steps)]):
        if _takes_more(step, plain):
            return index
        if plain.name == "move" and step.name == "tune" and step.edit and step.values["amount"]:
            break
    return None


def _takes_more(step: Step, plain: Step) -> bool:
    """Whether `step` is an edit of the same kind and thing as `plain`, whose values are what is heard."""
    same = step.edit and step.name == plain.name and step.scope == plain.scope
    return same and not (step.bypass or step.curves or step.links)


def choose(document: Document, index: int) -> None:
    """Select what a step acts on."""
    document.select(acted_on(document.score, index).selection)


def bypass(document: Document, index: int, on: bool) -> None:
    step = replace(document.project.chain.steps[index], bypass=on)
    chain = document.project.chain.replaced(index, step)
    if on:
        document.commit(f"Bypass {name_of(document.score, index)}", chain=chain)
    else:
        document.commit(lambda score: f"Restore {name_of(score, index)}", chain=chain)


def remove(document: Document, index: int) -> None:
    document.commit(f"Remove {name_of(document.score, index)}", chain=document.project.chain.removed(index))


def rename(document: Document, index: int, title: str) -> None:
    """An empty title, or the transform's own, takes the user's away."""
    step, title = document.project.chain.steps[index], " ".join(title.split())
    renamed = replace(step, title="" if title == step.transform.title else title)
    document.commit(f"Rename {name_of(document.score, index)}", chain=document.project.chain.replaced(index, renamed))


def fold(document: Document, index: int, on: bool) -> None:
    """This is saved with the work, but is nothing to undo."""
    document.restyle(document.project.chain.replaced(index, replace(document.project.chain.steps[index], folded=on)))


def reorder(document: Document, index: int, to: int) -> None:
    document.commit(f"Reorder {name_of(document.score, index)}", chain=document.project.chain.moved(index, to))
