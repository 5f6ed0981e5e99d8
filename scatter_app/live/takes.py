"""The threads that keep a ring filled.

Each change starts a take: a thread that transforms and renders the next moments into a lane of its own, switches the
ring over, and then keeps that lane filled until the next take does the same. So a slow step delays a change instead of
breaking the sound. A change is first heard as a draft, which another take replaces once the controls rest.
"""

from __future__ import annotations

import threading
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scatter_app.errors import Cancelled
from scatter_app.live import priority
from scatter_app.live.lead import FULL, LEAST, Lead
from scatter_app.live.mix import Intent, Mix, Voices
from scatter_app.live.overload import AIMED_LOAD, Overload
from scatter_app.live.ring import Ring
from scatter_app.live.scrub import Scrub
from scatter_app.live.transport import MOST_SHIFT_SECONDS
from scatter_app.rendering.stream import Detail
from scatter_app.turns import LATER, NOW, SOON, URGENT, turn

BLOCK = 2048
_SPARE_SECONDS = 0.04
"""An excerpt is this much longer than the lead, for the time that it takes to make."""
_OPENING_SPARE_SECONDS = 0.015
_BRISK_SECONDS = 0.024
"""The processor time within which the rest of a draft must be made, if only its opening is made before it is heard."""
_PREPARED_SECONDS = 0.3
"""How far beyond the lead the atoms are transformed."""
_SAFE_LEAD = 0.25
"""With more than this in hand, groups are transformed before they are read, which is cheaper than an excerpt."""
_LOW_SHARE = 0.55
"""With less than this part of the lead in hand, keeping the sound going comes before a change."""
_PATIENCE_SECONDS = 0.15
"""A take that is not heard after this long no longer holds up the next."""
_MOST_WAITING = 3
_NOTICE_SECONDS = 0.006
"""A start is put this far ahead, so that its attack is ready in time."""
_LONGEST_REFINING = 1.5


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
        self._lead, self._brisk = Lead(behind / ring.rate), False

    def want(self, intent: Intent) -> None:
        with self._state:
            self._intent = intent
            self._lead.changed()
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
                due = coarse and not (self._waiting or self._lead.restless)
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

    def _take(self, serial: int, intent: Intent, draft: bool) -> None:
        """A change is hurried, and may be a `draft`. The take that replaces a draft is not."""
        try:
            started, detail = None, Detail(self.overload.kept, draft)
            priority.hurry(draft)
            if rehearsal := self._hurried(serial, intent, detail) if draft else self._full(serial, intent, detail):
                with turn(NOW), self._switching:
                    started = self._started(serial, *rehearsal)
            with self._state:
                del self._waiting[serial]
                self.tend()
            if started is not None:
                priority.hurry(False)
                intent.score.to_source(0.0)  # The next change would have to wait for its table.
                with suppress(Cancelled):
                    self._keep_filled(serial, *started)
        except Exception as error:  # Whatever went wrong, the user must hear why the sound stopped.
            self.error = error

    def _hurried(self, serial: int, intent: Intent, detail: Detail) -> tuple[Mix, Detail]:
        began, worked = time.perf_counter(), time.thread_time()
        with turn(NOW):
            rehearsal = self._opening(intent, detail) or self._rehearsed(serial, intent, detail)
        self._lead.took((time.perf_counter() - began) / 2)  # More than its work, on a busy computer.
        self._brisk = time.thread_time() - worked < _BRISK_SECONDS
        return rehearsal

    def _full(self, serial: int, intent: Intent, detail: Detail) -> tuple[Mix, Detail] | None:
        with suppress(Cancelled):
            if self._refined(serial, intent, detail):
                with turn(SOON):
                    return self._rehearsed(serial, intent, detail)
        return None

    def _aim(self, mix: Mix) -> int:
        """The lead to keep, in frames. The mix is told to transform as much at once."""
        seconds = self._lead.seconds(mix.draft)
        mix.transform_at_once(seconds + _SPARE_SECONDS)
        return round(seconds * self.ring.rate)

    def _read(self, mix: Mix, frame: int, count: int) -> np.ndarray:
        began = time.thread_time()
        samples = mix.read(frame, count)
        if mix.draft:
            self._lead.took(time.thread_time() - began)
        return samples

    def _refined(self, serial: int, intent: Intent, detail: Detail) -> bool:
        """Transform in full what is about to be played, a group at a time. False if that is not to be heard."""
        ring, began = self.ring, time.thread_time()
        mix, longest = Mix(intent, ring.position, self._voices, detail, self.mix), 0.0
        while self._serial == serial and not self._closed:
            before = time.thread_time()
            with turn(LATER, lambda: self._serial == serial):
                done = not mix.prepare(ring.position, round(FULL * ring.rate))
            now = time.thread_time()
            longest = max(longest, now - before)
            if done or now - began > _LONGEST_REFINING:
                load = (now - began) / ((ring.position - mix.frame) / ring.rate + 3 * FULL)
                # One group must also fit well within the lead.
                load = max(load + self._reading_load(mix, ring.position) if done else 1.0, longest / FULL)
                if load >= AIMED_LOAD and detail.kept > self.overload.heard:
                    self.overload.refuse_more()
                elif not self.overload.too_much(load, detail.kept):
                    self._voices.remember(mix.voices)
                    return True
                break
        return False

    def _reading_load(self, mix: Mix, frame: int) -> float:
        """Of frames whose atoms are transformed already."""
        began = time.thread_time()
        mix.read(frame, BLOCK)
        return (time.thread_time() - began) * self.ring.rate / BLOCK

    def _opening(self, intent: Intent, detail: Detail) -> tuple[Mix, Detail] | None:
        """Transform just enough for a change to be heard. None if the rest might then come too late."""
        if not self._brisk:
            return None
        mix = Mix(intent, self.ring.position, self._voices, detail, self.mix)
        if isinstance(mix.source, Scrub):  # Each of its frames is longer than that.
            return None
        began = time.thread_time()
        mix.transform_at_once(self._lead.first + _OPENING_SPARE_SECONDS)
        self._read(mix, mix.frame, 1)
        if time.thread_time() - began < _BRISK_SECONDS / 2:
            return mix, detail
        for voice in mix.voices:
            voice.forget_excerpts()
        return None

    def _rehearsed(self, serial: int, intent: Intent, detail: Detail) -> tuple[Mix, Detail]:
        """Transform the next moments, in as much detail as can be kept up."""
        while True:
            frame = self.ring.position
            mix = Mix(intent, frame, self._voices, detail, self.mix)
            span = max(self._aim(mix) / self.ring.rate + _SPARE_SECONDS, 0.25)
            # The first read may include work that is done only once. If it was slow, a second tells.
            for start in (frame, frame + round(span * self.ring.rate)):
                began = time.thread_time()
                self._read(mix, start, 1)
                if (load := (time.thread_time() - began) / span) > AIMED_LOAD / 8:
                    load += self._reading_load(mix, start)
                if load < AIMED_LOAD:
                    return mix, detail
            with self._state:
                if self._closed or not self.overload.too_much(load, detail.kept):
                    return mix, detail
                detail = Detail(self.overload.kept, detail.draft)
                self._asked = (intent, detail.kept) if serial == self._serial else self._asked

    def _started(self, serial: int, rehearsal: Mix, detail: Detail) -> tuple[Mix, int, int] | None:
        ring, before, intent = self.ring, self.mix, rehearsal.intent
        if serial < self._playing or self._closed or (not detail.draft and self._serial > serial):
            return None
        self._voices.remember(rehearsal.voices)
        seconds = min((voice.excerpt_seconds for voice in rehearsal.voices), default=FULL + _SPARE_SECONDS)
        end, covered = ring.position, rehearsal.frame + round((seconds - MOST_SHIFT_SECONDS) * ring.rate) - 2
        mix = Mix(intent, end, self._voices, detail, before)
        if mix.seamless and before is not None:
            end += round(_NOTICE_SECONDS * ring.rate)
            mix = Mix(intent, end, self._voices, detail, before)
        lane = ring.begin(end, mix.seamless)
        count = least = round((self._lead.first if detail.draft and before is not None else LEAST) * ring.rate)
        if covered - end > 0.6 * count:
            count = min(count, covered - end)
        aim = self._aim(mix)
        mix.align(before, ring, count)
        # This ends, because the ring stands still once the lane before has run dry.
        while end < max(ring.position, mix.frame) + 2 * ring.fade and not self._closed:
            ring.append(lane, self._read(mix, end, count))
            end, least = end + count, min(2 * least, aim)
            count = min(max(ring.position - end, 0) + least, 4 * least)
        with self._state:
            ring.switch(lane)
            self.mix, self._playing, self.overload.heard = mix, serial, detail.kept
        # In two pieces, as the first is soon needed. The second takes no more than has been transformed.
        until = covered if seconds > LEAST else end + aim
        for stop in (min(end + least, until), until) if detail.draft else ():
            if stop - end > ring.fade:
                ring.append(lane, self._read(mix, end, stop - end))
                end = stop
        self._voices.keep_for(intent, mix.voices)
        with self._state:
            self._state.notify_all()
        return mix, lane, end

    def _keep_filled(self, serial: int, mix: Mix, lane: int, end: int) -> None:
        ring, block = self.ring, BLOCK * max(round(self.ring.rate / 48000), 1)

        def playing() -> bool:
            return self._playing == serial and not self._closed

        def prepared(count: int) -> bool:
            with turn(SOON, playing):
                return mix.prepare(end, count)

        while playing():
            began, lead, aim = time.perf_counter(), end - ring.position, self._aim(mix)
            low, calm = lead < _LOW_SHARE * aim, not (self._waiting or self._lead.restless)
            if calm and lead > _SAFE_LEAD * ring.rate and prepared(3 * block):
                self.overload.measure(time.perf_counter() - began)
            elif low or (lead < aim and not self._lead.restless):
                count = min(max(aim - lead, block), 3 * block)
                priority.hurry(low)
                with turn(URGENT if low else SOON, playing):
                    samples = self._read(mix, end, count)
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
                    self._state.wait_for(lambda: not playing(), 0.015)
