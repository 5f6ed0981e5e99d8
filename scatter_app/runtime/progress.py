"""How long work reports progress and learns that it should stop."""

from collections.abc import Callable

Progress = Callable[[float], None]
"""Called often with the fraction done, 0 to 1. It raises `Cancelled` to stop the work."""


def no_progress(fraction: float) -> None:
    """Ignore progress and never cancel."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Report a stage that spans `start` to `end` of the whole."""
    return lambda fraction: progress(start + (end - start) * fraction)
