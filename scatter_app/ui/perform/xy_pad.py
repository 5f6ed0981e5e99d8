"""A square on which one drag moves two things."""

from __future__ import annotations

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import described

_RADIUS = 7
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Down: (0, -1), Qt.Key.Key_Up: (0, 1)}


class XyPad(QWidget):
    moved = Signal(float, float)
    """From 0 to 1, rightward and upward."""
    finished = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._place: tuple[float, float] | None = None
        described(self, "XY pad", "Drag, or use the arrow keys, to move the two parameters below at once.")
        self.setFixedHeight(190)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)

    def show_place(self, place: tuple[float, float] | None) -> None:
        """None while nothing is on the pad."""
        if place != self._place:
            self._place = place
            self.update()

    @property
    def _area(self) -> QRectF:
        return QRectF(self.rect()).adjusted(_RADIUS, _RADIUS, -_RADIUS, -_RADIUS)

    def paintEvent(self, event: QPaintEvent) -> None:
        painter, area = QPainter(self), self._area
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QColor(theme.ACCENT if self.hasFocus() else theme.RULE))
        painter.setBrush(QColor(theme.PICTURE))
        painter.drawRoundedRect(QRectF(self.rect()).adjusted(0.5, 0.5, -0.5, -0.5), 6, 6)
        if self._place is None:
            painter.setPen(QColor(theme.MUTED))
            painter.drawText(area, Qt.AlignmentFlag.AlignCenter, "Choose below what\nthe pad moves")
            return
        dot = QPointF(area.left() + self._place[0] * area.width(), area.bottom() - self._place[1] * area.height())
        for point, colour in ((area.center(), QColor("#191d28")), (dot, theme.faint(theme.ACCENT, 70))):
            painter.setPen(colour)
            painter.drawLine(QLineF(point.x(), 1, point.x(), self.height() - 1))
            painter.drawLine(QLineF(1, point.y(), self.width() - 1, point.y()))
        painter.setBrush(QColor(theme.ACCENT))
        painter.drawEllipse(dot, _RADIUS - 1, _RADIUS - 1)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        area, pixel = self._area, event.position()
        self._move((pixel.x() - area.left()) / area.width(), (area.bottom() - pixel.y()) / area.height())

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        self.finished.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._place is None or (arrow := _ARROWS.get(Qt.Key(event.key()))) is None:
            super().keyPressEvent(event)
        else:
            self._move(self._place[0] + 0.02 * arrow[0], self._place[1] + 0.02 * arrow[1])
            self.finished.emit()

    def _move(self, x: float, y: float) -> None:
        self.moved.emit(min(max(x, 0), 1), min(max(y, 0), 1))
