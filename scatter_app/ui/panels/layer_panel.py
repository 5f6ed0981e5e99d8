"""Layers, each with its own name, gain, mute and solo."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtWidgets import QFrame, QLineEdit, QScrollArea, QVBoxLayout, QWidget

from scatter_app.chain.chain import LAYER_GAIN, Layer
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, button, described, icon_button, label, row


class LayerStrip(QFrame):
    def __init__(self, session: Session, number: int) -> None:
        super().__init__()
        self.setObjectName("card")
        self._number, change = number, partial(session.edit, self._change)
        self.name, self.gain = (
            described(QLineEdit(), "Layer name", "The layer's name, and its stem's."),
            NumberControl(LAYER_GAIN),
        )
        self.name.editingFinished.connect(lambda: change("name", self.name.text()))
        self.name.returnPressed.connect(self.name.clearFocus)
        self.mute = icon_button("volume-off", "Mute this layer", lambda: change("mute", self.mute.isChecked()), True)
        self.solo = icon_button("headphones", "Solo this layer", lambda: change("solo", self.solo.isChecked()), True)
        send = icon_button(
            "import", "Send the selection to this layer", partial(session.edit, edits.send_to_layer, number)
        )
        self.gain.changed.connect(partial(change, "db"))
        self.gain.finished.connect(partial(session.edit, Document.end_gesture))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 6, 6, 6)
        layout.addLayout(row(self.name, send, self.mute, self.solo, spacing=2))
        layout.addWidget(self.gain)

    def show_layer(self, layer: Layer) -> None:
        self.name.setText(layer.name)
        self.gain.show_value(layer.db)
        self.mute.setChecked(layer.mute)
        self.solo.setChecked(layer.solo)

    def _change(self, document: Document, field: str, value: Any) -> None:
        chain = document.project.chain
        layers = tuple(
            replace(each, **{field: value}) if n == self._number else each for n, each in enumerate(chain.all_layers)
        )
        if layers != chain.all_layers:
            what = "gain" if field == "db" else field
            document.commit(
                f"Layer {what}", gesture=self if field == "db" else None, chain=replace(chain, layers=layers)
            )


class LayerPanel(QScrollArea):
    def __init__(self, session: Session, export_stems: Callable[[], object]) -> None:
        super().__init__(widgetResizable=True)
        self.session = session
        self.strips: list[LayerStrip] = []
        self.new = button(
            "New layer from selection",
            "Put the selection on a layer of its own.",
            partial(session.edit, edits.send_to_layer),
        )
        self.setWidget(holder := QWidget())
        self._layout = QVBoxLayout(holder)
        self._layout.setContentsMargins(6, 8, 6, 8)
        self._layout.addWidget(self.new)
        self._layout.addWidget(
            button("Export stems…", "Write one WAV for each layer. They sum to the mix.", export_stems)
        )
        self._layout.addWidget(
            label("Select a part of the sound, then give it a layer to mix or export it apart.", "hint", wrap=True)
        )
        self._layout.addStretch()
        session.changed.connect(self._refresh)

    def _refresh(self) -> None:
        assert self.session.document is not None
        layers = self.session.document.project.chain.all_layers
        while len(self.strips) < len(layers):
            self.strips.append(LayerStrip(self.session, len(self.strips)))
            self._layout.insertWidget(len(self.strips) - 1, self.strips[-1])
        for number, strip in enumerate(self.strips):
            strip.setVisible(number < len(layers))
            if number < len(layers):
                strip.show_layer(layers[number])
