"""Pictures and analysis give way to transforming for the ear.

NumPy lets go of Python's lock at every call, and any other busy thread then takes it. That can make a short piece of
work several times longer. So threads of a lower rank stand still, between steps, while one of a higher rank works.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

SOON, NOW = 1, 2
_LONGEST_TURN = 0.2
"""In seconds. Work that takes longer loses its rank, as it may be waiting for the very threads that it holds up."""

_turns: dict[int, tuple[int, float]] = {}
_ended = threading.Condition()


@contextmanager
def turn(rank: int) -> Iterator[None]:
    _turns[threading.get_ident()] = rank, time.perf_counter() + _LONGEST_TURN
    try:
        yield
    finally:
        with _ended:
            del _turns[threading.get_ident()]
            _ended.notify_all()


def give_way(rank: int = 0) -> None:
    """Wait for the turns above `rank`, or above that of this thread's own."""
    if _turns:
        own, latest = _turns.get(threading.get_ident(), (rank, 0))[0], time.perf_counter() + _LONGEST_TURN
        with _ended:
            while ends := [end for other, end in _turns.copy().values() if other > own]:
                if not _ended.wait(max(min(max(ends), latest) - time.perf_counter(), 0)):
                    break
