"""Works out the shares of notes while the window is idle, so that a click finds them ready."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, QTimer

from scatter_app.notes.finder import BLOCK_SECONDS
from scatter_app.notes.shares.sharing import KEPT_SECONDS, PASSAGE_SECONDS
from scatter_app.notes.transcript import Transcript
from scatter_app.ui.session import Session

CLICKABLE_SECONDS = 30.0
"""In a wider view, notes are too small to be picked."""
_REST_MS = 100
_SLOT = "shares"


class SharePreparer(QObject):
    """One passage at a time, from the view outward. While sound plays, it keeps to the view."""

    def __init__(self, session: Session, playing: Callable[[], bool]) -> None:
        super().__init__(session)
        self._jobs, self._queue, self._playing = session.jobs, session.queue, playing
        self._transcript: Transcript | None = None
        self._begun: set[int] = set()
        self._view, self._beyond = (0.0, 0.0), False
        self._timer = QTimer(self, interval=_REST_MS)
        self._timer.timeout.connect(self._go_on)

    def follow(self, transcript: Transcript, start: float, end: float, *, beyond: bool) -> None:
        """The view has these times of the source. `beyond` says that nothing more urgent is left outside it."""
        if (last := self._transcript) is None or last.finder is not transcript.finder or last != transcript:
            self._begun = set()
        self._transcript, self._view, self._beyond = transcript, (start, end), beyond
        if transcript.recording.end > BLOCK_SECONDS:  # In a shorter sound, any click is quick.
            self._timer.start()

    def waiting(self) -> list[int]:
        """The passages that are still to be prepared, the most urgent first."""
        if self._transcript is None:
            return []
        start, end = self._view
        count, middle = int(self._transcript.recording.end / PASSAGE_SECONDS) + 1, start + min((end - start) / 2, 2)
        if self._beyond and not self._playing():
            start, end = middle - KEPT_SECONDS / 4, middle + KEPT_SECONDS * 3 / 4
        elif end - start > CLICKABLE_SECONDS:
            return []
        wanted = range(max(int(start / PASSAGE_SECONDS), 0), min(int(end / PASSAGE_SECONDS) + 1, count))
        if len(self._begun) * PASSAGE_SECONDS > KEPT_SECONDS + 2 * PASSAGE_SECONDS:  # The furthest have been dropped.
            self._begun.intersection_update(wanted)
        return sorted(set(wanted) - self._begun, key=lambda passage: abs(passage + 0.5 - middle / PASSAGE_SECONDS))

    def _go_on(self) -> None:
        if self._transcript is None or not (waiting := self.waiting()):
            if not self._playing():
                self._timer.stop()
        elif not (self._jobs.pending(_SLOT) or self._queue.blocked):
            self._begun.add(waiting[0])
            work = partial(self._transcript.sharing.prepare, waiting[0], self._transcript.between)
            self._jobs.submit(_SLOT, work, lambda _: None, can_wait=True)
