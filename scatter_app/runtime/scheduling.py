"""In the render process, work that can wait gives way to what is about to be heard.

NumPy lets go of Python's lock at every call, and any other busy thread then takes it. That can make a short piece of
work several times longer. So a thread whose turn has a lower rank stands still wherever it calls `give_way`, until the
turns of a higher rank have ended.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from scatter_app.runtime.errors import Cancelled

LATER, SOON, NOW, URGENT = range(4)
"""Refining; keeping a lane filled; a change; filling a lane that is about to run dry."""
_BRIEF = 0.04
"""In seconds. SOON waits only so far into its own turn, as its lane is draining. NOW waits only after that, so that a
chain which is too heavy can be left at once."""
_PATIENCE = 0.3
"""How far into a higher turn any waits. That turn may be waiting for the very thread that it holds up."""


class _Turn(NamedTuple):
    rank: int
    start: float
    wanted: Callable[[], bool]


_turns: dict[int, _Turn] = {}
_ended = threading.Condition()


@contextmanager
def turn(rank: int, wanted: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """The work is `Cancelled` once it is no longer `wanted`."""
    _turns[threading.get_ident()] = _Turn(rank, time.perf_counter(), wanted)
    try:
        yield
    finally:
        with _ended:
            del _turns[threading.get_ident()]
            _ended.notify_all()


def give_way() -> None:
    if (own := _turns.get(threading.get_ident())) is None:
        return
    stopped = time.perf_counter()
    if len(_turns) > 1 and not (own.rank == NOW and stopped - own.start < _BRIEF):
        latest = own.start + _BRIEF if own.rank == SOON else stopped + _PATIENCE
        with _ended:
            while own.wanted() and (starts := [each.start for each in _turns.copy().values() if each.rank > own.rank]):
                if not _ended.wait(max(min(max(starts) + _PATIENCE, latest) - time.perf_counter(), 0)):
                    break
    if not own.wanted():
        raise Cancelled
