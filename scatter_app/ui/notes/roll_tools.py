"""The mouse on the piano roll."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainter

from scatter_app.atoms.keys import hz_of, midi_of, name_of, spelt
from scatter_app.document import edits, note_corrections
from scatter_app.document.document import Document
from scatter_app.runtime.errors import ScatterError
from scatter_app.ui.notes import commands
from scatter_app.ui.notes.piano_roll import PianoRoll
from scatter_app.ui.notes.watch import Blob
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.picture.tool import DRAG_PIXELS, Tool

_END_PIXELS = 6


def grip_at(roll: PianoRoll, plot: Plot, point: Point) -> tuple[Blob | None, str]:
    """The note at a point, and whether that is on its start, its end or its body."""
    if (blob := roll.blob_at(plot, point.pixel)) is None:
        return None, ""
    frame, x = roll.frame(plot, blob), point.pixel.x()
    reach = min(_END_PIXELS, frame.width() / 4)
    return blob, "start" if x < frame.left() + reach else "end" if x > frame.right() - reach else "body"


class RollTool(Tool):
    """What editing and correcting share: a press on a note takes hold of it."""

    def __init__(
        self, roll: PianoRoll, plot: Plot, document: Document, point: Point, modifiers: Qt.KeyboardModifier
    ) -> None:
        super().__init__(plot, document, point, modifiers)
        self.roll, self.modifiers, self.caption = roll, modifiers, ""
        self.blob, self.grip = grip_at(roll, plot, point)
        self._held = False

    def take_hold(self) -> None:
        """A drag on a selected note takes all that are selected."""
        if not self._held and self.blob and self.blob.note.mark.number not in self.roll.watch.selected:
            commands.select(self.session, [self.blob.note.mark], self.operation and "add")
        self._held = True

    def click(self, point: Point) -> None:
        if self.blob is None:
            super().click(point)
        else:
            commands.select(self.session, [self.blob.note.mark], self.operation)

    def seconds_to(self, point: Point) -> float:
        """A drag that is nearly straight up or down leaves the time alone."""
        away = point.pixel - self.path[0].pixel
        across = self.grip != "body" or abs(away.x()) > max(0.3 * abs(away.y()), 2 * DRAG_PIXELS)
        return round(point.time - self.path[0].time, 4) * across

    def semitones_to(self, point: Point) -> float:
        return float(np.clip(midi_of(max(point.hz, 1)) - midi_of(self.path[0].hz), -48, 48))

    def paint(self, painter: QPainter) -> None:
        painter.drawText(self.path[-1].pixel + QPointF(14, -12), self.caption)


class EditNotes(RollTool):
    """Moves and stretches notes, and sounds them meanwhile. From an empty place it selects those in a box."""

    _gesture: edits.Gesture | None = None
    _heard_from: tuple[float, bool] | None = None

    def drag(self, point: Point) -> None:
        if self.blob is None:
            return
        self.take_hold()
        now, seconds = self.blob.note.now, self.seconds_to(point)
        if self.grip == "body":
            semitones = self._snapped(self.semitones_to(point), now.midi)
            seconds = max(seconds, -now.start)
            self.session.edit(self._move, seconds, semitones)
            self.caption = f"{spelt(name_of(now.midi + round(semitones)))}  {semitones:+g} st  {seconds * 1000:+.0f} ms"
        else:
            self.session.edit(self._stretch, seconds)
            self.caption = f"{seconds * 1000:+.0f} ms"
        self.session.edit(self._sound)

    def _snapped(self, semitones: float, midi: int) -> float:
        """To the keys of the scale. With Ctrl, freely."""
        if Qt.KeyboardModifier.ControlModifier in self.modifiers:
            return round(semitones, 2)
        steps = (step for step in range(-48, 49) if not step or self.roll.in_scale(midi + step))
        return min(steps, key=lambda step: abs(step - semitones))

    def _move(self, document: Document, seconds: float, semitones: float) -> None:
        self._gesture = self._gesture or edits.Gesture(document, "move")
        self._gesture.set(seconds=seconds, semitones=semitones)

    def _stretch(self, document: Document, seconds: float) -> None:
        self._gesture = gesture = self._gesture or edits.Gesture(document, "stretch")
        start, end = gesture.span
        longer = seconds if self.grip == "end" else min(-seconds, start)
        factor = round(float(np.clip(1 + longer / (end - start), 0.1, 100)), 3)
        gesture.set(factor=factor) if self.grip == "end" else gesture.set_from_end(factor)

    def _sound(self, document: Document) -> None:
        """Hold the note's sound, unless the music is playing. With no device the drag is silent."""
        playback, player = self.plot.playback, self.plot.playback.player
        if self.blob is None or (self._heard_from is None and player.playing):
            return
        start, end = document.score.movers().follow(self.blob.note.mark)[0]
        player.hold = time = float(start + min(0.4 * (end - start), 0.2))
        if self._heard_from is None:
            self._heard_from = player.position, playback.only_selection
            playback.set("only_selection", True)
            player.seek(time)
            player.hold = time
            with suppress(ScatterError):
                player.play()

    def _fall_silent(self, document: Document) -> None:
        if self._heard_from is not None:
            playback = self.plot.playback
            playback.player.stop()
            playback.player.hold = None
            playback.player.seek(self._heard_from[0])
            playback.set("only_selection", self._heard_from[1])

    def _box(self) -> QRectF:
        return QRectF(self.path[0].pixel, self.path[-1].pixel).normalized()

    def finish(self) -> None:
        if self.blob is not None:
            self.session.edit(self._fall_silent)
            return
        box, blobs = self._box().adjusted(0, 0, 1, 1), self.roll.watch.blobs
        marks = [blob.note.mark for blob in blobs if self.roll.frame(self.plot, blob).intersects(box)]
        commands.select(self.session, marks, self.operation)

    def paint(self, painter: QPainter) -> None:
        painter.drawRect(self._box()) if self.blob is None else super().paint(painter)


class CorrectNotes(RollTool):
    """Draws a note that was missed, and gives a note another key, start or end. A double click splits one."""

    def _outcome(self) -> tuple[float, float, int]:
        """The start, end and key that the note is being given."""
        first, last = self.path[0], self.path[-1]
        if self.blob is None:
            return min(first.time, last.time), max(first.time, last.time), round(float(midi_of(first.hz)))
        now, seconds = self.blob.note.now, self.seconds_to(last)
        keys = round(self.semitones_to(last)) * (self.grip == "body")
        return now.start + seconds * (self.grip == "start"), now.end + seconds * (self.grip == "end"), now.midi + keys

    def drag(self, point: Point) -> None:
        self.take_hold()
        self.caption = spelt(name_of(self._outcome()[2]))

    def _correct(self, correction: Callable[..., note_corrections.Correction], *arguments: Any, **named: Any) -> None:
        commands.correct(self.session, lambda project, selection: correction(project, selection, *arguments, **named))

    def finish(self) -> None:
        start, end, midi = self._outcome()
        if self.blob is None:
            commands.add(self.session, start, end, midi)
            return
        now, source = self.blob.note.now, self.blob.note.source
        scale = (source.end - source.start) / (now.end - now.start)
        if (start, end, midi) != (now.start, now.end, now.midi):
            self._correct(
                note_corrections.reshaped, midi - now.midi, (start - now.start) * scale, (end - now.end) * scale
            )

    def click(self, point: Point) -> None:
        super().click(point)
        if self.repeated and self.blob is not None:
            commands.split(self.session, point.time)

    def paint(self, painter: QPainter) -> None:
        if self.dragged:
            start, end, midi = self._outcome()
            painter.drawRect(QRectF(self.plot.pixel(start, hz_of(midi + 0.5)), self.plot.pixel(end, hz_of(midi - 0.5))))
            super().paint(painter)
