"""One step of the chain, with controls built from its transform's declarations."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QCursor, QEnterEvent
from PySide6.QtWidgets import QCheckBox, QFileDialog, QFrame, QLineEdit, QMenu, QToolButton, QVBoxLayout, QWidget

from scatter_app.atoms.scope import Scope
from scatter_app.chain.step import Step
from scatter_app.document import edit_list
from scatter_app.document.document import Document, Selected
from scatter_app.live.control.targets import Target
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress
from scatter_app.transform_kit.clip import Clip
from scatter_app.transform_kit.parameters import Choice, Number, OptionalNumber, Parameter, SoundFile, Switch
from scatter_app.ui.chain.card_header import CardHeader
from scatter_app.ui.chain.scope_editor import ScopeEditor, summary
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import (
    NumberControl,
    button,
    choose,
    chooser,
    described,
    icon_button,
    on_right_click,
    row,
    styled,
)

_SET_BY_DRAGGING = {
    "insert": ("seconds", "follow"),
    "pad": ("at", "follow"),
    "clip": ("sound", "at", "layer", "follow"),
    "retime": ("markers", "follow"),
    "layer": ("number",),
}


class StepCard(QFrame):
    move_asked = Signal(int)
    """By how many cards."""

    def __init__(self, session: Session, index: int, step: Step) -> None:
        super().__init__()
        self.setObjectName("card")
        self.session, self.index, self.step = session, index, step
        self._discarded = False
        self.controls: dict[str, Any] = {}
        self.curve_buttons: dict[str, QToolButton] = {}
        self.scope_editor: ScopeEditor | None = None
        self._shows: list[Callable[[Step], object]] = []
        self.remove = icon_button("close", "Remove", partial(self._edit, edit_list.remove))
        self.header = self._make_header()
        self.enabled, self.body = self.header.enabled, QWidget()
        self._layout = QVBoxLayout(self.body)
        self._layout.setContentsMargins(4, 0, 0, 0)
        self._layout.setSpacing(3)
        for parameter in step.transform.parameters:
            if parameter.name not in _SET_BY_DRAGGING.get(step.name, ()) or (step.transform.ripples and not step.edit):
                self._add_control(parameter)
        self.scope_button = described(styled(QToolButton(), "hint"), "Scope", "Limit what this acts on.")
        self.scope_button.setCheckable(True)
        self.scope_button.toggled.connect(self._show_scope)
        self._layout.addWidget(self.scope_button)
        self.scope_button.setHidden(step.edit or step.name in ("insert", "layer") or not step.transform.timed)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(3, 4, 5, 4)
        layout.setSpacing(3)
        layout.addWidget(self.header)
        layout.addWidget(self.body)
        self.show_step(index, step)
        self.scope_button.setChecked(step.name in ("keep", "mute") and step.scope.everything and not step.edit)

    def _make_header(self) -> CardHeader:
        transform = self.step.transform
        dice = [icon_button("dice-5-outline", "Draw again with another seed", self._reseed)] if transform.random else []
        help = f"{transform.help}\nDouble-click to rename." + ("" if self.step.edit else " Drag to reorder.")
        header = CardHeader(help, *dice, self.remove)
        header.enabled.clicked.connect(lambda on: self._edit(edit_list.bypass, not on))
        header.folded.connect(partial(self._edit, edit_list.fold))
        header.renamed.connect(partial(self._edit, edit_list.rename))
        on_right_click(header.enabled, partial(self._ask_to_link, "bypass"))
        on_right_click(header, lambda: self.menu().popup(QCursor.pos()))
        return header

    def menu(self) -> QMenu:
        menu = QMenu(self)
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        menu.addAction("Rename", self.header.rename)
        if not self.step.edit:
            menu.addAction("Select what it acts on", partial(self._edit, edit_list.choose))
            menu.addAction("Move earlier", partial(self.move_asked.emit, -1))
            menu.addAction("Move later", partial(self.move_asked.emit, 1))
        menu.addAction("Remove", self.remove.click)
        return menu

    def show_step(self, index: int, step: Step) -> None:
        self.index, self.step = index, step
        self.header.show_state(self._title(), enabled=not step.bypass, folded=step.folded)
        self.header.fold.setVisible(bool(self.controls) or not self.scope_button.isHidden())
        self.body.setHidden(step.folded or self.header.fold.isHidden())
        self.scope_button.setText(f"{summary(step.scope)}…")
        for show in self._shows:
            show(step)
        for name, curve_button in self.curve_buttons.items():
            curve_button.setChecked(self.session.automated == (self.index, name))
            self.controls[name].slider.setEnabled(name not in step.curves)
            self.controls[name].box.setEnabled(name not in step.curves)

    def discard(self) -> None:
        self._discarded = True
        self.hide()
        self.deleteLater()

    def _title(self) -> str:
        if self.step.name == "layer" and not self.step.title and self.session.document is not None:
            layers, number = self.session.document.project.chain.all_layers, self.step.values["number"]
            return f"To {layers[number if number < len(layers) else 0].name}"
        return edit_list.card_title(self.step)

    def enterEvent(self, event: QEnterEvent) -> None:
        self.session.point_at_step(self.index)

    def leaveEvent(self, event: QEvent) -> None:
        self.session.point_at_step(None)

    def _ask_to_link(self, name: str) -> None:
        self.session.linking_asked.emit(Target(self.index, name))

    def _add_control(self, parameter: Parameter) -> None:
        name, set_value = parameter.name, partial(self._set_value, parameter)
        control: Any
        if isinstance(parameter, Number):
            control = NumberControl(parameter)
            control.changed.connect(partial(set_value, gesture=control))
            control.finished.connect(lambda: self.session.edit(Document.end_gesture))
            self._shows.append(lambda step: control.show_value(step.values[name]))
            self._shows.append(lambda step: control.show_linked(name in step.links and step.links[name].moves))
            line = row(control, spacing=1)
            if parameter.continuous:
                help = f"Draw a curve for {parameter.label} in the lane"
                self.curve_buttons[name] = icon_button(
                    "chart-timeline-variant", help, partial(self._automate, name), True
                )
                line.addWidget(self.curve_buttons[name])
            else:
                line.addSpacing(23)
        elif isinstance(parameter, OptionalNumber):
            control = described(QLineEdit(placeholderText=parameter.blank), parameter.label, parameter.help)
            control.editingFinished.connect(partial(self._typed, parameter, control))
            control.returnPressed.connect(control.clearFocus)
            self._shows.append(lambda step: control.setText(_text_of(step.values[name], parameter.unit)))
            line = row(parameter.label, control)
        elif isinstance(parameter, Choice):
            control = chooser(parameter.label, parameter.options, parameter.help, set_value)
            self._shows.append(lambda step: choose(control, step.values[name]))
            line = row(parameter.label, control)
        elif isinstance(parameter, Switch):
            control = described(QCheckBox(parameter.label), parameter.label, parameter.help)
            control.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            control.clicked.connect(lambda on: set_value(on))
            self._shows.append(lambda step: control.setChecked(step.values[name]))
            line = row("", control)
        elif isinstance(parameter, SoundFile):
            control = button("", parameter.help, partial(self._choose_sound, parameter))
            self._shows.append(
                lambda step: control.setText(str(step.values[name] or "Choose a sound…")[:22].replace("&", "&&"))
            )
            line = row(parameter.label, control)
        else:
            return
        self.controls[name] = control
        if name in self.step.controls:
            on_right_click(control, partial(self._ask_to_link, name))
        self._layout.addLayout(line)

    def _typed(self, parameter: OptionalNumber, box: QLineEdit) -> None:
        if box.isModified():
            text = box.text().strip().replace(",", ".")
            box.setText(_text_of(self.step.values[parameter.name], parameter.unit))
            self._set_value(parameter, text)

    def _show_scope(self, shown: bool) -> None:
        if self.scope_editor is None:
            editor = self.scope_editor = ScopeEditor(self.session, self._set_scope)
            self._shows.append(lambda step: editor.show_scope(step.scope))
            editor.show_scope(self.step.scope)
            self._layout.addWidget(editor)
        self.scope_editor.setVisible(shown)

    def _choose_sound(self, parameter: SoundFile) -> None:
        if not (name := QFileDialog.getOpenFileName(self, parameter.help)[0]):
            return
        needs_atoms = self.step.name in ("mutate", "clip")

        def read(document: Document, index: int) -> None:
            def work(selected: Selected, progress: Progress) -> Clip:
                clip = Clip.of(Path(name))
                if needs_atoms:
                    clip.analysis(progress)
                return clip

            def store(document: Document, clip: Clip) -> None:
                _change(document, index, parameter.label, lambda step: step.with_values(**{parameter.name: clip}))

            session.in_turn(work, store, "Reading the second sound")

        session = self.session  # The card itself may be gone by then.
        self._edit(read)

    def _automate(self, name: str) -> None:
        self.session.automate(None if self.session.automated == (self.index, name) else (self.index, name))

    def _reseed(self) -> None:
        self._edit(_change, "Draw again", lambda step: replace(step, seed=(step.seed + 1009) % 2**32))

    def _set_value(self, parameter: Parameter, value: Any, gesture: Hashable | None = None) -> None:
        self._edit(_change, parameter.label, lambda step: step.with_values(**{parameter.name: value}), gesture)

    def _set_scope(self, scope: Scope) -> None:
        self._edit(_change, "Scope", lambda step: replace(step, scope=scope))

    def _edit(self, change: Callable[..., None], *arguments: Any) -> None:
        if not self._discarded:  # A field that is being typed in reports once more as it loses the focus.
            self.session.edit_step(self.index, change, *arguments)


def _text_of(value: float | None, unit: str) -> str:
    return "" if value is None else f"{value:.9g} {unit}"


def _change(
    document: Document, index: int, what: str, changed: Callable[[Step], Step], gesture: Hashable | None = None
) -> None:
    step = changed(document.project.chain.steps[index])

    def name(score: Score) -> str:
        title = edit_list.name_of(score, index)
        return title if step.edit or what == title else f"{title}: {what.lower()}"

    document.commit(name, gesture=gesture, chain=document.project.chain.replaced(index, step))
