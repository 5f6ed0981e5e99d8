"""What the pages of the Perform panel share."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from scatter_app.chain.chain import Chain
from scatter_app.document.document import Document
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, chooser, label


class Menu:
    """A drop-down list of any values, which may change. Long names do not widen the panel."""

    def __init__(self, name: str, help: str, chosen: Callable[[Any], object]) -> None:
        self.box, self._options = chooser(name, (), help), list[tuple[Any, str]]()
        self.box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.box.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.box.activated.connect(lambda index: chosen(self._options[index][0]))

    def show(self, options: Mapping[Any, str], current: Any) -> None:
        if list(options.items()) != self._options:
            self._options = list(options.items())
            self.box.clear()
            self.box.addItems(list(options.values()))
            self.box.view().setMinimumWidth(self.box.view().sizeHintForColumn(0) + 30)
        self.box.setCurrentIndex(list(options).index(current) if current in options else -1)


class Page(QWidget):
    """A column of controls that `refresh` brings up to date, but only while it is in view."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session, self.column = session, QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(5)
        session.changed.connect(self.refresh_if_shown)

    @property
    def chain(self) -> Chain:
        return self.session.document.project.chain if self.session.document else Chain()

    def refresh(self) -> None:
        raise NotImplementedError

    def refresh_if_shown(self) -> None:
        if self.isVisible():
            self.refresh()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def section(self, title: str, *items: QWidget | QHBoxLayout | QVBoxLayout) -> None:
        self.column.addSpacing(7)
        self.column.addWidget(label(title, "title"))
        for item in items:
            self.column.addWidget(item) if isinstance(item, QWidget) else self.column.addLayout(item)

    def store(self, what: str, changed: Callable[[], Chain], gesture: Hashable | None = None) -> None:
        """`changed` gives the new chain, when this command's turn comes."""
        self.session.edit(lambda document: document.commit(what, gesture=gesture, chain=changed()))

    def slider(self, what: str, parameter: Number, changed: Callable[[float], Chain]) -> NumberControl:
        """A control whose every drag is one edit of the chain."""
        control = NumberControl(parameter)
        control.changed.connect(lambda value: self.store(what, partial(changed, value), control))
        control.finished.connect(partial(self.session.edit, Document.end_gesture))
        return control
