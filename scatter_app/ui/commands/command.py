"""A thing that a menu, a key or a button does."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    text: str
    key: str
    run: Callable[[], object]
    icon: str = ""
    checked: Callable[[], bool] | None = None
    help: str = ""
    on_selection: bool = False
    """Whether it is in the menu that a right click on the selection opens."""
