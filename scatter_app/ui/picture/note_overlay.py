"""Notes drawn over the picture."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen

from scatter_app.notes.note import Note
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.widgets import theme

_LEAST_HEIGHT = 9
_HALF_STEP = 2 ** (1 / 24)


def spelt(name: str) -> str:
    return name.replace("#", "♯")


class NoteOverlay:
    """A bar around each note's fundamental. `clicked` gets the note's number and the selection's operation."""

    def __init__(self, clicked: Callable[[int, str | None], None]) -> None:
        self._clicked = clicked
        self.visible = True
        self.selected: set[int] = set()
        self.show({})

    def show(self, notes: dict[int, Note]) -> None:
        self.notes, self._numbers = notes, np.array(list(notes), int)
        self._places = np.array([(note.start, note.end, note.frequency) for note in notes.values()]).reshape(-1, 3).T

    def bars(self, plot: Plot) -> dict[int, QRectF]:
        """Of the notes in view, in pixels."""
        view, area, (start, end, hz) = plot.visible_range(), plot.area, self._places
        left, right = (area.left() + (t - view.start) / (view.end - view.start) * area.width() for t in (start, end))
        top, bottom = (
            area.bottom() - view.row_of(hz * _HALF_STEP**side) / view.height * area.height() for side in (1, -1)
        )
        height = np.maximum(bottom - top, _LEAST_HEIGHT)
        columns = np.stack([left, (top + bottom - height) / 2, np.maximum(right - left, 2), height], axis=1)
        seen = (end > view.start) & (start < view.end) & self.visible
        return {int(number): QRectF(*bar) for number, bar in zip(self._numbers[seen], columns[seen], strict=True)}

    def paint(self, painter: QPainter, plot: Plot) -> None:
        if not self.notes:
            return
        bars, font = self.bars(plot), painter.font()
        font.setPixelSize(10)
        font.setBold(True)
        painter.setFont(font)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, len(bars) < 300)
        for number, bar in bars.items():
            colour = theme.ACCENT if number in self.selected else "#ffffff"
            painter.setPen(QPen(theme.faint(colour, 230 if number in self.selected else 150), 1))
            painter.setBrush(theme.faint(colour, 70 if number in self.selected else 25))
            painter.drawRoundedRect(bar, 2, 2)
        for number, bar in bars.items():
            name, bar = spelt(self.notes[number].name), bar.intersected(plot.area)
            if (width := painter.fontMetrics().horizontalAdvance(name) + 6) <= bar.width():
                tag = QRectF(bar.left(), bar.center().y() - 6, width, 12)
                painter.fillRect(tag, QColor(theme.ACCENT if number in self.selected else theme.INK))
                painter.setPen(QColor(theme.PICTURE))
                painter.drawText(QPointF(tag.left() + 3, tag.bottom() - 2), name)

    def click(self, plot: Plot, point: Point, operation: str | None) -> bool:
        hits = {
            number: abs(bar.center().y() - point.pixel.y())
            for number, bar in self.bars(plot).items()
            if bar.adjusted(-1, -2, 1, 2).contains(point.pixel)
        }
        if taken := bool(hits) and plot.session.options.unit == "note":
            self._clicked(min(hits, key=hits.__getitem__), operation)
        return taken
