"""The piano roll: keys, the rows of a scale, and each note as a blob with its loudness and its pitch line."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QPainter, QPen, QPixmap, QPolygonF

from scatter_app.atoms.keys import hz_of, midi_of, name_of, spelt
from scatter_app.transforms.snap import ROOTS, SCALES
from scatter_app.ui.notes.watch import Blob, NoteWatch
from scatter_app.ui.picture.plot import Plot
from scatter_app.ui.widgets import theme

_WHITE_KEYS = SCALES["major"]
_NOTE, _ROW_IN_SCALE = "#e08a4c", "#171b26"
_KEY_WIDTH, _LEAST_NAMED_ROW, _LEAST_GRIP = 46, 11, 5
_THICKEST, _THINNEST = 0.8, 0.1
"""Half of a blob's height, in semitones."""
_DETAILED_PIXELS, _AXIS_OVERHANG = 8, 6


class PianoRoll:
    """It draws on a plot whose frequency axis is logarithmic."""

    def __init__(self, watch: NoteWatch) -> None:
        self.watch = watch
        self.root, self.scale = "c", "chromatic"
        self.correcting = False
        """Whether a drag changes what a note is taken to be, and not the sound."""
        self.pointed: Blob | None = None
        self._drawn: tuple[object, QPixmap] | None = None

    def in_scale(self, midi: int) -> bool:
        return (midi - ROOTS.index(self.root)) % 12 in SCALES[self.scale]

    def frame(self, plot: Plot, blob: Blob) -> QRectF:
        """The note's length, and a semitone around its centre, in pixels."""
        now = blob.note.now
        frame = QRectF(
            plot.pixel(now.start, now.frequency * 2 ** (1 / 24)), plot.pixel(now.end, now.frequency / 2 ** (1 / 24))
        )
        grow = max(_LEAST_GRIP - frame.height() / 2, 0)
        return frame.adjusted(0, -grow, 0, grow)

    def blob_at(self, plot: Plot, pixel: QPointF) -> Blob | None:
        """Where two lie over each other, one that is selected comes first."""
        point, selected = plot.point(pixel), self.watch.selected
        slack = 2 * point.seconds_per_pixel
        near = (
            blob for blob in self.watch.blobs if blob.note.now.start - slack <= point.time <= blob.note.now.end + slack
        )
        hits = [
            (blob, frame) for blob in near if (frame := self.frame(plot, blob)).adjusted(-2, -2, 2, 2).contains(pixel)
        ]

        def order(hit: tuple[Blob, QRectF]) -> tuple[bool, int, bool]:
            away = abs(hit[1].center().y() - pixel.y())
            return not hit[1].contains(pixel), round(away / 4), hit[0].note.mark.number not in selected

        return min(hits, key=order)[0] if hits else None

    def paint(self, painter: QPainter, plot: Plot) -> None:
        """The playhead repaints all the time, so the roll is kept as a picture."""
        watch, ratio = self.watch, plot.devicePixelRatioF()
        key = (plot.session.view, plot.area, ratio, watch.blobs, watch.selected, self.root, self.scale, self.correcting)
        if self._drawn is None or self._drawn[0] != key:
            pixmap = QPixmap(plot.viewport().size() * ratio)
            pixmap.setDevicePixelRatio(ratio)
            pixmap.fill(Qt.GlobalColor.transparent)
            with QPainter(pixmap) as own:
                self._draw(own, plot)
            self._drawn = key, pixmap
        painter.setClipping(False)
        painter.drawPixmap(0, 0, self._drawn[1])
        painter.setClipRect(plot.area)
        if self.pointed in watch.blobs:
            painter.setPen(theme.faint("#ffffff", 170))
            painter.drawRoundedRect(self.frame(plot, self.pointed), 3, 3)

    def _draw(self, painter: QPainter, plot: Plot) -> None:
        area, view = plot.area, plot.session.view
        font = QFont()
        font.setPixelSize(10)
        painter.setFont(font)
        painter.fillRect(QRectF(0, 0, area.left() - 1, area.bottom() + _AXIS_OVERHANG), QColor(theme.PANEL))
        painter.setClipRect(QRectF(0, area.top(), area.right(), area.height()))
        painter.fillRect(area, QColor(theme.PICTURE))
        for midi in range(math.floor(midi_of(view.low)), math.ceil(midi_of(view.high)) + 1):
            top, bottom = (plot.pixel(view.start, hz_of(midi + side)).y() for side in (0.5, -0.5))
            self._draw_row(painter, midi, QRectF(area.left(), top, area.width(), bottom - top))
        painter.setClipRect(area)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        seen = [blob for blob in self.watch.blobs if blob.note.now.end > view.start and blob.note.now.start < view.end]
        loudest, selected = max((blob.note.source.level for blob in self.watch.blobs), default=0), self.watch.selected
        for blob in sorted(seen, key=lambda blob: blob.note.mark.number in selected):
            self._draw_blob(painter, plot, blob, 10 ** (loudest / 20), blob.note.mark.number in selected)
        if self.correcting:
            painter.setPen(QColor(theme.WARM))
            painter.drawText(area.adjusted(10, 8, 0, 0), "Correcting the notes: the sound stays as it is")

    def _draw_row(self, painter: QPainter, midi: int, row: QRectF) -> None:
        white = midi % 12 in _WHITE_KEYS
        if white if self.scale == "chromatic" else self.in_scale(midi):
            painter.fillRect(row.adjusted(0, 0.5, 0, -0.5), QColor(_ROW_IN_SCALE))
        if midi % 12 == ROOTS.index(self.root):
            painter.setPen(QColor(theme.RULE))
            painter.drawLine(QLineF(row.bottomLeft(), row.bottomRight()))
        key = QRectF(row.left() - _KEY_WIDTH, row.top(), _KEY_WIDTH - 1, row.height())
        painter.fillRect(key, QColor("#aab0bf"))
        if not white:
            painter.fillRect(key.adjusted(0, 0, -0.4 * _KEY_WIDTH, 0), QColor(theme.PICTURE))
        painter.setPen(QColor(theme.DIM))
        if not white or midi % 12 in (0, 5):
            y = key.bottom() if white else key.center().y()
            painter.drawLine(QLineF(key.left() + (0 if white else 0.6 * _KEY_WIDTH), y, key.right(), y))
        place = QRectF(0, key.center().y() - 6, key.left() - 4, 12)
        named = midi % 12 == 0 or (white and row.height() >= _LEAST_NAMED_ROW)
        if named and painter.clipBoundingRect().contains(place):
            painter.setPen(QColor(theme.INK if midi % 12 == 0 else theme.DIM))
            painter.drawText(place, Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter, spelt(name_of(midi)))

    def _draw_blob(self, painter: QPainter, plot: Plot, blob: Blob, loudest: float, selected: bool) -> None:
        note, frame = blob.note, self.frame(plot, blob)
        colour = theme.ACCENT if selected else theme.DIM if note.muted else _NOTE
        if note.now != note.source and not (selected or note.muted):
            colour = theme.EDITED
        semitone = plot.area.height() / float(
            np.diff(midi_of(np.array([plot.session.view.low, plot.session.view.high])))[0]
        )
        half = semitone * np.clip(_THICKEST * np.sqrt(blob.amplitude / loudest), _THINNEST, 1.5 * _THICKEST)
        centre = frame.center().y()
        if frame.width() < _DETAILED_PIXELS:
            painter.fillRect(
                QRectF(frame.left(), centre - half.max(), max(frame.width(), 1), 2 * half.max()),
                theme.faint(colour, 200),
            )
            return
        step = max(int(2 * len(blob.times) / frame.width()), 1)
        across = np.interp(blob.times, (note.now.start, note.now.end), (frame.left(), frame.right()))[::step]
        half = half[::step]
        painter.setPen(QPen(QColor(colour), 1))
        painter.setBrush(theme.faint(colour, 0 if note.muted else 70 if self.correcting else 150))
        outline_x = np.r_[frame.left(), across, frame.right(), across[::-1]]
        painter.drawPolygon(_polygon(outline_x, centre + np.r_[0, -half, 0, half[::-1]]))
        if self.correcting:
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawRect(frame)
        if not note.muted:
            painter.setPen(QPen(theme.faint("#ffffff", 215), 1.1))
            painter.drawPolyline(
                _polygon(across, centre - semitone * (blob.pitch[::step] - midi_of(note.now.frequency)))
            )


def _polygon(across: Sequence[float] | np.ndarray, down: np.ndarray) -> QPolygonF:
    return QPolygonF([QPointF(x, y) for x, y in zip(np.asarray(across).tolist(), down.tolist(), strict=True)])
