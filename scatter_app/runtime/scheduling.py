"""In the render process, work that can wait gives way to what is about to be heard.

NumPy lets go of Python's lock at every call, and any other busy thread then takes it. That can make a short piece of
work several times longer. So each piece of work states its `urgency`, and a thread stands still wherever it calls
`give_way` until all more urgent work has ended.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from scatter_app.runtime.errors import Cancelled

LATER, SOON, NOW, URGENT = range(4)
"""Refining; keeping a slot filled; a change; filling a slot that is about to run dry."""
_BRIEF = 0.04
"""In seconds. SOON waits only so far into its own work, as its slot is draining. NOW waits only after that, so that a
chain which is too heavy can be left at once."""
_PATIENCE = 0.3
"""How far into more urgent work any thread waits. That may be waiting for the very thread that it holds up."""


class _Work(NamedTuple):
    rank: int
    start: float
    wanted: Callable[[], bool]


_running: dict[int, _Work] = {}
_ended = threading.Condition()


@contextmanager
def urgency(rank: int, wanted: Callable[[], bool] = lambda: True) -> Iterator[None]:
    """The work is `Cancelled` once it is no longer `wanted`."""
    _running[threading.get_ident()] = _Work(rank, time.perf_counter(), wanted)
    try:
        yield
    finally:
        with _ended:
            del _running[threading.get_ident()]
            _ended.notify_all()


def give_way() -> None:
    own = _running.get(threading.get_ident())
    if own is None:
        return
    stopped = time.perf_counter()
    if len(_running) > 1 and not (own.rank == NOW and stopped - own.start < _BRIEF):
        latest = own.start + _BRIEF if own.rank == SOON else stopped + _PATIENCE
        with _ended:
            while own.wanted():
                starts = [each.start for each in _running.copy().values() if each.rank > own.rank]
                if not starts:
                    break
                deadline = min(max(starts) + _PATIENCE, latest)
                if not _ended.wait(max(deadline - time.perf_counter(), 0)):
                    break
    if not own.wanted():
        raise Cancelled
