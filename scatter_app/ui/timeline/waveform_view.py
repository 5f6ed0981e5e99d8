"""The waveform above the picture, which shows the same time, with its rows of markers, attacks and clips."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QEvent, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import QMenu, QWidget

from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.document.timeline import markers
from scatter_app.ui.picture.canvas import Canvas
from scatter_app.ui.picture.overview import Overview
from scatter_app.ui.picture.snapping import GRID_PIXELS, snapped
from scatter_app.ui.picture.tool import DRAG_PIXELS
from scatter_app.ui.timeline.clip_row import ClipRow
from scatter_app.ui.timeline.fade_handles import FadeHandles
from scatter_app.ui.timeline.grips import Grip, Row, Strip
from scatter_app.ui.timeline.marker_row import MarkerRow
from scatter_app.ui.timeline.warp_row import WarpRow
from scatter_app.ui.timeline.wave_painter import WavePainter
from scatter_app.ui.widgets import theme

_MARKERS, _WAVE, _ATTACKS, _GAP = 14, 60, 12, 2
"""Heights."""
_EDGE_PIXELS = 4
_HELP = "Drag to select a stretch of time, and click to move the playhead. Double-click in the top row for a marker."


@dataclass
class _Press:
    grip: Grip
    x: float
    shift: bool
    dragged: bool = False
    move: Callable[[float], object] | None = None


class WaveformView(QWidget):
    def __init__(self, canvas: Canvas, overview: Overview, beside: WaveformView | None = None) -> None:
        """Above a second picture, it shows the wave of the one that it is `beside`."""
        super().__init__()
        self.canvas, self.session, self._player = canvas, canvas.session, canvas.playback.player
        self.wave: WavePainter = WavePainter(overview, _WAVE) if beside is None else beside.wave
        self._asks, self._clips = beside is None, ClipRow(self.session)
        self._rows: dict[str, Row] = {
            "Markers": MarkerRow(canvas.playback),
            "": FadeHandles(self.session),
            "Attacks": WarpRow(canvas.playback),
            "Clips": self._clips,
        }
        self._press: _Press | None = None
        self._playhead = 0.0
        self.setMouseTracking(True)
        self.setAccessibleName("Waveform")
        self.setFixedHeight(_MARKERS + _WAVE + _ATTACKS + _GAP)
        for signal in (self.session.changed, self.session.view_changed, self.session.beat_found, canvas.resized):
            signal.connect(self._refresh)
        self.wave.changed.connect(self.update)
        self.session.ticked.connect(self._tick)

    def strips(self) -> dict[str, Strip]:
        """By the name of their row. That of the waveform itself is empty."""
        if (document := self.session.document) is None:
            return {}
        strips, area, top = {}, self.canvas.area, 0
        for name, height in zip(
            self._rows, (_MARKERS, _WAVE, _ATTACKS, self._clips.height(document.score)), strict=True
        ):
            strips[name] = Strip(document.score, self.session.view, QRectF(area.left(), top, area.width(), height))
            top += height
        return strips

    def _refresh(self) -> None:
        if strips := self.strips():
            self.setFixedHeight(round(strips["Clips"].box.bottom()) + _GAP)
            if self._asks:
                self.wave.ask(strips[""])
        self.update()

    def _tick(self) -> None:
        if (now := self._player.position) != self._playhead and (strips := self.strips()):
            for time in (self._playhead, now):
                self.update(strips[""].around(time, 2).toAlignedRect())
            self._playhead = now

    def paintEvent(self, event: QPaintEvent) -> None:
        if not (strips := self.strips()):
            return
        painter, wave = QPainter(self), strips[""]
        painter.setFont(theme.small_font())
        self._paint_wave(painter, wave)
        painter.setPen(QColor(theme.DIM))
        top = f"{20 * math.log10(self.wave.top):.0f} dB".replace("-", "−")
        painter.drawText(QRectF(0, wave.box.top() + 2, wave.box.left() - 8, 14), Qt.AlignmentFlag.AlignRight, top)
        for name, strip in strips.items():
            if strip.box.toAlignedRect().adjusted(-theme.AXIS_WIDTH, 0, 0, 0).intersects(event.rect()):
                painter.setPen(QColor(theme.MUTED))
                caption = QRectF(0, strip.box.top(), strip.box.left() - 8, strip.box.height())
                painter.drawText(caption, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, name)
                painter.save()
                painter.setClipRect(strip.box)
                self._rows[name].paint(painter, strip)
                painter.restore()
        painter.fillRect(wave.around(self._playhead, 0.5).intersected(wave.box), theme.faint("#ffffff", 200))

    def _paint_wave(self, painter: QPainter, strip: Strip) -> None:
        assert self.session.document is not None
        painter.save()
        painter.setClipRect(box := strip.box)
        painter.fillRect(box, QColor("#0e1017"))
        ruler, selected = self.session.ruler, self.session.document.selected
        if ruler.unit == "bars" or "grid" in self.session.options.snaps:
            for pixels in (GRID_PIXELS, 4 * GRID_PIXELS):
                for time in ruler.lines(strip.view.start, strip.view.end, ruler.step(pixels * strip.seconds_per_pixel)):
                    painter.fillRect(strip.around(time, 0.5), theme.faint(theme.MUTED, 40))
        if selected.selection:
            left, right = map(strip.x, selected.span)
            painter.fillRect(QRectF(left, box.top(), max(right - left, 1), box.height()), theme.faint(theme.ACCENT, 55))
        self.wave.paint(painter, strip)
        painter.restore()

    def _grip_at(self, place: QPointF, shift: bool = False) -> Grip | None:
        strips = self.strips()
        if not strips or not strips[""].box.left() - _EDGE_PIXELS <= place.x() <= strips[""].box.right() + _EDGE_PIXELS:
            return None
        under = (name for name, strip in strips.items() if strip.box.top() <= place.y() <= strip.box.bottom())
        grips = (grip for name in under for grip in self._rows[name].grips(strips[name]) if grip.box.contains(place))
        return next(grips, None) or self._selecting(strips[""], place, shift)

    def _selecting(self, strip: Strip, place: QPointF, shift: bool) -> Grip:
        """An edge of a selected time can be dragged, and with Shift the nearer one comes to the mouse."""
        assert self.session.document is not None
        selected, time = self.session.document.selected, strip.time(place.x())
        anchor = snapped(self.session, time, strip.seconds_per_pixel)
        click, cursor = partial(self._go_to, anchor), Qt.CursorShape.IBeamCursor
        near, far = sorted(
            selected.span if selected.selection else [self._player.position] * 2, key=lambda at: abs(at - time)
        )
        if shift:
            click, anchor = partial(self.session.edit, _select, far, anchor), far
        elif selected.is_time_range and abs(strip.x(near) - place.x()) <= _EDGE_PIXELS:
            anchor, cursor = far, Qt.CursorShape.SizeHorCursor
        add_marker = partial(self.session.edit, markers.add, anchor) if place.y() < _MARKERS else None
        return Grip(
            strip.box,
            _HELP,
            time,
            lambda document, _: partial(_select, document, anchor),
            click,
            add_marker,
            cursor=cursor,
        )

    def _go_to(self, time: float) -> None:
        self.session.edit(Document.select, Selection())
        self._player.seek(max(time, 0))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.canvas.setFocus()
        shift = Qt.KeyboardModifier.ShiftModifier in event.modifiers()
        if event.button() == Qt.MouseButton.LeftButton and (grip := self._grip_at(event.position(), shift)):
            self._press = _Press(grip, event.position().x(), shift)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        if (grip := self._grip_at(event.position())) and grip.double_click:
            grip.double_click()
        else:
            self.mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if (press := self._press) is None:
            grip = self._grip_at(event.position())
            self.setCursor(grip.cursor if grip else Qt.CursorShape.ArrowCursor)
            self.setToolTip(grip.help if grip else "")
            return
        away, scale = event.position().x() - press.x, self.strips()[""].seconds_per_pixel
        if not press.dragged and abs(away) > DRAG_PIXELS:
            press.dragged, self.session.view_held = True, True
        if press.dragged:
            self.session.edit(
                _drag, press, snapped(self.session, press.grip.time + away * scale, scale, press.grip.kind)
            )

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._press is not None:
            self.mouseMoveEvent(event)
            press, self._press = self._press, None
            if not press.dragged and press.grip.click:
                press.grip.click()
            self.session.edit(Document.end_gesture)
            self.session.let_view_go()

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if (grip := self._grip_at(QPointF(event.pos()))) is None or not grip.menu:
            self.session.menu_asked.emit(event.globalPos())
            return
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        for text, action in grip.menu.items():
            menu.addAction(text, action)
        menu.popup(event.globalPos())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.canvas.wheelEvent(event)

    def showEvent(self, event: QEvent) -> None:
        self._refresh()


def _drag(document: Document, press: _Press, time: float) -> None:
    if press.grip.drag is not None:
        press.move = press.move or press.grip.drag(document, press.shift)
        press.move(time)


def _select(document: Document, one: float, other: float) -> None:
    start, end = max(min(one, other), 0), min(max(one, other), document.score.seconds)
    if start < end:
        edits.combine(document, None, Ranges.of(time=(start, end)))
