"""Work that must not hold up the window."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from scatter_app.live.device import priority
from scatter_app.runtime.errors import Cancelled
from scatter_app.runtime.progress import Progress, checking_in
from scatter_app.runtime.workers import cores

_CORES_FOR_SOUND = 2
"""One renders it, and one takes the controls."""
_REST_PER_SECOND, _LONGEST_QUIET, _SHORTEST_QUIET = 3.0, 1.0, 0.06
_PERFORMING_SECONDS, _PAUSE_SECONDS = 2.0, 0.1
_LONG_REDRAW_SECONDS, _DRAG_SECONDS = 0.5, 0.25
_MARKS_FOR_A_FORECAST = 4


@dataclass(eq=False)
class Job:
    work: Callable[[Progress], Any]
    done: Callable[[Any], None]
    label: str
    queues: bool = False
    can_wait: bool = False
    behind: str = ""
    began: float = 0.0
    fraction: float = 0.0
    cancelled: bool = False
    _course: list[tuple[float, float]] = field(default_factory=list)
    """The time and the fraction, about once a second."""

    @property
    def seconds_left(self) -> float | None:
        """At the pace of the later half of the work so far. None until that can be told."""
        if len(self._course) < _MARKS_FOR_A_FORECAST:
            return None
        (then, before), (now, done) = self._course[len(self._course) // 2 - 1], self._course[-1]
        return (1 - done) * (now - then) / (done - before) if done > before else None

    def report(self, fraction: float) -> None:
        self.fraction, now = fraction, time.perf_counter()
        if not self._course or now >= self._course[-1][0] + 1:
            self._course.append((now, fraction))
        if self.cancelled:
            raise Cancelled


class Jobs:
    """One thread for each named slot, in which a newer request replaces one that waits.

    `post` must run a function on the thread that submits. Results and errors arrive through it.
    """

    def __init__(self, post: Callable[[Callable[[], None]], None], failed: Callable[[Exception], None]) -> None:
        self._post, self._failed = post, failed
        self._running: dict[str, tuple[Job, threading.Thread]] = {}
        self._waiting: dict[str, Job] = {}
        self._closed = self._sparing = False
        self._edited_at = self._edited_before = self._ended_at = self._took = 0.0
        """When the last two edits were made, and the end and the length of the last job that queued."""

    def edited(self) -> None:
        self._edited_before, self._edited_at = self._edited_at, time.perf_counter()

    def spare(self, sparing: bool) -> None:
        """For every tick. While sound plays, jobs have a low priority, and those that queue leave it its cores."""
        if sparing and not self._sparing:
            priority.lower_workers()
        self._sparing = sparing
        self._start_waiting()

    def submit(
        self,
        slot: str,
        work: Callable[[Progress], Any],
        done: Callable[[Any], None],
        label: str = "",
        *,
        interrupt: bool = True,
        queues: bool = False,
        can_wait: bool = False,
        behind: str = "",
    ) -> None:
        """A job with a `label` is shown to the user. `interrupt` cancels the one that is running in the slot.

        Redrawing `queues`: a thread that is put off its core while it has Python's lock holds up the next control.
        A job that `can_wait` does so while sound plays and the controls are being moved, before it starts or wherever
        it checks in. So does a long redrawing during a drag, and it is then given up for the newer one. A job also
        waits for all work in the slots whose names start with `behind`.
        """
        if self._closed:
            return
        self._waiting[slot] = Job(work, done, label, queues, can_wait, behind)
        if interrupt and slot in self._running:
            self._running[slot][0].cancelled = True
        self._start_waiting()

    @property
    def idle(self) -> bool:
        return not (self._running or self._waiting)

    def busy(self, prefix: str) -> bool:
        """Whether a slot whose name starts so is at work."""
        return any(slot.startswith(prefix) for slot in self._running)

    def pending(self, slot: str) -> bool:
        """Whether a slot is at work, or has work waiting."""
        return slot in self._running or slot in self._waiting

    @property
    def shown(self) -> Job | None:
        return next((job for job, _ in self._running.values() if job.label and not job.cancelled), None)

    def cancel(self, slot: str) -> None:
        self._waiting.pop(slot, None)
        if slot in self._running:
            self._running[slot][0].cancelled = True

    def close(self) -> None:
        self._closed, self._waiting = True, {}
        for slot in self._running:
            self.cancel(slot)
        for _, thread in self._running.values():
            thread.join()

    def _start_waiting(self, *, behind: bool = True) -> None:
        """Unless `behind`, the jobs that wait for others are left until the result of those has been shown."""
        for slot, job in list(self._waiting.items()):
            if slot not in self._running and not self._held(job) and (behind or not job.behind):
                self._start(slot)

    def _held(self, job: Job) -> bool:
        if job.behind and any(slot.startswith(job.behind) for slot in (*self._running, *self._waiting)):
            return True
        return self._must_wait(job) or (job.queues and self._sparing and self._full())

    def _must_wait(self, job: Job) -> bool:
        return job.can_wait and self._sparing and time.perf_counter() - self._edited_at < _PERFORMING_SECONDS

    def _holds_up_a_drag(self, job: Job, held: bool) -> bool:
        """One that is `held` already goes on only once the drag has ended, and not at a stumble in it."""
        now = time.perf_counter()
        if not (job.queues and now - job.began > _LONG_REDRAW_SECONDS and self._sparing):
            return False
        if held:
            return now - self._edited_at < 2 * _DRAG_SECONDS
        gap = max(now - self._edited_at, self._edited_at - self._edited_before)
        return gap < _DRAG_SECONDS and cores() <= _CORES_FOR_SOUND

    def _report(self, slot: str, job: Job, fraction: float) -> None:
        held = False
        while (self._must_wait(job) or self._holds_up_a_drag(job, held)) and not job.cancelled:
            time.sleep(_PAUSE_SECONDS)
            held = True
        if held and job.queues and slot in self._waiting:
            job.cancelled = True
        job.report(fraction)

    def _full(self) -> bool:
        """With no core to spare, redrawing rests while edits come faster than it could follow them."""
        room, now = cores() - _CORES_FOR_SOUND, time.perf_counter()
        quiet = min(max(self._took, _SHORTEST_QUIET), _LONGEST_QUIET)
        outrun = max(now - self._edited_at, self._edited_at - self._edited_before) < quiet
        if room < 1 and outrun and now - self._ended_at < _REST_PER_SECOND * self._took:
            return True
        return sum(job.queues for job, _ in self._running.values()) >= max(room, 1)

    def _start(self, slot: str) -> None:
        job = self._waiting.pop(slot)
        job.began = time.perf_counter()
        thread = threading.Thread(target=self._run, args=(slot, job), name=slot)
        self._running[slot] = (job, thread)
        thread.start()

    def _run(self, slot: str, job: Job) -> None:
        if self._sparing:
            priority.lower_workers()
        report = partial(self._report, slot, job)
        try:
            with checking_in(lambda _: report(job.fraction)) if job.queues or job.can_wait else nullcontext():
                outcome = partial(job.done, job.work(report))
        except Exception as error:  # Reported on the other thread.
            outcome = partial(self._failed, error)
        if not self._closed:
            self._post(partial(self._finish, slot, job, outcome))

    def _finish(self, slot: str, job: Job, outcome: Callable[[], None]) -> None:
        del self._running[slot]
        if job.queues:
            self._ended_at = time.perf_counter()
            self._took = self._ended_at - job.began
        if slot in self._waiting:  # To the back of the queue.
            self._waiting[slot] = self._waiting.pop(slot)
        self._start_waiting(behind=False)
        try:
            if not job.cancelled:
                outcome()
        finally:
            self._start_waiting()
