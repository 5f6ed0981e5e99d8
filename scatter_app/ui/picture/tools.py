"""What the mouse does on the picture. A tool lives from one press to its release."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter, QPen, QPolygonF

from scatter_app.atoms import regions
from scatter_app.atoms.scope import Scope
from scatter_app.atoms.selection import Selection
from scatter_app.chain.step import Step
from scatter_app.document import edits, picking
from scatter_app.document.document import Document, Selected
from scatter_app.pictures.viewport import to_axis, to_hz
from scatter_app.rendering.score import Score
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.widgets import theme

Cursor = Qt.CursorShape
BRUSH_PIXELS = 12
_DRAG_PIXELS = 4
_DB_PER_PIXEL = 0.2


def handles(plot: Plot) -> dict[str, QRectF]:
    """Where the selection can be grabbed, most specific first."""
    ready = plot.session.ready
    if ready is None or ready.bounds is None:
        return {}
    start, end, low, high = ready.bounds
    frame = QRectF(plot.pixel(start, high), plot.pixel(end, low)).adjusted(-8, -8, 8, 8)
    frame = frame.intersected(plot.area.adjusted(4, 4, -4, -1))
    size = QRectF(-7, -7, 14, 14)
    grips = {
        "stretch": size.translated(frame.right(), frame.center().y()),
        "stretch left": size.translated(frame.left(), frame.center().y()),
        "gain": size.translated(frame.center().x(), frame.top()),
    }
    return {} if frame.isEmpty() else grips | {"move": frame}


class Tool:
    title = icon = help = ""
    key = ""
    """Without one, its place among the tools is its key."""
    cursor = Cursor.CrossCursor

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
        self.dragged |= (point.pixel - self.path[0].pixel).manhattanLength() > _DRAG_PIXELS
        if self.dragged and point.pixel != self.path[-1].pixel:
            self.path.append(point)
            self.drag(point)

    def released(self, point: Point) -> None:
        self.moved(point)
        self.finish() if self.dragged else self.click(self.path[0])
        self.document.end_gesture()

    def drag(self, point: Point) -> None:
        pass

    def finish(self) -> None:
        if (region := self.region()) is not None:
            edits.combine(self.document, self.operation, region)

    def click(self, point: Point) -> None:
        """A click on nothing deselects, and moves the playhead."""
        if self.operation is None:
            self.document.select(Selection())
            self.plot.playback.player.seek(point.time)

    def region(self) -> regions.Region | None:
        return None

    def paint(self, painter: QPainter) -> None:
        pass

    def atom_under(self, point: Point) -> int | None:
        hertz = float(to_hz(to_axis(point.hz, self.view.log) + 2 * point.height_per_pixel, self.view.log)) - point.hz
        return picking.atom_at(self.document.score.book, point.time, point.hz, 2 * point.seconds_per_pixel, hertz)


class Box(Tool):
    title, icon, help = "Box", "select", "Drag a box"
    measures: tuple[str, ...] = ("time", "frequency")

    def region(self) -> regions.Region | None:
        (start, end), (low, high) = (sorted(getattr(self.path[at], name) for at in (0, -1)) for name in ("time", "hz"))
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


class TimeRange(Box):
    title, icon, help = "Time range", "arrow-expand-horizontal", "Drag across a stretch of time"
    measures = ("time",)


class Band(Box):
    title, icon, help = "Frequency band", "arrow-expand-vertical", "Drag across a band of frequencies"
    measures = ("frequency",)


class Select(Box):
    title, icon = "Select and move", "cursor-default"
    help = "Click a note or drag a box. Drag a selection to move it; its handles stretch it and set its gain"

    def __init__(self, plot: Plot, document: Document, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        super().__init__(plot, document, point, modifiers)
        self._grip = None if self.operation else self._grip_at(plot, point)
        self._gesture: edits.Gesture | None = None
        self._caption, self._before = "", document.selected

    @staticmethod
    def _grip_at(plot: Plot, point: Point) -> str | None:
        return next((name for name, grip in handles(plot).items() if grip.contains(point.pixel)), None)

    @classmethod
    def cursor_at(cls, plot: Plot, point: Point) -> Cursor:
        cursors = {"move": Cursor.SizeAllCursor, "gain": Cursor.SizeVerCursor}
        cursors |= dict.fromkeys(("stretch", "stretch left"), Cursor.SizeHorCursor)
        return cursors.get(cls._grip_at(plot, point) or "", Cursor.ArrowCursor)

    def click(self, point: Point) -> None:
        if any(overlay.click(self.plot, point, self.operation) for overlay in self.plot.overlays):
            return
        if (row := self.atom_under(point)) is None:
            super().click(point)
        else:
            score = self.document.score
            edits.combine(
                self.document,
                self.operation,
                picking.whole(score.book, score.analysis.events, row, self.session.options.unit),
            )

    def drag(self, point: Point) -> None:
        if self._grip is None:
            return
        first = self.path[0]
        away = point.pixel - first.pixel
        seconds = away.x() * first.seconds_per_pixel
        if self._grip == "stretch left":
            self._stretch_left(seconds)
            return
        self._gesture = gesture = self._gesture or edits.Gesture(self.document, self._grip)
        if self._grip == "gain":
            db = round(float(np.clip(-away.y() * _DB_PER_PIXEL, -96, 48)), 1)
            gesture.set(db=db)
            self._caption = f"{db:+.1f} dB"
        elif self._grip == "stretch":
            length = max(first.time - max(gesture.selection.span[0], 0), first.seconds_per_pixel)
            factor = round(float(np.clip(1 + seconds / length, 0.1, 100)), 3)
            gesture.set(factor=factor)
            self._caption = f"× {factor:.2f}"
        else:
            # A drag that is nearly straight up or across changes only pitch or only time.
            semitones = 12 * math.log2(max(point.hz, 1) / max(first.hz, 1)) * (abs(away.y()) > 0.15 * abs(away.x()))
            semitones = round(min(max(semitones, -48), 48), 0 if self.session.options.snap else 2)
            seconds = round(seconds, 4) * (abs(away.x()) > max(0.15 * abs(away.y()), _DRAG_PIXELS))
            gesture.set(seconds=seconds, semitones=semitones)
            self._caption = f"{semitones:+.2f} st  {seconds * 1000:+.0f} ms"

    def _stretch_left(self, seconds: float) -> None:
        """A stretch holds the selection's start, so a move follows that brings its end back to where it was."""
        if self._before.bounds is None:
            return
        score, selection, end = self._before.score, self._before.now, self._before.bounds[1]
        length = max(end - self.path[0].time, self.path[0].seconds_per_pixel)
        factor = round(float(np.clip(1 - seconds / length, 0.1, min(max(end / length, 1), 100))), 3)
        chain = score.chain.added(Step("stretch", {"factor": factor}, Scope(selection=selection)))
        stretched = Selected(Score(score.analysis, chain, score), selection, len(score.chain.steps)).now
        back = (end - max(selection.span[0], 0)) * (1 - factor)
        move = Step("move", {"seconds": round(min(max(back, -3600), 3600), 4)}, Scope(selection=stretched))
        self.document.commit("Stretch", gesture=self, select=stretched, chain=chain.added(move))
        self._caption = f"× {factor:.2f}"

    def finish(self) -> None:
        if self._grip is None:
            super().finish()

    def paint(self, painter: QPainter) -> None:
        if self._grip is None:
            super().paint(painter)
        else:
            painter.drawText(self.path[-1].pixel + QPointF(14, -10), self._caption)


class Lasso(Tool):
    title, icon, help = "Lasso", "lasso", "Draw around atoms"

    def region(self) -> regions.Region | None:
        return regions.Lasso(tuple((point.time, point.hz) for point in self.path), self.view.log)

    def paint(self, painter: QPainter) -> None:
        painter.drawPolygon(QPolygonF([point.pixel for point in self.path]))


class Brush(Tool):
    title, icon, help = "Brush", "brush", "Paint over atoms to select them"

    def click(self, point: Point) -> None:
        self.finish()

    def region(self) -> regions.Region:
        x, y = np.array([point.pixel.toTuple() for point in self.path]).T
        along = np.r_[0, np.cumsum(np.hypot(np.diff(x), np.diff(y)))]
        dabs = np.linspace(0, along[-1], math.ceil(2 * along[-1] / BRUSH_PIXELS) + 1)
        points = [self.plot.point(QPointF(np.interp(at, along, x), np.interp(at, along, y))) for at in dabs]
        radii = (BRUSH_PIXELS * points[0].seconds_per_pixel, BRUSH_PIXELS * points[0].height_per_pixel)
        return regions.Brush(tuple((point.time, point.hz) for point in points), self.view.log, *radii)

    def paint(self, painter: QPainter) -> None:
        painter.setPen(
            QPen(
                theme.faint(theme.ACCENT, 70), 2 * BRUSH_PIXELS, c=Qt.PenCapStyle.RoundCap, j=Qt.PenJoinStyle.RoundJoin
            )
        )
        painter.drawPolyline(QPolygonF([point.pixel for point in self.path]))


class Eraser(Brush):
    title, icon, help = "Eraser", "eraser", "Paint over atoms to silence them"

    def finish(self) -> None:
        edits.erase(self.document, Selection.of(self.region()))


class Harmonics(Tool):
    title, icon, help = "Harmonics", "reorder-horizontal", "Click a fundamental to select its series, or drag along it"

    def click(self, point: Point) -> None:
        if (row := self.atom_under(point)) is None:
            super().click(point)
        else:
            edits.combine(self.document, self.operation, picking.harmonics_of(self.document.score.book, row))

    def region(self) -> regions.Region | None:
        first, last, row = self.path[0], self.path[-1], self.atom_under(self.path[0])
        hz = first.hz if row is None else float(self.document.score.book.carrier_frequency[row])
        return regions.Harmonics(max(hz, 20), (min(first.time, last.time), max(first.time, last.time)))

    def paint(self, painter: QPainter) -> None:
        for number in range(1, 17):
            painter.drawLine(*(self.plot.pixel(self.path[at].time, number * self.path[0].hz) for at in (0, -1)))


class Pencil(Tool):
    title, icon, help = "Pencil", "pencil", "Draw a tone, or click for a single atom"

    def click(self, point: Point) -> None:
        self.finish()

    def finish(self) -> None:
        line = [(max(point.time, 0), point.hz) for point in self.path]
        edits.insert(self.document, "Draw", edits.drawn(line, self.document.project.analysis.book))

    def paint(self, painter: QPainter) -> None:
        painter.drawPolyline(QPolygonF([point.pixel for point in self.path]))


class Pan(Tool):
    title, icon, help = "Hand", "hand-back-right-outline", "Drag the view; the right button does so with any tool"
    cursor = Cursor.OpenHandCursor

    def click(self, point: Point) -> None:
        pass

    def drag(self, point: Point) -> None:
        view, away = self.view, point.pixel - self.path[0].pixel
        seconds, rise = away.x() * point.seconds_per_pixel, away.y() * point.height_per_pixel
        low, high = (to_hz(to_axis(hz, view.log) + rise, view.log) for hz in (view.low, view.high))
        self.session.set_view(start=view.start - seconds, end=view.end - seconds, low=low, high=high)


class Scrub(Tool):
    title, icon, key = "Scrub", "gesture-swipe-horizontal", "A"
    help = "Drag to play at the mouse's speed, either way, with the pitch held. Hold still to freeze"
    cursor = Cursor.SplitHCursor

    def __init__(self, plot: Plot, document: Document, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        super().__init__(plot, document, point, modifiers)
        plot.playback.scrub(point.time)

    def moved(self, point: Point) -> None:
        self.plot.playback.scrub(point.time)

    def released(self, point: Point) -> None:
        self.plot.playback.let_go()


TOOLS: dict[str, type[Tool]] = {
    tool.__name__.lower(): tool
    for tool in (Select, Box, Lasso, Brush, Harmonics, TimeRange, Band, Pencil, Eraser, Pan, Scrub)
}
"""In the order of their keys, 1 to 9 and 0."""
