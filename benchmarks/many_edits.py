"""Memory and delays over 200 edits of a song, made with mouse and keys in the real window while it plays.

Run it on Linux with a display, as in `xvfb-run -a python benchmarks/many_edits.py`. docs/benchmarks/edits.md gives the
method.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import SOUNDS
from playback import close, run_until
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from scipy.ndimage import maximum_filter1d

from scatter_app.document.opening import warm_up
from scatter_app.runtime.progress import no_progress
from scatter_app.ui.widgets.theme import apply_theme
from scatter_app.ui.window import Window

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.null_sink import RATE, Sink, null_sink

TIMED = 9
"""How many of the first edits, and of the last, are timed."""
DELAYS = ("seen", "heard")
MOST_BYTES = 1.5e9
MOST_RATIO = 1.25
"""How much longer the last delays may be than the first, and still count as the same."""
SILENCE, SILENT_FRAMES = 1e-3, RATE // 5
COMPILING = "from scatter_app.document.opening import warm_up; warm_up(lambda _: None)"
"""Only the very first start compiles kernels, and what the compiler leaves in memory is not the edits'."""


def resident_bytes(field: str) -> list[int]:
    """Of this process and of the render process. VmRSS is what each holds now, and VmHWM the most that it has.

    Pss is VmRSS with the code that they share counted half for each.
    """
    children = [pid for path in Path("/proc/self/task").glob("*/children") for pid in path.read_text().split()]
    renderers = [pid for pid in children if "render_process" in Path(f"/proc/{pid}/cmdline").read_text()]
    statuses = (
        "".join(Path(f"/proc/{pid}/{name}").read_text() for name in ("status", "smaps_rollup"))
        for pid in ("self", *renderers)
    )
    return [1024 * int(re.search(rf"{field}:\s+(\d+)", status)[1]) for status in statuses]


def wait(until: Callable[[], object]) -> None:
    while not until():
        run_until(time.monotonic() + 0.004)


def stroke(window: Window, *points: tuple[float, float]) -> None:
    picture, pixels = window.canvas.viewport(), [window.canvas.pixel(*point).toPoint() for point in points]
    QTest.mousePress(picture, Qt.MouseButton.LeftButton, pos=pixels[0])
    for pixel in pixels[1:]:
        QTest.mouseMove(picture, pixel)
    QTest.mouseRelease(picture, Qt.MouseButton.LeftButton, pos=pixels[-1])


def small_edit(window: Window, number: int, random: np.random.Generator) -> float:
    """In turn: a thing up a semitone, a box erased, a thing softer, and a box up a semitone.

    Gives the seconds from the mouse to the selection.
    """
    session = window.session
    at, hz = random.uniform(1, session.document.score.seconds - 8), 2 ** random.uniform(7.5, 10.5)
    session.set_view(start=at - 4, end=at + 4)
    window.playback.player.seek(at - 0.3)
    QTest.keySequence(window.canvas, "2" if number % 2 else "1")
    pressed = time.monotonic()
    stroke(window, *([(at, hz), (at + 0.3, 2 * hz)] if number % 2 else [(at, hz)]))
    wait(lambda: not session.queue.blocked)
    selected = time.monotonic() - pressed
    QTest.keySequence(window.canvas, ("Ctrl+Up", "Del", "Ctrl+Shift+Down", "Ctrl+Up")[number % 4])
    wait(lambda: not any(map(session.jobs.busy, ("command", "selection", "picture"))))
    return selected


def timed_edit(window: Window, sink: Sink, at: float) -> tuple[float, float]:
    """Erase the time around the playhead. Gives the `DELAYS` from the key, in seconds."""
    session, picture, bar = window.session, window.canvas.layers["picture"], window.selection_bar
    session.set_view(start=at - 4, end=at + 4)
    QTest.keySequence(window.canvas, "Esc")
    bar.fields["start"].setValue(at - 0.3)
    bar.fields["end"].setValue(at + 0.7)
    run_until(time.monotonic() + 0.1)
    wait(lambda: session.jobs.idle)
    window.playback.player.seek(at - 1.2)
    run_until(time.monotonic() + 0.5)
    wait(lambda: window.playback.player.position >= at - 0.2)
    before, pressed = picture.image, time.monotonic()
    QTest.keySequence(window.canvas, "Del")
    wait(lambda: picture.image is not before)
    seen = time.monotonic() - pressed
    run_until(pressed + 1)
    recorded = sink.recorded()
    frames = np.arange(max(len(recorded) - 3 * RATE, 0), len(recorded))
    arrival, size = sink.arrival(frames), np.abs(recorded[frames]).max(axis=1)
    loudest_ahead = maximum_filter1d(size, SILENT_FRAMES, origin=-(SILENT_FRAMES // 2))
    silent = arrival[(arrival > pressed) & (loudest_ahead < SILENCE)]
    return seen, silent[0] - pressed if len(silent) else np.inf


def measure(window: Window, sink: Sink, count: int) -> bool:
    session, random = window.session, np.random.default_rng(0)
    places = np.linspace(5, session.document.score.seconds - 12, 2 * TIMED).round(3)
    session.options.follow = False
    window.playback.set("looping", True)
    window.playback.toggle()
    wait(lambda: window.playback.player.position > 0.5)
    at_first = sum(resident_bytes("VmRSS"))
    first = np.array([timed_edit(window, sink, at) for at in places[0::2]])
    waits: list[float] = []
    while len(session.document.project.chain.steps) < count - TIMED:
        waits.append(small_edit(window, len(waits), random))
    last = np.array([timed_edit(window, sink, at) for at in places[1::2]])
    session.fit()
    wait(lambda: session.jobs.idle)
    run_until(time.monotonic() + 2)
    held, peaks = resident_bytes("VmRSS"), resident_bytes("VmHWM")
    print(
        f"{len(session.edits)} edits of {session.document.score.atom_count:,} atoms\n"
        f"  memory: {at_first / 1e9:.2f} GB before, {sum(held) / 1e9:.2f} GB after (target {MOST_BYTES / 1e9}); "
        f"window {held[0] / 1e9:.2f}, render process {held[1] / 1e9:.2f}; their peaks sum to {sum(peaks) / 1e9:.2f}\n"
        f"  with shared code counted once: {sum(resident_bytes('Pss')) / 1e9:.2f} GB"
    )
    print(f"  a click selects after {1000 * np.median(waits[::2]):.0f} ms, and {1000 * max(waits[::2]):.0f} at most")
    ratios = np.median(last, axis=0) / np.median(first, axis=0)
    for name, early, late, ratio in zip(DELAYS, 1000 * first.T, 1000 * last.T, ratios, strict=True):
        spreads = [f"{np.median(each):.0f} ms ({each.min():.0f} to {each.max():.0f})" for each in (early, late)]
        print(f"  {name}: the first {TIMED} after {spreads[0]}, the last after {spreads[1]}: {ratio:.2f} times")
    return sum(held) <= MOST_BYTES and bool((ratios <= MOST_RATIO).all())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sound", nargs="?", type=Path, default=SOUNDS / "long" / "folk_song.ogg", help="or a project")
    parser.add_argument("--edits", type=int, default=200)
    options = parser.parse_args()
    subprocess.run([sys.executable, "-c", COMPILING], check=True)
    with tempfile.TemporaryDirectory() as home, null_sink() as sink:
        apply_theme(QApplication([]))
        os.environ.update(sink.environment, SCATTER_HOME=home)
        warm_up(no_progress)
        window = Window()
        window.show()
        window.activateWindow()
        session = window.session
        for signal in (session.notified, session.faulted):
            signal.connect(lambda text: text and print("Message:", text))
        window.files.open(options.sound)
        wait(lambda: session.jobs.idle and not session.document.project.analysis.draft)
        began = time.process_time()
        wait(lambda: session.jobs.idle and not window.roll.watch.preparer.waiting())
        print(f"The shares of all notes were ready after {time.process_time() - began:.0f} s more of processor time")
        met = measure(window, sink, options.edits)
        close(window)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
