"""How far ahead of the device sound is rendered. What a change throws away is wasted, and too little is a dropout."""

import time

from scatter_app.live.engine.move_rate import DRAG_SECONDS, MoveRate

_FIRST_BEYOND_LATENCY = 0.02
LEAST, FULL = 0.16, 0.45
"""The seconds rendered ahead of a draft, which grow to those of a full rendering as drafts take longer to make."""
_PER_SECOND_TAKEN = 6.0
_MEMORY_SECONDS = 2.0
_PER_LATENCY = 5.0
"""Whoever chooses a long buffer puts safety before speed."""


class Lookahead:
    def __init__(self, latency: float, moves: MoveRate) -> None:
        self.first = min(latency + _FIRST_BEYOND_LATENCY, LEAST)
        """The seconds rendered before a change is heard. A device may ask for its whole buffer at once."""
        self._least = min(max(LEAST, _PER_LATENCY * latency), FULL)
        self._moves = moves
        self._slowest = 0.0, 0.0
        """The seconds that the slowest recent draft took, and when that was."""

    def seconds(self, draft: bool) -> float:
        if not (draft or self._moves.restless):
            return FULL
        return min(max(_PER_SECOND_TAKEN * self._lately_taken(), self._least), FULL)

    @property
    def opening(self) -> float:
        """The seconds transformed before a change is heard. In a drag they last until the next one."""
        return self.first + (DRAG_SECONDS if self._moves.dragging else 0)

    def start_afresh(self) -> None:
        """For a draft that builds on what is prepared, of which those before it say nothing."""
        self._slowest = 0.0, 0.0

    def took(self, seconds: float) -> None:
        """Note how long a piece of a draft took to make."""
        if seconds > self._lately_taken():
            self._slowest = min(seconds, FULL), time.perf_counter()

    def _lately_taken(self) -> float:
        """The longest that a draft has taken, fading with time."""
        seconds, when = self._slowest
        return seconds * 0.5 ** ((time.perf_counter() - when) / _MEMORY_SECONDS)
