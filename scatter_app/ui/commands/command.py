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
