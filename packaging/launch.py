#!/usr/bin/env python3
"""Set Scatter up in .venv and start it. This needs only Python 3.11 or later.

python3 packaging/launch.py          open the window on the demo; with no display, write a WAV and a picture
python3 packaging/launch.py test     run ruff, mypy, import-linter and pytest
python3 packaging/launch.py bundle   build and try the stand-alone application, in dist/
python3 packaging/launch.py desktop  add Scatter to the desktop's menu; `desktop --remove` takes it out
python3 packaging/launch.py ARGS...  run `scatter ARGS...`
"""

from __future__ import annotations

import ctypes
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
CONSTRAINTS = ROOT / "packaging" / "constraints.txt"
PROGRAMS = {
    "test": {"pulseaudio": "pulseaudio", "parec": "pulseaudio-utils", "Xvfb": "xvfb"},
    "bundle": {"objdump": "binutils", "xdotool": "xdotool", "Xvfb": "xvfb", "xauth": "xauth"},
}
"""What each task runs, by Debian package. A task also has the extra of its name."""
WRITE_DEMO = """
import sys, scatter_app as scatter
from scatter_app.document.demo import demo_sound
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


def missing_packages(window: bool, task: str) -> list[str]:
    """By their Debian names."""
    groups = json.loads((ROOT / "resources" / "system-libraries.json").read_text(encoding="utf-8"))
    window = task in PROGRAMS or task == "desktop" or (window and not task)
    libraries = groups["window"] if window else {}
    if window or task == "play":
        libraries |= groups["playback"] | groups["midi"]
    missing = [package for library, package in libraries.items() if not loads(library)]
    if window and not any(Path("/usr/share/fonts").rglob("*.[ot]tf")):
        missing.append("fonts-dejavu-core")
    missing += [package for program, package in PROGRAMS.get(task, {}).items() if not shutil.which(program)]
    if task == "test" and not any(Path("/usr").glob("lib*/**/alsa-lib/libasound_module_pcm_pulse.so")):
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
    install = [*apt, "install", "-y", "--no-install-recommends"]
    if subprocess.run([*install, *packages]).returncode:
        # One name that this release spells otherwise makes apt refuse them all.
        may_install = not prefix or not subprocess.run(["sudo", "-n", "true"]).returncode
        if left := [each for each in packages if not may_install or subprocess.run([*install, each]).returncode]:
            print("Going on without", " ".join(left), flush=True)


def install_scatter(extras: set[str]) -> None:
    recipe = CONSTRAINTS.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + f"{ROOT}{sys.version}".encode()
    stamp, digest = VENV / "installed.txt", hashlib.sha256(recipe).hexdigest()
    stamped = stamp.read_text().split() if stamp.is_file() else []
    current = stamped[:1] == [digest]
    if current and extras <= set(stamped[1:]):
        return
    if not os.access(ROOT, os.W_OK):
        sys.exit(f"{ROOT} is read-only. Copy it to a folder of your own, or install it with pip: see docs/install.md.")
    print("Installing Scatter into", VENV, flush=True)
    create = [sys.executable, "-m", "venv", "--clear", str(VENV)]
    if not current and subprocess.run(create).returncode:  # Debian ships venv apart from Python.
        if sys.platform == "linux":
            install_system_packages([f"python3.{sys.version_info.minor}-venv"])
        run(*create)
    extras = extras | set(stamped[1:] if current else ())
    target = f".[{','.join(sorted(extras))}]" if extras else "."
    # Wheels only: to build Qt, LLVM or FFmpeg from source would take hours, and then fail.
    install = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--only-binary=:all:"]
    install.append("--no-compile")  # Python compiles the few modules that are used when they are first imported.
    if subprocess.run([*install, "-c", str(CONSTRAINTS), "-e", target], cwd=ROOT).returncode:
        print("The tested versions cannot be installed here. Trying the newest that this system can take.", flush=True)
        if subprocess.run([*install, "-e", target], cwd=ROOT).returncode:
            sys.exit("Scatter cannot be installed. Check the connection, and the oldest systems in docs/install.md.")
    stamp.write_text(" ".join([digest, *sorted(extras)]))


def run_checks(arguments: list[str]) -> None:
    # Kernels compile on the core that these checks leave idle. Otherwise each process of the tests would compile them.
    compiling = "from scatter_app.rendering.renderer import warm_up; warm_up()"
    with subprocess.Popen([str(PYTHON), "-c", compiling], cwd=ROOT):
        run(PYTHON, "-m", "ruff", "check", ".")
        run(PYTHON, "-m", "ruff", "format", "--check", ".")
        run(PYTHON, "-m", "mypy")
        run(BIN / "lint-imports")
    run(PYTHON, "-m", "pytest", "--numprocesses=2", "--dist=loadfile", *arguments)


def write_demo() -> None:
    folder = ROOT / "build" / "demo" if os.access(ROOT, os.W_OK) else Path(tempfile.mkdtemp(prefix="scatter-demo-"))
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
    # A file to open is no task. A command's name has no dot in it.
    task = arguments[0] if arguments and "." not in arguments[0] else ""
    window = sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux":
        install_system_packages(missing_packages(window, task))
    clustered = any(argument.partition("=")[0] == "--scheduler" for argument in arguments)
    install_scatter({task} if task in PROGRAMS else {"cluster"} if clustered else set())
    if task == "test":
        run_checks(arguments[1:])
    elif task == "bundle":
        run(PYTHON, ROOT / "packaging" / "bundle.py")
    elif task == "desktop":
        run(BIN / "scatter-desktop", *arguments[1:])
    elif arguments or window:
        run(PYTHON, "-m", "scatter_app", *arguments, folder=None)
    else:
        write_demo()


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(130)
