"""What the rows of the waveform are drawn on, and what the mouse can take hold of there."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QPainter

from scatter_app.document.document import Document
from scatter_app.rendering.score import Score
from scatter_app.ui.session import View

Action = Callable[[], object]


@dataclass(frozen=True)
class Strip:
    """A rectangle of pixels that shows the time in view."""

    score: Score
    view: View
    box: QRectF

    @property
    def seconds_per_pixel(self) -> float:
        return (self.view.end - self.view.start) / max(self.box.width(), 1)

    def x(self, time: float) -> float:
        return min(max(self.box.left() + (time - self.view.start) / self.seconds_per_pixel, -1e6), 1e6)

    def time(self, x: float) -> float:
        return self.view.start + (x - self.box.left()) * self.seconds_per_pixel

    def around(self, time: float, reach: float) -> QRectF:
        return QRectF(self.x(time) - reach, self.box.top(), 2 * reach, self.box.height())


@dataclass(frozen=True)
class Grip:
    box: QRectF
    help: str
    time: float = 0.0
    """What a drag moves."""
    drag: Callable[[Document, bool], Callable[[float], object]] | None = None
    """Is told whether Shift is held, and gives the function that takes the thing to a time."""
    click: Action | None = None
    double_click: Action | None = None
    menu: Mapping[str, Action] = field(default_factory=dict)
    kind: str = ""
    """It does not snap to others of its kind."""
    cursor: Qt.CursorShape = Qt.CursorShape.SizeHorCursor


class Row(Protocol):
    def paint(self, painter: QPainter, strip: Strip) -> None: ...

    def grips(self, strip: Strip) -> list[Grip]:
        """The first that is under the mouse is taken."""
