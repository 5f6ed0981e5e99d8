"""How notes are found: the sensitivity, and under Advanced the search and the instruments."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from scatter_app.document import note_corrections
from scatter_app.document.document import Document
from scatter_app.notes.finder import BITS, SENSITIVITY, TABLES
from scatter_app.notes.search import SEARCHES
from scatter_app.ui.notes.instrument_list import InstrumentList
from scatter_app.ui.notes.watch import NoteWatch
from scatter_app.ui.widgets.controls import NumberControl, choose, chooser, described, row

_SEARCH_HELP = "How the pursuit looks spectra up: by faiss's inverted file, by the paper's hashing, or one by one."


class FinderForm(QWidget):
    def __init__(self, watch: NoteWatch) -> None:
        super().__init__()
        self._session = session = watch.session
        self._document: Document | None = None
        self.numbers = {each.name: NumberControl(each) for each in (SENSITIVITY, TABLES, BITS)}
        for name, control in self.numbers.items():
            control.finished.connect(partial(self._number_set, name))
        self.search = chooser("Search", SEARCHES, _SEARCH_HELP, lambda name: session.edit(self._set, search=name))
        self.search.setItemText(SEARCHES.index("lsh"), "LSH")
        self.instruments = InstrumentList(session.stored)
        self.instruments.changed.connect(lambda: session.edit(self._set, instruments=tuple(self.instruments.folders)))
        self.advanced = described(QCheckBox("Advanced"), "Advanced", "The search, and instruments to compare with.")
        inner, layout = QVBoxLayout(more := QWidget()), QVBoxLayout(self)
        inner.addLayout(row("Search", self.search))
        for advanced in (self.numbers["tables"], self.numbers["bits"], self.instruments):
            inner.addWidget(advanced)
        for widget in (self.numbers["sensitivity"], self.advanced, more):
            layout.addWidget(widget)
        for each in (inner, layout):
            each.setContentsMargins(0, 0, 0, 0)
        more.hide()
        self.advanced.toggled.connect(more.setVisible)
        session.changed.connect(self._show)
        watch.found.connect(self._show_remarks)

    def _number_set(self, name: str) -> None:
        self._session.edit(self._set, **{name: self.numbers[name].box.value()})

    def _set(self, document: Document, **changes: Any) -> None:
        if (settings := replace(document.project.notes.settings, **changes)) != document.project.notes.settings:
            document.commit("Find notes again", notes=note_corrections.found_with(document.project, settings))

    def _show(self) -> None:
        document = self._session.document
        assert document is not None
        if document is not self._document:
            self._document = document
            if document.path is None and document.saved is not None and self.instruments.folders:
                note_corrections.begin_with(document, tuple(self.instruments.folders))
        settings = document.project.notes.settings
        for name, control in self.numbers.items():
            control.show_value(getattr(settings, name))
            control.setEnabled(name == "sensitivity" or settings.search == "lsh")
        choose(self.search, settings.search)
        self.instruments.show_folders(list(settings.instruments))

    def _show_remarks(self) -> None:
        if self._document is not None:
            self.instruments.show_remarks(self._document.project.notes.finder.remarks)
