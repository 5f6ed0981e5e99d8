"""The tool that picks things, moves them, stretches them and sets their gain."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from scatter_app.atoms import regions
from scatter_app.atoms.scope import Scope
from scatter_app.chain.step import Step
from scatter_app.document import edits, picking
from scatter_app.document.document import Document, Selected
from scatter_app.rendering.score import Score
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.picture.tool import DRAG_PIXELS, Box, Cursor

_DB_PER_PIXEL = 0.2


def handles(plot: Plot) -> dict[str, QRectF]:
    """Where the selection can be grabbed, most specific first."""
    ready = plot.session.settled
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


class Select(Box):
    title, icon = "Select and move", "cursor-default"
    help = "Click a note, or drag it to move it. Drag from a dark place for a box. Handles stretch and set the gain"

    def __init__(self, plot: Plot, document: Document, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        super().__init__(plot, document, point, modifiers)
        self._grip = None if self.operation else self._grip_at(plot, point)
        self._gesture: edits.Gesture | None = None
        self._caption, self._before = "", self.session.settled or document.selected
        self._decided = self._grip is not None or self.operation is not None

    @staticmethod
    def _grip_at(plot: Plot, point: Point) -> str | None:
        grip = next((name for name, grip in handles(plot).items() if grip.contains(point.pixel)), None)
        on_another_thing = grip == "move" and plot.stands_out(point.pixel) and not plot.highlighted(point.pixel)
        return None if on_another_thing else grip

    @classmethod
    def cursor_at(cls, plot: Plot, point: Point) -> Cursor:
        cursors = {"move": Cursor.SizeAllCursor, "gain": Cursor.SizeVerCursor}
        cursors |= dict.fromkeys(("stretch", "stretch left"), Cursor.SizeHorCursor)
        elsewhere = Cursor.OpenHandCursor if plot.stands_out(point.pixel) else Cursor.ArrowCursor
        return cursors.get(cls._grip_at(plot, point) or "", elsewhere)

    def click(self, point: Point) -> None:
        if not self._click_overlay(point):
            self._pick_thing(point)

    def _click_overlay(self, point: Point) -> bool:
        return any(overlay.click(self.plot, point, self.operation) for overlay in reversed(self.plot.overlays))

    def _pick_thing(self, point: Point) -> None:
        unit = self.session.options.unit

        def thing(score: Score) -> regions.Region | None:
            row = self.atom_under(score, point)
            return None if row is None else picking.whole(score.book, score.analysis.events, row, unit)

        self.pick(point, thing)

    def _take_hold(self, point: Point) -> bool:
        """Select the thing on which a drag began, if it began on one."""
        if self._click_overlay(point):
            return True
        if on_a_thing := self.plot.stands_out(point.pixel):
            self._pick_thing(point)
        return on_a_thing

    def _change(self, document: Document, name: str, **amounts: Any) -> None:
        if document.selected.selection:
            self._gesture = self._gesture or edits.Gesture(document, name)
            self._gesture.set(**amounts)

    def drag(self, point: Point) -> None:
        if not self._decided:
            self._decided, self._grip = True, "move" if self._take_hold(self.path[0]) else None
        if self._grip is None:
            return
        first = self.path[0]
        away = point.pixel - first.pixel
        seconds = away.x() * first.seconds_per_pixel
        if self._grip == "stretch left":
            self._stretch_left(seconds)
            return
        if self._grip == "gain":
            db = round(float(np.clip(-away.y() * _DB_PER_PIXEL, -96, 48)), 1)
            self.session.edit(self._change, "gain", db=db)
            self._caption = f"{db:+.1f} dB"
        elif self._grip == "stretch":
            length = max(first.time - max(self._before.now.span[0], 0), first.seconds_per_pixel)
            factor = round(float(np.clip(1 + seconds / length, 0.1, 100)), 3)
            self.session.edit(self._change, "stretch", factor=factor)
            self._caption = f"× {factor:.2f}"
        else:
            # A drag that is nearly straight up or across changes only pitch or only time.
            semitones = 12 * math.log2(max(point.hz, 1) / max(first.hz, 1)) * (abs(away.y()) > 0.15 * abs(away.x()))
            semitones = round(min(max(semitones, -48), 48), 0 if self.session.options.snap else 2)
            seconds = round(seconds, 4) * (abs(away.x()) > max(0.15 * abs(away.y()), DRAG_PIXELS))
            self.session.edit(self._change, "move", seconds=seconds, semitones=semitones)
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
