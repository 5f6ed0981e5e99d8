"""Try an installed `scatter` from outside, as a user would: every command, then open, analyse and export in the window.

python packaging/smoke.py PROGRAM

The window is worked with xdotool under Xvfb, so that part runs on Linux only.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

ROOT = Path(__file__).resolve().parent.parent
RATE, PATIENCE_SECONDS = 44100, 180


def check(condition: object, claim: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def output_of(*command: object) -> str:
    result = subprocess.run([str(part) for part in command], capture_output=True, text=True, timeout=PATIENCE_SECONDS)
    if result.returncode:
        sys.exit(f"FAILED: {' '.join(map(str, command))}\n{result.stderr}")
    return result.stdout


def has_pitch(path: str, hz: float) -> bool:
    samples, rate = soundfile.read(path)
    return abs(np.argmax(np.abs(np.fft.rfft(samples))) * rate / len(samples) - hz) < 3


def try_commands(program: str) -> None:
    Path("sounds").mkdir()
    times = np.arange(RATE) / RATE
    for name, hz in (("tone.wav", 440), ("sounds/near.mp3", 440), ("sounds/far.flac", 1500)):
        partials = sum(np.sin(2 * np.pi * hz * n * times) / n**2 for n in (1, 2, 3, 4))
        soundfile.write(name, 0.3 * partials * np.hanning(RATE), RATE)
    check(output_of(program, "--version").startswith("scatter "), "it knows its version")
    effects = output_of(program, "effects")
    presets = [path.stem for path in (ROOT / "resources" / "presets").glob("*.json")]
    check(all(name in effects for name in ("pitch", "mutate", "spatialize", *presets)), "steps and presets are there")
    check(json.loads(output_of(program, "analyze", "tone.wav", "-o", "x.scatter", "--json"))["srr_db"] > 20, "analyze")
    check(any(Path("kernels").rglob("*.nbi")), "kernels are cached")
    output_of(program, "render", "x.scatter", "-o", "up.wav", "--fx", "pitch:semitones=12")
    check(has_pitch("up.wav", 880), "render")
    if Path(program).with_name("_internal").is_dir():  # The bundle, which is its own render process.
        report = subprocess.run([program, "--render-process"], input=b"", capture_output=True, timeout=PATIENCE_SECONDS)
        check(report.stdout, "the render process gets ready")
        listed = Path(program).with_name("licences").joinpath("README.txt").read_text(encoding="utf-8")
        check(all(name in listed for name in ("x264", "Qt", "numba")), "the licences are listed")
    piped = subprocess.run([program, "render", "-", "-o", "-"], input=Path("up.wav").read_bytes(), capture_output=True)
    check(piped.stdout.startswith(b"RIFF"), "standard input and output")
    output_of(program, "atoms", "x.scatter", "-o", "x.sdif")
    output_of(program, "render", "x.sdif", "-o", "x.opus")
    check(has_pitch("x.opus", 440), "SDIF out and in, and Opus")
    output_of(program, "plot", "x.scatter", "-o", "x.png")
    check(Path("x.png").read_bytes().startswith(b"\x89PNG"), "plot")
    output_of(program, "batch", "sounds", "-o", "down", "--fx", "pitch:semitones=-12", "--jobs", "2")
    check(has_pitch("down/near.wav", 220) and has_pitch("down/far.wav", 750), "batch, on processes, with an MP3")
    ranking = json.loads(output_of(program, "similar", "tone.wav", "--library", "sounds", "--json"))
    check([Path(row["path"]).stem for row in ranking] == ["near", "far"], "similar")
    output_of(program, "notes", "tone.wav", "-o", "x.mid")
    check(b"MTrk" in Path("x.mid").read_bytes(), "notes")
    output_of(program, "separate", "tone.wav", "-o", "voices")
    voices = sum(soundfile.read(path)[0] for path in Path("voices").glob("*.wav"))
    check(np.abs(voices - soundfile.read("tone.wav")[0]).max() < 1e-3, "separate")


def try_window(program: str) -> None:
    def wait_for(condition: Callable[[], object], claim: str) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not condition() and scatter.poll() is None and time.monotonic() < deadline:
            time.sleep(0.2)
        check(condition(), claim)

    def window(title: str) -> list[str]:
        search = ["xdotool", "search", "--onlyvisible", "--name", title]
        return subprocess.run(search, capture_output=True, text=True).stdout.split()

    def press(title: str, keys: str) -> None:
        output_of("xdotool", "windowfocus", "--sync", window(title)[0], "sleep", "1", "key", *keys.split())

    exported, scatter = Path("tone edited.wav"), subprocess.Popen([program, "tone.wav"])
    try:
        wait_for(lambda: window("^tone.wav"), "the window opens and analyses a sound")
        press("^tone.wav", "ctrl+e")
        wait_for(lambda: window("^Export"), "it asks where to export")
        press("^Export", "Return")
        wait_for(exported.exists, "it exports")
        check(np.abs(soundfile.read(exported)[0] - soundfile.read("tone.wav")[0]).max() < 1e-3, "the export nulls")
        press("^tone.wav", "F1")
        wait_for(lambda: window("^Scatter manual"), "the manual opens")
        press("^tone.wav", "ctrl+q")
        wait_for(lambda: scatter.poll() == 0, "it quits")
        check(not Path("home", "errors.log").exists(), "no error was logged")
    finally:
        scatter.kill()


def main(program: str, part: str = "") -> None:
    if part == "window":
        try_window(program)
        return
    program, script, start = str(Path(program).absolute()), Path(__file__).resolve(), Path.cwd()
    with tempfile.TemporaryDirectory() as folder:
        for name in ("PYTHONPATH", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
            os.environ.pop(name, None)
        os.environ.update(SCATTER_HOME=str(Path(folder, "home")), NUMBA_CACHE_DIR=str(Path(folder, "kernels")))
        os.chdir(folder)
        try:
            try_commands(program)
            if sys.platform != "linux":
                print("The window was not tried: open it by hand.")
                return
            check(shutil.which("xvfb-run") and shutil.which("xdotool"), "xvfb-run and xdotool are installed")
            screen = ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1280x800x24"]
            sys.exit(subprocess.run([*screen, sys.executable, script, program, "window"]).returncode)
        finally:
            os.chdir(start)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else sys.exit(__doc__)
