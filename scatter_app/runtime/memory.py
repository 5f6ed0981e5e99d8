"""Handing freed memory back to the system."""

import ctypes
import mmap
import sys
from pathlib import Path

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_HEAPS, _LARGE_GROWTH_BYTES = 3, 40_000_000
_MOST_KEPT_BYTES, _LEAST_MAPPED_BYTES = 8_000_000, 32_000_000


def limit_kept() -> None:
    """Bound the free memory at the end of each thread's heap, which `release_freed` cannot reach.

    It would grow to 64 MB for each of eight heaps to a core. Setting it stops the other threshold from adapting, so
    that is set to its highest.
    """
    if sys.platform == "linux" and (option := getattr(ctypes.CDLL(None), "mallopt", None)) is not None:
        option(_M_TRIM_THRESHOLD, _MOST_KEPT_BYTES)
        option(_M_MMAP_THRESHOLD, _LEAST_MAPPED_BYTES)
        option(_M_ARENA_MAX, _HEAPS)


def release_freed() -> None:
    """The GNU C library keeps what each thread has freed for that thread's later use, on a song hundreds of MB.

    This takes some milliseconds, in which other threads may have to wait for memory. Other systems need nothing.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)) is not None:
        trim(0)


class Growth:
    """For a process that soon needs its working memory again, and so keeps it unless it has grown by much."""

    def __init__(self) -> None:
        self._settled = _resident_bytes()

    def release_if_large(self) -> None:
        if _resident_bytes() > self._settled + _LARGE_GROWTH_BYTES:
            release_freed()
            self._settled = _resident_bytes()


def _resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_bytes().split()[1]) * mmap.PAGESIZE
    except OSError:
        return 0
