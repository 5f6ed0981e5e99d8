"""The tool that picks things, moves them, stretches them and sets their gain."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from scatter_app.atoms import regions
from scatter_app.document import edits, notes, picking
from scatter_app.document.document import Document
from scatter_app.notes.transcript import Transcript
from scatter_app.rendering.score import Score
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.picture.snapping import snapped
from scatter_app.ui.picture.tool import DRAG_PIXELS, Box, Cursor, slack
from scatter_app.ui.session import Session

_DB_PER_PIXEL = 0.2
_LEAST_FRAME_PIXELS = 26
"""Leaves room between the handles to take hold of a small thing."""


def _extent(session: Session) -> tuple[float, float, float, float] | None:
    """The selection's start, end, low and high: as they were drawn, or else around the atoms of the thing."""
    if session.document is None or session.queue.blocked or not (selected := session.document.selected).selection:
        return None
    if selected.drawn:
        return (*selected.span, *selected.band)
    ready = session.ready
    if ready is None or ready.selection != selected.selection or ready.bounds is None:
        return None
    return (*selected.span, *ready.bounds[2:])


def handles(plot: Plot) -> dict[str, QRectF]:
    """Where the selection can be grabbed, most specific first."""
    if (extent := _extent(plot.session)) is None:
        return {}
    start, end, low, high = extent
    frame = QRectF(plot.pixel(start, high), plot.pixel(end, low))
    across, up = (max(_LEAST_FRAME_PIXELS - side, 0) / 2 for side in (frame.width(), frame.height()))
    frame.adjust(-across, -up, across, up)
    frame = frame.intersected(plot.area.adjusted(4, 4, -4, -1))
    size = QRectF(-7, -7, 14, 14)
    grips = {
        "stretch": size.translated(frame.right(), frame.center().y()),
        "stretch left": size.translated(frame.left(), frame.center().y()),
        "gain": size.translated(frame.center().x(), frame.top()),
    }
    return {} if frame.isEmpty() else grips | {"move": frame}


def thing_under(score: Score, transcript: Transcript, point: Point, log: bool, unit: str) -> regions.Region | None:
    """What a click takes. It needs a worker."""
    seconds, hertz = slack(point, log)
    if (atom := picking.atom_under(score, point.time, point.hz, seconds, hertz)) is None:
        return None
    if unit == "note":
        return notes.thing_at(score, transcript, atom, point.time, point.hz, hertz)
    return picking.thing_of(score, atom, unit)


class Select(Box):
    title, icon = "Select and move", "cursor-default"
    help = "Click a note, or drag it to move it. Drag from a dark place for a box. Handles stretch and set the gain"

    def __init__(self, plot: Plot, document: Document, point: Point, modifiers: Qt.KeyboardModifier) -> None:
        super().__init__(plot, document, point, modifiers)
        self._grip = None if self.operation else self._grip_at(plot, point)
        self._gesture: edits.Gesture | None = None
        self._caption, self._span = "", document.selected.span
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
        label = "Finding the notes there" if unit == "note" and self.document.project.notes.missing() else ""
        self.pick(
            point, lambda score: thing_under(score, self.document.project.notes, point, self.view.log, unit), label
        )

    def select_for_menu(self) -> None:
        """A right click is about the selection if it lies on that, and otherwise about the thing under it."""
        if self._grip is None:
            self._take_hold(self.path[0])

    def _take_hold(self, point: Point) -> bool:
        """Select the thing on which a drag began, if it began on one."""
        if self._click_overlay(point):
            return True
        if on_a_thing := self.plot.stands_out(point.pixel):
            self._pick_thing(point)
        return on_a_thing

    def _change(self, document: Document, **amounts: Any) -> None:
        if document.selected.selection and self._grip is not None:
            self._gesture = self._gesture or edits.Gesture(document, self._grip.removesuffix(" left"))
            self._gesture.set_from_end(**amounts) if self._grip == "stretch left" else self._gesture.set(**amounts)

    def drag(self, point: Point) -> None:
        if not self._decided:
            self._decided, self._grip = True, "move" if self._take_hold(self.path[0]) else None
        if self._grip is None:
            return
        first = self.path[0]
        away = point.pixel - first.pixel
        seconds = away.x() * first.seconds_per_pixel
        if self._gesture is not None:
            edge = self._gesture.span[self._grip == "stretch"]
            seconds = snapped(self.session, edge + seconds, first.seconds_per_pixel) - edge
        if self._grip == "gain":
            db = round(float(np.clip(-away.y() * _DB_PER_PIXEL, -96, 48)), 1)
            self.session.edit(self._change, db=db)
            self._caption = f"{db:+.1f} dB"
        elif self._grip in ("stretch", "stretch left"):
            factor = self._factor(seconds)
            self.session.edit(self._change, factor=factor)
            self._caption = f"× {factor:.2f}"
        else:
            # A drag that is nearly straight up or across changes only pitch or only time.
            semitones = 12 * math.log2(max(point.hz, 1) / max(first.hz, 1)) * (abs(away.y()) > 0.15 * abs(away.x()))
            semitones = round(min(max(semitones, -48), 48), 0 if self.session.options.snap else 2)
            seconds = round(seconds, 4) * (abs(away.x()) > max(0.15 * abs(away.y()), DRAG_PIXELS))
            self.session.edit(self._change, seconds=seconds, semitones=semitones)
            self._caption = f"{semitones:+.2f} st  {seconds * 1000:+.0f} ms"

    def _factor(self, seconds: float) -> float:
        """The stretch that takes the handle this far, while the selection's other end stays."""
        (start, end), first, left = self._span, self.path[0], self._grip == "stretch left"
        length = max(end - first.time if left else first.time - start, first.seconds_per_pixel)
        most = min(max(end / length, 1), 100) if left else 100
        return round(float(np.clip(1 + (-seconds if left else seconds) / length, 0.1, most)), 4)

    def finish(self) -> None:
        if self._grip is None:
            super().finish()

    def paint(self, painter: QPainter) -> None:
        if self._grip is None:
            super().paint(painter)
        else:
            painter.drawText(self.path[-1].pixel + QPointF(14, -10), self._caption)
