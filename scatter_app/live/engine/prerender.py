"""Transforming the next moments before they are played, and finding how many of their atoms can be afforded.

The work is judged by the processor time that it needs, which other work on the computer does not add to.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scatter_app.live.device.ring import Ring
from scatter_app.live.engine.lookahead import FULL, Lookahead
from scatter_app.live.engine.mix import Mix, ReaderCache
from scatter_app.live.engine.overload import AIMED_LOAD, Overload
from scatter_app.live.engine.scrub import Scrub
from scatter_app.rendering.stream import Detail
from scatter_app.runtime.errors import Cancelled
from scatter_app.runtime.scheduling import LATER, NOW, SOON, urgency

BLOCK = 2048
_SPARE_SECONDS, _OPENING_SPARE_SECONDS = 0.04, 0.015
"""An excerpt is this much longer than the lookahead that it is for, as time passes while it is made."""
_LIGHT_SPARE_SECONDS = 0.05
"""An edit's opening must last until the next excerpt has been made, which is slow among many other edits."""
_BRISK_SECONDS = 0.036
"""A draft that needs less processor time can be heard from its opening, and be finished while that plays."""
_LONGEST_REFINING = 1.5

Mixing = Callable[[Detail], Mix]
"""Gives what is wanted, from the present frame on."""


class Prerendered(NamedTuple):
    mix: Mix
    detail: Detail
    until: int
    """The frame up to which it has been transformed."""


class Prerenderer:
    def __init__(self, ring: Ring, readers: ReaderCache, overload: Overload, lookahead: Lookahead) -> None:
        self._ring, self._readers, self._overload, self._lookahead = ring, readers, overload, lookahead
        self._brisk = False

    def draft(self, mixing: Mixing, shed: Callable[[float, float], bool], *, light: bool) -> Prerendered:
        """`shed` is asked as `Overload.too_much` would be. A `light` change is always heard from its opening."""
        began = time.perf_counter()
        worked = time.thread_time()
        detail = Detail(self._overload.kept, draft=True)
        with urgency(NOW):
            prerendered = self._opening(mixing, detail, light) or self._affordable(mixing, detail, shed)
        self._lookahead.took((time.perf_counter() - began) / 2)  # More than its work, on a busy computer.
        self._brisk = time.thread_time() - worked < _BRISK_SECONDS
        return prerendered

    def full(
        self, mixing: Mixing, shed: Callable[[float, float], bool], wanted: Callable[[], bool]
    ) -> Prerendered | None:
        """None if it cannot be afforded, or is no longer `wanted`."""
        detail = Detail(self._overload.kept)
        with suppress(Cancelled):
            if self._refined(mixing(detail), detail.kept, wanted):
                with urgency(SOON):
                    return self._affordable(mixing, detail, shed)
        return None

    def aim(self, mix: Mix) -> int:
        """The lookahead to keep, in frames. From now on the mix transforms as much at once."""
        seconds = self._lookahead.seconds(mix.draft)
        mix.transform_at_once(seconds + _SPARE_SECONDS)
        return round(seconds * self._ring.rate)

    def read(self, mix: Mix, frame: int, count: int) -> np.ndarray:
        began = time.thread_time()
        samples = mix.read(frame, count)
        if mix.draft:
            self._lookahead.took(time.thread_time() - began)
        return samples

    def _opening(self, mixing: Mixing, detail: Detail, light: bool) -> Prerendered | None:
        """Just enough for a change to be heard. None if the rest might then come too late."""
        if not (light or self._brisk):
            return None
        mix = mixing(detail)
        if isinstance(mix.source, Scrub):  # One of its frames is longer.
            return None
        began = time.thread_time()
        seconds = self._lookahead.opening + (_LIGHT_SPARE_SECONDS if light else _OPENING_SPARE_SECONDS)
        mix.transform_at_once(seconds)
        self.read(mix, mix.frame, 1)
        if light or time.thread_time() - began < _BRISK_SECONDS / 2:
            return Prerendered(mix, detail, mix.frame + round(seconds * self._ring.rate))
        for reader in mix.readers:
            reader.forget_excerpts()
        return None

    def _affordable(self, mixing: Mixing, detail: Detail, shed: Callable[[float, float], bool]) -> Prerendered:
        """A whole lookahead, in as much of `detail` as can be kept up."""
        rate = self._ring.rate
        while True:
            mix = mixing(detail)
            frames = self.aim(mix) + round(_SPARE_SECONDS * rate)
            span = max(frames / rate, 0.25)
            # The first read may include work that is done only once. If it was slow, a second tells.
            for start in (mix.frame, mix.frame + round(span * rate)):
                began = time.thread_time()
                self.read(mix, start, 1)
                load = (time.thread_time() - began) / span
                if load > AIMED_LOAD / 8:
                    load += self._reading_load(mix, start)
                if load < AIMED_LOAD:
                    break
            if load < AIMED_LOAD or not shed(load, detail.kept):
                return Prerendered(mix, detail, mix.frame + frames)
            detail = Detail(self._overload.kept, detail.draft)

    def _refined(self, mix: Mix, kept: float, wanted: Callable[[], bool]) -> bool:
        """Transform in full what is about to be played, a group at a time. False if that is not to be heard."""
        ring = self._ring
        overload = self._overload
        began = time.thread_time()
        longest = 0.0
        while wanted():
            before = time.thread_time()
            with urgency(LATER, wanted):
                done = not mix.prepare(ring.position, round(FULL * ring.rate))
            now = time.thread_time()
            longest = max(longest, now - before)
            if done or now - began > _LONGEST_REFINING:
                load = (now - began) / ((ring.position - mix.frame) / ring.rate + 3 * FULL)
                # One group must also fit well within the lookahead.
                load = max(load + self._reading_load(mix, ring.position) if done else 1.0, longest / FULL)
                if load >= AIMED_LOAD and kept > overload.heard:
                    overload.refuse_more()
                elif not overload.too_much(load, kept):
                    self._readers.remember(mix.readers)
                    return True
                break
        return False

    def _reading_load(self, mix: Mix, frame: int) -> float:
        """Of frames whose atoms are transformed already."""
        began = time.thread_time()
        mix.read(frame, BLOCK)
        return (time.thread_time() - began) * self._ring.rate / BLOCK
