"""The chain: a card for each step, the menus that add steps, presets and the residual's fader."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtWidgets import QFileDialog, QMenu, QScrollArea, QVBoxLayout, QWidget

from scatter_app.chain.chain import Chain
from scatter_app.chain.registry import GROUPS, TRANSFORMS
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.files.presets import built_in_presets, load_preset, read_preset, save_preset
from scatter_app.live.control.targets import Target
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.chain.step_card import StepCard
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, button, label, on_right_click, row

_RESIDUAL = Number(
    "residual", "Residual", "%", 0, 400, 100, "The level of the breath and noise that the atoms leave out.", step=1
)
_EMPTY = "No steps yet.\n\nPress Space to listen. Click a note in the picture and drag it, add a step, or try a preset."
_FILTER = "Scatter presets (*.json)"


class ChainPanel(QWidget):
    linking_asked = Signal(object)
    """The `Target` of a control that got a right click."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.cards: list[StepCard] = []
        add = button("Add step", "Add a step to the end of the chain. It acts on the selection, if there is one.")
        add.setObjectName("primary")
        self.step_menu, self.preset_menu = self._step_menu(), self._preset_menu()
        add.setMenu(self.step_menu)
        (presets := button("Presets", "Add a ready-made chain, or save this one.")).setMenu(self.preset_menu)
        self._scroll, holder = QScrollArea(widgetResizable=True), QWidget()
        self._scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self._list, self._empty = QVBoxLayout(holder), label(_EMPTY, "hint", wrap=True)
        self._list.setContentsMargins(0, 0, 0, 0)
        self._list.addWidget(self._empty)
        self._list.addStretch()
        self._scroll.setWidget(holder)
        self.residual = NumberControl(_RESIDUAL)
        self.residual.changed.connect(partial(session.edit, self._set_residual))
        self.residual.finished.connect(partial(session.edit, Document.end_gesture))
        on_right_click(self.residual, partial(self.linking_asked.emit, Target(None, "residual")))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 8, 8, 8)
        layout.addLayout(row(add, presets))
        layout.addWidget(self._scroll)
        layout.addWidget(self.residual)
        self.setMinimumWidth(280)
        self._reveal = QTimer(self, singleShot=True, interval=40)
        self._reveal.timeout.connect(lambda: self._scroll.verticalScrollBar().setValue(1_000_000))
        session.changed.connect(self._refresh)
        session.automation_changed.connect(partial(self._refresh, everything=True))

    def _step_menu(self) -> QMenu:
        menu = QMenu(self, toolTipsVisible=True)
        for group in GROUPS[:-1]:
            menu.addSeparator()
            for transform in (each for each in TRANSFORMS.values() if each.group == group):
                menu.addAction(transform.title, partial(self.session.edit, edits.add_step, transform.name)).setToolTip(
                    transform.help
                )
        return menu

    def _preset_menu(self) -> QMenu:
        menu = QMenu(self, toolTipsVisible=True)
        for name, path in built_in_presets().items():
            menu.addAction(name.replace("-", " ").capitalize(), partial(self.add_preset, path)).setToolTip(
                read_preset(path)["about"]
            )
        menu.addSeparator()
        menu.addAction("Load preset…", self._load_preset)
        menu.addAction("Save chain as preset…", partial(self.session.edit, self._save_preset))
        menu.addAction("Clear chain", lambda: self.session.edit(Document.commit, "Clear chain", chain=Chain()))
        return menu

    def add_preset(self, path: Path) -> None:
        def add(document: Document) -> None:
            preset, chain = load_preset(path), document.project.chain
            chain = replace(chain.followed_by(preset), residual=preset.residual)
            document.commit(f"Preset {path.stem}", chain=chain)
            if document.selected.selection:
                self.session.notified.emit(
                    "A preset acts on the whole sound. To limit a step, use “Acts on…” on its card."
                )

        self.session.edit(add)

    def _load_preset(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Load preset", filter=_FILTER)[0]:
            self.add_preset(Path(name))

    def _save_preset(self, document: Document) -> None:
        if name := QFileDialog.getSaveFileName(self, "Save preset", "preset.json", _FILTER)[0]:
            save_preset(edits.by_region(document.project.chain), Path(name))

    def _set_residual(self, document: Document, percent: float) -> None:
        document.commit("Residual", gesture=self, chain=replace(document.project.chain, residual=percent / 100))

    def _refresh(self, everything: bool = False) -> None:
        if self.session.document is None:
            return
        chain = self.session.document.project.chain
        kept = 0
        while kept < min(len(self.cards), len(chain.steps)) and self.cards[kept].step.name == chain.steps[kept].name:
            if everything or self.cards[kept].step is not chain.steps[kept] or chain.steps[kept].name == "layer":
                self.cards[kept].show_step(chain.steps[kept])
            kept += 1
        if len(chain.steps) > len(self.cards):
            self._reveal.start()
        for card in self.cards[kept:]:
            self._list.removeWidget(card)
            card.hide()
            card.deleteLater()
        self.cards[kept:] = [
            StepCard(self.session, index, chain.steps[index]) for index in range(kept, len(chain.steps))
        ]
        for card in self.cards[kept:]:
            card.linking_asked.connect(self.linking_asked)
            self._list.insertWidget(self._list.count() - 1, card)
        self._empty.setVisible(not chain.steps)
        self.residual.show_value(chain.residual * 100)
        self.residual.show_linked("residual" in chain.links and chain.links["residual"].moves)
