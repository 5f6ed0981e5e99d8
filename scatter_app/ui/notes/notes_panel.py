"""The Notes panel: the selected notes' sliders, tuning, the list of notes, and how they are found."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from scatter_app.files.note_files import TEMPO
from scatter_app.rendering.placed_notes import PlacedNote, place_notes
from scatter_app.transforms.snap import ROOTS, SCALES
from scatter_app.ui.notes import commands
from scatter_app.ui.notes.finder_form import FinderForm
from scatter_app.ui.notes.note_controls import NoteControls, declared
from scatter_app.ui.notes.note_table import NoteList
from scatter_app.ui.notes.roll_view import RollView
from scatter_app.ui.widgets.controls import NumberControl, button, chooser, label, number_box, row

_NARROWEST = 60
_NO_NOTES = "No notes: the sound is silent or has no clear pitch. A higher sensitivity may find some."


class NotesPanel(QWidget):
    def __init__(self, view: RollView) -> None:
        super().__init__()
        self._view, self.session = view, view.session
        self.roll_button = _switch("Piano roll", "Show the notes on a keyboard, in the place of the picture (N).")
        self.roll_button.clicked.connect(view.show)
        help = "Draw a note that was missed, drag one to its true key or ends, or double-click to split it."
        self.correct_button = _switch("Correct notes", help)
        self.correct_button.clicked.connect(view.correct)
        self.status, self.controls = label("", "hint", wrap=True), NoteControls(self.session)
        self.root = chooser("Root", ROOTS, "The scale's first note.", self._scale_chosen)
        self.scale = chooser("Scale", SCALES, "The keys that tuning and drags move notes to.", self._scale_chosen)
        self.scale.setCurrentIndex(list(SCALES).index(view.roll.scale))
        self.amount = NumberControl(declared("tune", "amount"))
        self.tune_button = button("Tune", "Move the selected notes, or else all, toward the scale.", self.tune)
        self.harmony_button = button("Add harmony", "Duplicate the selected notes a third higher.", self.harmonise)
        self.list, self.finder = NoteList(partial(commands.select, self.session)), FinderForm(view.watch)
        self.tempo = number_box(TEMPO)
        self._played_bpm = TEMPO.default
        self.tempo.setValue(self._played_bpm)
        self.load_button = button("Load…", "Use the notes of a MIDI or CSV file.", partial(commands.load, self.session))
        self.export_button = button("Export…", "Write the notes as they now are, as MIDI or CSV.", self.export)
        for wide in (self.scale, self.load_button, self.export_button):
            wide.setMinimumWidth(_NARROWEST)
        self._lay_out()
        for signal in (self.session.changed, view.watch.found):
            signal.connect(self._refresh)
        for signal in (self.session.changed, self.session.beat_found):
            signal.connect(self._follow_tempo)
        view.changed.connect(self._show_switches)

    def _lay_out(self) -> None:
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 8, 6, 8)
        layout.addLayout(row(self.roll_button, self.correct_button))
        layout.addWidget(self.controls)
        layout.addLayout(row("Scale", self.root, self.scale))
        layout.addWidget(self.amount)
        layout.addLayout(row(self.tune_button, self.harmony_button))
        layout.addWidget(self.status)
        layout.addWidget(self.list, 1)
        layout.addLayout(row(self.load_button, self.export_button, self.tempo))
        layout.addWidget(self.finder)

    def tune(self) -> None:
        roll = self._view.roll
        commands.tune(self.session, {"amount": self.amount.box.value(), "root": roll.root, "scale": roll.scale})

    def harmonise(self) -> None:
        commands.harmonise(self.session, self._view.roll.in_scale)

    def export(self) -> None:
        commands.export(self.session, self.tempo.value())

    def _follow_tempo(self) -> None:
        """A tempo that was typed stays until that of the sound changes."""
        if (document := self.session.document) is not None and document.score.knows_beat:
            bpm = TEMPO.default if (beat := document.score.beat) is None else beat.bpm
            if bpm != self._played_bpm:
                self._played_bpm = bpm
                self.tempo.setValue(bpm)

    def _scale_chosen(self, _: str) -> None:
        self._view.set_scale(self.root.currentData(), self.scale.currentData())

    def _show_switches(self) -> None:
        self.roll_button.setChecked(self._view.shown)
        self.correct_button.setChecked(self._view.roll.correcting)

    def showEvent(self, event: QEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        if (document := self.session.document) is None or not self.isVisible():
            return
        score, transcript = document.score, document.project.notes
        self.harmony_button.setEnabled(bool(self._view.watch.selected))

        def done(placed: list[PlacedNote]) -> None:
            count, searching = f"{len(placed)} note{'s' * (len(placed) != 1)}", bool(transcript.missing())
            self.status.setText(f"Finding notes: {count} so far" if searching else count if placed else _NO_NOTES)
            self.list.show_notes(placed, self._view.watch.selected)

        self.session.jobs.submit(
            "notes listed", lambda _: place_notes(score, transcript.known()), done, interrupt=False, behind="picture"
        )


def _switch(text: str, help: str) -> QPushButton:
    switch = button(text, help)
    switch.setCheckable(True)
    return switch
