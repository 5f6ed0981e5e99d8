"""Shows what a click would take, when the mouse rests on the picture."""

from __future__ import annotations

from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, QTimer
from PySide6.QtGui import QColor, QImage, QPainter

from scatter_app.atoms.selection import Selection
from scatter_app.document.document import Document, Selected
from scatter_app.pictures.colours import top_level
from scatter_app.pictures.viewport import Viewport
from scatter_app.pictures.views import highlight
from scatter_app.runtime.progress import Progress
from scatter_app.ui.picture.canvas import Canvas
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.picture.select_tool import thing_under
from scatter_app.ui.widgets import theme

_REST_MILLISECONDS = 60
_OPACITY = 0.75


class Hover:
    def __init__(self, canvas: Canvas) -> None:
        self._canvas, self._session, self._slot = canvas, canvas.session, f"hover {id(canvas)}"
        self._point: Point | None = None
        self.shown: Selected | None = None
        self._image = QImage()
        self._timer = QTimer(canvas, singleShot=True, interval=_REST_MILLISECONDS)
        self._timer.timeout.connect(self._look)
        canvas.pointed.connect(self._moved)
        for signal in (self._session.changed, self._session.view_changed):
            signal.connect(partial(self._moved, None))

    def _moved(self, point: Point | None) -> None:
        canvas = self._canvas
        picking = self._session.options.tool == "select" and canvas.stand_in is None and not canvas.dragging
        self._point = point if picking else None
        if self._point is not None:
            self._timer.start()
        else:
            self._session.jobs.cancel(self._slot)
            self._show((None, QImage()))

    def _look(self) -> None:
        if (document := self._session.document) is not None and self._point is not None:
            work = partial(self._drawn, document, self._point, self._canvas.visible_range(), (self.shown, self._image))
            self._session.jobs.submit(self._slot, work, self._show, queues=True)

    def _drawn(
        self, document: Document, point: Point, area: Viewport, last: tuple[Selected | None, QImage], progress: Progress
    ) -> tuple[Selected | None, QImage]:
        score = document.score
        region = thing_under(score, document.project.notes, point, area.log, self._session.options.unit)
        if region is None or (selection := Selection.of(region)) == document.selected.selection:
            return None, QImage()
        if last[0] is not None and last[0].selection == selection:
            return last
        progress(0.5)
        thing = Selected(score, selection)
        opacity = np.ascontiguousarray(highlight(thing.atoms, area, top_level(score.analysis.book))[::-1, :, 3:])
        white = np.repeat(opacity, 4, axis=2)
        return thing, QImage(white.data, area.width, area.height, QImage.Format.Format_RGBA8888_Premultiplied).copy()

    def _show(self, drawn: tuple[Selected | None, QImage]) -> None:
        if drawn[0] is not self.shown:
            self.shown, self._image = drawn
            self._canvas.viewport().update()

    def paint(self, painter: QPainter, plot: Plot) -> None:
        if self.shown is None or self._point is None:
            return
        painter.setOpacity(_OPACITY)
        painter.drawImage(plot.area, self._image)
        painter.setOpacity(1)
        tag = QRectF(painter.fontMetrics().boundingRect(name := self.shown.label)).adjusted(-4, -1, 4, 1)
        corner = self._point.pixel + QPointF(14, -8)
        corner.setX(min(corner.x(), plot.area.right() - tag.width()))
        painter.fillRect(tag.translated(corner), theme.faint(theme.PICTURE, 210))
        painter.setPen(QColor(theme.INK))
        painter.drawText(corner, name)

    def click(self, plot: Plot, point: Point, operation: str | None) -> bool:
        return False
