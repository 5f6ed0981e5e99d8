"""The recordings and the unit of time that the benchmarks share."""

import importlib.util
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType

from scatter_app.atoms.sound import Sound
from scatter_app.files.sounds import read_sound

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


def yardstick(sounds: Iterable[Sound] | dict[str, Sound]) -> float:
    """Seconds for one thread to correlate `sounds` once with the nine-scale dictionary."""
    tool = shared_tool("yardstick")
    sounds = sounds.values() if isinstance(sounds, dict) else sounds
    return sum(tool.yardstick(sound.samples.mean(axis=1)) for sound in sounds)


def best_of(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of `work`, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
