"""The status bar, and the banner that shows what went wrong."""

from __future__ import annotations

import math
import re
from collections.abc import Callable

from PySide6.QtWidgets import QFrame, QProgressBar, QStatusBar

from scatter_app.document import picking
from scatter_app.pictures.viewport import nearest_note
from scatter_app.rendering.score import Score
from scatter_app.ui.picture.plot import Point
from scatter_app.ui.playback import Playback, clock
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import button, described, icon_button, label, row


class Banner(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setObjectName("banner")
        self.hide()
        self.message = label(wrap=True)
        self.action = button("", "", self._accept)
        self._offered: Callable[[], object] | None = None
        layout = row(self.message, self.action, icon_button("close", "Dismiss", self.hide))
        layout.setStretch(0, 1)
        layout.setContentsMargins(10, 4, 4, 4)
        self.setLayout(layout)

    def tell(self, text: str) -> None:
        self.message.setText(_capitalised(text[:600]))
        self.action.hide()
        self.setVisible(bool(text))

    def offer(self, text: str, action: str, offered: Callable[[], object]) -> None:
        self.tell(text)
        self._offered = offered
        self.action.setText(action)
        described(self.action, action, text).show()

    def _accept(self) -> None:
        self.hide()
        if self._offered is not None:
            self._offered()


def _capitalised(text: str) -> str:
    """Errors are worded for the command line too. One that starts with the name of a file or a step keeps its case."""
    return text[0].upper() + text[1:] if re.match(r"[a-z]+ (?![^:]*\.[a-zA-Z])", text) else text


class StatusBar(QStatusBar):
    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self._playback, self._session, self._player = playback, playback.session, playback.player
        self.pointer, self._job, self._atoms, self._load = label(), label(), label(), label()
        self.warning = label()
        self.warning.setStyleSheet(f"color: {theme.WARM}")
        self._progress = QProgressBar(textVisible=False, maximum=1000)
        self._progress.setFixedWidth(140)
        self.cancel = icon_button("close", "Cancel", self._cancel)
        self._point: Point | None = None
        self.setSizeGripEnabled(False)
        self.setFixedHeight(26)
        self.addWidget(self.pointer, 1)
        for widget in (self._job, self._progress, self.cancel, self._atoms, self.warning, self._load):
            self.addPermanentWidget(widget)
        self._session.ticked.connect(self._tick)
        self._session.selection_ready.connect(self._count)
        self._tick()

    def point_at(self, point: Point | None) -> None:
        self._point, self._playback.pointer = point, None if point is None else point.time
        if point is None:
            self._session.jobs.cancel("pointer")
            self.pointer.clear()

    def _count(self) -> None:
        if (ready := self._session.ready) is not None:
            selected = f"{len(ready.atoms):,} of " if ready.selection else ""
            self._atoms.setText(f"{selected}{ready.score.atom_count:,} atoms")

    def _cancel(self) -> None:
        if job := self._session.jobs.shown:
            job.cancelled = True

    def _tick(self) -> None:
        job, player = self._session.jobs.shown, self._player
        for widget in (self._job, self._progress, self.cancel):
            widget.setVisible(job is not None)
        if job is not None:
            self._job.setText(job.label[:60] + _time_left(job.seconds_left))
            self._progress.setValue(int(job.fraction * 1000))
        dropouts = f", {player.dropouts} dropout{'s' * (player.dropouts > 1)}" if player.dropouts else ""
        load = f"Audio load {player.load:.0%}{dropouts}" if player.playing or player.load > 0.01 else ""
        self._load.setText("Starting playback…" if player.starting else load)
        warnings = ["Overload: the quietest atoms are dropped"] * player.overloaded
        if (recording := player.recording) is not None:
            warnings.append(f"● Recording {clock(recording.seconds)}")
        self.warning.setText("    ".join(warnings))
        self.warning.setVisible(bool(warnings))
        if (point := self._point) is not None and (ready := self._session.ready) is not None:
            self._point, (note, cents) = None, nearest_note(point.hz)
            place = f"{point.time:.3f} s    {point.hz:.1f} Hz    {note} {cents:+d} ct"
            self._session.jobs.submit(
                "pointer", lambda _: place + _level_at(ready.score, point), self.pointer.setText, interrupt=False
            )


def _time_left(seconds: float | None) -> str:
    if seconds is None:
        return ""
    return f", about {5 * math.ceil(seconds / 5)} s left" if seconds < 90 else f", about {round(seconds / 60)} min left"


def _level_at(score: Score, point: Point) -> str:
    atom = picking.atom_under(score, point.time, point.hz, point.seconds_per_pixel, point.hz * 0.005)
    return "" if atom is None else f"    {10 * math.log10(atom.power[0] / atom.channels):.0f} dB"
