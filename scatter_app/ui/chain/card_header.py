"""The top line of a card, by which it is folded, renamed and dragged."""

from __future__ import annotations

from PySide6.QtCore import QPoint, Qt, Signal
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtWidgets import QApplication, QCheckBox, QLineEdit, QWidget

from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import ElidedLabel, described, icon_button, row


class CardHeader(QWidget):
    folded = Signal(bool)
    renamed = Signal(str)
    dragged = Signal(QPoint)
    """Where the mouse is on the screen."""
    dropped = Signal(QPoint)

    def __init__(self, help: str, *buttons: QWidget) -> None:
        super().__init__()
        self._pressed: QPoint | None = None
        self._dragging = self._is_folded = False
        self._icons = (theme.icon("chevron-down"), theme.icon("chevron-right"))
        self.fold = icon_button("chevron-down", "Fold or unfold", lambda: self.folded.emit(not self._is_folded))
        self.enabled = described(QCheckBox(), "Enabled", "Untick to bypass this.")
        self.enabled.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.title = described(ElidedLabel("title"), "Title", help)
        self.name = described(QLineEdit(maxLength=80), "Name", "Leave it empty for the usual name.")
        self.name.hide()
        self.name.editingFinished.connect(self._named)
        layout = row(self.fold, self.enabled, self.title, self.name, *buttons, spacing=1)
        layout.setStretchFactor(self.title, 1)
        self.setLayout(layout)

    def show_state(self, title: str, *, enabled: bool, folded: bool) -> None:
        self._is_folded = folded
        self.title.setText(title)
        self.title.setEnabled(enabled)
        self.enabled.setChecked(enabled)
        self.fold.setIcon(self._icons[folded])

    def rename(self) -> None:
        self.name.setText(self.title.text())
        self.name.selectAll()
        self.title.hide()
        self.name.show()
        self.name.setFocus()

    def _named(self) -> None:
        if self.title.isHidden():
            self.title.show()
            self.name.clearFocus()
            self.name.hide()
            if (name := self.name.text().strip()) != self.title.text():
                self.renamed.emit(name)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_F2:
            self.rename()
        else:
            event.ignore()

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        self.rename()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            self._pressed = event.globalPosition().toPoint()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        at = event.globalPosition().toPoint()
        if self._pressed is not None:
            self._dragging |= (at - self._pressed).manhattanLength() >= QApplication.startDragDistance()
        if self._dragging:
            self.dragged.emit(at)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        dragging, self._dragging, self._pressed = self._dragging, False, None
        if dragging:
            self.dropped.emit(event.globalPosition().toPoint())
