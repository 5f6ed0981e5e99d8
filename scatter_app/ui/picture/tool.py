"""What all tools share. A tool lives from one press of the mouse to its release."""

from __future__ import annotations

import math
from collections.abc import Callable

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from scatter_app.atoms import regions
from scatter_app.atoms.book import Book
from scatter_app.atoms.selection import Selection
from scatter_app.document import edits, picking
from scatter_app.document.document import Document
from scatter_app.pictures.viewport import to_axis, to_hz
from scatter_app.rendering.score import Score
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.picture.snapping import snapped

Cursor = Qt.CursorShape
DRAG_PIXELS = 3
"""Less than a semitone of the whole picture, so that a drag by one counts."""


class Tool:
    """It draws at once, and changes the document through the session, so that its commands keep their order."""

    title = icon = help = ""
    key = ""
    """Without one, its place among the tools is its key."""
    cursor = Cursor.CrossCursor
    repeated = False
    """Whether its press was the second of a double click."""

    def __init__(self, plot: Plot, document: Document, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        self.plot, self.session, self.document = plot, plot.session, document
        self.path, self.dragged, self.view = [point], False, plot.session.view
        adding, subtracting = (
            key in modifiers for key in (Qt.KeyboardModifier.ShiftModifier, Qt.KeyboardModifier.AltModifier)
        )
        self.operation = "subtract" if subtracting else "add" if adding else None

    @classmethod
    def cursor_at(cls, plot: Plot, point: Point) -> Cursor:
        return cls.cursor

    def moved(self, point: Point) -> None:
        self.dragged |= (point.pixel - self.path[0].pixel).manhattanLength() > DRAG_PIXELS
        if self.dragged and point.pixel != self.path[-1].pixel:
            self.path.append(point)
            self.drag(point)

    def released(self, point: Point) -> None:
        self.moved(point)
        self.finish() if self.dragged else self.click(self.path[0])
        self.session.edit(Document.end_gesture)

    def drag(self, point: Point) -> None:
        pass

    def finish(self) -> None:
        if (region := self.region()) is not None:
            self.session.edit(edits.combine, self.operation, region)

    def click(self, point: Point) -> None:
        """A click on nothing deselects, and moves the playhead."""
        if self.operation is None:
            self.session.edit(Document.select, Selection())
            self.plot.playback.player.seek(point.time)

    def region(self) -> regions.Region | None:
        return None

    def paint(self, painter: QPainter) -> None:
        pass

    def pick(self, point: Point, find: Callable[[Score], regions.Region | None], label: str = "") -> None:
        """Select what a worker finds in the sound. If that is nothing, it was a click on nothing."""

        def done(document: Document, region: regions.Region | None) -> None:
            if region is None:
                Tool.click(self, point)
            else:
                edits.combine(document, self.operation, region)

        self.session.in_turn(lambda selected, _: find(selected.score), done, label)

    def atom_under(self, score: Score, point: Point) -> Book | None:
        return picking.atom_under(score, point.time, point.hz, *slack(point, self.view.log))


def slack(point: Point, log: bool) -> tuple[float, float]:
    """The seconds and the hertz by which a click may miss."""
    return 2 * point.seconds_per_pixel, float(
        to_hz(to_axis(point.hz, log) + 2 * point.height_per_pixel, log)
    ) - point.hz


class Box(Tool):
    title, icon, help = "Box", "select", "Drag a box"
    measures: tuple[str, ...] = ("time", "frequency")

    def region(self) -> regions.Region | None:
        (start, end), (low, high) = (sorted(getattr(self.path[at], name) for at in (0, -1)) for name in ("time", "hz"))
        start, end = (snapped(self.session, time, self.path[0].seconds_per_pixel) for time in (start, end))
        # A box that reaches an edge of the sound takes what lies beyond it too.
        start, end = start if start > 0 else -math.inf, end if end < self.document.score.seconds else math.inf
        limits = {"time": (start, end), "frequency": (low if low > 20 else -math.inf, high)}
        return regions.Ranges.of(**{name: limits[name] for name in self.measures})

    def paint(self, painter: QPainter) -> None:
        box, area = QRectF(self.path[0].pixel, self.path[-1].pixel).normalized(), self.plot.area
        if "time" not in self.measures:
            box = QRectF(area.left(), box.top(), area.width(), box.height())
        if "frequency" not in self.measures:
            box = QRectF(box.left(), area.top(), box.width(), area.height())
        painter.drawRect(box)
