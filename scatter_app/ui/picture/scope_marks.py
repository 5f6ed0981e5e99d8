"""Where the effects act, drawn on the picture."""

from __future__ import annotations

from weakref import WeakKeyDictionary

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from scatter_app.atoms.regions import Range
from scatter_app.atoms.scope import Scope
from scatter_app.document.edit_list import card_title
from scatter_app.rendering.score import Score
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.widgets import theme

_BAR_HEIGHT, _MOST_BARS = 14, 4


class ScopeMarks:
    """A named bar along the top for each effect that has a scope. The card under the mouse dims all outside its own."""

    def __init__(self) -> None:
        self._spans: WeakKeyDictionary[Score, dict[int, Range]] = WeakKeyDictionary()

    def boxes(self, plot: Plot) -> dict[int, QRectF]:
        """By the step's index, in pixels."""
        if (document := plot.session.document) is None:
            return {}
        score, steps = document.score, document.project.chain.steps
        if score not in self._spans:
            self._spans[score] = {
                index: score.span_of(index)
                for index, step in enumerate(steps)
                if not (step.edit or step.scope.everything or step.name == "layer")
            }
        return {index: _box(plot, span, steps[index].scope) for index, span in self._spans[score].items()}

    def paint(self, painter: QPainter, plot: Plot) -> None:
        if (document := plot.session.document) is None:
            return
        boxes, area, steps = self.boxes(plot), plot.area, document.project.chain.steps
        if (pointed := plot.session.pointed_step) in boxes:
            outside = QPainterPath()
            outside.addRect(area)
            outside.addRect(boxes[pointed])
            painter.fillPath(outside, theme.faint(theme.PICTURE, 150))
            painter.setPen(QPen(QColor(theme.WARM), 1, Qt.PenStyle.DashLine))
            painter.drawRect(boxes[pointed])
        font = painter.font()
        font.setPixelSize(10)
        painter.setFont(font)
        bars: list[QRectF] = []
        for index, box in boxes.items():
            title = card_title(steps[index])
            width = max(box.width(), painter.fontMetrics().horizontalAdvance(title) + 8)
            places = (
                QRectF(box.left(), box.top() + n * (_BAR_HEIGHT + 1), width, _BAR_HEIGHT) for n in range(_MOST_BARS)
            )
            bar = next((place for place in places if not any(map(place.intersects, bars))), None)
            if bar is not None and not box.isEmpty() and not steps[index].bypass:
                bars.append(bar)
                painter.fillRect(bar, theme.faint(theme.PICTURE, 170))
                painter.fillRect(QRectF(bar.left(), bar.top(), box.width(), 2), QColor(theme.WARM))
                painter.setPen(QColor(theme.WARM))
                painter.drawText(bar.bottomLeft() + QPointF(4, -2), title)

    def click(self, plot: Plot, point: Point, operation: str | None) -> bool:
        return False


def _box(plot: Plot, span: Range, scope: Scope) -> QRectF:
    view, (start, end) = plot.session.view, span
    low, high = scope.freq or (view.low, view.high)
    start, end = max(start, view.start), min(end, view.end)
    low, high = max(low, view.low), min(high, view.high)
    return QRectF(plot.pixel(start, high), plot.pixel(end, low)) if start < end and low < high else QRectF()
