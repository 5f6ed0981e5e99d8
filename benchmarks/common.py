"""The recordings and the unit of time that the benchmarks share."""

import importlib.util
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.sounds import read_sound

SHARED = Path(__file__).resolve().parents[2] / "shared"
SOUNDS = SHARED / "audio" / "sounds"
EIGHT = ("piano", "cello", "saxophone", "singing", "speech", "orchestra", "hand_drum", "chimes")


def shared_tool(name: str) -> ModuleType:
    """A script of ../shared/tools, as a module."""
    spec = importlib.util.spec_from_file_location(name, SHARED / "tools" / f"{name}.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def eight_clips() -> dict[str, Sound]:
    if not SOUNDS.is_dir():
        sys.exit(f"The benchmarks need the recordings in {SOUNDS}.")
    return {name: read_sound(SOUNDS / f"{name}.flac") for name in EIGHT}


def yardstick() -> float:
    """For the eight clips, in seconds. The tool runs in a process of its own, as it did for the peers' figures."""
    command = [sys.executable, SHARED / "tools" / "yardstick.py", *(SOUNDS / f"{name}.flac" for name in EIGHT)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def best_of(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of `work`, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
