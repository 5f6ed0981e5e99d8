"""The panels on the left, and the column of tabs that opens one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QFrame, QPushButton, QScrollArea, QStackedWidget, QToolButton, QVBoxLayout, QWidget

from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import button, described, row, styled

_TAB_SIZE = QSize(56, 54)
_PANEL_WIDTH, _SCROLL_BAR_WIDTH = 250, 8


class Panel(NamedTuple):
    name: str
    icon: str
    help: str
    manual: str
    """Its place in the manual."""
    pages: Mapping[str, Any]
    """Widgets by name. If there are several, a row of buttons chooses one."""


class SidePanels(QFrame):
    """The tabs. `side` holds the open page, and is hidden while there is none."""

    def __init__(self, panels: Sequence[Panel]) -> None:
        super().__init__()
        self.setObjectName("rail")
        self.stack, self.side, self.chosen = QStackedWidget(), QWidget(), ""
        self.pages = {name: widget for panel in panels for name, widget in panel.pages.items()}
        self.buttons: dict[str, QToolButton] = {}
        self.page_buttons: dict[str, QPushButton] = {}
        self._panel_of = {name: panel for panel in panels for name in panel.pages}
        self._last_page = {panel.name: next(iter(panel.pages)) for panel in panels}
        tabs, self._chooser = QVBoxLayout(self), QWidget()
        tabs.setContentsMargins(0, 0, 1, 0)
        tabs.setSpacing(0)
        for number, panel in enumerate(panels, 1):
            self.buttons[panel.name] = self._tab(panel, f"Ctrl+{number}")
            tabs.addWidget(self.buttons[panel.name])
        tabs.addStretch()
        for name, widget in self.pages.items():
            self.page_buttons[name] = button(name, f"Show the {name} page", partial(self.choose, name))
            self.page_buttons[name].setCheckable(True)
            self.page_buttons[name].hide()
            scroll = QScrollArea(widgetResizable=True)
            scroll.setWidget(widget)
            self.stack.addWidget(scroll)
        self._chooser.setLayout(row(*self.page_buttons.values(), spacing=2))
        self._chooser.setContentsMargins(6, 8, 6, 0)
        column = QVBoxLayout(self.side)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self._chooser)
        column.addWidget(self.stack)
        self.choose("")

    @property
    def open_panel(self) -> Panel | None:
        return self._panel_of.get(self.chosen)

    def _tab(self, panel: Panel, key: str) -> QToolButton:
        tab = described(styled(QToolButton(), "tab"), panel.name, f"{panel.help} ({key})")
        tab.setText(panel.name)
        tab.setIcon(theme.icon(panel.icon))
        tab.setIconSize(QSize(20, 20))
        tab.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        tab.setFixedSize(_TAB_SIZE)
        tab.setCheckable(True)
        tab.setShortcut(key)
        tab.clicked.connect(partial(self._clicked, panel))
        return tab

    def _clicked(self, panel: Panel, checked: bool = False) -> None:
        self.choose("" if panel is self.open_panel else self._last_page[panel.name])

    def choose(self, name: str) -> None:
        """Any other word than a page's name closes the panel that is open."""
        panel, focused = self._panel_of.get(name), self.stack.focusWidget()
        if focused is not None and focused.hasFocus() and (near := panel or self.open_panel):
            self.buttons[near.name].setFocus()  # Or keys would land in the new page's first field.
        self.chosen = name if panel else ""
        for each, tab in self.buttons.items():
            tab.setChecked(panel is not None and each == panel.name)
        if panel is not None:
            self._last_page[panel.name] = name
            self._chooser.setVisible(len(panel.pages) > 1)
            for each, page_button in self.page_buttons.items():
                page_button.setVisible(each in panel.pages)
                page_button.setChecked(each == name)
            self.stack.setCurrentIndex(list(self.pages).index(name))
            self.stack.setMinimumWidth(
                max(self.pages[name].minimumSizeHint().width() + _SCROLL_BAR_WIDTH, _PANEL_WIDTH)
            )
        self.side.setVisible(panel is not None)
