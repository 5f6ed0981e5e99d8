"""The folders of single notes that notes are compared with."""

from __future__ import annotations

import json
from html import escape
from pathlib import Path

from PySide6.QtCore import QSettings, Signal
from PySide6.QtWidgets import QFileDialog, QListWidget, QListWidgetItem, QVBoxLayout, QWidget

from scatter_app.ui.widgets.controls import button, described, label, row

_KEY = "note_instruments"


class InstrumentList(QWidget):
    """The folders are remembered from one run to the next."""

    changed = Signal()

    def __init__(self, stored: QSettings) -> None:
        super().__init__()
        self._stored, self.folders = stored, list[Path]()
        self.list = described(QListWidget(), "Instruments", "Each is a folder with one note in each file.")
        self.list.setFixedHeight(58)
        self._hint = label("None, so built-in tones are used. They suit most sounds.", "hint", wrap=True)
        self.remarks = label(style="hint", wrap=True)
        self.add = button("Add folder…", "Compare with recordings of single notes, such as A4.wav.", self._ask)
        self.remove = button("Remove", "Stop using the highlighted folder. Its files stay.", self._remove)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (label("Instruments", "title"), self._hint, self.list, self.remarks):
            layout.addWidget(widget)
        layout.addLayout(row(self.add, self.remove))
        try:
            self.show_folders([Path(name) for name in json.loads(str(stored.value(_KEY, "[]")))])
        except (ValueError, TypeError):
            self.show_folders([])

    def show_remarks(self, remarks: tuple[str, ...]) -> None:
        self.remarks.setText(f"Files that were misnamed or left out: {len(remarks)}. Point here to see them.")
        self.remarks.setToolTip("<qt>" + "<br>".join(map(escape, remarks[:30])))
        self.remarks.setVisible(bool(remarks))

    def _ask(self) -> None:
        name = QFileDialog.getExistingDirectory(self, "A folder of single notes")
        if name and Path(name) not in self.folders:
            self._set([*self.folders, Path(name)])

    def _remove(self) -> None:
        self._set([folder for at, folder in enumerate(self.folders) if at != self.list.currentRow()])

    def _set(self, folders: list[Path]) -> None:
        self._stored.setValue(_KEY, json.dumps(list(map(str, folders))))
        self.show_folders(folders)
        self.changed.emit()

    def show_folders(self, folders: list[Path]) -> None:
        if folders and folders == self.folders:
            return
        self.folders = folders
        self.show_remarks(())
        self.list.clear()
        for folder in folders:
            QListWidgetItem(folder.name, self.list).setToolTip(escape(str(folder)))
        self.list.setCurrentRow(len(folders) - 1)
        self.list.setVisible(bool(folders))
        self._hint.setVisible(not folders)
        self.remove.setEnabled(bool(folders))
