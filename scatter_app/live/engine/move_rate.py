"""How quickly a control is being moved."""

import time

DRAG_SECONDS = 0.028
"""Moves that come closer together than this are a drag."""
_REST_SECONDS = 0.05


class MoveRate:
    def __init__(self) -> None:
        self._moved_at = self._dragged_at = -1.0

    def moved(self) -> None:
        now = time.perf_counter()
        if now - self._moved_at < DRAG_SECONDS:
            self._dragged_at = now
        self._moved_at = now

    @property
    def restless(self) -> bool:
        """It has only just moved, so it will most likely move again."""
        return time.perf_counter() - self._moved_at < _REST_SECONDS

    @property
    def dragging(self) -> bool:
        """One late move does not end a drag."""
        return time.perf_counter() - self._dragged_at < 2 * _REST_SECONDS
