"""Letting the sound go before all other work."""

import ctypes
import gc
import os
import sys
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from threadpoolctl import threadpool_limits

_HURRIED_NICENESS, _WORKER_NICENESS = -10, 10
"""Rendering is not scheduled in real time: it could then keep a sound server's own threads off their core."""
_USUAL_NICENESS = os.getpriority(os.PRIO_PROCESS, 0) if sys.platform == "linux" else 0
_REAL_TIME_PRIORITY = 5
_WAKE_UP_LIMIT = Path("/dev/cpu_dma_latency")
"""Linux keeps to the microseconds written here for as long as the file is open."""
_SET_THP_DISABLE = 41
_playing: set[object] = set()
_lowered: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


@cache
def tune_interpreter() -> None:
    """Call it before sounds are opened: what exists by then is never looked at again by the cycle collector."""
    # A full collection would otherwise walk all of Qt and Numba, and stop every thread for a tenth of a second.
    gc.collect()
    gc.freeze()
    # The threads of BLAS spin after each product, on the cores that the sound needs. The variables reach only the
    # libraries that are loaded later.
    threadpool_limits(1)
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    # Python hands the interpreter over every 5 ms by default, which is too slow beside a busy window.
    # Windows waits in whole milliseconds, so there a shorter wait would be none, and the waiting thread would spin.
    sys.setswitchinterval(min(sys.getswitchinterval(), 0.001 if sys.platform == "win32" else 0.0002))


@contextmanager
def real_time() -> Iterator[bool]:
    """Threads started within, as PortAudio's is, are scheduled in real time if Linux allows this user that."""
    granted = False
    if sys.platform == "linux":
        before = os.sched_getscheduler(0), os.sched_getparam(0)
        with suppress(OSError):
            os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(_REAL_TIME_PRIORITY))
            granted = True
    try:
        yield granted
    finally:
        if sys.platform == "linux" and granted:
            os.sched_setscheduler(0, *before)


def may_keep_awake() -> bool:
    return os.access(_WAKE_UP_LIMIT, os.W_OK)


class Awake:
    """While it is set, idle processors do not sleep, if this user may ask that. Waking one can outlast the buffer."""

    def __init__(self) -> None:
        self._wanted, self._request = False, ExitStack()

    def set(self, wanted: bool) -> None:
        if wanted and not self._wanted:
            with suppress(OSError):
                self._request.enter_context(_WAKE_UP_LIMIT.open("r+b", buffering=0)).write(bytes(4))
        elif not wanted:
            self._request.close()
        self._wanted = wanted

    def close(self) -> None:
        self.set(False)


@contextmanager
def small_pages() -> Iterator[None]:
    """Within, Linux gives this process no huge pages, as providing one can stop a core for longer than the buffer."""

    def apply() -> None:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_SET_THP_DISABLE, *map(ctypes.c_ulong, (bool(_playing), 0, 0, 0)))

    token = object()
    _playing.add(token)
    try:
        apply()
        yield
    finally:
        _playing.remove(token)
        apply()


def hurry(urgent: bool) -> None:
    """Put this thread, and those that it starts, ahead of others or back among them. Few users may do the first."""
    if sys.platform == "linux":
        niceness = min(_HURRIED_NICENESS, _USUAL_NICENESS) if urgent else _USUAL_NICENESS
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, threading.get_native_id(), niceness)


def lower_workers() -> None:
    """Of the threads of this process, all but the main one and the daemons, which playback and control run on."""
    if sys.platform == "linux":  # Elsewhere a niceness belongs to the whole process.
        for thread in threading.enumerate():
            if not (thread.daemon or thread is threading.main_thread() or thread in _lowered) and thread.native_id:
                _lowered.add(thread)
                with suppress(OSError):
                    os.setpriority(os.PRIO_PROCESS, thread.native_id, max(_WORKER_NICENESS, _USUAL_NICENESS))
