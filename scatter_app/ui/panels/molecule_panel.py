"""The list of molecules."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableView, QVBoxLayout, QWidget

from scatter_app.atoms.regions import Picked
from scatter_app.atoms.selection import Selection
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.pictures.viewport import nearest_note
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.molecules import THRESHOLD, THRESHOLD_RANGE, Survey
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.playback import Playback
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, button, described, row

Index = QModelIndex | QPersistentModelIndex
_TITLES = ("Kind", "Start", "Length", "Pitch", "dB")
_THRESHOLD = Number(
    "threshold",
    "Threshold",
    "",
    *THRESHOLD_RANGE,
    THRESHOLD,
    "How alike atoms must be to join. Higher gives smaller molecules.",
    log=True,
)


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
        if (document := self._session.document) is None or value == self.data(index):
            return False
        analysis = document.project.analysis
        names = {
            number: name
            for number, name in {**analysis.names, self.number(index.row()): str(value).strip()}.items()
            if name
        }
        document.commit("Rename molecule", analysis=replace(analysis, names=names))
        return True


class MoleculePanel(QWidget):
    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self.session = session = playback.session
        self._listed: object = None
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
        table.selectionModel().selectionChanged.connect(lambda *_: session.edit(self._select_rows))
        commands: dict[str, tuple[str, Callable[[], object]]] = {
            "Play": ("Play the selection alone, once.", playback.audition),
            "Solo": (
                "Hear only the selection (H).",
                lambda: playback.set("only_selection", not playback.only_selection),
            ),
            "Mute": (
                "Silence the selection with a step. Bypass that to hear it again.",
                partial(session.edit, edits.on_selection, "mute"),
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

    def _refresh(self) -> None:
        assert self.session.document is not None
        analysis = self.session.document.project.analysis
        if not self.session.jobs.busy("clustering"):
            self.threshold.show_value(analysis.threshold)
        if analysis.book is not self._listed:
            self._listed = analysis.book
            self.session.jobs.submit("survey", lambda _: Survey.of(analysis.book), self.model.show)
        self.table.viewport().update()

    def _select_rows(self, document: Document) -> None:
        if numbers := [self.model.number(index.row()) for index in self.table.selectionModel().selectedRows()]:
            book = document.score.book_before(len(document.project.chain.steps))
            document.select(Selection.of(Picked.of(book.take(np.isin(book.molecule, numbers)))))

    def _cluster(self, document: Document, threshold: float) -> None:
        before = document.project.analysis
        self.session.set_view(outlines=True)

        def done(analysis: Analysis) -> None:
            if document.project.analysis.carriers is before.carriers:
                document.commit("Molecule threshold", gesture=self, analysis=analysis)

        self.session.jobs.submit("clustering", lambda _: before.clustered(threshold), done, interrupt=False)

    def _merge(self, document: Document) -> None:
        numbers = [number for number in np.unique(document.selected.atoms.molecule).tolist() if number >= 0]
        if len(numbers) > 1:
            document.commit("Merge molecules", analysis=document.project.analysis.merged(numbers))

    def _split(self, document: Document) -> None:
        if edits.has_atoms(document):
            document.commit("Split molecule", analysis=document.project.analysis.split(document.selected.atoms.id))
