"""A bar for each clip, under the waveform."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from scatter_app.document import edit_list
from scatter_app.document.document import Document
from scatter_app.document.timeline import clips
from scatter_app.document.timeline.clips import PlacedClip
from scatter_app.rendering.score import Score
from scatter_app.ui.session import Session
from scatter_app.ui.timeline.fade_handles import handle_at, paint_fade
from scatter_app.ui.timeline.grips import Grip, Strip
from scatter_app.ui.widgets import theme

_BAR_HEIGHT, _MOST_LINES, _EDGE = 24, 4, 5
_COLOUR = "#2b5d57"
_HELP = {
    "rise": "Drag to fade the clip in.",
    "fall": "Drag to fade the clip out.",
    "start": "Drag to trim the clip's start.",
    "end": "Drag to trim the clip's end.",
    "body": "Drag to move the clip. Click to select it, and to set its gain and pan.",
}


class ClipRow:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._placed: WeakKeyDictionary[Score, list[tuple[PlacedClip, int]]] = WeakKeyDictionary()

    def _lines(self, score: Score) -> list[tuple[PlacedClip, int]]:
        """Each clip with its line, which is the first that has room."""
        if score not in self._placed:
            lines: list[tuple[PlacedClip, int]] = []
            for clip in clips.placed(score):
                taken = {line for other, line in lines if other.start < clip.end and other.end > clip.start}
                lines.append((clip, min(set(range(_MOST_LINES)) - taken, default=_MOST_LINES - 1)))
            self._placed[score] = lines
        return self._placed[score]

    def height(self, score: Score) -> int:
        return _BAR_HEIGHT * max((line + 1 for _, line in self._lines(score)), default=0)

    def _bars(self, strip: Strip) -> list[tuple[PlacedClip, Strip, QRectF]]:
        bars = []
        for clip, line in self._lines(strip.score):
            box = QRectF(strip.box.left(), strip.box.top() + line * _BAR_HEIGHT + 1, strip.box.width(), _BAR_HEIGHT - 2)
            left, right = strip.x(clip.start), strip.x(clip.end)
            bars.append((clip, replace(strip, box=box), QRectF(left, box.top(), max(right - left, 2), box.height())))
        return bars

    def paint(self, painter: QPainter, strip: Strip) -> None:
        for clip, line, bar in self._bars(strip):
            painter.fillRect(bar, QColor(_COLOUR))
            for side, silent, full in _fades(clip):
                if silent != full:
                    paint_fade(painter, line, silent, full, strip.score.chain.steps[clip.index].values["curve"])
                painter.fillRect(handle_at(line, full, side), QColor(theme.EDITED))
            painter.setPen(QColor(theme.INK))
            painter.drawText(bar.intersected(strip.box), Qt.AlignmentFlag.AlignCenter, clip.name)

    def grips(self, strip: Strip) -> list[Grip]:
        grips = []
        for clip, line, bar in reversed(self._bars(strip)):
            choose = partial(self._session.edit_step, clip.index, edit_list.choose)
            menu = {"Remove the clip": partial(self._session.edit_step, clip.index, edit_list.remove)}
            parts = {side: (handle_at(line, full, side).adjusted(-2, 0, 2, 2), full) for side, _, full in _fades(clip)}
            parts |= {
                "start": (line.around(clip.start, _EDGE), clip.start),
                "end": (line.around(clip.end, _EDGE), clip.end),
            }
            for part, (box, time) in (parts | {"body": (bar, clip.start)}).items():
                cursor = Qt.CursorShape.OpenHandCursor if part == "body" else Qt.CursorShape.SizeHorCursor
                drag = partial(_drag, clip.index, part)
                grips.append(Grip(box, _HELP[part], time, drag, choose, menu=menu, cursor=cursor))
        return grips


def _fades(clip: PlacedClip) -> tuple[tuple[str, float, float], ...]:
    return ("rise", clip.start, clip.start + clip.rise), ("fall", clip.end, clip.end - clip.fall)


def _drag(index: int, part: str, document: Document, shift: bool) -> Callable[[float], None]:
    return clips.ClipDrag(document, index, part).to
