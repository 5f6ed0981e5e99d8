"""The edits, drawn on the things that they changed."""

from __future__ import annotations

from collections.abc import Callable

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from scatter_app.document.edit_list import ListedEdit
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.widgets import theme

_TAG_HEIGHT, _GAP, _DOT = 14, 7, 7
_MOST_TAGS = 40
Mark = tuple[ListedEdit, QLineF, QRectF]
"""An edit, with its line and its tag in pixels."""


class EditMarks:
    """A line under each edited thing, and a tag that says what was done. In a crowd, dots stand in for tags."""

    def __init__(self, chosen: Callable[[ListedEdit], object]) -> None:
        self._chosen = chosen
        self._font = QFont()
        self._font.setPixelSize(10)
        self._font.setBold(True)
        self._laid_out: dict[Plot, tuple[object, list[Mark]]] = {}

    def marks(self, plot: Plot) -> list[Mark]:
        """Of the edits in view. The latest come first, and get the room."""
        view, area, edits = plot.session.view, plot.area, plot.session.edits
        if self._laid_out.get(plot, (None,))[0] != (key := (view, area, edits)):
            marks: list[Mark] = []
            tags: list[QRectF] = []
            shown = [edit for edit in edits if view.edit_marks and edit.end >= view.start and edit.start <= view.end]
            for edit in reversed(shown):
                line = self._line(plot, edit)
                tag = self._free_tag(line, edit, tags, area) if len(shown) <= _MOST_TAGS else None
                if tag is not None:
                    tags.append(tag)
                marks.append((edit, line, tag or QRectF(line.x1() - _DOT / 2, line.y1() - _DOT / 2, _DOT, _DOT)))
            self._laid_out[plot] = (key, marks)
        return self._laid_out[plot][1]

    def _line(self, plot: Plot, edit: ListedEdit) -> QLineF:
        view, area = plot.session.view, plot.area
        left, right = (plot.pixel(time, edit.low) for time in (max(edit.start, view.start), min(edit.end, view.end)))
        y = min(max(left.y() + _GAP, area.top()), area.bottom() - _TAG_HEIGHT - 1)
        return QLineF(left.x(), y, max(right.x(), left.x() + 2), y)

    def _free_tag(self, line: QLineF, edit: ListedEdit, taken: list[QRectF], area: QRectF) -> QRectF | None:
        width = QFontMetricsF(self._font).horizontalAdvance(edit.change) + 8
        tag = QRectF(min(line.x1(), area.right() - width), line.y1(), width, _TAG_HEIGHT)
        places = (tag, tag.translated(0, _TAG_HEIGHT + 1), tag.translated(0, -_TAG_HEIGHT - 1))
        return next((each for each in places if area.contains(each) and not any(map(each.intersects, taken))), None)

    def paint(self, painter: QPainter, plot: Plot) -> None:
        painter.setFont(self._font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        for edit, line, tag in reversed(self.marks(plot)):
            colour = QColor(theme.DIM if edit.bypass else theme.EDITED)
            painter.setPen(QPen(colour, 1.5))
            painter.drawLine(line)
            for end in (line.p1(), line.p2()) if line.length() > _DOT else ():
                painter.drawLine(end, end - QPointF(0, 4))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(colour)
            painter.drawRoundedRect(tag, 3, 3)
            if tag.height() == _TAG_HEIGHT:
                painter.setPen(QColor(theme.PICTURE))
                painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, edit.change)

    def click(self, plot: Plot, point: Point, operation: str | None) -> bool:
        hit = next((edit for edit, _, tag in self.marks(plot) if tag.contains(point.pixel)), None)
        if hit is None or operation is not None:
            return False
        self._chosen(hit)
        return True
