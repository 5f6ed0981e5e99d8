"""The list of molecules."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QItemSelectionModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QCursor, QShowEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView, QVBoxLayout, QWidget

from scatter_app.atoms.book import Book
from scatter_app.atoms.selection import Selection
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.document.holding import picked
from scatter_app.pictures.viewport import nearest_note
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.molecules import THRESHOLD, THRESHOLD_RANGE, Survey
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.playback import Playback
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, button, described, on_right_click, row

Index = QModelIndex | QPersistentModelIndex
_TITLES = ("Kind", "Start", "Length", "Pitch", "dB")
_PASTED = "Pasted and drawn molecules cannot be renamed, merged or split until you press Flatten."
_THRESHOLD = Number(
    "threshold",
    "Threshold",
    "",
    *THRESHOLD_RANGE,
    THRESHOLD,
    "How alike atoms must be to join. Higher gives smaller molecules.",
    log=True,
)


def _survey(score: Score) -> Survey:
    """After the edits. What is erased is left out, and what was pasted or drawn is listed too."""
    return Survey.of(score.book_between(-math.inf, math.inf))


def _molecules(score: Score, numbers: list[int]) -> Selection:
    books = map(score.source_book, (0, *(guest.source for guest in score.movers().guests)))
    return Selection.of(picked(Book.join([book.take(np.isin(book.molecule, numbers)) for book in books])))


class MoleculeTable(QAbstractTableModel):
    """The first column shows a molecule's kind until the user names it."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._sorting = session, (4, Qt.SortOrder.DescendingOrder)
        self.survey: Survey | None = None
        self.order = np.zeros(0, np.int64)

    def show(self, survey: Survey) -> None:
        self.survey = survey
        self.sort(*self._sorting)

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self._sorting = (column, order)
        if (survey := self.survey) is not None:
            self.beginResetModel()
            key = (survey.transient, survey.start, survey.end - survey.start, survey.hz, survey.level)[column]
            self.order = np.argsort(key, kind="stable")[:: 1 if order == Qt.SortOrder.AscendingOrder else -1]
            self.endResetModel()

    def number(self, row: int) -> int:
        assert self.survey is not None
        return int(self.survey.number[self.order[row]])

    def rowCount(self, parent: Index | None = None) -> int:
        return len(self.order)

    def columnCount(self, parent: Index | None = None) -> int:
        return len(_TITLES)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        return (
            _TITLES[section]
            if role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
            else None
        )

    def flags(self, index: Index) -> Qt.ItemFlag:
        return super().flags(index) | (Qt.ItemFlag.NoItemFlags if index.column() else Qt.ItemFlag.ItemIsEditable)

    def data(self, index: Index, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        survey, document = self.survey, self._session.document
        if role not in (Qt.ItemDataRole.DisplayRole, Qt.ItemDataRole.EditRole) or survey is None or document is None:
            return None
        at = self.order[index.row()]
        return (
            document.project.analysis.names.get(self.number(index.row()), "Attack" if survey.transient[at] else "Tone"),
            f"{max(survey.start[at], 0):.2f}",
            f"{survey.end[at] - survey.start[at]:.2f}",
            "" if survey.transient[at] else nearest_note(survey.hz[at])[0],
            f"{survey.level[at]:.0f}",
        )[index.column()]

    def setData(self, index: Index, value: Any, role: int = Qt.ItemDataRole.EditRole) -> bool:
        if value == self.data(index):
            return False
        self._session.edit(_rename, self.number(index.row()), str(value).strip())
        return True


def _rename(document: Document, number: int, name: str) -> None:
    analysis = document.project.analysis
    if number >= len(analysis.events):
        raise ScatterError(_PASTED)
    names = {each: text for each, text in {**analysis.names, number: name}.items() if text}
    document.commit("Rename molecule", analysis=replace(analysis, names=names))


def _selected_in_the_recording(document: Document) -> Book:
    if (atoms := document.selected.atoms).source.any():
        raise ScatterError(_PASTED)
    return atoms


class MoleculePanel(QWidget):
    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self.session = session = playback.session
        self._listed: object = None
        self._mirroring = False
        self.threshold, self.model = NumberControl(_THRESHOLD), MoleculeTable(session)
        self.threshold.changed.connect(partial(session.edit, self._cluster))
        self.table = table = described(
            QTableView(), "Molecules", "Click to select; double-click the first column to rename."
        )
        table.setModel(self.model)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setEditTriggers(
            QAbstractItemView.EditTrigger.DoubleClicked | QAbstractItemView.EditTrigger.EditKeyPressed
        )
        table.setTabKeyNavigation(False)
        table.setShowGrid(False)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(20)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.setSortingEnabled(True)
        table.sortByColumn(4, Qt.SortOrder.DescendingOrder)
        table.selectionModel().selectionChanged.connect(lambda *_: self._select_rows())
        on_right_click(table, lambda: session.menu_asked.emit(QCursor.pos()))
        commands: dict[str, tuple[str, Callable[[], object]]] = {
            "Play": ("Play the selection alone, once.", lambda: session.edit(lambda _: playback.audition())),
            "Solo": (
                "Hear only the selection (H).",
                lambda: playback.set("only_selection", not playback.only_selection),
            ),
            "Mute": (
                "Silence the selection with an edit. Bypass that to hear it again.",
                partial(session.edit, edits.change, "mute"),
            ),
            "Rename": (
                "Name the highlighted molecule (F2).",
                lambda: table.edit(table.currentIndex().siblingAtColumn(0)),
            ),
            "Merge": ("Make the selected molecules one.", partial(session.edit, self._merge)),
            "Split": (
                "Make the atoms selected in the picture a molecule of their own.",
                partial(session.edit, self._split),
            ),
        }
        self.buttons = {name: button(name, *command) for name, command in commands.items()}
        self.buttons["Solo"].setCheckable(True)
        playback.changed.connect(lambda: self.buttons["Solo"].setChecked(playback.only_selection))
        layout, buttons = QVBoxLayout(self), list(self.buttons.values())
        layout.setContentsMargins(6, 8, 6, 8)
        layout.addWidget(self.threshold)
        layout.addWidget(table)
        layout.addLayout(row(*buttons[:3]))
        layout.addLayout(row(*buttons[3:]))
        session.changed.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if (document := self.session.document) is None or not self.isVisible():
            return
        score = document.score
        if not self.session.jobs.busy("clustering"):
            self.threshold.show_value(score.analysis.threshold)
        if (score.analysis.book, score.chain) != self._listed:
            self._listed = score.analysis.book, score.chain
            self.session.jobs.submit("survey", lambda _: _survey(score), self._show, interrupt=False, queues=True)
        self.table.viewport().update()

    def _show(self, survey: Survey) -> None:
        """The highlight stays on its molecules, and the list where it was scrolled to."""
        numbers, scrolled = self._highlighted(), self.table.verticalScrollBar().value()
        self._mirroring = True
        self.model.show(survey)
        flags = QItemSelectionModel.SelectionFlag
        for at in np.flatnonzero(np.isin(survey.number[self.model.order], numbers)).tolist():
            self.table.selectionModel().setCurrentIndex(self.model.index(at, 0), flags.Select | flags.Rows)
        self._mirroring = False
        self.table.verticalScrollBar().setValue(scrolled)

    def _highlighted(self) -> list[int]:
        return [self.model.number(index.row()) for index in self.table.selectionModel().selectedRows()]

    def _select_rows(self) -> None:
        if not self._mirroring and (numbers := self._highlighted()):
            self.session.in_turn(lambda selected, _: _molecules(selected.score, numbers), Document.select)

    def _cluster(self, document: Document, threshold: float) -> None:
        before = document.project.analysis
        self.session.set_view(outlines=True)

        def done(analysis: Analysis) -> None:
            if document.project.analysis.carriers is before.carriers:
                document.commit("Molecule threshold", gesture=self, analysis=analysis)

        self.session.jobs.submit("clustering", lambda _: before.clustered(threshold), done, interrupt=False)

    def _merge(self, document: Document) -> None:
        numbers = [
            number for number in np.unique(_selected_in_the_recording(document).molecule).tolist() if number >= 0
        ]
        if len(numbers) > 1:
            document.commit("Merge molecules", analysis=document.project.analysis.merged(numbers))

    def _split(self, document: Document) -> None:
        if len(atoms := _selected_in_the_recording(document)):
            document.commit("Split molecule", analysis=document.project.analysis.split(atoms.source_id))
