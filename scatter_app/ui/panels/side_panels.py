"""The panels on the left, and the rows of tabs that choose one."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QButtonGroup, QScrollArea, QStackedWidget, QVBoxLayout, QWidget

from scatter_app.ui.widgets.controls import button, row, styled

_TABS_IN_A_ROW = 5


class SidePanels(QWidget):
    def __init__(self, panels: dict[str, QWidget]) -> None:
        super().__init__()
        self._names, self._stack, self._tabs = list(panels), QStackedWidget(), QButtonGroup(self)
        for number, (name, panel) in enumerate(panels.items()):
            tab = styled(button(name, f"Show the {name} panel (Ctrl+{number + 1})", partial(self.choose, name)), "tab")
            tab.setCheckable(True)
            tab.setShortcut(f"Ctrl+{number + 1}")
            self._tabs.addButton(tab, number)
            scroll = QScrollArea(widgetResizable=True)
            scroll.setWidget(panel)
            self._stack.addWidget(scroll)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(0)
        for first in range(0, len(panels), _TABS_IN_A_ROW):
            layout.addLayout(row(*self._tabs.buttons()[first : first + _TABS_IN_A_ROW], spacing=0))
        layout.addWidget(self._stack)
        self.choose(self._names[0])

    @property
    def chosen(self) -> str:
        return self._names[self._stack.currentIndex()]

    def choose(self, name: str) -> None:
        if name in self._names:
            if self._stack.isAncestorOf(
                self.focusWidget() or self
            ):  # Or keys would land in the new panel's first field.
                self._tabs.button(self._names.index(name)).setFocus()
            self._stack.setCurrentIndex(self._names.index(name))
            self._tabs.button(self._names.index(name)).setChecked(True)
