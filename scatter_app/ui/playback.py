"""The window's side of playback: what the player is given, and the clock and meter."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QObject, QRectF, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from scatter_app.atoms.scope import Scope
from scatter_app.live.player import Player
from scatter_app.rendering.score import Score
from scatter_app.transforms.step import Step
from scatter_app.ui import theme
from scatter_app.ui.session import Session


class Playback(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.session, self.player = session, Player(str(session.stored.value("device", "")) or None)
        self.original = self.looping = self.only_selection = False
        self.loop_range: tuple[float, float] | None = None
        self._audition_end: float | None = None
        self._audition_asked = self._was_playing = False
        self._document: object = None
        session.changed.connect(self._feed)
        session.selection_ready.connect(self._feed)
        session.ticked.connect(self._tick)

    def toggle(self) -> None:
        if self.player.playing:
            self.player.stop()
        else:
            self._end_audition()
            if (loop := self.player.loop) and not loop[0] <= self.player.position < loop[1]:
                self.player.seek(loop[0])
            with self.session.reporting():
                self.player.play()
        self._tick()

    def set(self, name: str, value: object) -> None:
        """Change `original`, `looping`, `only_selection` or `loop_range`."""
        setattr(self, name, value)
        self._feed()
        self.changed.emit()

    def audition(self) -> None:
        """Play the selection alone, once."""
        self._audition_asked = True
        self._feed()

    def use_device(self, name: str | None) -> None:
        playing = self.player.playing
        self.player.close()
        self.player.device = name
        self.session.stored.setValue("device", name or "")
        if playing:
            self.toggle()

    def _feed(self) -> None:
        if (document := self.session.document) is None:
            return
        if document is not self._document:
            self.player.close()
            self._document, self.loop_range, self._audition_end = document, None, None
        score, selected = document.score, document.selected
        self.player.loop = (self.loop_range or (0, np.inf)) if self.looping else None
        if selected.selection and (self.only_selection or self._audition_asked or self._audition_end is not None):
            if self.session.ready is not selected:
                return
            score = Score(score.analysis, score.chain.added(Step("keep", scope=Scope(selection=selected.now))), score)
        self.player.set_score(score, self.original)
        if self._audition_asked and selected.bounds:
            self._audition_end = selected.bounds[1] + 0.3
            self.player.seek(selected.bounds[0] - 0.05)
            with self.session.reporting():
                self.player.play()
        self._audition_asked = False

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
        if player.playing != self._was_playing:
            self._was_playing = player.playing
            self.changed.emit()
        if player.playing and self.session.options.follow:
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
        self.setFixedSize(96, 18)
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
