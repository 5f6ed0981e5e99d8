"""The waveform itself, from peaks down to single samples."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtCore import QObject, QPointF, QRectF, QTimer, Signal
from PySide6.QtGui import QColor, QImage, QPainter, QPen, QPolygonF

from scatter_app.atoms.sound import Sound
from scatter_app.pictures.waveform import MOST_RENDERED_SECONDS, Wave, Waveform, is_rendered
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress
from scatter_app.ui.picture.overview import Overview
from scatter_app.ui.timeline.grips import Strip
from scatter_app.ui.widgets.silhouette import band

_COLOURS = ("#9fb0e0", "#6f9c9a")
_REST_MS, _PLAYING_REST_MS = 150, 1000
"""How long the controls must rest before the sound is rendered for its waveform."""
_FAINTEST = 1e-3
_DOT_PIXELS = 6
"""Samples that are this far apart get a dot each."""


class WavePainter(QObject):
    """Until a worker has made the wave for a new view, the last is stretched to fit."""

    changed = Signal()

    def __init__(self, overview: Overview, height: int) -> None:
        super().__init__(overview)
        self._session, self._player, self._overview = overview.session, overview.playback.player, overview
        self._waveform, self._height = Waveform(), height
        self.wave: Wave | None = None
        self.top = 1.0
        """The height of a sample that reaches the top."""
        self._image = QImage()
        self._peak: tuple[Sound | None, float] = (None, 1.0)
        self._asked: tuple[Score, float, float, int] | None = None
        self._resting = QTimer(self, singleShot=True)
        self._resting.timeout.connect(self._submit)
        overview.measured.connect(lambda: self._asked and _too_wide(*self._asked[:3]) and self._submit())

    def ask(self, strip: Strip) -> None:
        columns = max(round(strip.box.width() * self._overview.devicePixelRatioF()), 1)
        before, self._asked = self._asked, (strip.score, strip.view.start, strip.view.end, columns)
        if before is not None and before[0] is not strip.score and is_rendered(strip.score):
            self._session.jobs.cancel("waveform")
            self._resting.start(_PLAYING_REST_MS if self._player.playing else _REST_MS)
        elif before != self._asked and not self._resting.isActive():
            self._submit()

    def _submit(self) -> None:
        assert self._asked is not None
        height = round(self._height * self._overview.devicePixelRatioF())
        work = partial(self._made, *self._asked, height, self._overview.peaks)
        self._session.jobs.submit("waveform", work, self._show, interrupt=False, queues=True)

    def _made(
        self, score: Score, start: float, end: float, columns: int, height: int, peaks: np.ndarray, progress: Progress
    ) -> tuple[Wave, float, QImage]:
        """Heights are set by the source, so that a change of gain shows. Single samples fill the height."""
        if (sound := score.analysis.sound) is not self._peak[0]:
            self._peak = sound, max(float(sound.samples.max()), -float(sound.samples.min()), 0.05)
        if _too_wide(score, start, end):
            wave = Wave(0, score.seconds, np.stack([-peaks, peaks], axis=1), False)
        else:
            wave = self._waveform.wave(score, start, end, columns, progress)
        top = max(_FAINTEST if wave.single else self._peak[1], float(np.abs(wave.rows).max()))
        if wave.single:
            return wave, top, QImage()
        return wave, top, band(wave.rows[:, 0] / top, wave.rows[:, 1] / top, height, QColor(_COLOURS[0]))

    def _show(self, made: tuple[Wave, float, QImage]) -> None:
        self.wave, self.top, self._image = made
        self.changed.emit()

    def paint(self, painter: QPainter, strip: Strip) -> None:
        if (wave := self.wave) is None:
            return
        box, left, right = strip.box.adjusted(0, 2, 0, -2), strip.x(wave.start), strip.x(wave.end)
        if not wave.single:
            painter.drawImage(QRectF(left, box.top(), right - left, box.height()), self._image)
            return
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        xs = np.linspace(left, right, len(wave.rows)).tolist()
        for channel in reversed(range(wave.rows.shape[1])):
            ys = (box.center().y() - wave.rows[:, channel] / self.top * box.height() / 2).tolist()
            points, colour = QPolygonF(list(map(QPointF, xs, ys))), QColor(_COLOURS[channel % len(_COLOURS)])
            painter.setPen(QPen(colour, 1))
            painter.drawPolyline(points)
            if right - left >= _DOT_PIXELS * (len(xs) - 1):
                painter.setPen(QPen(colour, 4))
                painter.drawPoints(points)


def _too_wide(score: Score, start: float, end: float) -> bool:
    """Then the overview's peaks stand in."""
    return is_rendered(score) and end - start > MOST_RENDERED_SECONDS
