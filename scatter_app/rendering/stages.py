"""The sound at each point of a chain, worked out only as far as it is asked for."""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import MOST_ATOMS, Book, Kind
from scatter_app.atoms.regions import ALWAYS, Range, SoftRegion
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import hull
from scatter_app.atoms.split import split_in_time, splittable
from scatter_app.chain.step import Step
from scatter_app.rendering.dividing import Divided, Divider, Near
from scatter_app.rendering.extent import Extent
from scatter_app.rendering.material import streams_of
from scatter_app.rendering.movers import Mover, Movers
from scatter_app.rendering.patches import Change, Found, IndexedBook, Patch, PatchedBook
from scatter_app.rendering.routing import NOWHERE, Route, Routed, Router, with_guest
from scatter_app.rendering.stream import Detail, Stream
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.attacks import attacks_of
from scatter_app.structure.beats import Beat, beat_of
from scatter_app.transform_kit.base import TIMELINE, Context, Guest, Transform
from scatter_app.transform_kit.chance import source_number
from scatter_app.transform_kit.curve import Automation
from scatter_app.transform_kit.time_map import Footprint

LONGEST_SECONDS = 24 * 3600
_FRAGMENT_CYCLES, _SHORTEST_FRAGMENT = 0.3, 0.02
"""Under an LFO, atoms are split into fragments that last this part of its cycle, but at least these seconds."""
_MOVING = ("retime", "retune", "pace", "guest")


class Timing(NamedTuple):
    """What a chain says of time to all its steps."""

    beat: Beat | None = None
    tail: bool = False
    loops: bool = False

    def source_beat(self, analysis: Analysis) -> Beat | None:
        return self.beat or beat_of(analysis, loop=self.loops)


class SourceStage:
    """The sound before any step."""

    def __init__(self, analysis: Analysis, timing: Timing) -> None:
        self.analysis, self.timing = analysis, timing
        self.ringing: tuple[StepStage, ...] = ()
        """The steps that may have left sound beyond the end."""
        self.outline = analysis.book.take(slice(0))
        """A book without atoms that has the sound's length, rate and channels."""
        self.layout = analysis.sound.layout
        self.atoms = float(len(analysis.book))
        """About how many there are at most, before any are split."""
        self.movers = Movers()
        self.separated: frozenset[SoftRegion] = frozenset()
        """The soft regions whose shares are atoms of their own."""
        self.sources = frozenset((0,))
        self._patched = PatchedBook.of(analysis.book, self.outline)
        self._near: Near | None = None
        self._streams: list[Stream] | None = None

    def patched(self) -> PatchedBook:
        return self._patched

    def streams(self) -> list[Stream]:
        if self._streams is None:
            self._streams = streams_of(self.analysis)
        return self._streams


@dataclass(frozen=True, eq=False)
class _Outcome:
    """A step's patch with all that it was made from, so that a change elsewhere does not make it again."""

    patch: Patch
    setting: tuple[object, ...]
    changes: list[Change]
    """Those before it that came near."""
    rows: tuple[tuple[weakref.ref[IndexedBook], np.ndarray], ...]

    def made_from(self, found: Sequence[Found]) -> bool:
        if len(found) != len(self.rows):
            return False
        pairs = zip(found, self.rows, strict=True)
        return all(each.atoms is atoms() and np.array_equal(each.rows, rows) for each, (atoms, rows) in pairs)


class _Exchange(NamedTuple):
    """What a step makes of a book."""

    leaving: np.ndarray
    """The mask of the atoms that it replaces."""
    coming: Book
    unlike: tuple[Book, ...] | None
    """Those of either that are more than a cut in time, which the picture does not show. None stands for all."""


class StepStage:
    """The sound after `step`, whose parameters in `curves` change along the sound.

    `like` is a stage that had the same step in another chain. What a stage hands out refers to it only weakly, so that
    its book is freed at once, without the cycle collector.
    """

    def __init__(
        self, before: Stage, step: Step, curves: Mapping[str, Automation], like: StepStage | None = None
    ) -> None:
        self.analysis: Analysis = before.analysis
        self.step = step
        self.timing: Timing = before.timing
        self._before, self._transform = before, step.transform.acting(step.values, before.outline)
        self._scope = step.scope if step.bypass else _atoms_for(self._transform, step)
        stage, movers, arranges = weakref.proxy(self), before.movers, self._transform.group == TIMELINE
        entering, analysis, timing = rung_out(before) if arranges else before.outline, self.analysis, self.timing
        self._context = context = Context(
            values=step.values,
            curves=curves,
            scope=self._scope,
            given=step.scope,
            seed=step.seed,
            analysis=self.analysis,
            entering=entering,
            whole=lambda: stage._whole(),
            chosen=lambda: stage.chosen(),
            locate=lambda: movers.locate(step.scope, entering.seconds),
            follow=lambda region: movers.follow(region, pitch=True),
            from_source=movers.from_source,
            pace=movers.pace,
            survives=movers.survives,
            attacks=lambda: movers.attacks(attacks_of(analysis)),
            beat=lambda: movers.beat(timing.source_beat(analysis)),
            loops=timing.loops,
            layout=before.layout,
        )
        self._idle = step.bypass or self._transform.neutral(context)
        self.outline: Book = before.outline
        self.ringing: tuple[StepStage, ...] = before.ringing
        self.layout: str | None = before.layout
        self.atoms: float = before.atoms
        self.movers: Movers = movers
        self.separated: frozenset[SoftRegion] = before.separated
        self.sources: frozenset[int] = before.sources
        self._patched: PatchedBook | None = None
        self._routed: Routed | None = None
        like = like if like and like.sounds_as(step, curves) else None
        self._outcome: _Outcome | None = like._outcome if like else None
        self._routes: dict[tuple[int, bool], Route] = like._routes if like else {}
        self._near: Near | None = None
        self._saw_all = False
        self._lock = threading.Lock()
        if self._idle:
            return
        self._extent = Extent(self._scope, entering.seconds, before.separated, before.sources)
        self._divider = Divider(self._scope, self._extent, entering.seconds, len(analysis.book))
        self._near = self._divider.lent(before._patched)
        if self._transform.declares("guest"):
            self.sources |= {source_number(step.seed)}
        self.separated = before.separated.union(self._extent.fresh) if self._extent.fresh else before.separated
        self.outline = self._transform.leaving(context)
        self.layout = self._transform.layout(context) or before.layout
        if any(map(self._transform.declares, _MOVING)):
            self.movers = movers.then(Mover(self._transform, context, movers, lambda: stage._touched()))
        self.ringing = () if arranges else (*self.ringing, stage) if self._transform.rings else self.ringing
        self._check_size()

    def _check_size(self) -> None:
        name = self.step.name
        if self.outline.seconds > LONGEST_SECONDS:
            raise ScatterError(f"{name}: the sound would last {self.outline.seconds / 3600:.0f} hours; 24 is the most")
        if (growth := self._transform.growth(self._context)) > 1:
            sample = self.analysis.book.take(slice(None, None, len(self.analysis.book) // 2000 + 1))
            self.atoms *= 1 + (growth - 1) * np.count_nonzero(self.step.scope.mask(sample)) / max(len(sample), 1)
        if self.atoms > MOST_ATOMS:
            raise ScatterError(
                f"{name}: makes {self.atoms / 1e6:.0f} million atoms; {MOST_ATOMS // 10**6} million is the most"
            )

    def sounds_as(self, step: Step, curves: Mapping[str, Automation]) -> bool:
        names = ("name", "values", "seed", "bypass", "scope")
        same = step is self.step or all(getattr(step, name) == getattr(self.step, name) for name in names)
        return same and curves == self._context.curves

    @property
    def guest(self) -> Guest | None:
        return None if self._idle else self._context.once(self._transform.guest)

    def guest_book(self) -> Book:
        """The atoms that the step brings in, without their residual."""
        if (guest := self.guest) is None:
            return self.outline
        book = guest.material if isinstance(guest.material, Book) else guest.material.book
        return self._welcomed(book.take(book.kind != Kind.RESIDUAL), sketch=True)

    @property
    def _choosing(self) -> Divider:
        """By the step's own scope, which one that ripples does not divide by."""
        return replace(self._divider, scope=self.step.scope)

    def chosen(self) -> Book:
        """The atoms in scope as they enter the step, without the residual."""
        before = self._before.patched()
        return self._choosing.inside(before.gathered(before.find(self._extent.rows)))

    def shown(self) -> Book:
        """The same as the picture has them, with fewer fragments. While this stage lives, others use its work."""
        before = self._before.patched()
        near = self._near = self._near or self._divider.near(before, before.find(self._extent.rows))
        return near.divided.division.inside if near.divided else self._divider.inside(before.gathered(near.found))

    def chosen_groups(self, progress: Progress) -> Iterator[Book]:
        """All that is in scope as it is heard on entering the step, residual included."""
        groups = [(stream, index) for stream in self._before.streams() for index in sorted(self._extent.groups(stream))]
        for done, (stream, index) in enumerate(groups):
            progress(done / len(groups))
            yield self._choosing.divided(stream.group(index, Detail())).division.inside

    def patched(self) -> PatchedBook:
        """All atoms after the step, without the residual."""
        for stage in self._waiting("_patched"):
            with stage._lock:
                stage._patched = stage._patched or stage._patch(stage._before.patched())
            stage._before._near = None  # Only the last step is likely to be changed again.
        assert self._patched is not None
        return self._patched

    def streams(self) -> list[Stream]:
        for stage in self._waiting("_routed"):
            stage._routed = stage._route(stage._before.streams())
        assert self._routed is not None
        return self._routed.streams

    def _waiting(self, result: str) -> list[StepStage]:
        """The stages up to this one that lack a result, in order, so that a long chain does not recurse deeply."""
        waiting: list[StepStage] = []
        stage: Stage = self
        while isinstance(stage, StepStage) and getattr(stage, result) is None:
            waiting.append(stage)
            stage = stage._before
        return waiting[::-1]

    def _whole(self) -> Book:
        self._saw_all = True
        return self._before.patched().between(*ALWAYS)

    @cached_property
    def _setting(self) -> tuple[object, ...]:
        """All that the step's work depends on, but for its own values and the atoms that it is given."""
        context, extent = self._context, self._extent
        overall = tuple(map(weakref.ref, self._before.movers.overall))
        length = context.entering.seconds if context.curves else None
        shares = (extent.fresh, extent.earlier)
        return overall, context.bounds, context.span, extent.present, length, shares, context.layout

    def _patch(self, before: PatchedBook) -> PatchedBook:
        if self._idle:
            return before
        applies = self._transform.declares("apply")
        if self._scope.everything and (footprint := self._transform.footprint(self._context)):
            return before.patched(self._patch_within(footprint, before), self.outline)
        if self._transform.declares("others") or (applies and self._scope.everything):
            return PatchedBook.of(self._transformed(self._divider.lots(before.between(*ALWAYS))).coming, self.outline)
        outcome, touched = self._outcome, self._touched()
        setting = (self._setting, touched, self.outline.channels, self.guest and self._first_molecule())
        changes = before.changes_within(touched[0]) if applies else []
        if outcome is None or (outcome.setting, outcome.changes) != (setting, changes):
            near = self._near if applies else Near([], None)
            found = near.found if near else before.find(self._extent.rows)
            rows = tuple((weakref.ref(each.atoms), each.rows) for each in found)
            same = outcome is not None and outcome.setting == setting and outcome.made_from(found)
            patch = (
                outcome.patch if outcome and same else self._patch_of(before, near or self._divider.near(before, found))
            )
            outcome = _Outcome(patch, setting, changes, rows)
            self._outcome = None if self._saw_all else outcome
        return before.patched(outcome.patch, self.outline)

    def _patch_of(self, before: PatchedBook, near: Near) -> Patch:
        self._near, found, divided = near, near.found, near.divided
        given = divided.given if divided else before.gathered(found)
        leaving, added, unlike = self._transformed([divided] if divided else self._divider.lots(given))
        masks = np.split(leaving, np.cumsum([len(each.rows) for each in found]))
        gone = (
            (weakref.ref(each.atoms), each.rows[mask]) for each, mask in zip(found, masks, strict=False) if mask.any()
        )
        supports = [book.replace().support for book in unlike or (given.take(leaving), added) if len(book)]
        drawn = hull((float(start.min()), float(end.max())) for start, end in supports) or NOWHERE
        return Patch(tuple(gone), IndexedBook(added), Change(self._touched(), drawn))

    def _patch_within(self, footprint: Footprint, before: PatchedBook) -> Patch:
        spans = (*footprint.worked, *footprint.dropped) or (NOWHERE,)
        gone = tuple((weakref.ref(each.atoms), each.rows) for each in before.heard_in(spans))
        worked = before.gathered(before.heard_in(footprint.worked or (NOWHERE,)))
        margin = float(worked.duration.max(initial=0))
        changed = [(start - margin, end + margin) for start, end in spans]
        if footprint.slide is not None:
            changed = [(-math.inf if footprint.slide.shifts[0] else min(changed)[0], math.inf)]
        coming = self._transformed(self._divider.lots(worked)).coming
        return Patch(gone, IndexedBook(coming), Change(tuple(changed)), footprint.slide)

    def _transformed(self, lots: Iterable[Divided]) -> _Exchange:
        """As `_changed`, for the picture, and with the guest's atoms added."""
        parts = [self._changed(lot, sketch=True) for lot in lots]
        if self.guest:
            parts.append(_Exchange(np.zeros(0, dtype=bool), guest := self.guest_book(), (guest,)))
        leaving, coming, unlike = zip(*parts, strict=True)
        return _Exchange(np.concatenate(leaving), Book.join(coming), None if None in unlike else sum(unlike, ()))

    def _apply(self, book: Book) -> Book:
        leaving, coming, _ = self._changed(self._divider.divided(book, with_inside=not self._transform.silences))
        return coming if leaving.all() else book.exchanged(leaving, coming) if leaving.any() else book

    def _changed(self, divided: Divided, *, sketch: bool = False) -> _Exchange:
        given, book, (inside, outside, untouched) = divided.given, divided.entered, divided.division
        leaving = ~untouched
        if self._transform.declares("others") and not self._scope.everything:
            leaving, outside = np.ones(len(book), dtype=bool), book.exchanged(leaving, outside)
        others = [self._transform.others(outside, self._context)] if len(outside) else []
        applied = [self._applied(inside, sketch)] if len(inside) else []
        coming = Book.join(others + applied or [self.outline])
        if book.time is not given.time:
            # A note's share has been divided off, so the rows are no longer those that were given.
            return _Exchange(np.ones(len(given), dtype=bool), book.exchanged(leaving, coming), None)
        only_gated = not (self._scope.cuts_in_frequency or self._transform.declares("others"))
        return _Exchange(leaving, coming, (inside, *applied) if only_gated else None)

    def _applied(self, inside: Book, sketch: bool) -> Book:
        """Of the fragments that a step makes of a cut atom, those beyond its gate are dropped."""
        change = self._transform.sketch if sketch else self._transform.apply
        book = change(self._loosened(inside), self._context)
        if len(book) <= len(inside) or not inside.gated.any():
            return book
        start, end = book.support
        return book.take(start < end)

    def _loosened(self, book: Book) -> Book:
        """A step that sets levels reads a parameter once for each atom, so a long one would smear an LFO's cycles."""
        rate = max((curve.rate for curve in self._context.curves.values()), default=0)
        if not rate or self._transform.group not in ("Filter", "Space"):
            return book
        duration = max(_FRAGMENT_CYCLES / rate, _SHORTEST_FRAGMENT)
        if not (long := splittable(book) & (book.duration > 1.5 * duration)).any():
            return book
        return book.exchanged(long, split_in_time(book.take(long), duration))

    def _first_molecule(self) -> int:
        return len(self.analysis.events) + sum(len(guest.events) for guest in self._before.movers.guests)

    def _welcomed(self, book: Book, *, sketch: bool = False) -> Book:
        """Atoms of the guest, fitted to the sound, with their molecules numbered after all others."""
        assert self.guest is not None
        book = self.guest.sketch(book) if sketch and self.guest.sketch else self.guest.prepare(book)
        return book.replace(molecule=np.where(book.molecule >= 0, book.molecule + self._first_molecule(), -1))

    def _route(self, streams: list[Stream]) -> Routed:
        if self._idle:
            return Routed(streams, (NOWHERE, NOWHERE), {})
        stage, router = weakref.proxy(self), Router(self._transform, self._context, self._extent, self._setting)
        routed = router.route(streams, lambda book: stage._apply(book), self._routes)
        self._routes = routed.routes
        return with_guest(routed, self.guest, lambda book: stage._welcomed(book)) if self.guest else routed

    def _touched(self) -> tuple[Range, Range]:
        self.streams()
        assert self._routed is not None
        return self._routed.touched


Stage = SourceStage | StepStage


def rung_out(stage: Stage) -> Book:
    """The stage's outline, with room for the tails of its effects if the chain lets them ring."""
    outline, ringing = stage.outline, stage.ringing if stage.timing.tail else ()
    if not any(each._scope.everything or each._touched()[1][1] > each.outline.seconds for each in ringing):
        return outline
    end = min(max(outline.seconds, *(stream.reach.hull[1] for stream in stage.streams())), LONGEST_SECONDS)
    return outline.replace(seconds=max(round(end * outline.sample_rate), outline.frames) / outline.sample_rate)


def _atoms_for(transform: Transform, step: Step) -> Scope:
    scope = step.scope
    if not transform.ripples:
        return scope
    if not (transform.timed or scope.everything):
        raise ScatterError(f"{step.name}: takes no scope; its own settings say where it acts")
    if keys := [
        key for key in ("freq", "duration", "level", "interference", "kind") if getattr(scope, key) is not None
    ]:
        raise ScatterError(f"{step.name}: moves all that sounds at a time, so {keys[0]}= cannot limit it")
    return Scope()
