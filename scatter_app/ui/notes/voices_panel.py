"""The Voices panel: split the sound into a layer for each pitch, then hear, select and export them."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QSizePolicy, QVBoxLayout, QWidget

from scatter_app.atoms.keys import spelt
from scatter_app.atoms.selection import Selection
from scatter_app.chain.chain import Layer
from scatter_app.chain.voices import select_voices, voice_selection, with_voices
from scatter_app.document.document import Document
from scatter_app.notes.voices.voice import DETAIL, Voice
from scatter_app.runtime.errors import ScatterError
from scatter_app.ui.commands import exports
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, button, icon_button, label, row, styled

_INVITATION = "Split the sound into voices. Each pitch becomes a layer to solo, change and export."


class VoiceRow(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._number, self._selection = 0, Selection()
        self.select = button("Voice", "Select this voice, so that the next step acts on it.")
        self.select.setCheckable(True)
        self.select.clicked.connect(lambda on: session.edit(Document.select, self._selection if on else Selection()))
        self.select.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.mute = icon_button("volume-off", "Mute this voice", partial(session.edit, self._toggle, "mute"), True)
        self.solo = icon_button("headphones", "Solo this voice", partial(session.edit, self._toggle, "solo"), True)
        self.setLayout(row(self.select, self.mute, self.solo, spacing=2))

    def show_voice(self, number: int, layer: Layer, selection: Selection, selected: bool) -> None:
        self._number, self._selection = number, selection
        self.select.setText(spelt(layer.name).replace("&", "&&") if number else "The rest")
        self.select.setAccessibleName(f"Select {self.select.text()}")
        self.select.setChecked(selected)
        self.mute.setChecked(layer.mute)
        self.solo.setChecked(layer.solo)

    def _toggle(self, document: Document, field: str) -> None:
        chain = document.project.chain
        layers = list(chain.all_layers)
        layers[self._number] = replace(layers[self._number], **{field: getattr(self, field).isChecked()})
        document.commit(f"Layer {field}", chain=replace(chain, layers=tuple(layers)))


class VoicesPanel(QWidget):
    """It keeps no voices of its own: they are steps of the chain, so they are saved and undone with it."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._document: Document | None = None
        self.rows: list[VoiceRow] = []
        help = "Make a layer for each pitch of the original sound, in the place of any earlier voices."
        self.split = styled(button("Split into voices", help, partial(session.edit, self._split)), "primary")
        self.detail, self.status = NumberControl(DETAIL), label(_INVITATION, "hint", wrap=True)
        help = "Write one WAV for each layer that is heard. They sum to the mix."
        self.export = button("Export voices…", help, partial(session.edit, exports.stems, session))
        layout, self._list = QVBoxLayout(self), QVBoxLayout()
        layout.setContentsMargins(6, 8, 6, 8)
        self._list.setSpacing(2)
        for widget in (self.split, self.detail, self.export, self.status):
            layout.addWidget(widget)
        layout.addLayout(self._list)
        layout.addStretch()
        self.split.setEnabled(False)
        self.export.setEnabled(False)
        session.changed.connect(self._refresh)

    def _split(self, document: Document) -> None:
        notes = document.project.notes

        def done(voices: list[tuple[Voice, Selection]]) -> None:
            if document.project.notes != notes or document.project.notes.recording is not notes.recording:
                raise ScatterError("The notes were changed meanwhile. Split the sound once more.")
            if voices:
                self.session.automate(None)
                document.commit(
                    "Split into voices", select=Selection(), chain=with_voices(document.project.chain, voices)
                )
            else:
                self.status.setText("No voices: the sound is silent or has no clear pitch.")

        self.session.jobs.submit(
            "voices", partial(select_voices, notes, self.detail.box.value()), done, "Finding voices"
        )

    def _refresh(self) -> None:
        document = self.session.document
        assert document is not None
        if document is not self._document:
            self._document = document
            self.session.jobs.cancel("voices")
        layers = document.project.chain.all_layers
        voices = [
            (step.values["number"], selection)
            for step in reversed(document.project.chain.steps)
            if (selection := voice_selection(step)) and 0 < step.values["number"] < len(layers)
        ]
        count = len(voices)
        if voices:
            voices.append((0, Selection(tuple(part for _, selection in voices for part in selection.parts)).inverted()))
        while len(self.rows) < len(voices):
            self.rows.append(VoiceRow(self.session))
            self._list.addWidget(self.rows[-1])
        for at, each in enumerate(self.rows):
            each.setVisible(at < len(voices))
            if at < len(voices):
                number, selection = voices[at]
                each.show_voice(number, layers[number], selection, selection == document.selected.selection)
        found = f"{count} voice{'s' * (count > 1)}. Click one to select it. Their levels are under Layers."
        self.status.setText(found if voices else _INVITATION)
        self.split.setEnabled(True)
        self.export.setEnabled(bool(voices))
