"""The lane under the picture: dark energy, or the curve of one parameter. It is hidden until one is asked for."""

from __future__ import annotations

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QImage, QMouseEvent, QPainter, QPaintEvent, QPen, QPolygonF, QResizeEvent
from PySide6.QtWidgets import QWidget
from scipy.ndimage import gaussian_filter1d

from scatter_app.chain.step import Step
from scatter_app.document.document import Document
from scatter_app.structure.interference import dark_energy
from scatter_app.transform_kit.curve import Curve
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.picture.canvas import Canvas
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import from_slider, to_slider
from scatter_app.ui.widgets.silhouette import silhouette

_MARGIN = 7
_DARK_HELP = (
    "Where atoms reinforce (orange) or cancel (blue) each other.\n"
    "Press the curve button of a slider to draw its automation here."
)
_CURVE_HELP = "Click to add a point and drag to move it. A right click removes it."


class Lane(QWidget):
    def __init__(self, canvas: Canvas) -> None:
        super().__init__()
        self.canvas, self.session = canvas, canvas.session
        self._dark = QImage()
        self._asked: object = None
        self._held: int | None = None
        self._times = (np.zeros(1), np.zeros(1))
        self.setFixedHeight(84)
        self.hide()
        self.setAccessibleName("Dark energy and automation lane")
        for signal in (self.session.changed, self.session.view_changed, self.session.automation_changed):
            signal.connect(self._refresh)

    def _target(self) -> tuple[Document, int, Step, Number] | None:
        document, automated = self.session.document, self.session.automated
        if document is not None and automated is not None and automated[0] < len(steps := document.project.chain.steps):
            for parameter in steps[automated[0]].transform.parameters:
                if parameter.name == automated[1] and isinstance(parameter, Number):
                    return document, automated[0], steps[automated[0]], parameter
        return None

    def _refresh(self) -> None:
        self.setToolTip(_CURVE_HELP if self._target() else _DARK_HELP)
        self.setVisible(self.session.view.dark_energy or self._target() is not None)
        self.update()
        if self.session.document is None or self.isHidden() or self._target():
            return
        score, view, columns = self.session.document.score, self.session.view, max(int(self.canvas.area.width()), 1)
        if self._asked != (asked := (score, view.start, view.end, columns)):
            self._asked = asked
            height = round((self.height() - 6) * self.devicePixelRatioF())

            def work(progress: object) -> QImage:
                smooth = gaussian_filter1d(
                    dark_energy(score.book_between(view.start, view.end), view.start, view.end, columns), 1.5, axis=1
                )
                above, below = np.sqrt(smooth / max(smooth.max(), 1e-30))
                return silhouette(above, below, height, (theme.faint(theme.WARM, 150), theme.faint("#4f97ff", 150)))

            self.session.jobs.submit("lane", work, self._show, interrupt=False, queues=True)

    def _show(self, dark: QImage) -> None:
        self._dark = dark
        self.update()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._refresh()

    def pixel(self, time: float, value: float, parameter: Number) -> QPointF:
        up = to_slider(parameter, value) * (self.height() - 2 * _MARGIN)
        return QPointF(self.canvas.pixel(time, 1000).x(), self.height() - _MARGIN - up)

    def _pixels(self) -> list[QPointF]:
        """The curve's points. Its times are those entering its step, and the lane's are those leaving the chain."""
        if (target := self._target()) is None or (curve := target[2].curves.get(target[3].name)) is None:
            return []
        document, index, _, parameter = target
        shown = np.interp(curve.times, *document.score.time_table(index, len(document.project.chain.steps)))
        return [self.pixel(time, value, parameter) for time, value in zip(shown, curve.values, strict=True)]

    def _swing(self, area: QRectF) -> list[QPointF]:
        """What an LFO makes of the parameter, a point for each pixel."""
        if (target := self._target()) is None:
            return []
        (document, index, step, parameter), view = target, self.session.view
        chain = document.project.chain
        if (automation := chain.automation(step).get(parameter.name)) is None or not automation.rate:
            return []
        xs = np.arange(area.left(), area.right())
        times = np.interp(
            np.linspace(view.start, view.end, len(xs)), *document.score.time_table(len(chain.steps), index)
        )
        ups = [to_slider(parameter, value) * (self.height() - 2 * _MARGIN) for value in automation.at(times).tolist()]
        return [QPointF(x, self.height() - _MARGIN - up) for x, up in zip(xs.tolist(), ups, strict=True)]

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, target = QPainter(self), self._target()
        area = QRectF(self.canvas.area.left(), 0, self.canvas.area.width(), self.height())
        painter.fillRect(area, QColor("#0e1017"))
        painter.setPen(QColor(theme.MUTED))
        label = f"{target[3].high:g}\n\n{target[3].label}\n\n{target[3].low:g}" if target else "Dark\nenergy"
        painter.drawText(
            QRectF(0, 0, area.left() - 8, area.height()),
            Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter,
            label,
        )
        painter.setClipRect(area)
        if swing := self._swing(area):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(theme.faint(theme.WARM, 150))
            painter.drawPolyline(QPolygonF(swing))
        if target is None:
            painter.drawImage(area.adjusted(0, 3, 0, -3), self._dark)
        elif points := sorted(self._pixels(), key=QPointF.x):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(theme.ACCENT), 1.5))
            painter.drawPolyline(QPolygonF([QPointF(-1e4, points[0].y()), *points, QPointF(1e4, points[-1].y())]))
            painter.setBrush(QColor(theme.PANEL))
            for point in points:
                painter.drawEllipse(point, 4, 4)
        elif not swing:
            painter.drawText(
                area,
                Qt.AlignmentFlag.AlignCenter,
                f"Click to draw a curve for {target[2].transform.title}: {target[3].label}",
            )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if (target := self._target()) is None:
            return
        document, index, step, parameter = target
        self._times = document.score.time_table(len(document.project.chain.steps), index)
        points = step.curves[parameter.name].to_json() if parameter.name in step.curves else []
        near = next(
            (n for n, pixel in enumerate(self._pixels()) if (pixel - event.position()).manhattanLength() < 12), None
        )
        if event.button() == Qt.MouseButton.RightButton:
            self._store([point for n, point in enumerate(points) if n != near])
        elif near is None:
            point = self._point_at(event, parameter)
            self._held = sum(other[0] <= point[0] for other in points)
            self._store([*points, point])
        else:
            self._held = near

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._held is not None and (target := self._target()) and (curve := target[2].curves.get(target[3].name)):
            points, (time, value) = curve.to_json(), self._point_at(event, target[3])
            limits = (-np.inf, *curve.times, np.inf)
            points[self._held] = [min(max(time, limits[self._held]), limits[self._held + 2]), value]
            self._store(points)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self._held = None
        self.session.edit(Document.end_gesture)

    def _point_at(self, event: QMouseEvent, parameter: Number) -> list[float]:
        time = float(np.interp(max(self.canvas.point(event.position()).time, 0), *self._times))
        return [
            time,
            from_slider(parameter, (self.height() - _MARGIN - event.position().y()) / (self.height() - 2 * _MARGIN)),
        ]

    def _store(self, points: list[list[float]]) -> None:
        def draw(document: Document) -> None:
            if target := self._target():
                _, index, step, parameter = target
                step = step.with_curve(parameter.name, Curve.of(parameter.name, points) if points else None)
                document.commit("Draw curve", gesture=self, chain=document.project.chain.replaced(index, step))

        self.session.edit(draw)
