"""The right side of the window: the edits, a card for each effect, presets and the residual's fader."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QPoint, Qt, QTimer
from PySide6.QtWidgets import QFileDialog, QFrame, QMenu, QScrollArea, QVBoxLayout, QWidget

from scatter_app.chain.registry import GROUPS, TRANSFORMS
from scatter_app.chain.step import Step
from scatter_app.document import edit_list
from scatter_app.document.document import Document
from scatter_app.files.presets import built_in_presets, load_preset, read_preset, save_preset
from scatter_app.live.control.targets import Target
from scatter_app.transform_kit.base import TIMELINE
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.chain.edits_panel import EditsPanel
from scatter_app.ui.chain.step_card import StepCard
from scatter_app.ui.commands import editing
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, button, label, on_right_click, row, styled

_RESIDUAL = Number(
    "residual", "Residual", "%", 0, 400, 100, "The level of the breath and noise that the atoms leave out.", step=1
)
_EMPTY = "Press Space to listen, then add an effect or try a preset."
_FILTER = "Scatter presets (*.json)"


class ChainPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self.cards: list[StepCard] = []
        add = button("Add effect", "Add an effect after the others. It acts on the selection, if there is one.")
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
        self._drop_line = styled(QFrame(holder), "drop")
        self._drop_line.hide()
        self.residual = NumberControl(_RESIDUAL)
        self.residual.changed.connect(partial(session.edit, self._set_residual))
        self.residual.finished.connect(partial(session.edit, Document.end_gesture))
        on_right_click(self.residual, partial(session.linking_asked.emit, Target(None, "residual")))
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 8, 8, 8)
        self.edits = EditsPanel(session)
        layout.addWidget(self.edits)
        layout.addSpacing(10)
        layout.addLayout(row(label("Effects", "title"), None, add, presets))
        layout.addWidget(self._scroll, 1)
        layout.addWidget(self.residual)
        self.setMinimumWidth(290)
        self._reveal = QTimer(self, singleShot=True, interval=40)
        self._reveal.timeout.connect(lambda: self._scroll.verticalScrollBar().setValue(1_000_000))
        session.changed.connect(self._refresh)
        session.automation_changed.connect(partial(self._refresh, everything=True))

    def _step_menu(self) -> QMenu:
        menu = QMenu(self, toolTipsVisible=True)
        for group in GROUPS[: GROUPS.index(TIMELINE)]:
            menu.addSeparator()
            for transform in (each for each in TRANSFORMS.values() if each.group == group):
                menu.addAction(transform.title, partial(editing.add_effect, self.session, transform.name)).setToolTip(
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
        menu.addAction("Save as a preset…", partial(self.session.edit, self._save_preset))
        menu.addAction("Remove all effects", partial(self.session.edit, self._remove_effects))
        return menu

    def add_preset(self, path: Path) -> None:
        def add(document: Document) -> None:
            preset, chain = load_preset(path), document.project.chain
            chain = replace(chain.followed_by(preset), residual=preset.residual)
            document.commit(f"Preset {path.stem}", chain=chain)
            if document.selected.selection:
                self.session.notified.emit(
                    "A preset acts on the whole sound. To limit an effect, use “Acts on…” on its card."
                )

        self.session.edit(add)

    def _load_preset(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Load preset", filter=_FILTER)[0]:
            self.add_preset(Path(name))

    def _save_preset(self, document: Document) -> None:
        if name := QFileDialog.getSaveFileName(self, "Save preset", "preset.json", _FILTER)[0]:
            save_preset(document.project.chain.by_region(), Path(name))

    def _remove_effects(self, document: Document) -> None:
        chain = document.project.chain
        steps = tuple(step for step in chain.steps if step.edit)
        document.commit("Remove all effects", chain=replace(chain, steps=steps, residual=1.0))

    def _set_residual(self, document: Document, percent: float) -> None:
        document.commit("Residual", gesture=self, chain=replace(document.project.chain, residual=percent / 100))

    def _refresh(self, everything: bool = False) -> None:
        if self.session.document is None:
            return
        chain = self.session.document.project.chain
        effects = [(index, step) for index, step in enumerate(chain.steps) if not step.edit]
        kept = 0
        for card, (index, step) in zip(self.cards, effects, strict=False):
            if card.step.name != step.name:
                break
            if everything or card.step is not step or card.index != index or step.name == "layer":
                card.show_step(index, step)
            kept += 1
        if len(effects) > len(self.cards):
            self._reveal.start()
        for card in self.cards[kept:]:
            self._list.removeWidget(card)
            card.discard()
        self.cards[kept:] = [self._add_card(index, step) for index, step in effects[kept:]]
        self._empty.setVisible(not effects)
        self.residual.show_value(chain.residual * 100)
        self.residual.show_linked("residual" in chain.links and chain.links["residual"].moves)

    def _add_card(self, index: int, step: Step) -> StepCard:
        card = StepCard(self.session, index, step)
        card.header.dragged.connect(self._show_drop)
        card.header.dropped.connect(partial(self._drop, card))
        card.move_asked.connect(lambda by: self._move(card, self.cards.index(card) + by))
        self._list.insertWidget(self._list.count() - 1, card)
        return card

    def _gap_at(self, point: QPoint) -> int:
        """How many cards lie above a point of the screen."""
        return sum(card.mapToGlobal(card.rect().center()).y() < point.y() for card in self.cards)

    def _show_drop(self, point: QPoint) -> None:
        gap, first = self._gap_at(point), self.cards[0]
        y = self.cards[gap - 1].geometry().bottom() + 3 if gap else first.y()
        self._drop_line.setGeometry(first.x(), y, first.width(), 2)
        self._drop_line.show()
        self._drop_line.raise_()
        self._scroll.ensureVisible(0, first.mapToParent(first.mapFromGlobal(point)).y(), 0, 20)

    def _drop(self, card: StepCard, point: QPoint) -> None:
        self._drop_line.hide()
        gap = self._gap_at(point)
        self._move(card, gap - (gap > self.cards.index(card)))

    def _move(self, card: StepCard, place: int) -> None:
        """To that place among the cards."""

        def move(document: Document, index: int) -> None:
            places = [each for each, step in enumerate(document.project.chain.steps) if not step.edit]
            if 0 <= place < len(places):
                edit_list.reorder(document, index, places[place])

        self.session.edit_step(card.index, move)
