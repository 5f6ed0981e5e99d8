"""Every edit so far. A click goes back, or forward again, to one."""

from functools import partial
from html import escape

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor, QShowEvent
from PySide6.QtWidgets import QListWidget

from scatter_app.ui.commands import history
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import described


class HistoryPanel(QListWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        described(self, "History", "Click an edit to go back or forward to it.")
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.currentRowChanged.connect(partial(history.go_to, session))
        session.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if (document := self._session.document) is None or not self.isVisible():
            return
        with QSignalBlocker(self):
            while self.count() > len(document.history):
                self.takeItem(self.count() - 1)
            self.addItems([""] * (len(document.history) - self.count()))
            for index, entry in enumerate(document.history):
                self.item(index).setText(entry.label)
                self.item(index).setToolTip(f"<qt>{escape(entry.label)}</qt>")
                self.item(index).setForeground(QColor(theme.INK if index <= document.index else theme.DIM))
            self.setCurrentRow(document.index)
