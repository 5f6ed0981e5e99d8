"""The threads that keep a ring filled.

Each change starts a render thread. It transforms and renders the next moments into a slot of its own, switches the
ring over, and then keeps that slot filled until the next thread does the same. So a slow step delays a change instead
of breaking the sound. A change is first heard as a draft, which another thread replaces once the controls rest.
"""

from __future__ import annotations

import math
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from scatter_app.live.device import priority
from scatter_app.live.device.ring import Ring
from scatter_app.live.engine.lookahead import LEAST, Lookahead
from scatter_app.live.engine.mix import Intent, Mix, ReaderCache
from scatter_app.live.engine.move_rate import MoveRate
from scatter_app.live.engine.overload import Overload
from scatter_app.live.engine.prerender import BLOCK, Prerendered, Prerenderer
from scatter_app.live.engine.transport import MOST_SHIFT_SECONDS
from scatter_app.rendering.stream import Detail
from scatter_app.runtime.errors import Cancelled
from scatter_app.runtime.memory import Growth
from scatter_app.runtime.scheduling import NOW, SOON, URGENT, urgency

_PREPARED_SECONDS = 0.3
"""How far beyond the lookahead the atoms are transformed."""
_SAFE_SECONDS = 0.25
"""With more than this in hand, groups are transformed before they are read, which is cheaper than an excerpt."""
_LOW_SHARE = 0.55
"""With less than this part of the lookahead in hand, keeping the sound going comes before a change."""
_PATIENCE_SECONDS = 0.15
"""A render thread that is not heard after this long no longer holds up the next."""
_MOST_WAITING = 3
_LONGEST_CHASE = 1.0
"""The seconds in which a render thread must catch up with the ring. No other can be heard meanwhile."""
_TIDYING_SECONDS = 0.25
_REDRAWING_SECONDS = 0.06
"""The draft of an edit is left for this long, in which the window needs a core to draw it."""
_NOTICE_SECONDS = 0.006
"""A start is put this far ahead, so that its attack is ready in time."""


class Report(NamedTuple):
    serial: int = 0
    """Of the intent that the ring plays."""
    time: float | None = None
    """The time of its score that is being heard."""
    finished: bool = False
    silent: bool = False
    load: float = 0.0
    kept: float = 1.0
    error: str | None = None


class RingFiller:
    """The device makes a frame heard `behind` frames after the ring has given it out."""

    def __init__(self, ring: Ring, behind: int) -> None:
        self.ring, self._behind = ring, behind
        self.mix: Mix | None = None
        """What the ring plays."""
        self.overload = Overload()
        self.error: Exception | None = None
        self._readers = ReaderCache(ring.rate, ring.channels)
        self._intent: Intent | None = None
        self._asked: tuple[Intent, float] | None = None
        self._serial = self._playing = 0
        self._waiting: dict[int, float] = {}
        """The render threads that are not heard yet, and until when each holds up the next."""
        self._threads: list[threading.Thread] = []
        self._state = threading.Condition()
        self._switching = threading.Lock()
        self._closed = False
        self._refining_from = 0.0
        self._growth = Growth()
        self._moves = MoveRate()
        self._lookahead = Lookahead(behind / ring.rate, self._moves)
        self._prerenderer = Prerenderer(ring, self._readers, self.overload, self._lookahead)

    def want(self, intent: Intent) -> None:
        with self._state:
            self._intent = intent
            if self._is_light(intent):  # No other is likely to follow, and its opening must not run out meanwhile.
                self._lookahead.start_afresh()
                self._refining_from = time.perf_counter() + _REDRAWING_SECONDS
            else:
                self._moves.moved()
            self.overload.start_afresh()
            self.tend()

    def tend(self) -> None:
        """Start a render thread if one is due. To be called every few hundredths of a second."""
        with self._state:
            now, intent = time.perf_counter(), self._intent
            if intent is None or self._closed or self.error or len(self._waiting) >= _MOST_WAITING:
                return
            asked, kept = self._asked, self.overload.kept
            hurried = asked is None or intent != asked[0] or kept < min(asked[1], self.overload.heard)
            if hurried:
                due = all(now > until for until in self._waiting.values())
            else:
                coarse = self.mix is not None and (self.mix.draft or kept > self.overload.heard)
                due = coarse and not (self._waiting or self._moves.restless) and now > self._refining_from
            if due:
                self._serial, self._asked = self._serial + 1, (intent, kept)
                self._waiting[self._serial] = now + _PATIENCE_SECONDS * hurried
                arguments = (self._serial, intent, hurried)
                thread = threading.Thread(target=self._render, args=arguments, name="render", daemon=True)
                self._threads = [*filter(threading.Thread.is_alive, self._threads), thread]
                thread.start()

    def report(self) -> Report:
        error = None if self.error is None else str(self.error) or repr(self.error)
        if (mix := self.mix) is None:
            return Report(error=error)
        position, source = self.ring.position, mix.source
        time = None if source is None else source.time_at(position - self._behind)
        finished = source is not None and source.finished(position - self._behind)
        load, kept = self.overload.load, self.overload.heard
        return Report(mix.intent.serial, time, finished, mix.silent(position), load, kept, error)

    def close(self) -> None:
        with self._state:
            self._closed = True
            self._state.notify_all()
        for thread in self._threads:
            thread.join()

    def _is_light(self, intent: Intent) -> bool:
        return self.mix is not None and self.mix.is_edited_by(intent)

    def _render(self, serial: int, intent: Intent, hurried: bool) -> None:
        """A change is `hurried`, and may be a draft. The render thread that replaces a draft is not."""
        try:
            priority.hurry(hurried)
            started = None
            prerendered = self._prerendered(serial, intent, hurried)
            if prerendered is not None:
                with urgency(NOW), self._switching:
                    if serial > self._playing and not self._closed and (hurried or serial == self._serial):
                        started = self._started(serial, prerendered)
            with self._state:
                del self._waiting[serial]
                self._state.notify_all()
                self.tend()
            if started is not None:
                priority.hurry(False)
                intent.score.to_source(0.0)  # The next change would have to wait for its table.
                with suppress(Cancelled):
                    self._keep_filled(serial, *started)
        except Exception as error:  # Whatever went wrong, the user must hear why the sound stopped.
            self.error = error

    def _prerendered(self, serial: int, intent: Intent, hurried: bool) -> Prerendered | None:
        def mixing(detail: Detail) -> Mix:
            return Mix(intent, self.ring.position, self._readers, detail, self.mix)

        def shed(load: float, kept: float) -> bool:
            with self._state:  # So that `tend` does not start another render thread for it.
                too_much = not self._closed and self.overload.too_much(load, kept)
                if too_much and serial == self._serial:
                    self._asked = intent, self.overload.kept
                return too_much

        if hurried:
            return self._prerenderer.draft(mixing, shed, light=self._is_light(intent))
        return self._prerenderer.full(mixing, shed, lambda: serial == self._serial and not self._closed)

    def _started(self, serial: int, prerendered: Prerendered) -> tuple[Mix, int, int] | None:
        """Switch the ring over. Gives the mix, its slot and the frame up to which that is filled."""
        ring = self.ring
        before = self.mix
        intent = prerendered.mix.intent
        detail = prerendered.detail
        self._readers.remember(prerendered.mix.readers)
        mix = Mix(intent, ring.position, self._readers, detail, before)
        if mix.seamless and before is not None:
            mix = Mix(intent, mix.frame + round(_NOTICE_SECONDS * ring.rate), self._readers, detail, before)
        slot = ring.begin(mix.frame, mix.seamless)
        end = mix.frame
        aim = self._prerenderer.aim(mix)
        first = round((self._lookahead.first if detail.draft and before is not None else LEAST) * ring.rate)
        ready = prerendered.until - math.ceil(MOST_SHIFT_SECONDS * ring.rate) - 1
        count = min(first, ready - end) if ready - end > 0.6 * first else first
        mix.align(before, ring, count)
        began = time.perf_counter()
        while end < max(ring.position, mix.frame) + 2 * ring.fade and not self._closed:
            spent = time.perf_counter() - began
            if end > mix.frame and spent > _LONGEST_CHASE:
                with self._state:  # Leave it to a render thread with fewer atoms.
                    self.overload.ran_behind(spent * ring.rate / (end - mix.frame), detail.kept)
                    if serial == self._serial:
                        self._asked = None
                return None
            ring.append(slot, self._prerenderer.read(mix, end, count))
            end, first = end + count, min(2 * first, aim)
            count = min(max(ring.position - end, 0) + first, 4 * first)
        with self._state:
            ring.switch(slot)
            self.mix, self._playing, self.overload.heard = mix, serial, detail.kept
        # In a fast drag each thread is replaced before it has filled its slot, so now and then one must do that first.
        until = end + aim if max(ring.in_hand, ready - ring.position) < _LOW_SHARE * aim else ready
        for stop in (min(end + first, until), until) if detail.draft else ():
            if stop - end > ring.fade:
                ring.append(slot, self._prerenderer.read(mix, end, stop - end))
                end = stop
        self._readers.keep_for(intent, mix.readers)
        return mix, slot, end

    def _keep_filled(self, serial: int, mix: Mix, slot: int, end: int) -> None:
        ring, block = self.ring, BLOCK * max(round(self.ring.rate / 48000), 1)

        def playing() -> bool:
            return self._playing == serial and not self._closed

        def prepared(count: int) -> bool:
            with urgency(SOON, playing):
                return mix.prepare(end, count)

        tidied = time.perf_counter()
        while playing():
            began = time.perf_counter()
            ahead = end - ring.position
            aim = self._prerenderer.aim(mix)
            least = _LOW_SHARE * aim
            # A stopgap follows, and a change is likely.
            if self._moves.restless and ring.in_hand > max(ahead, least):
                least = min(least, self._lookahead.first * ring.rate)
            low = ahead < least
            calm = not (self._waiting or self._moves.restless)
            safe = calm and ahead > _SAFE_SECONDS * ring.rate
            if safe and began > tidied + _TIDYING_SECONDS:
                tidied = began
                mix.forget_the_past(ring.position)
                self._growth.release_if_large()
            elif safe and prepared(3 * block):
                self.overload.measure(time.perf_counter() - began)
            elif low or (ahead < aim and not self._moves.restless):
                count = min(max(aim - ahead, block), 3 * block)
                priority.hurry(low)
                with urgency(URGENT if low else SOON, playing):
                    samples = self._prerenderer.read(mix, end, count)
                priority.hurry(False)
                starving = end - ring.position < aim / 4
                end = end + count
                with self._state:
                    if playing():
                        ring.append(slot, samples)
                        self.overload.measure(time.perf_counter() - began, count / ring.rate, starving)
            elif calm and prepared(round(_PREPARED_SECONDS * ring.rate)):
                self.overload.measure(time.perf_counter() - began)
            elif calm and began > tidied + _TIDYING_SECONDS:
                tidied = began
                mix.forget_the_past(ring.position)
            else:
                with self._state:
                    self._state.wait_for(lambda: not playing(), min((ahead - least) / ring.rate + 0.001, 0.015))
