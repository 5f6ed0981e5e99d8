"""A thing that a menu, a key or a button does."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

NOTES, TIME, AREA = ("notes",), ("time",), ("area",)
"""The kinds of selection: notes, all that sounds for a while, and anything else."""
ANY = NOTES + TIME + AREA


@dataclass(frozen=True)
class Command:
    text: str
    key: str
    run: Callable[[], object]
    icon: str = ""
    checked: Callable[[], bool] | None = None
    help: str = ""
    on_selection: tuple[str, ...] = ()
    """The kinds of selection on which a right click offers it."""


@dataclass(frozen=True)
class Submenu:
    title: str
    items: Sequence[Item] | Callable[[QMenu], object]
    """A function fills it afresh each time that it opens."""


Item = Command | Submenu | QAction | None
"""None is a separator."""
