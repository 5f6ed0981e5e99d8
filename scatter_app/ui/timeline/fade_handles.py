"""The fades at the ends of the sound, drawn over the waveform with a handle each."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QColor, QPainter, QPen, QPolygonF

from scatter_app.document.document import Document
from scatter_app.document.timeline import arranging
from scatter_app.transform_kit.fading import CURVES
from scatter_app.ui.session import Session
from scatter_app.ui.timeline.grips import Grip, Strip
from scatter_app.ui.widgets import theme

_SIZE = 8
_PARTS = np.linspace(0, 1, 33)


def paint_fade(painter: QPainter, strip: Strip, silent: float, full: float, curve: str) -> None:
    """Its curve, under a shade."""
    xs = np.interp(_PARTS, (0, 1), (strip.x(silent), strip.x(full))).tolist()
    ys = (strip.box.bottom() - CURVES[curve](_PARTS) * strip.box.height()).tolist()
    line = list(map(QPointF, xs, ys))
    painter.setRenderHint(QPainter.RenderHint.Antialiasing)
    painter.setPen(theme.faint(theme.PICTURE, 0))
    painter.setBrush(theme.faint(theme.PICTURE, 120))
    painter.drawPolygon(QPolygonF([*line, QPointF(xs[0], strip.box.top())]))
    painter.setPen(QPen(QColor(theme.EDITED), 1.2))
    painter.drawPolyline(QPolygonF(line))


def handle_at(strip: Strip, time: float, side: str) -> QRectF:
    """On the loud side of the fade, so that it shows when there is none."""
    return QRectF(strip.x(time) - _SIZE * (side == "fall"), strip.box.top(), _SIZE, _SIZE)


class FadeHandles:
    def __init__(self, session: Session) -> None:
        self._session = session

    def _ends(self, strip: Strip) -> dict[str, tuple[float, float]]:
        fades, seconds = arranging.end_fades(strip.score), strip.score.seconds
        return {"rise": (0.0, fades.rise), "fall": (seconds, seconds - fades.fall)}

    def paint(self, painter: QPainter, strip: Strip) -> None:
        for side, (silent, full) in self._ends(strip).items():
            if silent != full:
                paint_fade(painter, strip, silent, full, arranging.end_fades(strip.score).curve)
            painter.fillRect(handle_at(strip, full, side), QColor(theme.EDITED if silent != full else theme.MUTED))

    def grips(self, strip: Strip) -> list[Grip]:
        curves = {
            f"{name.capitalize()} curve": partial(self._session.edit, arranging.set_fade_curve, name) for name in CURVES
        }
        return [
            Grip(
                handle_at(strip, full, side).adjusted(-3, 0, 3, 4),
                f"Drag to fade {'in' if side == 'rise' else 'out'}. A right click chooses the curve.",
                full,
                partial(_drag, side),
                menu=curves if silent != full else {},
            )
            for side, (silent, full) in self._ends(strip).items()
        ]


def _drag(side: str, document: Document, shift: bool) -> Callable[[float], None]:
    gesture, end = object(), document.score.seconds
    return lambda time: arranging.set_end_fade(document, side, time if side == "rise" else end - time, gesture)
