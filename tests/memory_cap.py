import sys
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def memory_cap():
    """500 MB more than the process has now. It is set only on Linux."""
    if sys.platform != "linux":
        yield
        return
    import resource

    before, pages = resource.getrlimit(resource.RLIMIT_AS), int(Path("/proc/self/statm").read_text().split()[0])
    resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 500 * 2**20, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
