"""What a module's source was when it was imported. An update may replace the file before its kernels are compiled."""

import inspect
import sys
from functools import cache
from pathlib import Path


@cache
def source_of(module: str) -> bytes:
    """As it was at the first call, which declaring a kernel or a helper makes."""
    return Path(inspect.getfile(sys.modules[module])).read_bytes()
