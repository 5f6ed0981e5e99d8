"""Dropouts and the delay from control to sound, in the real window, through PortAudio into a PulseAudio null sink.

Run it with a display, as in `xvfb-run -a python benchmarks/playback.py`. docs/benchmarks/live.md gives the method.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from common import SOUNDS
from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication
from scipy.ndimage import gaussian_filter1d

from scatter_app.atoms.sound import Sound
from scatter_app.chain.chain import Chain
from scatter_app.chain.step import Step
from scatter_app.decoding.sounds import read_sound
from scatter_app.document.document import Document
from scatter_app.document.opening import warm_up
from scatter_app.files.project import Project, load_project, save_project
from scatter_app.live.device.priority import may_keep_awake, real_time
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.progress import no_progress
from scatter_app.structure.analysis import analyze
from scatter_app.transform_kit.parameters import to_slider
from scatter_app.ui.widgets.theme import apply_theme
from scatter_app.ui.window import Window

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.null_sink import RATE, null_sink

CHAIN = ("pitch:semitones=1", "stretch:factor=1.3", "gain:db=-9")
OVERLOAD = ("multiply:density=16", "bleed:factor=8")
PILOT_HZ, PILOT_SIZE = 16500, 0.1
"""A tone added to the sounds of the delay test. Where it is in the recording shows which pitch is being heard."""
EDGE = 150
"""The frames at either end of an excerpt in which the music leaks into the pilot's filter."""
SEMITONES = (1, 2.5, 4)
DRAG_STEP, DRAG_STEPS, HOP = 0.1, 30, 32


class Performance(NamedTuple):
    moves: list[tuple[float, float]]
    """When each was due, and the semitones that it set."""
    left: np.ndarray
    arrival: np.ndarray
    """When each sample of `left` reached the recorder."""
    dropouts: int


def sounds() -> dict[str, Sound]:
    song, mix = (read_sound(SOUNDS / name).samples for name in ("long/folk_song.ogg", "mix_stereo.flac"))
    piloted = song + PILOT_SIZE * np.sin(2 * np.pi * PILOT_HZ / RATE * np.arange(len(song)))[:, None]
    parts = {"dense": song[60 * RATE :][: len(mix)] + mix, "clip": piloted[60 * RATE : 65 * RATE], "song": piloted}
    return {name: Sound(samples, RATE, name) for name, samples in parts.items()}


def project(name: str, folder: Path) -> Project:
    if not (path := folder / f"{name}.scatter").exists():
        save_project(Project(analyze(sounds()[name], Settings()), Chain(tuple(map(Step.parse, CHAIN)))), path)
    return load_project(path)


def run_until(deadline: float) -> None:
    loop, timer = QEventLoop(), QTimer(singleShot=True, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(loop.quit)
    timer.start(max(math.ceil((deadline - time.monotonic()) * 1000), 0))
    loop.exec()


@contextmanager
def host_watched() -> Iterator[None]:
    """On a virtual machine the host may stop a core for longer than any buffer lasts. Linux counts that as stolen."""

    def ticks() -> np.ndarray:
        return np.array(Path("/proc/stat").read_text().split()[1:9], float)

    before = ticks()
    yield
    spent = ticks() - before
    print(f"  the host kept {spent[7] / spent.sum():.1%} of the processors' time")


def playing(opened: Project, loop: tuple[float, float]) -> Window:
    window = Window()
    window.show()
    window.session.notified.connect(lambda text: text and print("Message:", text))
    window.session.set_document(Document(opened))
    window.playback.set("loop_range", loop)
    window.playback.set("looping", True)
    window.playback.toggle()
    run_until(time.monotonic() + 2)
    if not window.playback.player.playing:
        close(window)
        sys.exit("Nothing plays. If PulseAudio has ended, run this again.")
    return window


def close(window: Window) -> None:
    window.session.document.saved = window.session.document.project
    window.close()


def drag(window: Window, step: int, name: str, value: float) -> None:
    control = window.chain.cards[step].controls[name]
    control.slider.setSliderDown(True)
    control.slider.setValue(round(to_slider(control.parameter, value) * control.slider.maximum()))


def breaks(sent: np.ndarray, arrived: np.ndarray) -> list[int]:
    """The frames of `arrived` at which it leaves off from being, bit for bit, what the device was sent."""
    haystack, ends, at, found = arrived.tobytes(), [], 0, 0
    while at < len(sent) - 64:
        if (place := haystack.find(sent[at : at + 64].tobytes(), found)) < 0:
            at += 2048
        else:
            same = arrived[place // 8 :][: len(sent) - at]
            differing = np.flatnonzero((same != sent[at : at + len(same)]).any(axis=1))
            length = differing[0] if len(differing) else len(same)
            at, found = at + length, place + 8 * length
        ends.append(found // 8)
    return sorted(set(ends[:-1]))


@host_watched()
def dropouts(sink, opened: Project, seconds: float, folder: Path) -> bool:
    window, second = playing(opened, (0.5, 15)), read_sound(SOUNDS / "strings.flac")
    session, player, analysed, loads, shed = window.session, window.playback.player, [], [], []

    def analyse(result: object = None) -> None:
        analysed.append(result is not None)
        session.jobs.submit("second", lambda progress: analyze(second, Settings(), progress), analyse, "Analysing")

    analyse()
    player.record(folder / "sent.wav")
    began, moves = time.monotonic(), 0
    while (now := time.monotonic() - began) < seconds:
        # Three sliders in turn, each for four seconds and a rest of one, at up to 60 moves a second.
        swing, turn = math.sin(2.1 * now), int(now / 5) % 3
        if now % 5 < 4:
            drag(window, turn, *(("semitones", 5 * swing), ("factor", 1.3 * 1.5**swing), ("db", 6 * swing - 9))[turn])
            moves += 1
        session.zoom(0.97 if now % 2 < 1 else 1 / 0.97, time=player.position)
        loads.append(player.load)
        shed.append(player.overloaded)
        run_until(began + now + 1 / 60)
    player.end_recording()
    counted, latency = player.dropouts, player.latency
    close(window)
    time.sleep(0.3)
    sent = soundfile.read(folder / "sent.wav", dtype="float32")[0]
    silent = np.convolve(~sent.any(axis=1), np.ones(4, int), "valid") == 4
    gaps, broken = int(np.count_nonzero(np.diff(silent.astype(int), prepend=0) > 0)), breaks(sent, sink.recorded())
    book = opened.analysis.book
    print(
        f"{len(sent) / RATE:.0f} s of {book.duration.sum() / book.seconds:.0f} atoms at once, {moves} slider moves, "
        f"{sum(analysed)} analyses; output latency {latency * 1000:.0f} ms (target 50 or less)\n"
        f"  dropouts (target 0): {gaps} silences, {len(broken)} breaks in the sink's recording, {counted} counted\n"
        f"  median load {np.median(loads):.0%}; atoms dropped {np.mean(shed):.1%} of the time"
    )
    if broken:
        print("  the first breaks came after", np.round(sink.arrival(broken[:10]) - began, 2), "s")
    return not (gaps or broken or counted) and latency <= 0.05


def pilot_heard(samples: np.ndarray, first: int, end: int, semitones: float) -> np.ndarray:
    """The frames, counted from `first`, at which the pilot has at least half its level at this pitch."""
    part = samples[first - EDGE : end + EDGE]
    turned = part * np.exp(-2j * np.pi * PILOT_HZ * 2 ** (semitones / 12) / RATE * np.arange(len(part)))
    return np.flatnonzero(2 * np.abs(gaussian_filter1d(turned, 30))[EDGE:-EDGE] > 0.5 * PILOT_SIZE * 10 ** (-9 / 20))


def performed(sink, opened: Project, script: Iterable[tuple[float, float]]) -> Performance:
    """Play, and move the Pitch slider to each number of semitones in `script` after its pause in seconds."""
    seconds = opened.analysis.sound.seconds
    window = playing(opened, (0.2, 6.3) if seconds < 10 else (0.45 * 1.3 * seconds, 1.2 * seconds))
    moves, due = [], time.monotonic()
    for pause, semitones in script:
        # The delay counts from when the move was due, so that it includes waiting for the window.
        run_until(due := max(due + pause, time.monotonic()))
        drag(window, 0, "semitones", semitones)
        moves.append((due, window.session.document.project.chain.steps[0].values["semitones"]))
    run_until(time.monotonic() + 0.7)
    counted = window.playback.player.dropouts
    close(window)
    left = sink.recorded()[:, 0]
    return Performance(moves, left, sink.arrival(np.arange(len(left))), counted)


@host_watched()
def delays(sink, opened: Project, changes: int) -> bool:
    random, script, index, found = np.random.default_rng(0), [], 0, []
    for _ in range(changes):
        pause, index = random.uniform(0.2, 0.4), (index + random.integers(1, 3)) % 3
        script.append((pause, SEMITONES[index]))
    moves, left, arrival, counted = performed(sink, opened, script)
    moves = [(0, SEMITONES[0]), *moves, (moves[-1][0] + 0.5, 0)]
    for (_, old), (due, new), (next_due, _) in zip(moves, moves[1:], moves[2:], strict=False):
        first, end = np.searchsorted(arrival, (due, next_due))
        leaving, coming = (first + pilot_heard(left, first, end, semitones) for semitones in (old, new))
        found.append(1000 * (arrival[max([coming[0], *leaving[-1:]])] - due) if len(coming) else np.inf)
    return told(opened, f"{changes} changes of pitch", found, counted)


@host_watched()
def drag_delays(sink, opened: Project, changes: int) -> bool:
    """The delay of a move is the time for which the pilot has not yet come half way to it."""
    steps, found = (DRAG_STEPS - abs(number % (2 * DRAG_STEPS) - DRAG_STEPS) for number in range(changes)), []
    moves, left, arrival, counted = performed(sink, opened, [(1 / 60, 1 + DRAG_STEP * step) for step in steps])
    for number, ((_, old), (due, new)) in enumerate(pairwise(moves)):
        if 5 <= number % DRAG_STEPS < DRAG_STEPS - 8:  # Near a turn, the same pitch comes twice.
            first = np.searchsorted(arrival, due)
            short = (pilot_pitch(left, first, first + RATE // 4) - (old + new) / 2) * (new - old) < 0
            found.append(np.inf if short.all() else 1000 * (arrival[first + HOP * np.count_nonzero(short)] - due))
    rate = changes / (moves[-1][0] - moves[0][0])
    return told(opened, f"{changes} moves in a drag, {rate:.0f} a second", found, counted)


def pilot_pitch(samples: np.ndarray, first: int, end: int) -> np.ndarray:
    """In semitones, at every `HOP` frames from `first`."""
    windows = np.lib.stride_tricks.sliding_window_view(samples[first - EDGE : end + EDGE], 2 * EDGE)[::HOP]
    size, hz = np.abs(np.fft.rfft(windows * np.hanning(2 * EDGE), 4096)), np.fft.rfftfreq(4096, 1 / RATE)
    return 12 * np.log2(hz[np.argmax(size * (hz > PILOT_HZ), axis=1)] / PILOT_HZ)


def told(opened: Project, what: str, delays: list[float], dropouts: int) -> bool:
    low, median, high, most = np.percentile(delays, (0, 50, 95, 100), method="higher")
    print(
        f"{opened.analysis.sound.seconds:.0f} s, {len(opened.analysis.book):,} atoms, {what}: delay {low:.0f} to "
        f"{most:.0f} ms, median {median:.0f}, 95th percentile {high:.0f} (target 60); {dropouts} dropouts"
    )
    return high <= 60


def overload(opened: Project) -> bool:
    window, shed = playing(opened, (0.5, 15)), []
    document, player = window.session.document, window.playback.player
    document.commit("Overload", chain=Chain(tuple(map(Step.parse, OVERLOAD))))
    for _ in range(80):
        run_until(time.monotonic() + 0.1)
        shed.append(player.overloaded and window.status.warning.isVisible())
    print(f"8 s under {' '.join(OVERLOAD)}: overload shown {np.mean(shed):.0%} of the time; {player.dropouts} dropouts")
    counted = player.dropouts
    close(window)
    return not counted


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=300, help="of the dropout test; 0 leaves it out")
    parser.add_argument("--changes", type=int, default=100, help="in each delay test; 0 leaves them out")
    parser.add_argument("--cache", type=Path, help="a folder in which to keep the analyses between runs")
    parser.add_argument("--buffer", type=float, default=0, help="in ms; the default is the window's own")
    parser.add_argument("--let-sleep", action="store_true", help="untick Keep processors awake")
    options = parser.parse_args()
    with real_time() as granted:
        print(f"Real-time scheduling is {'allowed' if granted else 'not allowed'}.")
    print(f"The processors {'are kept awake' if may_keep_awake() and not options.let_sleep else 'may sleep'}.")
    with tempfile.TemporaryDirectory() as name, null_sink() as sink:
        folder, met = Path(name), []
        application = QApplication([])
        os.environ.update(sink.environment, SCATTER_HOME=name)
        stored = QSettings(str(folder / "settings.ini"), QSettings.Format.IniFormat)
        stored.setValue("buffer", options.buffer / 1000)
        stored.setValue("awake", not options.let_sleep)
        apply_theme(application)
        warm_up(no_progress)
        if options.seconds:
            dense = project("dense", options.cache or folder)
            met += [dropouts(sink, dense, options.seconds, folder), overload(dense)]
        for each in ("clip", "song") if options.changes else ():
            opened = project(each, options.cache or folder)
            met += [delays(sink, opened, options.changes), drag_delays(sink, opened, 10 * options.changes)]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
