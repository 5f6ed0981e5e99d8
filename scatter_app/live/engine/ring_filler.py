"""The threads that keep a ring filled.

Each change starts a take: a thread that transforms and renders the next moments into a lane of its own, switches the
ring over, and then keeps that lane filled until the next take does the same. So a slow step delays a change instead of
breaking the sound. A change is first heard as a draft, which another take replaces once the controls rest.
"""

from __future__ import annotations

import math
import threading
import time
from contextlib import suppress
from typing import NamedTuple

from scatter_app.live.device import priority
from scatter_app.live.device.ring import Ring
from scatter_app.live.engine.lookahead import LEAST, Lead
from scatter_app.live.engine.mix import Intent, Mix, Voices
from scatter_app.live.engine.move_rate import Pace
from scatter_app.live.engine.overload import Overload
from scatter_app.live.engine.prerender import BLOCK, Rehearsal, Rehearsals
from scatter_app.live.engine.transport import MOST_SHIFT_SECONDS
from scatter_app.rendering.stream import Detail
from scatter_app.runtime.errors import Cancelled
from scatter_app.runtime.scheduling import NOW, SOON, URGENT, turn

_PREPARED_SECONDS = 0.3
"""How far beyond the lead the atoms are transformed."""
_SAFE_LEAD = 0.25
"""With more than this in hand, groups are transformed before they are read, which is cheaper than an excerpt."""
_LOW_SHARE = 0.55
"""With less than this part of the lead in hand, keeping the sound going comes before a change."""
_PATIENCE_SECONDS = 0.15
"""A take that is not heard after this long no longer holds up the next."""
_MOST_WAITING = 3
_LONGEST_CHASE = 1.0
"""The seconds in which a take must catch up with the ring. No other can be heard meanwhile."""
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


class Takes:
    """The device makes a frame heard `behind` frames after the ring has given it out."""

    def __init__(self, ring: Ring, behind: int) -> None:
        self.ring, self._behind = ring, behind
        self.mix: Mix | None = None
        """What the ring plays."""
        self.overload = Overload()
        self.error: Exception | None = None
        self._voices = Voices(ring.rate, ring.channels)
        self._intent: Intent | None = None
        self._asked: tuple[Intent, float] | None = None
        self._serial = self._playing = 0
        self._waiting: dict[int, float] = {}
        """The takes that are not heard yet, and until when each holds up the next."""
        self._threads: list[threading.Thread] = []
        self._state, self._switching, self._closed = threading.Condition(), threading.Lock(), False
        self._changes = Pace()
        self._lead = Lead(behind / ring.rate, self._changes)
        self._rehearsals = Rehearsals(ring, self._voices, self.overload, self._lead)

    def want(self, intent: Intent) -> None:
        with self._state:
            self._intent = intent
            self._changes.moved()
            self.overload.start_afresh()
            self.tend()

    def tend(self) -> None:
        """Start a take if one is due. To be called every few hundredths of a second."""
        with self._state:
            now, intent = time.perf_counter(), self._intent
            if intent is None or self._closed or self.error or len(self._waiting) >= _MOST_WAITING:
                return
            asked, kept = self._asked, self.overload.kept
            if hurried := asked is None or intent != asked[0] or kept < min(asked[1], self.overload.heard):
                due = all(now > until for until in self._waiting.values())
            else:
                coarse = self.mix is not None and (self.mix.draft or kept > self.overload.heard)
                due = coarse and not (self._waiting or self._changes.restless)
            if due:
                self._serial, self._asked = self._serial + 1, (intent, kept)
                self._waiting[self._serial] = now + _PATIENCE_SECONDS * hurried
                arguments = (self._serial, intent, hurried)
                thread = threading.Thread(target=self._take, args=arguments, name="take", daemon=True)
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

    def _take(self, serial: int, intent: Intent, hurried: bool) -> None:
        """A change is `hurried`, and may be a draft. The take that replaces a draft is not."""
        try:
            priority.hurry(hurried)
            started = None
            if (rehearsal := self._rehearsed(serial, intent, hurried)) is not None:
                with turn(NOW), self._switching:
                    if serial > self._playing and not self._closed and (hurried or serial == self._serial):
                        started = self._started(serial, rehearsal)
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

    def _rehearsed(self, serial: int, intent: Intent, hurried: bool) -> Rehearsal | None:
        def mixing(detail: Detail) -> Mix:
            return Mix(intent, self.ring.position, self._voices, detail, self.mix)

        def shed(load: float, kept: float) -> bool:
            with self._state:  # So that `tend` does not start another take for it.
                if (too_much := not self._closed and self.overload.too_much(load, kept)) and serial == self._serial:
                    self._asked = intent, self.overload.kept
                return too_much

        if hurried:
            return self._rehearsals.draft(mixing, shed)
        return self._rehearsals.full(mixing, shed, lambda: serial == self._serial and not self._closed)

    def _started(self, serial: int, rehearsal: Rehearsal) -> tuple[Mix, int, int] | None:
        """Switch the ring over. Gives the mix, its lane and the frame up to which that is filled."""
        ring, before, intent, detail = self.ring, self.mix, rehearsal.mix.intent, rehearsal.detail
        self._voices.remember(rehearsal.mix.voices)
        mix = Mix(intent, ring.position, self._voices, detail, before)
        if mix.seamless and before is not None:
            mix = Mix(intent, mix.frame + round(_NOTICE_SECONDS * ring.rate), self._voices, detail, before)
        lane, end, aim = ring.begin(mix.frame, mix.seamless), mix.frame, self._rehearsals.aim(mix)
        first = round((self._lead.first if detail.draft and before is not None else LEAST) * ring.rate)
        ready = rehearsal.until - math.ceil(MOST_SHIFT_SECONDS * ring.rate) - 1
        count = min(first, ready - end) if ready - end > 0.6 * first else first
        mix.align(before, ring, count)
        began = time.perf_counter()
        while end < max(ring.position, mix.frame) + 2 * ring.fade and not self._closed:
            if end > mix.frame and (spent := time.perf_counter() - began) > _LONGEST_CHASE:
                with self._state:  # Leave it to a take with fewer atoms.
                    self.overload.ran_behind(spent * ring.rate / (end - mix.frame), detail.kept)
                    self._asked = None if serial == self._serial else self._asked
                return None
            ring.append(lane, self._rehearsals.read(mix, end, count))
            end, first = end + count, min(2 * first, aim)
            count = min(max(ring.position - end, 0) + first, 4 * first)
        with self._state:
            ring.switch(lane)
            self.mix, self._playing, self.overload.heard = mix, serial, detail.kept
        # In a fast drag each take is replaced before it has filled its lane, so now and then one must do that first.
        until = end + aim if max(ring.in_hand, ready - ring.position) < _LOW_SHARE * aim else ready
        for stop in (min(end + first, until), until) if detail.draft else ():
            if stop - end > ring.fade:
                ring.append(lane, self._rehearsals.read(mix, end, stop - end))
                end = stop
        self._voices.keep_for(intent, mix.voices)
        return mix, lane, end

    def _keep_filled(self, serial: int, mix: Mix, lane: int, end: int) -> None:
        ring, block = self.ring, BLOCK * max(round(self.ring.rate / 48000), 1)

        def playing() -> bool:
            return self._playing == serial and not self._closed

        def prepared(count: int) -> bool:
            with turn(SOON, playing):
                return mix.prepare(end, count)

        while playing():
            began, lead, aim = time.perf_counter(), end - ring.position, self._rehearsals.aim(mix)
            least = _LOW_SHARE * aim
            if self._changes.restless and ring.in_hand > max(lead, least):  # A stopgap follows, and a change is likely.
                least = min(least, self._lead.first * ring.rate)
            low, calm = lead < least, not (self._waiting or self._changes.restless)
            if calm and lead > _SAFE_LEAD * ring.rate and prepared(3 * block):
                self.overload.measure(time.perf_counter() - began)
            elif low or (lead < aim and not self._changes.restless):
                count = min(max(aim - lead, block), 3 * block)
                priority.hurry(low)
                with turn(URGENT if low else SOON, playing):
                    samples = self._rehearsals.read(mix, end, count)
                priority.hurry(False)
                starving, end = end - ring.position < aim / 4, end + count
                with self._state:
                    if playing():
                        ring.append(lane, samples)
                        self.overload.measure(time.perf_counter() - began, count / ring.rate, starving)
            elif calm and prepared(round(_PREPARED_SECONDS * ring.rate)):
                self.overload.measure(time.perf_counter() - began)
            else:
                with self._state:
                    self._state.wait_for(lambda: not playing(), min((lead - least) / ring.rate + 0.001, 0.015))
