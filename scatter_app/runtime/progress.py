"""How long work reports progress and learns that it should stop."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")
Progress = Callable[[float], None]
"""Called often with the fraction done, 0 to 1. It raises `Cancelled` to stop the work."""


def no_progress(fraction: float) -> None:
    """Ignore progress and never cancel."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Report a stage that spans `start` to `end` of the whole."""
    return lambda fraction: progress(start + (end - start) * fraction)


class _Thread(threading.local):
    report: Callable[[], None] | None = None
    lock: YieldingLock | None = None


_thread = _Thread()


@contextmanager
def checking_in(progress: Progress, fraction: float = 0.0) -> Iterator[None]:
    """Within this, `check_in` reports `fraction`. It is for work that is reached through caches, as notes are."""
    outer, _thread.report = _thread.report, lambda: progress(fraction)
    try:
        check_in()
        yield
    finally:
        _thread.report = outer


def check_in() -> None:
    """A place where this thread's work may be cancelled, or held up for any length of time."""
    if _thread.report is None:
        return
    if lock := _thread.lock:
        lock.__exit__()
    try:
        _thread.report()
    finally:
        if lock:
            lock.__enter__()


def checked_in(things: Iterable[T]) -> Iterator[T]:
    """The same things, with a `check_in` before each."""
    for thing in things:
        check_in()
        yield thing


class YieldingLock:
    """It is let go during `check_in`, so work that is held up holds up no other. A thread may have only one."""

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        self._lock.acquire()
        _thread.lock = self

    def __exit__(self, *_: object) -> None:
        _thread.lock = None
        self._lock.release()
