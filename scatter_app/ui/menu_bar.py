"""The table of commands as menus, and the menu that a right click on a selection opens."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from PySide6.QtCore import QPoint
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QMenuBar

from scatter_app.document.document import Document, Selected
from scatter_app.document.notes import selected_shares
from scatter_app.ui.commands.command import Command, Item, Submenu
from scatter_app.ui.widgets import theme

_SELECTION_MENU = ("&Play", "&Notes", "Ti&me", "&Repair", "&Edit", "&File")
"""The menus that it draws on, in its order."""


class MenuBar(QMenuBar):
    """`ran` is called after each command."""

    def __init__(self, menus: Mapping[str, Iterable[Item]], effects: QMenu, ran: Callable[[], object]) -> None:
        super().__init__()
        self.commands: dict[str, tuple[Command, QAction]] = {}
        self.selection_menu = QMenu(self)
        self._menus, self._effects, self._ran = menus, effects, ran
        for title, items in menus.items():
            self._fill(self.addMenu(title), items)

    def show_selection_menu(self, document: Document, at: QPoint) -> None:
        """Only what suits the kind of thing that is selected."""
        menu, selected = self.selection_menu, document.selected
        menu.clear()
        if selected.selection:
            menu.addAction(selected.label).setEnabled(False)
            kind = _kind_of(selected)
            for title in _SELECTION_MENU:
                menu.addSeparator()
                commands = (item for item in self._menus[title] if isinstance(item, Command))
                menu.addActions([self.commands[each.text][1] for each in commands if kind in each.on_selection])
            menu.addMenu(self._effects)
        else:
            menu.addActions([self.commands[text][1] for text in ("Paste at playhead", "Select all", "Fit")])
        menu.popup(at)

    def _fill(self, menu: QMenu, items: Iterable[Item]) -> None:
        menu.setToolTipsVisible(True)
        for item in items:
            if item is None:
                menu.addSeparator()
            elif isinstance(item, QAction):
                menu.addAction(item)
            elif isinstance(item, Submenu):
                inner = menu.addMenu(item.title)
                if callable(item.items):
                    inner.aboutToShow.connect(partial(item.items, inner))
                else:
                    self._fill(inner, item.items)
            else:
                self._add(menu, item)

    def _add(self, menu: QMenu, command: Command) -> None:
        action = menu.addAction(command.text)
        # The key that a Mac calls delete is Backspace.
        keys = dict.fromkeys((command.key, command.key.replace("Del", "Backspace")))
        action.setShortcuts([QKeySequence(key) for key in keys if key])
        action.setCheckable(command.checked is not None)
        if command.icon or command.help:
            key = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
            action.setToolTip(f"{command.text}{key and f' ({key})'}\n{command.help}".strip())
        action.setIconVisibleInMenu(False)
        action.setMenuRole(QAction.MenuRole.QuitRole if command.text == "Quit" else QAction.MenuRole.NoRole)
        if command.icon:
            action.setIcon(theme.icon(command.icon))
        action.triggered.connect(partial(self._run, command))
        self.commands[command.text] = (command, action)

    def _run(self, command: Command, checked: bool = False) -> None:
        command.run()
        self._ran()


def _kind_of(selected: Selected) -> str:
    return "time" if selected.is_time_range else "notes" if selected_shares(selected.selection) else "area"
