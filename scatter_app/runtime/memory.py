"""Handing freed memory back to the system."""

import ctypes
import sys


def release_freed() -> None:
    """The GNU C library keeps what each thread has freed for that thread's later use, on a song hundreds of MB.

    This takes some milliseconds, in which other threads may have to wait for memory. Other systems need nothing.
    """
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)) is not None:
        trim(0)
