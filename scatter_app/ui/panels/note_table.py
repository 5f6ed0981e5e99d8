"""The list of notes."""

from __future__ import annotations

from html import escape
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QObject, QPersistentModelIndex, Qt

from scatter_app.notes.note import Note
from scatter_app.notes.spectrogram import midi_of
from scatter_app.ui.picture.note_overlay import spelt

Index = QModelIndex | QPersistentModelIndex
_TITLES = ("Note", "Cents", "Start", "Lasts", "dB")


class NoteTable(QAbstractTableModel):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.numbers: list[int] = []
        self.notes: list[Note] = []

    def show(self, notes: dict[int, Note]) -> None:
        numbers = sorted(notes, key=lambda number: (round(notes[number].start, 2), notes[number].midi))
        if len(numbers) == len(self.numbers):  # Without a reset, the list stays scrolled where it was.
            self.numbers, self.notes = numbers, [notes[number] for number in numbers]
            self.dataChanged.emit(self.index(0, 0), self.index(len(numbers) - 1, len(_TITLES) - 1))
        else:
            self.beginResetModel()
            self.numbers, self.notes = numbers, [notes[number] for number in numbers]
            self.endResetModel()

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.numbers)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(_TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        shown = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return _TITLES[section] if shown else None

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        note = self.notes[index.row()]
        if role == Qt.ItemDataRole.ToolTipRole:
            return f"{note.frequency:.1f} Hz" + (f", like {escape(note.instrument)}" if note.instrument else "")
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        cents = round(100 * (midi_of(note.frequency) - note.midi))
        texts = (f"{cents:+}", f"{note.start:.2f}", f"{note.end - note.start:.2f}", f"{note.level:.0f}")
        return (spelt(note.name), *texts)[index.column()]
