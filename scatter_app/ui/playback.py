"""The window's side of playback: what the player is given, and the clock and meter."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from PySide6.QtCore import QObject, QRectF, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from scatter_app.document.document import Document, Selected
from scatter_app.files.export import RATE
from scatter_app.files.following import followed
from scatter_app.live.device.devices import AudioSettings, read_routes
from scatter_app.live.engine import render_client
from scatter_app.live.engine.transport import loop_carried_over
from scatter_app.live.player import Player
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.progressive import draft
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import theme


def clock(seconds: float) -> str:
    return "{}:{:02}".format(*divmod(int(seconds), 60))


def _stored_settings(stored: Any) -> AudioSettings:
    settings = AudioSettings(str(stored.value("device", "")) or None, awake=stored.value("awake", True, bool))
    try:
        rate, buffer = int(stored.value("rate", 0)), float(stored.value("buffer", 0))
        routes = read_routes(str(stored.value("routes", "")))
        return replace(
            settings, rate=RATE.read(rate) if rate else None, buffer=buffer if 0 < buffer <= 1 else None, routes=routes
        )
    except (TypeError, ValueError, ScatterError):
        return settings


class Trial(NamedTuple):
    """A `score` to hear in the seconds `span`, and the one `without` the change, for comparing."""

    score: Score
    without: Score
    span: tuple[float, float]


def _alike(one: Score, other: Score) -> bool:
    first, second = one.analysis.sound, other.analysis.sound
    return (first.samples.shape, first.sample_rate) == (second.samples.shape, second.sample_rate)


class Playback(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session, self.player = session, Player()
        self.player.settings = _stored_settings(session.stored)
        self.original = self.looping = self.only_selection = self.keyboard = self.frozen = False
        self.loop_range: tuple[float, float] | None = None
        self.pointer: float | None = None
        """The time at which the mouse last was on the picture."""
        self._audition_end: float | None = None
        self._audition_asked = self._was_playing = self._played_before_hold = False
        self.trial: Trial | None = None
        self._document: Document | None = None
        self._score: Score | None = None
        self._unrepaired: Score | None = None
        self._solo: tuple[Selected, Score] | None = None
        session.changed.connect(self._feed)
        session.selection_ready.connect(self._feed)
        session.ticked.connect(self._tick)

    def toggle(self) -> None:
        if self.player.playing:
            self.player.stop()
            self.try_out(None)
        else:
            self._end_audition()
            if (loop := self.player.loop) and not loop[0] <= self.player.position < loop[1]:
                self.player.seek(loop[0])
            with self.session.reporting():
                self.player.play()
        self._tick()

    def set(self, name: str, value: object) -> None:
        """Change `original`, `looping`, `only_selection`, `loop_range` or `keyboard`, which readies the keys."""
        setattr(self, name, value)
        self._feed()
        if name == "keyboard":
            self._keep_open()
        self.changed.emit()

    def try_out(self, trial: Trial | None) -> None:
        """Play a sound that is not the document's, in a loop, until playback is stopped or this is given None."""
        if trial is None and self.trial is None:
            return
        if trial is None:
            self.player.stop()
        self.trial, self._audition_end = trial, None
        self._feed()
        if trial is not None:
            (start, end), position = trial.span, self.player.position
            self._resume(position if self.player.playing and start <= position < end else start, True)

    def audition(self) -> None:
        """Play the selection alone, once."""
        self._audition_asked = True
        self._feed()

    def scrub(self, time: float) -> None:
        """Draw the playhead to `time`, sounding whether or not it was playing, until `let_go`."""
        player = self.player
        if player.hold is None:
            self._end_audition()
            self._played_before_hold = player.playing
            player.seek(time)
        player.hold = min(max(time, 0.0), player.score.seconds if player.score else 0.0)
        with self.session.reporting():
            player.play()
        if not player.playing:
            player.hold = None

    def let_go(self) -> None:
        if not self.frozen and self.player.hold is not None:
            if self._played_before_hold:
                self.player.hold = None
            else:
                self.player.stop()

    def freeze(self, time: float | None = None) -> None:
        """Hold the sound at `time` or at the playhead, or let it go if it is held."""
        self.frozen = not self.frozen
        self.scrub(self.player.position if time is None else time) if self.frozen else self.let_go()
        self._tick()
        self.changed.emit()

    def use_device(self, name: str | None) -> None:
        self.configure(device=name)

    def configure(self, **changes: Any) -> None:
        """Change some of the `AudioSettings`, and remember them."""
        if (settings := replace(self.player.settings, **changes)) != self.player.settings:
            routes = " ".join(str(route + 1) for route in settings.routes)
            stored = {"device": settings.device or "", "rate": settings.rate or 0, "buffer": settings.buffer or 0}
            for key, value in (stored | {"routes": routes, "awake": settings.awake}).items():
                self.session.stored.setValue(key, value)
            self.reopen(partial(setattr, self.player, "settings", settings))

    def reopen(self, meanwhile: Callable[[], object]) -> None:
        """Do what needs the device closed, and play on."""
        playing = self.player.playing
        self.player.close()
        meanwhile()
        if playing:
            self.toggle()
        self._keep_open()
        self.changed.emit()

    def _feed(self) -> None:
        if (document := self.session.document) is None:
            return
        player, selected, before = self.player, document.selected, self._score
        score = self._heard(document)
        same_sound = before is not None and before.analysis.sound is score.analysis.sound
        # A repair, or a preview of one, is another sound, but playback goes on in it from the same place.
        goes_on = before is not None and document is self._document and _alike(before, score)
        resume = (player.position, player.playing) if goes_on and not same_sound else None
        if before is not None and same_sound:
            self.loop_range = loop_carried_over(self.loop_range, before, score)
        elif goes_on:
            player.stop()
        else:
            player.close() if player.recording is None else player.stop()
            self._audition_end = self._solo = None
            self.loop_range = next(((each.start, each.end) for each in followed(score).loops), None)
        self._document = document
        finished = not score.analysis.draft and score.analysis is not (before and before.analysis)
        if finished or not same_sound:
            render_client.prepare(score.analysis)
        self._score, ready = score, self.session.ready is selected
        alone = self.only_selection or self._audition_asked or self._audition_end is not None
        if selected.selection and alone and score is document.score:
            if self._audition_asked and not ready:  # A worker is finding where the selection starts.
                return
            score = self._alone(selected)
        player.set_score(score, self.original)
        player.loop = (self.loop_range or (0, np.inf)) if self.looping else None
        if self.trial is not None:
            player.loop = self.trial.span
        if resume is not None:
            self._resume(*resume)
        self._ready_keys(selected, ready)
        if not same_sound:
            self._keep_open()
        if self._audition_asked and selected.bounds:
            self._audition_end = selected.bounds[1] + 0.3
            self.player.seek(selected.bounds[0] - 0.05)
            with self.session.reporting():
                self.player.play()
        self._audition_asked = False

    def _heard(self, document: Document) -> Score:
        """During a trial, the original is the sound without that one repair. Otherwise it is from before all."""
        if self.trial is not None:
            return self.trial.without if self.original else self.trial.score
        if not self.original or (record := document.project.repairs) is None:
            return document.score
        if self._unrepaired is None or self._unrepaired.analysis.sound is not record.original:
            self._unrepaired = Score(draft(record.original))
        if self._unrepaired.chain is not document.score.chain:  # The chain says when each moment is heard.
            self._unrepaired = Score(self._unrepaired.analysis, document.score.chain, self._unrepaired)
        return self._unrepaired

    def _resume(self, position: float, playing: bool) -> None:
        self.player.seek(position)
        if playing:
            with self.session.reporting():
                self.player.play()

    def _alone(self, selected: Selected) -> Score:
        if self._solo is None or self._solo[0] is not selected:
            self._solo = selected, selected.alone()
        return self._solo[1]

    def _ready_keys(self, selected: Selected, ready: bool) -> None:
        if not (self.keyboard and selected.selection):
            self.player.set_patch(None)
        elif ready and selected.bounds:
            self.player.set_patch(self._alone(selected), max(selected.bounds[0] - 0.01, 0))

    def _keep_open(self) -> None:
        self.player.stays_open = self.keyboard
        if self.keyboard:
            with suppress(ScatterError):  # The first key will tell.
                self.player.open()

    def _end_audition(self) -> None:
        if self._audition_end is not None:
            self._audition_end = None
            self._feed()

    def _tick(self) -> None:
        player, view = self.player, self.session.view
        if message := player.take_message():
            self.session.notified.emit(message)
        if self._audition_end is not None and player.position > self._audition_end:
            player.stop()
        self.session.jobs.spare(player.playing or player.stays_open)
        self.frozen &= player.hold is not None
        if player.playing != self._was_playing:
            self._was_playing = player.playing
            self.changed.emit()
        if player.playing and player.hold is None and self.session.options.follow:
            # The picture scrolls once the playhead nears its right edge, and jumps back with it.
            width, position = view.end - view.start, player.position
            if not view.start <= position <= view.start + 0.8 * width:
                start = position - (0.1 if position < view.start else 0.8) * width
                self.session.set_view(start=start, end=start + width)


class Meter(QWidget):
    """Peaks over the last 60 dB. It turns orange while the limiter works."""

    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self._player, self._shown = playback.player, np.zeros(2)
        self.setFixedSize(72, 18)
        self.setToolTip("Output level. Orange: over full scale, and held down by the limiter.")
        self.setAccessibleName("Output level")
        playback.session.ticked.connect(self._tick)

    def _tick(self) -> None:
        levels = self._player.levels
        if levels.any() or self._shown.max() > 1e-4:
            self._shown = np.maximum(levels, self._shown * 0.85) if len(levels) == len(self._shown) else levels
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, height = QPainter(self), self.height() / len(self._shown)
        for row, level in enumerate(self._shown):
            bar = QRectF(0, row * height + 1, self.width(), max(height - 2, 1))
            painter.fillRect(bar, QColor(theme.PICTURE))
            bar.setWidth(self.width() * float(np.clip(1 + np.log10(level + 1e-9) / 3, 0, 1)))
            painter.fillRect(bar, QColor(theme.WARM if level > 1 else theme.ACCENT))
