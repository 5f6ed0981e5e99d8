"""The Notes panel: find the notes, pick them in a list or on the picture, and export them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import QItemSelection, QItemSelectionModel, Qt
from PySide6.QtWidgets import QAbstractItemView, QCheckBox, QFileDialog, QHeaderView, QTableView, QVBoxLayout, QWidget

from scatter_app.atoms.regions import Picked
from scatter_app.atoms.sound import Sound
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.document.notes import NoteMap, retune
from scatter_app.notes.export import save_notes
from scatter_app.notes.note import Note
from scatter_app.notes.transcription import SENSITIVITY, Transcriber, Transcription
from scatter_app.runtime.progress import Progress, part_of
from scatter_app.ui.commands.exports import suggested_path
from scatter_app.ui.panels.instrument_list import InstrumentList
from scatter_app.ui.panels.note_table import NoteTable
from scatter_app.ui.picture.note_overlay import NoteOverlay
from scatter_app.ui.picture.plot import Plot
from scatter_app.ui.playback import Playback
from scatter_app.ui.widgets import questions
from scatter_app.ui.widgets.controls import NumberControl, button, described, label, row, styled

_INVITATION = "Find the notes, then click one to retune, move or mute it, even inside a chord."
_FORMATS = {"MIDI (*.mid)": ".mid", "CSV (*.csv)": ".csv"}


class NotesPanel(QWidget):
    def __init__(self, playback: Playback, plots: Sequence[Plot]) -> None:
        super().__init__()
        self.session, self._plots = playback.session, plots
        self._sound: Sound | None = None
        self._transcriber: Transcriber | None = None
        self._transcription: Transcription | None = None
        self._note_map: NoteMap | None = None
        self._mirroring = False
        self.overlay, self.model = NoteOverlay(lambda number, how: self._pick([number], how)), NoteTable(self)
        for plot in plots:
            plot.overlays.append(self.overlay)
        self.find_button = styled(button("Find notes", "Find the notes of the original sound.", self._find), "primary")
        self.sensitivity, self.instruments = NumberControl(SENSITIVITY), InstrumentList(self.session.stored)
        self.sensitivity.changed.connect(self._transcribe)
        self.status, self.table = label(_INVITATION, "hint", wrap=True), self._make_table()
        self.shown = described(QCheckBox("Show on the picture"), "Show notes", "Draw the notes over the picture.")
        self.shown.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.shown.setChecked(True)
        self.shown.toggled.connect(self._redraw)
        session = self.session
        self.buttons = {
            name: button(name, help, pressed)
            for name, help, pressed in (
                ("Down", "Lower the selection by a semitone.", partial(session.edit, retune, -1)),
                ("Up", "Raise the selection by a semitone.", partial(session.edit, retune, 1)),
                ("Play", "Play the selection alone, once.", playback.audition),
                ("Mute", "Silence the selection with a step.", partial(session.edit, edits.on_selection, "mute")),
            )
        }
        self.export = button(
            "Export MIDI or CSV…", "Write the notes as they now are.", partial(session.edit, self._export)
        )
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 8, 6, 8)
        for widget in (self.find_button, self.sensitivity, self.status):
            layout.addWidget(widget)
        layout.addWidget(self.table, 1)
        layout.addLayout(row(*self.buttons.values()))
        for widget in (self.shown, self.export, self.instruments):
            layout.addWidget(widget)
        session.changed.connect(self._document_changed)
        session.selection_ready.connect(self._follow)
        self._redraw()

    def _make_table(self) -> QTableView:
        table = described(QTableView(), "Notes", "Click to select a note. Shift and Ctrl select several.")
        table.setModel(self.model)
        table.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        table.setTabKeyNavigation(False)
        table.setShowGrid(False)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(20)
        table.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        table.selectionModel().selectionChanged.connect(self._rows_chosen)
        return table

    def _document_changed(self) -> None:
        assert self.session.document is not None
        if (sound := self.session.document.project.analysis.sound) is not self._sound:
            for slot in ("notes", "notes again", "notes placed", "notes picked"):
                self.session.jobs.cancel(slot)
            self._sound, self._transcriber, self._transcription, self._note_map = sound, None, None, None
            self.status.setText(_INVITATION)
            self._show({}, set())

    def _find(self) -> None:
        if (sound := self._sound) is None:
            return
        folders, sensitivity = self.instruments.folders, self.sensitivity.box.value()

        def work(progress: Progress) -> tuple[Transcriber, Transcription]:
            transcriber = Transcriber(sound, folders, progress=part_of(progress, 0, 0.8))
            return transcriber, transcriber.transcribe(sensitivity, part_of(progress, 0.8, 1))

        def done(found: tuple[Transcriber, Transcription]) -> None:
            self._transcriber = found[0]
            self._transcribed(found[1])
            self.instruments.show_remarks(found[0].dictionary.remarks)
            if sensitivity != self.sensitivity.box.value():
                self._transcribe(self.sensitivity.box.value())

        self.session.jobs.cancel("notes again")
        self.session.jobs.submit("notes", work, done, "Finding notes")

    def _transcribe(self, sensitivity: float) -> None:
        if self._transcriber is not None:
            work = partial(self._transcriber.transcribe, sensitivity)
            self.session.jobs.submit("notes again", work, self._transcribed, "Finding notes")

    def _transcribed(self, transcription: Transcription) -> None:
        self._transcription, count = transcription, len(transcription.notes)
        self.status.setText(
            f"{count} note{'s' * (count > 1)}. Click one, then drag it or add any step."
            if count
            else "No notes: the sound is silent or has no clear pitch. A higher sensitivity may find some."
        )
        self._follow()

    def _follow(self) -> None:
        """Show the notes where the edits have put them, and mark those that are selected."""
        ready, note_map, document = self.session.ready, self._note_map, self.session.document
        if ready is None or document is None or ready is not document.selected:
            return
        if self._transcription is None:
            return
        if (
            note_map is None
            or note_map.transcription is not self._transcription
            or note_map.analysis is not ready.score.analysis
        ):
            note_map = NoteMap(ready.score.analysis, self._transcription)

        def done(shown: tuple[dict[int, Note], set[int]]) -> None:
            self._note_map = note_map
            self._show(*shown)

        self.session.jobs.submit(
            "notes placed",
            lambda _: (note_map.placed(ready.score), note_map.selected(ready.atoms)),
            done,
            interrupt=False,
        )

    def _show(self, notes: dict[int, Note], selected: set[int]) -> None:
        self.overlay.show(notes)
        self.overlay.selected, self._mirroring = selected, True
        self.model.show(notes)
        rows = QItemSelection()
        for at, number in enumerate(self.model.numbers):
            if number in selected:
                rows.select(self.model.index(at, 0), self.model.index(at, self.model.columnCount() - 1))
        if not self.session.jobs.busy("notes picked"):
            self.table.selectionModel().select(rows, QItemSelectionModel.SelectionFlag.ClearAndSelect)
            if len(selected) == 1 and rows.indexes():
                self.table.scrollTo(rows.indexes()[0])
        self._mirroring = False
        self._redraw()

    def _redraw(self) -> None:
        self.overlay.visible = self.shown.isChecked()
        self.find_button.setEnabled(self._sound is not None)
        self.export.setEnabled(bool(self.overlay.notes))
        for each in self.buttons.values():
            each.setEnabled(bool(self.overlay.selected))
        for plot in self._plots:
            plot.viewport().update()

    def _rows_chosen(self) -> None:
        rows = self.table.selectionModel().selectedRows()
        if rows and not self._mirroring:
            self._pick([self.model.numbers[index.row()] for index in rows], None)

    def _pick(self, numbers: Sequence[int], operation: str | None) -> None:
        note_map, document = self._note_map, self.session.document
        if note_map is None or document is None or note_map.analysis is not document.score.analysis:
            return
        score = document.score

        def done(region: Picked) -> None:
            if document.score is score:
                edits.combine(document, operation, region)

        work = partial(note_map.region, score, numbers)
        self.session.jobs.submit("notes picked", work, done, "Selecting notes", interrupt=operation is None)

    def _export(self, document: Document) -> None:
        suggested = str(suggested_path(document, ".mid"))
        name, kind = QFileDialog.getSaveFileName(self, "Export notes", suggested, ";;".join(_FORMATS))
        if not name:
            return
        path = Path(name)
        if path.suffix.lower() not in (".mid", ".midi", ".csv"):
            path = Path(name + _FORMATS.get(kind, ".mid"))
            if path.exists() and questions.ask(self, f"Replace {path.name}?", "Replace", "Cancel") != "Replace":
                return
        save_notes(self.model.notes, path)
        self.session.said.emit(f"Exported {len(self.model.notes)} notes to {path.name}")
