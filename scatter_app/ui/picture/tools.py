"""The tools that draw, pan and scrub, and the table of all tools."""

from __future__ import annotations

import math

import numpy as np
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QPainter, QPen, QPolygonF

from scatter_app.atoms import regions
from scatter_app.atoms.selection import Selection
from scatter_app.document import edits, picking
from scatter_app.document.document import Document
from scatter_app.pictures.viewport import to_axis, to_hz
from scatter_app.rendering.score import Score
from scatter_app.ui import repairs
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.picture.select_tool import Select
from scatter_app.ui.picture.tool import Box, Cursor, Tool
from scatter_app.ui.widgets import theme

BRUSH_PIXELS = 12


class TimeRange(Box):
    title, icon, help = "Time range", "arrow-expand-horizontal", "Drag across a stretch of time"
    measures = ("time",)


class Band(Box):
    title, icon, help = "Frequency band", "arrow-expand-vertical", "Drag across a band of frequencies"
    measures = ("frequency",)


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
    title, icon, help = "Eraser", "eraser", "Paint over atoms to silence them; Shift+J makes it heal instead"

    def finish(self) -> None:
        if self.session.options.eraser_heals:
            self.session.edit(edits.combine, None, self.region())
            repairs.heal(self.session)
        else:
            self.session.edit(edits.erase, Selection.of(self.region()))


class Harmonics(Tool):
    title, icon, help = "Harmonics", "reorder-horizontal", "Click a fundamental to select its series, or drag along it"

    def click(self, point: Point) -> None:
        def series(score: Score) -> regions.Region | None:
            atom = self.atom_under(score, point)
            return None if atom is None else picking.series_on(score, atom)

        self.pick(point, series)

    def finish(self) -> None:
        first, last = self.path[0], self.path[-1]

        def series(score: Score) -> regions.Region:
            atom = self.atom_under(score, first)
            hz = first.hz if atom is None else float(atom.carrier_frequency[0])
            return regions.Harmonics(max(hz, 20), (min(first.time, last.time), max(first.time, last.time)))

        self.pick(first, series)

    def paint(self, painter: QPainter) -> None:
        for number in range(1, 17):
            painter.drawLine(*(self.plot.pixel(self.path[at].time, number * self.path[0].hz) for at in (0, -1)))


class Pencil(Tool):
    title, icon, help = "Pencil", "pencil", "Draw a tone, or click for a single atom"

    def click(self, point: Point) -> None:
        self.finish()

    def finish(self) -> None:
        line = [(max(point.time, 0), point.hz) for point in self.path]
        self.session.edit(edits.insert, "Draw", edits.drawn(line, self.document.project.analysis.book))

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
