"""Warp markers. They are the points of one `retime` step, and are known by their times in the source."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from scatter_app.chain.step import Step
from scatter_app.document.document import Document
from scatter_app.rendering.score import Score
from scatter_app.structure.attacks import attacks_of
from scatter_app.transform_kit.curve import Curve
from scatter_app.transforms.retime import CLOSEST

_MOST_SQUEEZED = 0.1


def _index(score: Score) -> int:
    """Of the step, or where it will be. One that is followed by a quantising is left alone, as that would undo it."""
    for index, step in reversed([*enumerate(score.chain.steps)]):
        if step.name == "retime" and step.values["follow"] and not step.bypass:
            return index
        if step.name == "quantize" and not step.bypass:
            break
    return len(score.chain.steps)


def markers_of(score: Score) -> dict[float, float]:
    """The seconds by which each marker moves its moment."""
    index = _index(score)
    points = score.chain.steps[index].values["markers"] if index < len(score.chain.steps) else None
    return {} if points is None else {time: to - time for time, to in zip(points.times, points.values, strict=True)}


def _around(score: Score, sources: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """Times of the source on entering the step, and on leaving it."""
    index, times = _index(score), np.array(sources, dtype=np.float64)
    return score.movers(index).from_source(times), score.movers(min(index + 1, len(score.chain.steps))).from_source(
        times
    )


def _pinned(score: Score, sources: list[float]) -> dict[float, float]:
    """The markers, with more that hold these moments where they are."""
    entering, leaving = _around(score, sources)
    return dict(zip(sources, (leaving - entering).tolist(), strict=True)) | markers_of(score)


def _store(
    document: Document, score: Score, label: str, moves: dict[float, float], gesture: Hashable | None = None
) -> None:
    chain, index, times = score.chain, _index(score), sorted(moves)
    step = chain.steps[index] if index < len(chain.steps) else Step("retime", {"follow": True}, edit=True)
    points = Curve(tuple(times), tuple(time + moves[time] for time in times))
    changed = chain.replaced(index, step.with_values(markers=points)) if moves else chain.removed(index)
    document.commit(label, gesture=gesture, chain=changed)


def pin(document: Document, source: float) -> None:
    _store(document, document.score, "Add a warp marker", _pinned(document.score, [source]))


def unpin(document: Document, source: float) -> None:
    moves = {time: move for time, move in markers_of(document.score).items() if time != source}
    _store(document, document.score, "Remove a warp marker", moves)


class WarpDrag:
    """Takes a moment of the source to other times. It stops short of its neighbours, so markers never cross.

    The attacks on either side become markers too, unless the sound is to follow `as_far_as_markers`.
    """

    def __init__(self, document: Document, source: float, *, as_far_as_markers: bool = False) -> None:
        self._document, self._score, self._source = document, document.score, source
        score, attacks = document.score, attacks_of(document.project.analysis).times
        others = np.array([*markers_of(score), *([] if as_far_as_markers else attacks.tolist())])
        others = others[score.movers().survives(others)]
        before, after = others[others < source - CLOSEST].tolist(), others[others > source + CLOSEST].tolist()
        neighbours = [choose(side) for choose, side in ((max, before), (min, after)) if side]
        self._moves = _pinned(score, [source, *neighbours])
        (self._entering, *entering), (now, *leaving) = (each.tolist() for each in _around(score, [source, *neighbours]))
        end = score.seconds_before(min(_index(score) + 1, len(score.chain.steps)))
        pairs = [(0.0, 0.0), (end, end), *zip(entering, leaving, strict=True)]
        limits = [(new + _MOST_SQUEEZED * (self._entering - old), old <= self._entering) for old, new in pairs]
        self._earliest = min(max(limit for limit, earlier in limits if earlier) + CLOSEST, now)
        self._latest = max(min((limit for limit, earlier in limits if not earlier), default=end) - CLOSEST, now)

    def to(self, time: float) -> None:
        score = self._score
        leaving = _around(score, score.movers().to_source(np.array([time], dtype=np.float64)).tolist())[1][0]
        move = float(min(max(leaving, self._earliest), self._latest)) - self._entering
        _store(self._document, score, "Move a warp marker", self._moves | {self._source: move}, self)
