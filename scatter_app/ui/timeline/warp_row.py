"""The attacks and warp markers under the waveform."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPolygonF

from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.document.timeline import hits, warping
from scatter_app.structure.attacks import attacks_of
from scatter_app.ui.playback import Playback
from scatter_app.ui.timeline.grips import Grip, Strip
from scatter_app.ui.widgets import theme

_REACH, _LEAST_PIXELS = 5, 5
"""Attacks are shown once they have this many pixels each."""
_HELP = "Drag it, and the sound between its neighbours follows. With Shift, all as far as the next warp markers does."


class WarpRow:
    def __init__(self, playback: Playback) -> None:
        self._session, self._player = playback.session, playback.player

    def _in_view(self, strip: Strip, sources: np.ndarray) -> list[tuple[float, float]]:
        movers = strip.score.movers()
        times = movers.from_source(sources)
        shown = movers.survives(sources) & (times >= strip.view.start) & (times <= strip.view.end)
        return list(zip(sources[shown].tolist(), times[shown].tolist(), strict=True))

    def _markers(self, strip: Strip) -> list[tuple[float, float]]:
        return self._in_view(strip, np.array(list(warping.markers_of(strip.score))))

    def _attacks(self, strip: Strip) -> list[tuple[float, float]]:
        attacks = self._in_view(strip, attacks_of(strip.score.analysis).times) if strip.score.knows_beat else []
        return attacks if len(attacks) * _LEAST_PIXELS <= strip.box.width() else []

    def paint(self, painter: QPainter, strip: Strip) -> None:
        top, bottom = strip.box.top() + 2, strip.box.bottom() - 1
        for _, time in self._attacks(strip):
            painter.fillRect(QRectF(strip.x(time) - 0.5, top, 1.5, bottom - top), QColor(theme.MUTED))
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(theme.EDITED))
        for x in (strip.x(time) for _, time in self._markers(strip)):
            painter.drawPolygon(
                QPolygonF([QPointF(x, top - 2), QPointF(x + _REACH, bottom), QPointF(x - _REACH, bottom)])
            )

    def grips(self, strip: Strip) -> list[Grip]:
        markers = [self._grip(strip, *each, "Remove the warp marker", warping.unpin) for each in self._markers(strip)]
        return markers + [self._grip(strip, *each, "Add a warp marker", warping.pin) for each in self._attacks(strip)]

    def _grip(self, strip: Strip, source: float, time: float, action: str, change: Callable[..., None]) -> Grip:
        toggle, select = partial(self._session.edit, change, source), partial(self._select_hit, source, time)
        help = f"{_HELP}\nClick to select its hit alone. Double-click to {action.lower()}."
        return Grip(
            strip.around(time, _REACH), help, time, partial(_drag, source), select, toggle, {action: toggle}, "attacks"
        )

    def _select_hit(self, source: float, time: float) -> None:
        self._player.seek(time)
        self._session.in_turn(
            lambda selected, _: hits.hit_at(selected.score.analysis, source),
            lambda document, hit: edits.combine(document, None, hit),
        )


def _drag(source: float, document: Document, shift: bool) -> Callable[[float], None]:
    return warping.WarpDrag(document, source, as_far_as_markers=shift).to
