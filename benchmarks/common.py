"""The recordings and the unit of time that the benchmarks share."""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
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


def yardstick(*paths: Path) -> float:
    """For these sounds or the eight clips, in seconds. The tool runs in a process of its own."""
    paths = paths or tuple(SOUNDS / f"{name}.flac" for name in EIGHT)
    command = [sys.executable, SHARED / "tools" / "yardstick.py", *paths]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def whole_process(*command: object) -> tuple[str, float, float]:
    """What a command prints, the seconds that it takes, and its peak memory in GB."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed Scatter does not parse its source at each start.
    began = time.perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        said = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return said, time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e9


def analysed_afresh(path: Path, *flags: str) -> tuple[dict, float, float]:
    """As `whole_process`, for `scatter analyze --json`."""
    with tempfile.TemporaryDirectory() as folder:
        command = (sys.executable, "-m", "scatter_app", "analyze", path, "-o", Path(folder, "a.scatter"), "--json")
        said, seconds, memory = whole_process(*command, *flags)
    return json.loads(said), seconds, memory


def best_of(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of `work`, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
