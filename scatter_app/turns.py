"""In the render process, work that can wait gives way to what is about to be heard.

NumPy lets go of Python's lock at every call, and any other busy thread then takes it. That can make a short piece of
work several times longer. So a thread whose turn has a lower rank stands still whenever it makes a book, until the
turns of a higher rank have ended.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

SOON, NOW = 1, 2
_LONGEST_TURN = 0.04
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


def give_way() -> None:
    if len(_turns) > 1 and (own := _turns.get(threading.get_ident())) is not None:
        latest = time.perf_counter() + _LONGEST_TURN
        with _ended:
            while ends := [end for rank, end in _turns.copy().values() if rank > own[0]]:
                if not _ended.wait(max(min(max(ends), latest) - time.perf_counter(), 0)):
                    break
