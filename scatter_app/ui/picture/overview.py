"""The whole waveform, with the visible range, the repairs, the loop and the playhead."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from scatter_app.rendering.renderer import Renderer
from scatter_app.rendering.score import Score
from scatter_app.repairs.record import RepairRecord
from scatter_app.repairs.stretches import joined
from scatter_app.runtime.progress import Progress
from scatter_app.ui.playback import Playback
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.silhouette import silhouette

_COLUMNS = 1024
_COLUMNS_KEPT = 32
"""In a long sound, what was prepared is let go after this many columns."""
_LOOP_STRIP = 12
_REPAIRED = "#5fd69b"
_REST_MS, _PLAYING_REST_MS = 250, 1000
"""How long the controls must rest before the sound is rendered for its waveform."""
_RENDERED_SECONDS = 60
"""If more than this has changed, it is drawn from glimpses, one for each column."""


def peaks(score: Score, known: tuple[Score, np.ndarray] | None, progress: Progress) -> np.ndarray:
    """The largest sample in each column. Of those `known` for another score, only what has changed is rendered."""
    edges = np.linspace(0, score.frames(), _COLUMNS + 1).astype(np.int64)
    if not score.chain.steps and not score.chain.layers:
        samples = score.analysis.sound.samples
        return np.array([np.abs(samples[a : max(b, a + 1)]).max(initial=0) for a, b in pairwise(edges)])
    stale, result = np.ones(_COLUMNS, dtype=bool), np.zeros(_COLUMNS)
    if known is not None and known[0].seconds == score.seconds and (spans := score.changed_since(known[0])) is not None:
        times, stale[:], result[:] = edges / score.sample_rate, False, known[1]
        for start, end in spans:
            stale |= (times[1:] >= start) & (times[:-1] <= end)
    renderer, columns = Renderer(Score(score.analysis, replace(score.chain, residual=0), score)), np.flatnonzero(stale)
    most = int(_RENDERED_SECONDS * score.sample_rate / max(len(columns), 1))
    for done, column in enumerate(columns.tolist()):
        progress(done / len(columns))
        first, end = edges[column : column + 2].tolist()
        result[column] = np.abs(renderer.read(first, min(max(end - first, 1), most))).max()
        if score.seconds > _RENDERED_SECONDS and (len(columns) - done) % _COLUMNS_KEPT == 1:
            renderer.score.forget_outside(end / score.sample_rate, end / score.sample_rate)
    return result


def _repaired(score: Score, record: RepairRecord | None) -> np.ndarray:
    """The (start, end) times of the result at which repairs are heard."""
    if record is None or not record.marks:
        return np.zeros((0, 2))
    frames = joined(np.concatenate([mark.stretches for mark in record.marks]), record.mended.frames / _COLUMNS)
    return np.sort(score.movers().from_source(frames.ravel() / score.sample_rate).reshape(-1, 2), axis=1)


class Overview(QWidget):
    measured = Signal()
    """`peaks` has changed."""

    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self.playback, self.session = playback, playback.session
        self.peaks, self._playhead = np.zeros(_COLUMNS), 0.0
        self._score: Score | None = None
        self._known: tuple[Score, np.ndarray] | None = None
        self._wave: QImage | None = None
        self.repaired = np.zeros((0, 2))
        """The times at which repairs are marked."""
        self._pressed, self._in_strip, self._dragged = 0.0, False, False
        self._settling = QTimer(self, singleShot=True)
        self._settling.timeout.connect(self._measure)
        self.setFixedHeight(42)
        self.setAccessibleName("Overview")
        self.setToolTip(
            "Click to move the playhead; drag to move the view.\n"
            "Drag in the top strip to set the loop; click there to clear it.\n"
            "Green marks show what has been repaired."
        )
        self.session.changed.connect(self._document_changed)
        self.session.view_changed.connect(self.update)
        self.session.ticked.connect(self._tick)
        playback.changed.connect(self.update)

    def _document_changed(self) -> None:
        assert self.session.document is not None
        if (score := self.session.document.score) is not self._score:
            if score.chain.steps and (self._score is None or self._score.analysis.sound is not score.analysis.sound):
                stand_in = partial(peaks, Score(score.analysis), None)
                self.session.jobs.submit("stand-in", stand_in, self._show)
            self._score, self.repaired = score, _repaired(score, self.session.document.project.repairs)
            self.session.jobs.cancel("overview")
            rest = _PLAYING_REST_MS if self.playback.player.playing else _REST_MS
            self._settling.start(rest) if score.chain.steps else self._measure()

    def _measure(self) -> None:
        if (score := self._score) is not None:
            self.session.jobs.submit("overview", partial(peaks, score, self._known), partial(self._measured, score))

    def _measured(self, score: Score, columns: np.ndarray) -> None:
        self._known = score, columns
        self.session.jobs.cancel("stand-in")
        self._show(columns)

    def _show(self, columns: np.ndarray) -> None:
        self.peaks, self._wave = columns, None
        self.measured.emit()
        self.update()

    def _tick(self) -> None:
        if abs(self.x_of(now := self.playback.player.position) - self.x_of(self._playhead)) > 0.3:
            self._playhead = now
            self.update()

    def x_of(self, time: float) -> float:
        seconds = self._score.seconds if self._score else 1
        return theme.AXIS_WIDTH + time / seconds * (self.width() - theme.AXIS_WIDTH)

    def _time_of(self, event: QMouseEvent) -> float:
        part = (event.position().x() - theme.AXIS_WIDTH) / (self.width() - theme.AXIS_WIDTH)
        return min(max(part, 0), 1) * (self._score.seconds if self._score else 0)

    def _waveform(self, width: int, height: int) -> QImage:
        width, height = (max(round(side * self.devicePixelRatioF()), 1) for side in (width, height))
        if self._wave is None or self._wave.width() != width:
            sizes = np.maximum.reduceat(self.peaks, np.arange(width) * _COLUMNS // width)
            sizes = (sizes / max(sizes.max(), 0.05)).clip(1 / height)
            self._wave = silhouette(sizes, sizes, height, (QColor("#7f8bb0"),) * 2)
        return self._wave

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, left, height = QPainter(self), theme.AXIS_WIDTH, self.height() - _LOOP_STRIP - 4
        painter.fillRect(QRectF(left, _LOOP_STRIP, self.width(), height), QColor("#0e1017"))
        painter.setPen(QColor(theme.MUTED))
        painter.drawText(QRectF(0, -1, left - 8, 15), Qt.AlignmentFlag.AlignRight, "Loop")
        if self._score is None:
            return
        view, width = self.session.view, self.width() - left
        shown = QRectF(self.x_of(view.start), _LOOP_STRIP, max(self.x_of(view.end) - self.x_of(view.start), 3), height)
        painter.fillRect(shown, QColor("#1b2231"))
        painter.drawImage(QRectF(left, _LOOP_STRIP + 1, width, height - 2), self._waveform(width, height - 2))
        for first, last in self.repaired.tolist():
            mark = QRectF(self.x_of(first), _LOOP_STRIP + height, max(self.x_of(last) - self.x_of(first), 2), 3)
            painter.fillRect(mark, QColor(_REPAIRED))
        for x, room in ((left, shown.left() - left), (shown.right(), self.width() - shown.right())):
            painter.fillRect(QRectF(x, _LOOP_STRIP, room, height), theme.faint(theme.PICTURE, 140))
        if shown.width() < width - 1:
            painter.setPen(QColor(theme.ACCENT))
            painter.drawRect(shown.adjusted(0, 0, -1, -1))
        start, end = (self.x_of(min(time, self._score.seconds)) for time in self.playback.loop_range or (0, np.inf))
        painter.fillRect(QRectF(start, 4, end - start, 5), QColor(theme.WARM if self.playback.looping else theme.RULE))
        painter.fillRect(QRectF(self.x_of(self._playhead), _LOOP_STRIP, 1, height), QColor("#ffffff"))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._pressed, self._in_strip, self._dragged = self._time_of(event), event.position().y() < _LOOP_STRIP, False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        time, view = self._time_of(event), self.session.view
        self._dragged |= abs(self.x_of(time) - self.x_of(self._pressed)) > 3
        if self._dragged and self._in_strip:
            self.playback.set("loop_range", (min(time, self._pressed), max(time, self._pressed)))
            self.playback.set("looping", True)
        elif self._dragged:
            self.session.set_view(start=time - (view.end - view.start) / 2, end=time + (view.end - view.start) / 2)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if not self._dragged:
            self.playback.set("loop_range", None) if self._in_strip else self.playback.player.seek(self._pressed)
