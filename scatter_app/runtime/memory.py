"""Handing freed memory back to the system."""

import ctypes
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_MOST_KEPT_BYTES, _LEAST_MAPPED_BYTES = 8_000_000, 32_000_000


def limit_kept() -> None:
    """Bound the free memory at the end of each thread's heap, which `release_freed` cannot reach.

    It would grow to 64 MB for each. Setting it stops the other threshold from adapting, so that is set to its highest.
    """
    if sys.platform == "linux" and (option := getattr(ctypes.CDLL(None), "mallopt", None)) is not None:
        option(_M_TRIM_THRESHOLD, _MOST_KEPT_BYTES)
        option(_M_MMAP_THRESHOLD, _LEAST_MAPPED_BYTES)


def release_freed() -> None:
    """The GNU C library keeps what each thread has freed for that thread's later use, on a song hundreds of MB.

    This takes some milliseconds, in which other threads may have to wait for memory. Other systems need nothing.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)) is not None:
        trim(0)
