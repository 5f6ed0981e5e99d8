"""One step of the chain, with controls built from its transform's declarations."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QCheckBox, QFileDialog, QFrame, QToolButton, QVBoxLayout

from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.document.document import Document
from scatter_app.live.control.targets import Target
from scatter_app.runtime.progress import Progress
from scatter_app.transform_kit.clip import Clip
from scatter_app.transform_kit.parameters import Choice, Number, Parameter, SoundFile, Switch
from scatter_app.ui.chain.scope_editor import ScopeEditor, summary
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import (
    NumberControl,
    button,
    choose,
    chooser,
    described,
    icon_button,
    label,
    on_right_click,
    row,
    styled,
)


class StepCard(QFrame):
    linking_asked = Signal(object)
    """The `Target` of a control that got a right click."""

    def __init__(self, session: Session, index: int, step: Step) -> None:
        super().__init__()
        self.setObjectName("card")
        self.session, self.index, self.step = session, index, step
        self.controls: dict[str, Any] = {}
        self.curve_buttons: dict[str, QToolButton] = {}
        self.scope_editor: ScopeEditor | None = None
        self._shows: list[Callable[[Step], object]] = []
        self._layout, transform = QVBoxLayout(self), step.transform
        self._layout.setContentsMargins(7, 5, 5, 5)
        self._layout.setSpacing(3)
        self.enabled = described(QCheckBox(), "Enabled", "Untick to bypass this step.")
        self.enabled.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.enabled.clicked.connect(lambda on: self._store("Bypass", replace(self.step, bypass=not on)))
        on_right_click(self.enabled, partial(self.linking_asked.emit, Target(index, "bypass")))
        self.up = icon_button("chevron-up", "Move earlier in the chain", partial(self._move, -1))
        self.down = icon_button("chevron-down", "Move later in the chain", partial(self._move, 1))
        self.remove = icon_button(
            "close", "Remove this step", lambda: self._rearrange("Remove", self._chain().removed(index))
        )
        dice = [icon_button("dice-5-outline", "Draw again with another seed", self._reseed)] if transform.random else []
        self._title = title = described(label(transform.title, "title"), transform.title, transform.help)
        self._layout.addLayout(row(self.enabled, title, None, *dice, self.up, self.down, self.remove, spacing=1))
        for parameter in transform.parameters if step.name != "layer" else ():
            self._add_control(parameter)
        self.scope_button = described(styled(QToolButton(), "hint"), "Scope", "Limit which atoms this step acts on.")
        self.scope_button.setCheckable(True)
        self.scope_button.toggled.connect(self._show_scope)
        self._layout.addWidget(self.scope_button)
        self.scope_button.setVisible(step.name not in ("insert", "layer"))
        self.show_step(step)
        self.scope_button.setChecked(step.name in ("keep", "mute") and step.scope.everything)

    def show_step(self, step: Step) -> None:
        self.step = step
        self.enabled.setChecked(not step.bypass)
        self.scope_button.setText(f"{summary(step.scope)}…")
        if step.name == "layer":  # Splitting voices makes many of these, so each is one line.
            layers, number = self._chain().all_layers, step.values["number"]
            self._title.setText(f"To {layers[number if number < len(layers) else 0].name}"[:20])
        for show in self._shows:
            show(step)
        for name, curve_button in self.curve_buttons.items():
            curve_button.setChecked(self.session.automated == (self.index, name))
            self.controls[name].slider.setEnabled(name not in step.curves)
            self.controls[name].box.setEnabled(name not in step.curves)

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
            on_right_click(control, partial(self.linking_asked.emit, Target(self.index, name)))
        self._layout.addLayout(line)

    def _show_scope(self, shown: bool) -> None:
        if self.scope_editor is None:
            editor = self.scope_editor = ScopeEditor(
                self.session, lambda scope: self._store("Scope", replace(self.step, scope=scope))
            )
            self._shows.append(lambda step: editor.show_scope(step.scope))
            editor.show_scope(self.step.scope)
            self._layout.addWidget(editor)
        self.scope_editor.setVisible(shown)

    def _choose_sound(self, parameter: SoundFile) -> None:
        if not (name := QFileDialog.getOpenFileName(self, parameter.help)[0]):
            return
        session, index, step = self.session, self.index, self.step

        def work(progress: Progress) -> Clip:
            clip = Clip.of(Path(name))
            if step.name == "mutate":
                clip.analysis(progress)
            return clip

        def store(document: Document, clip: Clip) -> None:
            chain = document.project.chain  # The card itself may be gone by now.
            if index < len(chain.steps) and chain.steps[index].name == step.name:
                document.commit(
                    parameter.label,
                    chain=chain.replaced(index, chain.steps[index].with_values(**{parameter.name: clip})),
                )

        session.jobs.submit("clip", work, partial(session.edit, store), "Reading the second sound")

    def _automate(self, name: str) -> None:
        self.session.automate(None if self.session.automated == (self.index, name) else (self.index, name))

    def _reseed(self) -> None:
        self._store("Draw again", replace(self.step, seed=(self.step.seed + 1009) % 2**32))

    def _set_value(self, parameter: Parameter, value: Any, gesture: Hashable | None = None) -> None:
        self._store(parameter.label, self.step.with_values(**{parameter.name: value}), gesture)

    def _chain(self) -> Chain:
        assert self.session.document is not None
        return self.session.document.project.chain

    def _store(self, what: str, step: Step, gesture: Hashable | None = None) -> None:
        name = what if what == step.transform.title else f"{step.transform.title}: {what.lower()}"
        self.session.edit(Document.commit, name, gesture=gesture, chain=self._chain().replaced(self.index, step))

    def _move(self, by: int) -> None:
        if 0 <= self.index + by < len(self._chain().steps):
            self._rearrange("Reorder", self._chain().moved(self.index, self.index + by))

    def _rearrange(self, what: str, chain: Chain) -> None:
        self.session.automate(None)
        self.session.edit(Document.commit, f"{what} {self.step.transform.title}", chain=chain)
