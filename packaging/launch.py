#!/usr/bin/env python3
"""Set Scatter up in .venv and start it. This needs only Python 3.11 or later.

python3 packaging/launch.py          open the window on the demo; with no display, write a WAV and a picture
python3 packaging/launch.py test     run ruff, mypy, import-linter and pytest
python3 packaging/launch.py ARGS...  run `scatter ARGS...`
"""

import ctypes
import hashlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
TEST_PROGRAMS = {"pulseaudio": "pulseaudio", "parec": "pulseaudio-utils", "Xvfb": "xvfb", "xauth": "xauth"}
WRITE_DEMO = """
import sys, scatter_app as scatter
from scatter_app.demo import demo_sound
scatter.export(scatter.decompose(demo_sound()), sys.argv[1])
"""


def run(*command: object, folder: Path | None = ROOT) -> None:
    if code := subprocess.run([str(part) for part in command], cwd=folder).returncode:
        sys.exit(code)


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_packages(window: bool, testing: bool) -> list[str]:
    """By their Debian names."""
    groups = json.loads((ROOT / "resources" / "system-libraries.json").read_text())
    libraries = (groups["window"] | groups["playback"]) if window or testing else {}
    missing = [package for library, package in libraries.items() if not loads(library)]
    if libraries and not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    if testing:
        missing += [package for program, package in TEST_PROGRAMS.items() if not shutil.which(program)]
        if not any(Path("/usr").glob("lib*/**/alsa-lib/libasound_module_pcm_pulse.so")):
            missing.append("libasound2-plugins")
    return missing


def install_system_packages(packages: list[str]) -> None:
    if not packages:
        return
    print("These system packages are missing (Debian's names):", " ".join(packages), flush=True)
    prefix = [] if os.geteuid() == 0 else ["sudo"]
    if not shutil.which("apt-get") or (prefix and not shutil.which("sudo")):
        print("Install them, or their equivalents, with your system's package manager.", flush=True)
        return
    apt = [*prefix, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    subprocess.run([*apt, "update"])
    if subprocess.run([*apt, "install", "-y", "--no-install-recommends", *packages]).returncode:
        print("They could not be installed. Going on without them.", flush=True)


def install_scatter(testing: bool) -> None:
    recipe = CONSTRAINTS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{sys.version}".encode()
    stamp, digest = VENV / "installed.txt", hashlib.sha256(recipe).hexdigest()
    if stamp.is_file() and stamp.read_text() in (f"{digest} True", f"{digest} {testing}"):
        return
    print("Installing Scatter into", VENV, flush=True)
    create = [sys.executable, "-m", "venv", "--clear", str(VENV)]
    if subprocess.run(create).returncode:  # Debian ships venv apart from Python.
        if sys.platform == "linux":
            install_system_packages([f"python3.{sys.version_info.minor}-venv"])
        run(*create)
    target = ".[test]" if testing else "."
    run(PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-c", CONSTRAINTS, "-e", target)
    stamp.write_text(f"{digest} {testing}")


def run_checks(arguments: list[str]) -> None:
    run(PYTHON, "-m", "ruff", "check", ".")
    run(PYTHON, "-m", "ruff", "format", "--check", ".")
    run(PYTHON, "-m", "mypy")
    run(BIN / "lint-imports")
    screen = (
        ["xvfb-run", "--auto-servernum", "--server-args=-screen 0 1600x1000x24"] if shutil.which("xvfb-run") else []
    )
    run(*screen, PYTHON, "-m", "pytest", *arguments)


def write_demo() -> None:
    folder = ROOT / "build" / "demo"
    folder.mkdir(parents=True, exist_ok=True)
    source, steps = folder / "demo.wav", ["--fx", "pitch:semitones=5,kind=tonal", "--fx", "stretch:factor=1.5"]
    print(
        "There is no display, so the demo is edited without a window. The first run compiles for a while.", flush=True
    )
    run(PYTHON, "-c", WRITE_DEMO, source)
    run(PYTHON, "-m", "scatter_app", "render", source, "-o", folder / "edited.wav", *steps)
    run(PYTHON, "-m", "scatter_app", "plot", source, "-o", folder / "edited.png", *steps)
    print(f"Wrote {folder / 'edited.wav'} and {folder / 'edited.png'}, from {source}.")


def main(arguments: list[str]) -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("Scatter needs Python 3.11 or later.")
    testing = arguments[:1] == ["test"]
    window = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux":
        install_system_packages(missing_packages(window or arguments[:1] == ["play"], testing))
    install_scatter(testing)
    if testing:
        run_checks(arguments[1:])
    elif arguments or window:
        run(PYTHON, "-m", "scatter_app", *arguments, folder=None)
    else:
        write_demo()


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
