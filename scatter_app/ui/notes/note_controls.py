"""The sliders of the selected notes."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QVBoxLayout, QWidget

from scatter_app.atoms.keys import midi_of
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.document import edits, notes
from scatter_app.document.document import Document
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, label

_FINE = Number("cents", "Fine tune", "ct", -50, 50, 0, "How far the note's centre lies from its key.", step=1)
_LEVEL = Number("db", "Level", "dB", -24, 12, 0, "How much louder or softer the note is.", step=0.1)


def declared(step: str, key: str) -> Number:
    return next(each for each in TRANSFORMS[step].parameters if isinstance(each, Number) and each.name == key)


class NoteControls(QWidget):
    """Each slider is one edit of the selection, which it changes from then on."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._tuning: tuple[edits.Gesture, float] | None = None
        self.title, self.fine = label("", "title"), NumberControl(_FINE)
        self.sliders = {
            ("gain", "db"): NumberControl(_LEVEL),
            ("tune", "drift"): NumberControl(declared("tune", "drift")),
            ("tune", "vibrato"): NumberControl(declared("tune", "vibrato")),
            ("formant", "semitones"): NumberControl(replace(declared("formant", "semitones"), step=0.1)),
        }
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(3)
        layout.addWidget(self.title)
        self.fine.changed.connect(partial(session.edit, self._fine_tune))
        for place, slider in self.sliders.items():
            slider.changed.connect(partial(session.edit, self._set, *place))
        for slider in (self.fine, *self.sliders.values()):
            slider.finished.connect(partial(session.edit, self._finish))
            layout.addWidget(slider)
        session.changed.connect(self._show)
        self._show()

    def _set(self, document: Document, name: str, key: str, value: float) -> None:
        notes.set_values(document, name, {key: value}, gesture=(name, key, document.selected.selection))

    def _fine_tune(self, document: Document, cents: float) -> None:
        """Several notes move together, by as much as the first."""
        if self._tuning is None or self._tuning[0].selection != document.selected.selection:
            self._tuning = edits.Gesture(document, "move"), _cents(document)
        self._tuning[0].set(semitones=round(cents - self._tuning[1], 2) / 100)

    def _finish(self, document: Document) -> None:
        self._tuning = None
        document.end_gesture()

    def _show(self) -> None:
        document = self._session.document
        chosen = document is not None and bool(notes.selected_shares(document.selected.selection))
        self.setEnabled(chosen)
        self.title.setText(document.selected.label if document and chosen else "No note is selected")
        if self._tuning is None:
            self.fine.show_value(round(_cents(document), 1) if document and chosen else 0)
        for (name, key), slider in self.sliders.items():
            value = slider.parameter.default
            if document and chosen:
                chain = document.project.chain
                if (index := notes.edit_of(chain, document.selected.selection, name)) is not None:
                    value = chain.steps[index].values[key]
            slider.show_value(value)


def _cents(document: Document) -> float:
    shares = notes.selected_shares(document.selected.selection)
    pitch = float(midi_of(max(document.score.movers().follow(shares[0], pitch=True)[1][0], 1))) if shares else 0
    return 100 * (pitch - round(pitch))
