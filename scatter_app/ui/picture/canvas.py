"""The picture, and the mouse on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol

import numpy as np
from PySide6.QtCore import QEvent, QLineF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QContextMenuEvent, QKeyEvent, QMouseEvent, QPainter, QPen, QWheelEvent

from scatter_app.atoms.regions import Ranges
from scatter_app.chain.step import Step
from scatter_app.document import edits
from scatter_app.document.document import Document, Selected
from scatter_app.document.edit_list import acted_on
from scatter_app.pictures.colours import top_level
from scatter_app.pictures.viewport import Viewport, to_axis, to_hz
from scatter_app.pictures.views import highlight, outlines, picture
from scatter_app.rendering.score import Score
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.picture.select_tool import Select, handles
from scatter_app.ui.picture.tool import Tool
from scatter_app.ui.picture.tools import TOOLS, Pan
from scatter_app.ui.playback import Playback
from scatter_app.ui.widgets import theme

_ARROWS: dict[int, tuple[int, int]] = {
    Qt.Key.Key_Left: (-1, 0),
    Qt.Key.Key_Right: (1, 0),
    Qt.Key.Key_Down: (0, -1),
    Qt.Key.Key_Up: (0, 1),
}


def _selection_image(selected: Selected, area: Viewport) -> np.ndarray:
    return highlight(selected.atoms, area, top_level(selected.score.analysis.book))


def _has_a_shape(step: Step) -> bool:
    """Whether it is an effect whose scope is more than a box."""
    return not (step.edit or replace(step.scope, time=None, freq=None).everything)


def _scope_image(score: Score, area: Viewport, index: int) -> np.ndarray:
    """As a selection, with red and blue swapped, so that it is orange."""
    return _selection_image(acted_on(score, index), area)[..., [2, 1, 0, 3]]


def _outline_image(score: Score, area: Viewport) -> np.ndarray:
    return outlines(score.book_between(area.start, area.end), area, top_level(score.analysis.book))


class StandIn(Protocol):
    """Something shown in the place of the picture, with its own way of selecting and moving."""

    def paint(self, painter: QPainter, plot: Plot) -> None: ...
    def tool(self, plot: Plot, document: Document, point: Point, modifiers: Qt.KeyboardModifier) -> Tool: ...
    def cursor_at(self, plot: Plot, point: Point) -> Qt.CursorShape: ...
    def select_for_menu(self, plot: Plot, document: Document, point: Point) -> None: ...


class Canvas(Plot):
    """Pictures are made on a worker for the visible range. Until a new one comes, the last is stretched to fit."""

    pointed = Signal(object)
    """The `Point` under the mouse, or None."""
    resized = Signal()

    def __init__(self, playback: Playback, name: str) -> None:
        super().__init__(playback)
        self.view_name = name
        self.stand_in: StandIn | None = None
        self._asked: dict[str, object] = {}
        self._tool: Tool | None = None
        self._playhead = 0.0
        self.setAccessibleName("Picture of the sound")
        self.setAcceptDrops(False)
        self.setMinimumSize(240, 200)
        self.setViewportUpdateMode(self.ViewportUpdateMode.FullViewportUpdate)
        self._box.sigResized.connect(self.refresh)
        self._box.sigResized.connect(lambda: self.resized.emit())
        self.session.beat_found.connect(self.refresh)
        for signal in (self.session.changed, self.session.view_changed, self.session.pointing_changed):
            signal.connect(self.refresh)
        session = self.session
        for signal in (
            session.changed,
            session.view_changed,
            session.selection_ready,
            session.edits_listed,
            session.pointing_changed,
            playback.changed,
        ):
            signal.connect(self.viewport().update)
        self.session.ticked.connect(self._tick)

    @property
    def dragging(self) -> bool:
        return self._tool is not None

    def show_view(self, name: str) -> None:
        self.view_name = name
        self.refresh()

    def refresh(self) -> None:
        view, document = self.session.view, self.session.document
        self.getPlotItem().getAxis("bottom").show_ruler(self.session.ruler)
        if self._axis.octaves != view.log:
            self._axis.octaves = view.log
            for item in self.layers.values():
                item.clear()
        self._box.setRange(
            xRange=(view.start, view.end), yRange=[to_axis(hz, view.log) for hz in (view.low, view.high)], padding=0
        )
        if document is not None and self.isVisible():
            area, score, pointed = self.visible_range(), document.score, self.session.pointed_step
            shows_scope = pointed is not None and _has_a_shape(score.chain.steps[pointed])
            self._ask("picture", True, picture, area, score, self.view_name, view.colouring, view.contrast)
            self._ask("highlight", bool(document.selected.selection), _selection_image, area, document.selected)
            self._ask("scope", shows_scope, _scope_image, area, score, pointed)
            self._ask("outlines", view.outlines, _outline_image, area, score)

    def _ask(
        self, layer: str, shown: bool, draw: Callable[..., np.ndarray], area: Viewport, subject: object, *style: object
    ) -> None:
        """Have a worker fill a layer with `draw(subject, area, *style)`, unless that was the last thing asked."""
        shown &= self.stand_in is None
        key = (area, subject, style) if shown else None
        if key == self._asked.get(layer):
            return
        self._asked[layer], slot, item = key, f"{layer} {id(self)}", self.layers[layer]
        if not shown:
            self.session.jobs.cancel(slot)
            item.clear()
            return

        def work(progress: object) -> np.ndarray:
            return np.ascontiguousarray(draw(subject, area, *style))

        def done(image: np.ndarray) -> None:
            if area.log == self.session.view.log:
                low, high = (float(to_axis(hz, area.log)) for hz in (area.low, area.high))
                item.setImage(image, autoLevels=False, rect=QRectF(area.start, low, area.end - area.start, high - low))

        self.session.jobs.submit(slot, work, done, interrupt=False, queues=layer != "highlight")

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        self.refresh()

    def _tick(self) -> None:
        if self.session.document is None:
            self.viewport().update()
        elif (now := self.playback.player.position) != self._playhead:
            for time in (self._playhead, now):
                if 0 <= (x := self.pixel(time, 1000).x()) <= self.width():
                    self.viewport().update(round(x) - 2, 0, 5, self.height())
            self._playhead = now

    def drawForeground(self, painter: QPainter, rect: QRectF) -> None:
        area, document = self.area, self.session.document
        painter.save()
        painter.setClipRect(area)
        painter.setPen(QColor(theme.MUTED))
        if document is None:
            job = self.session.jobs.shown
            painter.drawText(
                area, Qt.AlignmentFlag.AlignCenter, job.label if job else "Drop a sound here, or press Ctrl+O"
            )
        elif not len(document.project.analysis.book) and not document.project.analysis.draft:
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, "This sound is silent, so it has no atoms")
        if document is not None:
            if self.stand_in is not None:
                self.stand_in.paint(painter, self)
            if self.playback.original:
                painter.fillRect(area, theme.faint(theme.PICTURE, 120))
                painter.setPen(QColor(theme.WARM))
                painter.drawText(area.adjusted(10, 8, 0, 0), "Hearing the original (B)")
            for overlay in self.overlays:
                painter.save()
                overlay.paint(painter, self)
                painter.restore()
            if self.stand_in is None and (grips := handles(self)):
                painter.setPen(QPen(theme.faint(theme.ACCENT, 150), 1, Qt.PenStyle.DashLine))
                painter.drawRect(grips["move"])
                for name in ("stretch", "stretch left", "gain"):
                    painter.fillRect(grips[name].adjusted(3, 3, -3, -3), QColor(theme.ACCENT))
            x = self.pixel(self._playhead, 1000).x()
            painter.setPen(theme.faint("#ffffff", 200))
            painter.drawLine(QLineF(x, area.top(), x, area.bottom()))
        if self._tool is not None:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QColor(theme.ACCENT))
            painter.setBrush(theme.faint(theme.ACCENT, 30))
            self._tool.paint(painter)
        painter.restore()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.setFocus()
        if self.session.document is None or self._tool is not None:
            return
        point = self.point(event.position())
        if event.position().y() > self.area.bottom():
            self.playback.player.seek(point.time)
        elif event.button() != Qt.MouseButton.LeftButton or event.position().x() < self.area.left():
            self._tool = Pan(self, self.session.document, point, event.modifiers())
        elif self.stand_in is not None and self.session.options.tool == "select":
            self._tool = self.stand_in.tool(self, self.session.document, point, event.modifiers())
        else:
            self._tool = TOOLS[self.session.options.tool](self, self.session.document, point, event.modifiers())

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.mousePressEvent(event)
        if self._tool is not None:
            self._tool.repeated = True

    def leaveEvent(self, event: QEvent) -> None:
        self.pointed.emit(None)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = self.point(event.position())
        self.pointed.emit(point if self.area.contains(event.position()) else None)
        if self._tool is not None:
            with self.session.reporting():
                self._tool.moved(point)
            self.viewport().update()
        elif self.stand_in is not None and self.session.options.tool == "select":
            self.viewport().setCursor(self.stand_in.cursor_at(self, point))
        else:
            self.viewport().setCursor(TOOLS[self.session.options.tool].cursor_at(self, point))

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        tool, self._tool = self._tool, None
        if tool is not None:
            with self.session.reporting():
                tool.released(self.point(event.position()))
            self.viewport().update()
            if event.button() == Qt.MouseButton.RightButton and not tool.dragged:
                if self.stand_in is not None:
                    self.stand_in.select_for_menu(self, tool.document, tool.path[0])
                else:
                    Select(self, tool.document, tool.path[0], Qt.KeyboardModifier.NoModifier).select_for_menu()
                self.session.menu_asked.emit(event.globalPosition().toPoint())

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        """The right button also pans, so its menu waits for the release."""
        if event.reason() == QContextMenuEvent.Reason.Keyboard:
            place = handles(self).get("move", self.area).center()
            self.session.menu_asked.emit(self.viewport().mapToGlobal(place.toPoint()))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        view, player, shift = (
            self.session.view,
            self.playback.player,
            Qt.KeyboardModifier.ShiftModifier in event.modifiers(),
        )
        across, up = _ARROWS.get(event.key(), (0, 0))
        if (document := self.session.document) is None or not (across or up):
            event.ignore()
        elif across:
            width, was = view.end - view.start, player.position
            player.seek(now := min(max(was + across * width / 50, 0), document.score.seconds))
            if shift:
                self.session.edit(edits.combine, "add", Ranges.of(time=(min(was, now), max(was, now))))
            if not view.start <= now <= view.end:
                self.session.set_view(start=now - width / 2, end=now + width / 2)
        else:
            low, high = (float(to_axis(hz, view.log)) for hz in (view.low, view.high))
            step = up * (high - low) / 10
            self.session.set_view(
                low=to_hz(low + step, view.log), high=to_hz(high + (-step if shift else step), view.log)
            )

    def wheelEvent(self, event: QWheelEvent) -> None:
        point, delta, view = self.point(event.position()), event.angleDelta(), self.session.view
        shift = Qt.KeyboardModifier.ShiftModifier in event.modifiers()
        if shift or abs(delta.x()) > abs(delta.y()):
            step = -(delta.x() + delta.y()) / 1200 * (view.end - view.start)
            self.session.set_view(start=view.start + step, end=view.end + step)
        elif Qt.KeyboardModifier.ControlModifier in event.modifiers() or event.position().x() < self.area.left():
            self.session.zoom(0.8 ** (delta.y() / 120), hz=point.hz)
        else:
            self.session.zoom(0.8 ** (delta.y() / 120), time=point.time)
