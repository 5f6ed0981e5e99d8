"""In the render process, work that can wait gives way to what is about to be heard.

NumPy lets go of Python's lock at every call, and any other busy thread then takes it. That can make a short piece of
work several times longer. So a thread whose turn has a lower rank stands still whenever it makes a book, until the
turns of a higher rank have ended.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

LATER, SOON, NOW, URGENT = range(4)
_PATIENCE = {LATER: 0.3, SOON: 0.04, NOW: 0.3}
"""How far into a higher turn, in seconds, each rank waits. That turn may be waiting for the thread that it holds up."""
_HEAD_START = 0.04
"""A change that is done within this waits for nothing, so a chain that is too heavy can be left at once."""

_turns: dict[int, tuple[int, float]] = {}
_ended = threading.Condition()


@contextmanager
def turn(rank: int) -> Iterator[None]:
    _turns[threading.get_ident()] = rank, time.perf_counter()
    try:
        yield
    finally:
        with _ended:
            del _turns[threading.get_ident()]
            _ended.notify_all()


def give_way() -> None:
    if len(_turns) > 1 and (own := _turns.get(threading.get_ident())) is not None and own[0] in _PATIENCE:
        stopped = time.perf_counter()
        if own[0] == NOW and stopped - own[1] < _HEAD_START:
            return
        with _ended:
            while starts := [start for rank, start in _turns.copy().values() if rank > own[0]]:
                if not _ended.wait(max(min(max(starts), stopped) + _PATIENCE[own[0]] - time.perf_counter(), 0)):
                    break
