"""The card that a new user is shown, and the pointer on the demo that goes with it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen
from PySide6.QtWidgets import QFrame, QPushButton, QVBoxLayout

from scatter_app.document.demo import FIRST_TO_TRY
from scatter_app.document.document import Document
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import button, icon_button, label, row, styled

_INVITATION = "Drag this bell up or down"


class Thing(NamedTuple):
    text: str
    help: str
    show: Callable[[], object]
    """What a click on it does."""
    is_done: Callable[[Document], object]


class ThingsToTry(QFrame):
    """Each is ticked for good once the user has done it, in whatever way. The card comes until closed or done."""

    def __init__(self, session: Session, things: Sequence[Thing], tutorial: Callable[[], object]) -> None:
        super().__init__()
        self.setObjectName("card")
        self.hide()
        self._session, self._left = session, list(things)
        self.buttons: dict[str, QPushButton] = {}
        self.dismiss = icon_button("close", "Close this. The Help menu brings it back.", self._close)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 6, 6, 8)
        layout.setSpacing(1)
        layout.addLayout(row(label("Things to try", "title"), None, self.dismiss))
        for thing in things:
            self.buttons[thing.text] = styled(button(f" {thing.text}", thing.help, thing.show), "thing")
            self.buttons[thing.text].setIcon(theme.icon("circle-outline", theme.DIM))
            layout.addWidget(self.buttons[thing.text])
        layout.addSpacing(5)
        layout.addWidget(button("Read the tutorial", "Five minutes, and the best jobs (F1).", tutorial))
        session.ticked.connect(self._tick)

    def offer(self) -> None:
        for thing in [thing for thing in self._left if self._session.stored.value(_key_of(thing), False, bool)]:
            self._tick_off(thing)
        self.setVisible(not self._session.stored.value("tried", False, bool))

    def _close(self) -> None:
        self._session.stored.setValue("tried", True)
        self.hide()
        self._session.pointing_changed.emit()

    def _tick(self) -> None:
        if (document := self._session.document) is not None and self.isVisible():
            for thing in [thing for thing in self._left if thing.is_done(document)]:
                self._tick_off(thing)

    def _tick_off(self, thing: Thing) -> None:
        self._left.remove(thing)
        self.buttons[thing.text].setIcon(theme.icon("check-circle", theme.EDITED))
        self._session.stored.setValue(_key_of(thing), True)
        if not self._left:
            self._session.stored.setValue("tried", True)


def _key_of(thing: Thing) -> str:
    return f"ticked/{thing.text}"


class Invitation:
    """Points at a note of the demo, while the card is shown and nothing has been changed."""

    def __init__(self, card: ThingsToTry) -> None:
        self._card = card

    def paint(self, painter: QPainter, plot: Plot) -> None:
        document, spot = plot.session.document, plot.pixel(*FIRST_TO_TRY)
        demo = document is not None and not (document.path or document.source_path or document.index)
        if demo and self._card.isVisible() and plot.area.contains(spot):
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setFont(self._card.font())
            tag = QRectF(
                spot.x() - 24, spot.y() + 52, QFontMetricsF(painter.font()).horizontalAdvance(_INVITATION) + 18, 24
            )
            painter.setPen(QPen(QColor(theme.ACCENT), 2))
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.drawEllipse(spot, 7, 7)
            painter.drawLine(spot + QPointF(0, 7), QPointF(spot.x(), tag.top()))
            painter.setBrush(QColor(theme.ACCENT))
            painter.drawRoundedRect(tag, 4, 4)
            painter.setPen(QColor(theme.PICTURE))
            painter.drawText(tag, Qt.AlignmentFlag.AlignCenter, _INVITATION)

    def click(self, plot: Plot, point: Point, operation: str | None) -> bool:
        return False
