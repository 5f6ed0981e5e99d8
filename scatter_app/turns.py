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
_SLOW_TURN = 0.025

_turns: dict[int, tuple[int, float]] = {}
_ended = threading.Condition()
cautious = threading.Event()
"""Set while the output has a long buffer: the user would rather wait for a change than risk a gap."""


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


def give_way_if_slow() -> None:
    """For the window's thread, which must not put off the next move of a control for work that is going well."""
    ends = time.perf_counter() + _LONGEST_TURN - _SLOW_TURN
    if cautious.is_set() or any(rank == NOW and end < ends for rank, end in _turns.copy().values()):
        give_way(SOON)
