"""Second sounds, each a `clip` step with a layer of its own."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from scatter_app.chain.chain import Layer
from scatter_app.chain.step import Step
from scatter_app.document import edit_list
from scatter_app.document.document import Document
from scatter_app.document.edits import fresh_seed
from scatter_app.document.timeline.arranging import source_time
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress
from scatter_app.transform_kit.clip import Clip
from scatter_app.transforms.clip import used_span
from scatter_app.transforms.layer import MOST_LAYERS

_SHORTEST_SECONDS = 0.01


@dataclass(frozen=True)
class PlacedClip:
    """In seconds of the result."""

    index: int
    name: str
    start: float
    end: float
    rise: float
    fall: float
    scale: float
    """How many seconds a second of its own sound lasts."""


def read(path: Path, progress: Progress) -> Clip:
    """It needs a worker."""
    clip = Clip.of(path)
    clip.analysis(progress)
    return clip


def add(document: Document, clip: Clip, time: float) -> None:
    chain, name = document.project.chain, Path(clip.sound.name).stem or "Clip"
    if (layer := len(chain.all_layers)) > MOST_LAYERS:
        raise ScatterError(f"{MOST_LAYERS} layers is the most")
    values = {"sound": clip, "at": source_time(document.score, max(time, 0)), "layer": layer, "follow": True}
    step = Step("clip", values, seed=fresh_seed(chain), edit=True, title=name)
    document.commit(f"Add {name}", chain=replace(chain.added(step), layers=(*chain.all_layers, Layer(name))))
    edit_list.choose(document, len(chain.steps))


def placed(score: Score) -> list[PlacedClip]:
    heard = (at for at, step in enumerate(score.chain.steps) if step.name == "clip" and not step.bypass)
    return [_placed(score, index) for index in heard if score.chain.steps[index].values["sound"]]


def _placed(score: Score, index: int) -> PlacedClip:
    step, (start, end) = score.chain.steps[index], edit_list.acted_on(score, index).span
    first, last = used_span(step.values)
    scale = score.scale_after(index + 1, (start, end))
    rise, fall = (min(step.values[side], last - first) * scale for side in ("rise", "fall"))
    return PlacedClip(index, step.title or str(step.values["sound"]), start, end, rise, fall, scale)


class ClipDrag:
    """Takes one `part` of a clip to other times: "body" or "start" by its start, "end", "rise" or "fall"."""

    def __init__(self, document: Document, index: int, part: str) -> None:
        self._document, self._score, self._part = document, document.score, part
        self._clip, self._step = _placed(document.score, index), document.score.chain.steps[index]

    def to(self, time: float) -> None:
        step, index = self._step.with_values(**self._values(time)), self._clip.index
        chain = self._score.chain.replaced(index, step)
        self._document.commit(lambda score: edit_list.name_of(score, index), gesture=self, chain=chain)
        edit_list.choose(self._document, index)

    def _values(self, time: float) -> dict[str, float]:
        clip, (first, last) = self._clip, used_span(self._step.values)
        if self._part == "body":
            return {"at": self._later_by(max(time, 0) - clip.start)}
        if self._part == "start":
            start = round(min(max(first + (time - clip.start) / clip.scale, 0), last - _SHORTEST_SECONDS), 4)
            return {"start": max(start, 0), "at": self._later_by((start - first) * clip.scale)}
        if self._part == "end":
            end = max(last + (time - clip.end) / clip.scale, first + _SHORTEST_SECONDS)
            return {"end": min(round(end, 4), self._step.values["sound"].sound.seconds)}
        length = (time - clip.start if self._part == "rise" else clip.end - time) / clip.scale
        return {self._part: round(min(max(length, 0), last - first), 3)}

    def _later_by(self, seconds: float) -> float:
        if not self._step.values["follow"]:
            return float(self._step.values["at"] + seconds / self._clip.scale)
        return source_time(self._score, self._score.from_source(self._step.values["at"]) + seconds)
