"""The markers above the waveform."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter
from PySide6.QtWidgets import QInputDialog

from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.document.timeline import markers
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.playback import Playback
from scatter_app.ui.timeline.grips import Grip, Strip
from scatter_app.ui.widgets import theme

COLOUR = "#c9a7ff"
_WIDEST = 140


class MarkerRow:
    def __init__(self, playback: Playback) -> None:
        self._session, self._player = playback.session, playback.player

    def _flags(self, strip: Strip) -> list[tuple[int, float, QRectF]]:
        """Each ends where the next begins."""
        flags, metrics, limit = [], QFontMetricsF(theme.small_font()), strip.box.right() + _WIDEST
        for number, time in reversed(strip.score.markers):
            x, width = strip.x(time), metrics.horizontalAdvance(strip.score.chain.markers[number].name) + 8
            flags.append(
                (number, time, QRectF(x, strip.box.top(), max(min(width, _WIDEST, limit - x), 4), strip.box.height()))
            )
            limit = x - 1
        return flags

    def paint(self, painter: QPainter, strip: Strip) -> None:
        for number, _, flag in self._flags(strip):
            painter.fillRect(flag, QColor(COLOUR))
            painter.setPen(QColor(theme.PICTURE))
            painter.drawText(
                flag.adjusted(4, 0, 0, 0), Qt.AlignmentFlag.AlignVCenter, strip.score.chain.markers[number].name
            )

    def grips(self, strip: Strip) -> list[Grip]:
        grips, end = [], strip.score.seconds
        for number, time, flag in self._flags(strip):
            rename = partial(self._session.edit, self._rename, number)
            menu = {
                "Rename…": rename,
                "Select to the next marker": partial(self._session.edit, edits.select_times, time, end),
                "Remove": partial(self._session.edit, markers.remove, number),
            }
            help = "Click to go there, drag to move it, and double-click to rename it."
            seek, drag = partial(self._player.seek, time), partial(_drag, number)
            grips.append(Grip(flag.adjusted(-3, 0, 0, 0), help, time, drag, seek, rename, menu, "markers"))
            end = time
        return grips

    def _rename(self, document: Document, number: int) -> None:
        old = document.project.chain.markers[number].name
        name, accepted = QInputDialog.getText(self._session.dialog_parent, "Rename the marker", "Name", text=old)
        if accepted:
            markers.rename(document, number, name)


def _drag(number: int, document: Document, shift: bool) -> Callable[[float], None]:
    return partial(markers.move, document, number, gesture=object())


class MarkerLines:
    """The markers on the picture."""

    def paint(self, painter: QPainter, plot: Plot) -> None:
        view, area, document = plot.session.view, plot.area, plot.session.document
        for _, time in document.score.markers if document else ():
            if view.start <= time <= view.end:
                line = QRectF(plot.pixel(time, view.low).x(), area.top(), 1, area.height())
                painter.fillRect(line, theme.faint(COLOUR, 110))

    def click(self, plot: Plot, point: Point, operation: str | None) -> bool:
        return False
