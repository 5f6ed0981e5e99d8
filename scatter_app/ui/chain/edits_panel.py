"""The list of edits made by hand, with a card for the one that is chosen."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QAbstractListModel, QEvent, QModelIndex, QPersistentModelIndex, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent
from PySide6.QtWidgets import QLineEdit, QListView, QMenu, QVBoxLayout, QWidget

from scatter_app.atoms.selection import Selection
from scatter_app.document import edit_list, holding
from scatter_app.document.document import Document
from scatter_app.document.edit_list import ListedEdit
from scatter_app.ui.chain.step_card import StepCard
from scatter_app.ui.commands import editing
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import button, described, label, row, styled

Index = QModelIndex | QPersistentModelIndex
_MOST_ROWS_SHOWN, _ROW_HEIGHT = 8, 20
_EMPTY = "Drag a note in the picture to move it, or select a part and press Del."
_SET_ON_A_CARD = ("pad", "fade", "clip")
"""These show their card as soon as they are made."""
_REMOVING_KEYS = (Qt.Key.Key_Delete, Qt.Key.Key_Backspace)


def _plain(text: str) -> str:
    """As it can be typed on any keyboard."""
    return text.casefold().replace("♯", "#").replace("−", "-").replace("×", "x")


def matching(listed: list[ListedEdit], search: str) -> list[ListedEdit]:
    """Those whose names hold every word."""
    if not (words := _plain(search).split()):
        return listed
    return [edit for edit in listed if all(word in _plain(edit.name) for word in words)]


def _act(session: Session, edit: ListedEdit, change: Callable[..., None], *arguments: Any) -> None:
    if edit in session.edits:
        session.edit_step(edit.index, change, *arguments, score=session.listed_score)


class EditModel(QAbstractListModel):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.edits: list[ListedEdit] = []

    def show(self, edits: list[ListedEdit]) -> None:
        if edits == self.edits:
            return
        if len(edits) == len(self.edits):  # Without a reset, the list stays scrolled where it was.
            self.edits = edits
            self.dataChanged.emit(self.index(0), self.index(len(edits) - 1))
        else:
            self.beginResetModel()
            self.edits = edits
            self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.edits)

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | Qt.ItemFlag.ItemIsUserCheckable

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        edit = self.edits[index.row()]
        if role == Qt.ItemDataRole.CheckStateRole:
            return Qt.CheckState.Unchecked if edit.bypass else Qt.CheckState.Checked
        if role == Qt.ItemDataRole.ForegroundRole:
            return QColor(theme.DIM if edit.bypass else theme.INK)
        return edit.name if role == Qt.ItemDataRole.DisplayRole else None

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        bypass = Qt.CheckState(value) == Qt.CheckState.Unchecked
        _act(self._session, self.edits[index.row()], edit_list.bypass, bypass)
        return True


class EditView(QListView):
    removal_asked = Signal()

    def event(self, event: QEvent) -> bool:
        """Here Del removes the edit, and does not erase what it acts on."""
        if isinstance(event, QKeyEvent) and event.key() in _REMOVING_KEYS:
            if event.type() == QEvent.Type.KeyPress:
                self.removal_asked.emit()
            event.accept()
            return True
        return super().event(event)


class EditsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.model = session, EditModel(session)
        self.card: StepCard | None = None
        self._chosen: tuple[int, Selection, int] | None = None
        """The step that was chosen in the list, the selection that this made, and how many steps there were."""
        self._mirroring, self._count, self._step_count = False, 0, 0
        self._title, self._hint = label("Edits", "title"), label(_EMPTY, "hint", wrap=True)
        self.search = described(
            QLineEdit(placeholderText="Search"), "Search the edits", "Type a note, a time or a word."
        )
        self.search.textChanged.connect(lambda: self._refresh())
        self.search.returnPressed.connect(partial(self._choose_row, 0))
        self.flatten = styled(button("Flatten", editing.FLATTEN_HELP, partial(editing.flatten, session)), "quiet")
        self.list = self._make_list()
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.setSpacing(5)
        self._layout.addLayout(row(self._title, self.search, None, self.flatten, spacing=8))
        self._layout.addWidget(self._hint)
        self._layout.addWidget(self.list)
        for signal in (session.changed, session.edits_listed, session.automation_changed):
            signal.connect(self._refresh)
        self._refresh()

    def _make_list(self) -> EditView:
        view = described(
            EditView(), "Edits", "Click an edit to see and select it. Untick to bypass it; Del removes it."
        )
        view.setModel(self.model)
        view.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        view.setUniformItemSizes(True)
        view.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        view.selectionModel().currentChanged.connect(lambda current, _: self._current_changed(current))
        view.clicked.connect(lambda index: self._choose_row(index.row()))
        view.removal_asked.connect(self._remove)
        view.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        view.customContextMenuRequested.connect(lambda at: self._menu().popup(view.viewport().mapToGlobal(at)))
        return view

    def _menu(self) -> QMenu:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        if (edit := self._current()) is not None:
            bypass = partial(_act, self.session, edit, edit_list.bypass, not edit.bypass)
            menu.addAction("Switch on" if edit.bypass else "Bypass", bypass)
            menu.addAction("Remove", self._remove)
        return menu

    def _current(self) -> ListedEdit | None:
        rows = self.list.selectionModel().selectedRows()
        return self.model.edits[rows[0].row()] if rows else None

    def _remove(self) -> None:
        if (edit := self._current()) is not None:
            _act(self.session, edit, edit_list.remove)

    def _current_changed(self, current: QModelIndex) -> None:
        if not self._mirroring and current.isValid():
            self._choose_row(current.row())

    def _choose_row(self, at: int) -> None:
        if at < len(self.model.edits):
            self.choose(self.model.edits[at])

    def choose(self, edit: ListedEdit) -> None:
        """Select what the edit acts on, and bring that into view."""

        def select(document: Document, index: int) -> None:
            edit_list.choose(document, index)
            self._chosen = (index, document.selected.selection, len(document.project.chain.steps))
            self.session.reveal(edit.start, edit.end, edit.low, edit.high)
            self._refresh()

        _act(self.session, edit, select)

    def _index_in_hand(self, document: Document) -> int | None:
        """The edit that was chosen, or else the last one of what is selected."""
        steps, selection = document.project.chain.steps, document.selected.selection
        indices = [index for index, step in enumerate(steps) if step.edit]
        if len(steps) > self._step_count and steps[-1].name in _SET_ON_A_CARD and steps[-1].edit:
            self._chosen = (len(steps) - 1, selection, len(steps))
        self._step_count = len(steps)
        if self._chosen is not None and self._chosen[1:] == (selection, len(steps)) and self._chosen[0] in indices:
            return self._chosen[0]
        self._chosen = None
        things = {index: steps[index].scope.selection for index in indices}
        things |= {
            index: holding.clipped(document.score, index) or None for index in indices if steps[index].name == "clip"
        }
        return next((index for index in reversed(indices) if things[index] == selection), None)

    def _refresh(self) -> None:
        document, listed = self.session.document, self.session.edits
        shown = matching(listed, self.search.text())
        index = None if document is None else self._index_in_hand(document)
        self._mirroring = True
        self.model.show(shown)
        at = next((at for at, edit in enumerate(shown) if edit.index == index), None)
        if at is None:
            self.list.clearSelection()
            if len(listed) > self._count:
                self.list.scrollToBottom()
        else:
            self.list.setCurrentIndex(self.model.index(at))
        self._mirroring, self._count = False, len(listed)
        self._title.setText(f"Edits ({len(listed)})" if listed else "Edits")
        self._hint.setText("No edit has those words." if listed else _EMPTY)
        self._hint.setVisible(not shown)
        self.search.setVisible(bool(listed))
        self.list.setVisible(bool(shown))
        self.list.setFixedHeight(min(len(shown), _MOST_ROWS_SHOWN) * _ROW_HEIGHT + 2)
        self.flatten.setEnabled(document is not None and bool(document.project.chain.steps))
        self._show_card(document, index)

    def _show_card(self, document: Document | None, index: int | None) -> None:
        step = None if document is None or index is None else document.project.chain.steps[index]
        if self.card is not None and (step is None or step.name != self.card.step.name):
            self.card.discard()
            self.card = None
        if step is not None and index is not None:
            if self.card is None:
                self.card = StepCard(self.session, index, step)
                self._layout.addWidget(self.card)
            self.card.show_step(index, step)
