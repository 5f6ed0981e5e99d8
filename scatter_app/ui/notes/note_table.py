"""The list of notes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape
from typing import Any

from PySide6.QtCore import (
    QAbstractTableModel,
    QItemSelection,
    QItemSelectionModel,
    QModelIndex,
    QObject,
    QPersistentModelIndex,
    Qt,
)
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView

from scatter_app.atoms.keys import midi_of, spelt
from scatter_app.atoms.note_share import NoteMark
from scatter_app.rendering.placed_notes import PlacedNote
from scatter_app.ui.widgets.controls import described

Index = QModelIndex | QPersistentModelIndex
_TITLES = ("Note", "Cents", "Start", "Lasts", "dB")


class NoteTable(QAbstractTableModel):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.notes: list[PlacedNote] = []

    def show(self, notes: Sequence[PlacedNote]) -> None:
        notes = sorted(notes, key=lambda note: (round(note.now.start, 2), note.now.midi))
        if notes and len(notes) == len(self.notes):  # Without a reset, the list stays scrolled where it was.
            self.notes = notes
            self.dataChanged.emit(self.index(0, 0), self.index(len(notes) - 1, len(_TITLES) - 1))
        else:
            self.beginResetModel()
            self.notes = notes
            self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.notes)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(_TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        shown = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return _TITLES[section] if shown else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        note, muted = self.notes[index.row()].now, self.notes[index.row()].muted
        if role == Qt.ItemDataRole.ToolTipRole:
            return f"{note.frequency:.1f} Hz" + (f", like {escape(note.instrument)}" if note.instrument else "")
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        cents = round(100 * (midi_of(note.frequency) - note.midi))
        texts = (
            f"{cents:+}",
            f"{note.start:.2f}",
            f"{note.end - note.start:.2f}",
            "off" if muted else f"{note.level:.0f}",
        )
        return (spelt(note.name), *texts)[index.column()]


class NoteList(QTableView):
    """`chosen` gets the notes whose rows the user selects."""

    def __init__(self, chosen: Callable[[list[NoteMark]], object]) -> None:
        super().__init__()
        described(self, "Notes", "Click to select a note. Shift and Ctrl select several.")
        self._chosen, self._mirroring, self.table = chosen, False, NoteTable(self)
        self.setModel(self.table)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setTabKeyNavigation(False)
        self.setShowGrid(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(20)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.selectionModel().selectionChanged.connect(self._rows_chosen)

    def show_notes(self, notes: Sequence[PlacedNote], selected: set[int]) -> None:
        self._mirroring, table, rows = True, self.table, QItemSelection()
        table.show(notes)
        for at, note in enumerate(table.notes):
            if note.mark.number in selected:
                rows.select(table.index(at, 0), table.index(at, len(_TITLES) - 1))
        self.selectionModel().select(rows, QItemSelectionModel.SelectionFlag.ClearAndSelect)
        if len(selected) == 1 and rows.indexes():
            self.scrollTo(rows.indexes()[0])
        self._mirroring = False

    def _rows_chosen(self) -> None:
        if (rows := self.selectionModel().selectedRows()) and not self._mirroring:
            self._chosen([self.table.notes[index.row()].mark for index in rows])
