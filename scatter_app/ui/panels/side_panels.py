"""The panels on the left, and the column of tabs that opens one."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QFrame, QScrollArea, QStackedWidget, QToolButton, QVBoxLayout

from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import described, styled

_TAB_SIZE = QSize(60, 50)
_PANEL_WIDTH, _SCROLL_BAR_WIDTH = 250, 8


class Panel(NamedTuple):
    name: str
    icon: str
    widget: Any


class SidePanels(QFrame):
    """The tabs. `stack` holds the open panel, and is hidden while there is none."""

    def __init__(self, panels: Sequence[Panel]) -> None:
        super().__init__()
        self.setObjectName("rail")
        self.stack, self.chosen = QStackedWidget(), ""
        self._widgets = {panel.name: panel.widget for panel in panels}
        self.buttons: dict[str, QToolButton] = {}
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 1, 0)
        layout.setSpacing(0)
        for number, panel in enumerate(panels, 1):
            self.buttons[panel.name] = self._tab(panel, f"Ctrl+{number % 10}" if number <= 10 else "")
            layout.addWidget(self.buttons[panel.name])
            scroll = QScrollArea(widgetResizable=True)
            scroll.setWidget(panel.widget)
            self.stack.addWidget(scroll)
        layout.addStretch()
        self.choose("")

    def _tab(self, panel: Panel, key: str) -> QToolButton:
        help = f"Open or close the {panel.name} panel" + (f" ({key})" if key else "")
        tab = described(styled(QToolButton(), "tab"), panel.name, help)
        tab.setText(panel.name)
        tab.setIcon(theme.icon(panel.icon))
        tab.setIconSize(QSize(19, 19))
        tab.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        tab.setFixedSize(_TAB_SIZE)
        tab.setCheckable(True)
        tab.setShortcut(key)
        tab.clicked.connect(partial(self._clicked, panel.name))
        return tab

    def _clicked(self, name: str, checked: bool = False) -> None:
        self.choose("" if name == self.chosen else name)

    def choose(self, name: str) -> None:
        """Any other word than a panel's name closes the one that is open."""
        focused = self.stack.focusWidget()
        if focused is not None and focused.hasFocus():  # Or keys would land in the new panel's first field.
            self.buttons.get(name, self.buttons[self.chosen]).setFocus()
        self.chosen = name if name in self.buttons else ""
        for number, (each, tab) in enumerate(self.buttons.items()):
            tab.setChecked(each == name)
            if each == name:
                self.stack.setCurrentIndex(number)
                self.stack.setMinimumWidth(
                    max(self._widgets[name].minimumSizeHint().width() + _SCROLL_BAR_WIDTH, _PANEL_WIDTH)
                )
        self.stack.setVisible(bool(self.chosen))
