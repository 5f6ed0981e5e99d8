"""The steps that take sound to other times or pitches. They lead from the source to a place in the chain, and back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from scatter_app.atoms.moves import Move
from scatter_app.atoms.outline import merged
from scatter_app.atoms.regions import ALWAYS, Brush, Harmonics, HeldRegion, Lasso, Points, Probe, Range, Ranges, Region
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Held, Selection, hull, open_ended, overlap
from scatter_app.structure.attacks import Attacks
from scatter_app.structure.beats import Beat
from scatter_app.transform_kit.base import Context, Guest, Transform

_FAR = 1e9
"""Stands for infinity where times go through a step."""
_HALVINGS = 80
_MARGIN_SECONDS = 0.5
"""Knots go on this far to either side of a region, for the centres of the atoms that reach into it."""
_GUEST_MARGIN_SECONDS = 4.0
"""Half of the longest that a step can make an atom."""
_EVEN_KNOTS, _MOST_CORNERS = 33, 128
_MOMENT_SECONDS, _FLATTEST = 1e-5, 1e-3
"""A moment that the steps shrink to less than this part of its length has been cut out."""
_PROBE_HZ = (30.0, 12000.0)


class Mover:
    """One such step. `touched` gives the times that the atoms in its scope may lie within, before it and after."""

    def __init__(
        self, transform: Transform, context: Context, earlier: Movers, touched: Callable[[], tuple[Range, Range]]
    ) -> None:
        self._transform, self._context, self._earlier, self.touched = transform, context, earlier, touched
        self.overall = context.scope.everything
        self.brings = transform.declares("guest")
        self._map = transform.time_map(context)
        self.corners = np.zeros(0) if self._map is None else self._map.before
        """The times before it at which its map bends."""

    @cached_property
    def guest(self) -> Guest:
        guest = self._context.once(self._transform.guest)
        assert guest is not None
        return guest

    @cached_property
    def selection(self) -> Selection:
        return self._earlier.hold_scope(self._context.scope, self._context.entering.seconds)

    @cached_property
    def source_span(self) -> Range:
        """The times of any source outside which it moves nothing."""
        if (selection := self._context.scope.selection) is None:
            return ALWAYS
        spans = (span for region in selection.regions if isinstance(region, Held) for _, span in region.sources)
        notes = (region.reach for region in selection.soft_regions)
        return hull((selection.source_span(0), *spans, *notes)) or ALWAYS

    def retime(self, times: np.ndarray) -> np.ndarray:
        return self._transform.retime(times, self._context)

    def retune(self, hz: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self._transform.retune(hz, times, self._context)

    def pace(self, times: np.ndarray) -> np.ndarray:
        return np.asarray(self._transform.pace(times, self._context))

    def rebeat(self, beat: Beat | None) -> Beat | None:
        return self._transform.rebeat(beat, self._context)

    def retime_back(self, times: np.ndarray) -> np.ndarray:
        if self._map is not None:
            return self._map.back(times)
        length = max(self._context.entering.seconds, 1)
        first, last = self.retime(np.array([0.0, length]))
        guess = (times.ravel() - first) * (length / (last - first))
        if np.allclose(self.retime(guess), times.ravel(), rtol=1e-12, atol=1e-9):
            return guess.reshape(times.shape)
        low, high = np.full(times.size, -1e3 * _FAR), np.full(times.size, 1e3 * _FAR)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            early = (self.retime(middle) < times.ravel()) == (last > first)
            low, high = np.where(early, middle, low), np.where(early, high, middle)
        return high.reshape(times.shape)

    def knots(self, spans: np.ndarray, corners: np.ndarray) -> Points:
        """What it does to the stretches of time in the rows of `spans`, exactly so at `corners`."""
        ends = (-_MARGIN_SECONDS, self._context.entering.seconds + _MARGIN_SECONDS)
        first, last = np.clip(spans + _MARGIN_SECONDS * np.array([-1, 1]), *ends).T
        even = np.linspace(first, last, _EVEN_KNOTS if self._map is None else 2)
        own = self.corners[((self.corners >= first[:, None]) & (self.corners <= last[:, None])).any(axis=0)]
        before = np.unique(
            np.r_[even.ravel(), np.clip(corners, *ends), own, ends, 0, self._context.entering.seconds].round(9)
        )
        added = self.retune(np.zeros(len(before)), before)
        table = np.stack(
            [before, self.retime(before), self.retune(np.ones(len(before)), before) - added, added], axis=1
        )
        onward = table[:, 1] * np.sign(table[-1, 1] - table[0, 1])
        table = table[np.r_[True, onward[1:] > np.maximum.accumulate(onward)[:-1]]]
        straight = table[0] + (table[-1] - table[0]) * ((table[:, :1] - ends[0]) / (table[-1, 0] - ends[0]))
        return tuple(map(tuple, (table[[0, -1]] if np.allclose(table, straight, 0, 1e-9) else table).tolist()))

    def takes(self, region: HeldRegion) -> bool:
        """Whether it moves the region as a whole."""
        if self.overall:
            return True
        if region.probes and self.selection.source_span(region.probes[0].source) is None:
            return False
        named = any(part == ("add", region) for part in self.selection.parts)
        if not region.probes or (named and all(operation == "add" for operation, _ in self.selection.parts)):
            return named
        return self.selection.holds(region.probes)


@dataclass(frozen=True, eq=False)
class Movers:
    """All those before a place in the chain, in order."""

    steps: tuple[Mover, ...] = ()
    overall: tuple[Mover, ...] = ()
    """Those that move the whole sound."""
    bringing: tuple[int, ...] = ()
    """The places in `steps` of those that bring in a source of their own."""
    spans: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    """A row for each step: the times of any source outside which it moves nothing."""

    def then(self, mover: Mover) -> Movers:
        steps = (*self.steps, mover)
        if mover.brings:
            return Movers(steps, self.overall, (*self.bringing, len(self.steps)), np.vstack([self.spans, [np.nan] * 2]))
        overall = (*self.overall, mover) if mover.overall else self.overall
        return Movers(steps, overall, self.bringing, np.vstack([self.spans, mover.source_span]))

    @property
    def guests(self) -> list[Guest]:
        return [self.steps[place].guest for place in self.bringing]

    def from_source(self, times: np.ndarray) -> np.ndarray:
        for mover in self.overall:
            times = mover.retime(times)
        return times

    def to_source(self, times: np.ndarray) -> np.ndarray:
        for mover in reversed(self.overall):
            times = mover.retime_back(times)
        return times

    def survives(self, times: np.ndarray) -> np.ndarray:
        """Whether these times of the source have not been cut out."""
        length = self.from_source(times + _MOMENT_SECONDS) - self.from_source(times)
        return np.abs(length) > _FLATTEST * _MOMENT_SECONDS

    def corners(self) -> np.ndarray:
        """The times of the source at which `from_source` bends."""
        corners = np.zeros(0)
        for mover in reversed(self.overall):
            corners = np.r_[mover.corners, mover.retime_back(corners) if len(corners) else ()]
        return corners

    def attacks(self, of_source: Attacks) -> Attacks:
        heard = of_source.take(self.survives(of_source.times))
        moved = Attacks(self.from_source(heard.times), heard.strengths)
        return moved.take(np.argsort(moved.times))

    def beat(self, of_source: Beat | None) -> Beat | None:
        for mover in self.overall:
            of_source = mover.rebeat(of_source)
        return of_source

    def pace(self, times: np.ndarray) -> np.ndarray:
        pace = np.ones_like(times)
        for mover in self.overall:
            pace, times = pace * mover.pace(times), mover.retime(times)
        return pace

    def may_move(self, region: HeldRegion) -> bool:
        """A quick test, which most notes of a song fail."""
        start, end = region.source_span(0) or ALWAYS
        return region.source_span(0) is None or bool(((self.spans[:, 0] <= end) & (self.spans[:, 1] >= start)).any())

    def follow(self, region: Region, *, pitch: bool = False) -> tuple[np.ndarray, np.ndarray]:
        """Where the start and the end of a region are now. With `pitch`, its lowest and highest frequency too."""
        times, hz = np.clip(region.span, -_FAR, _FAR), np.array(_band(region))
        if not isinstance(region, HeldRegion):
            return times, hz
        source, first = region.probes[0].source if region.probes else 0, 0
        if source:
            first = next(
                (place for place in self.bringing if self.steps[place].guest.source == source), len(self.steps)
            )
            times = self.steps[first].guest.retime(times) if first < len(self.steps) else times
        start, end = hull((region.span, region.source_span(source))) or ALWAYS
        near = (self.spans[first:, 0] <= end) & (self.spans[first:, 1] >= start)
        for mover in (self.steps[first + place] for place in np.flatnonzero(near).tolist()):
            if mover.takes(region):
                hz = mover.retune(hz, np.full(2, times.mean())) if pitch else hz
                times = mover.retime(times)
        return times, hz

    def locate(self, scope: Scope, seconds: float) -> Range:
        """The times that a scope covers here, where the sound lasts `seconds`. They may be infinite."""
        span: Range | None = open_ended(scope.time or ALWAYS, seconds)
        if scope.selection is not None:
            span = overlap(span, scope.selection.extent(lambda region: _as_range(self.follow(region)[0])))
        return span or (0.0, 0.0)

    def hold_scope(self, scope: Scope, seconds: float) -> Selection:
        return self.hold(scope.as_selection(seconds), seconds, whole=scope.edges == "atoms")

    def hold(self, selection: Selection, seconds: float, *, whole: bool = False) -> Selection:
        """A selection of the sound as it is here, in the source's coordinates."""
        if all(_stays(region) for _, region in selection.parts):
            return selection
        parts = ((how, each if _stays(each) else self._held(each, seconds, whole)) for how, each in selection.parts)
        return Selection(tuple(parts))

    def _held(self, region: Region, seconds: float, whole: bool) -> Held:
        """Go back along the chain with the times that can end up in the region, and note each step that moves any."""
        if isinstance(region, Ranges) and "time" in (limits := dict(region.limits)):
            region = Ranges.of(**limits | {"time": open_ended(region.span, seconds)})
        any_pitch = isinstance(region, Ranges) and "frequency" not in dict(region.limits)
        wanted, corners = np.clip([region.span], -_FAR, _FAR), _corners(region)
        sources: list[tuple[int, Range]] = []
        moves: list[tuple[int, Move[Selection]]] = []
        for mover in reversed(self.steps):
            if mover.brings:
                guest = mover.guest
                if len(_within(wanted, mover.touched()[1], _GUEST_MARGIN_SECONDS)):
                    sources.append((guest.source, _as_range((wanted - guest.offset) / guest.factor)))
                    placing = ((0.0, guest.offset, 1.0, 0.0), (1.0, guest.offset + guest.factor, 1.0, 0.0))
                    moves.append((len(sources), Move(placing, (guest.source,))))
                continue
            before, after = (ALWAYS, ALWAYS) if mover.overall else mover.touched()
            if not len(arriving := _within(wanted, after, 0)) and not len(_within(wanted, before, 0)):
                continue
            back, corners_back = np.sort(mover.retime_back(arriving), axis=1), mover.retime_back(corners)
            move = Move[Selection](mover.knots(back, corners_back), ())
            if not move.retimes and (any_pitch or not move.retunes):
                continue
            moves.append((len(sources), move if mover.overall else replace(move, selection=mover.selection)))
            wanted = merged(*(back if mover.overall else np.r_[wanted, back]).T)
            corners = corners_back if mover.overall else np.unique(np.r_[corners, corners_back])[:_MOST_CORNERS]
        sources.append((0, _as_range(wanted)))
        numbers = tuple(source for source, _ in sources)
        done = tuple(replace(move, sources=move.sources or numbers[later:]) for later, move in reversed(moves))
        return _placed(Held(region, tuple(sources), region.span, done, whole=whole))


def _placed(held: Held) -> Held:
    """With the span, the band and the probes that it has before the steps that moved the whole sound."""
    span, band, points = np.array(held.span), np.array(_band(held.region)), _inner_points(held.region)
    time, hz = points.T
    for move in reversed(held.moves):
        if move.selection is None and 0 in move.sources:
            span, time = move.retime_back(span), move.retime_back(time)
            band, hz = move.retune_back(band, np.full(2, time.mean())), move.retune_back(hz, time)
    displaced = any(move.selection and move.retimes for move in held.moves)
    probes = () if displaced else tuple(Probe(0, -1, *point) for point in zip(time.tolist(), hz.tolist(), strict=True))
    return replace(held, span=_as_range(span), hz=(float(band[0]), float(band[1])), probes=probes)


def _stays(region: Region) -> bool:
    """Whether no step can change what it takes."""
    if isinstance(region, Ranges):
        return all(measure in ("interference", "kind") or bounds == ALWAYS for measure, bounds in region.limits)
    return region.held


def _within(spans: np.ndarray, bounds: Range, margin: float) -> np.ndarray:
    start, end = bounds[0] - margin, bounds[1] + margin
    return np.clip(spans[(spans[:, 1] >= start) & (spans[:, 0] <= end)], start, end)


def _as_range(times: np.ndarray) -> Range:
    start, end = float(times.min()), float(times.max())
    return start if start > -_FAR / 1e3 else -np.inf, end if end < _FAR / 1e3 else np.inf


def _corners(region: Region) -> np.ndarray:
    times = [point[0] for point in region.points] if isinstance(region, Lasso) else []
    return np.clip([*region.span, *times[:: len(times) // (_MOST_CORNERS // 2) + 1]], -_FAR, _FAR)


def _band(region: Region) -> Range:
    if isinstance(region, HeldRegion):
        return region.band
    if isinstance(region, Harmonics):
        return region.hz, region.hz
    return ALWAYS if region.outline is None else (float(region.outline.borders[0]), float(region.outline.borders[-1]))


def _inner_points(region: Region) -> np.ndarray:
    """Rows of (seconds, Hz) that lie within a region, toward its ends."""
    if isinstance(region, Brush):
        return np.array(region.points)[np.linspace(0, len(region.points) - 1, 4).astype(int)]
    time, hz = np.clip(region.span, 0, _FAR / 1e4), np.clip(_band(region), *_PROBE_HZ)
    inset = np.array([[0.9, 0.1], [0.1, 0.9]])
    return np.stack([np.repeat(inset @ time, 2), np.tile(inset @ hz, 2)], axis=1)
