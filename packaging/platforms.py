"""Ask a resolver whether the launcher can install Scatter from wheels on each system that the manual names.

pip install uv
python packaging/platforms.py

It only reads the package index. Nothing is installed or run for those systems.
"""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PYTHONS = ("3.11", "3.13")
SYSTEMS = {
    "Linux, x86-64, glibc 2.28": ("x86_64-manylinux_2_28", ""),
    "Linux, x86-64, glibc 2.36": ("x86_64-manylinux_2_36", ""),
    "Linux, ARM, glibc 2.31": ("aarch64-manylinux_2_31", ""),
    "macOS 12, Apple silicon": ("aarch64-apple-darwin", "12.0"),
    "macOS 13, Apple silicon": ("aarch64-apple-darwin", "13.0"),
    "macOS 14, Apple silicon": ("aarch64-apple-darwin", "14.0"),
    "macOS 15, Apple silicon": ("aarch64-apple-darwin", "15.0"),
    "macOS 12, Intel": ("x86_64-apple-darwin", "12.0"),
    "macOS 13, Intel": ("x86_64-apple-darwin", "13.0"),
    "Windows, x86-64": ("x86_64-pc-windows-msvc", ""),
}
"""Each one's name for uv, and its version of macOS."""


def resolves(platform: str, macos: str, python: str, *more: str) -> bool:
    command = [sys.executable, "-m", "uv", "pip", "compile", "--quiet", "--only-binary=:all:", "pyproject.toml"]
    command += ["--python-platform", platform, "--python-version", python, *more]
    environment = os.environ | ({"MACOSX_DEPLOYMENT_TARGET": macos} if macos else {})
    result = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    if result.returncode and "No solution" not in result.stderr:
        sys.exit(result.stderr)
    return not result.returncode


def verdict(platform: str, macos: str, python: str) -> str:
    if resolves(platform, macos, python, "--constraints", "packaging/constraints.txt"):
        return "pinned"
    return "others" if resolves(platform, macos, python) else "no"


if __name__ == "__main__":
    print("| System |", " | ".join(PYTHONS), "|")
    for name, system in SYSTEMS.items():
        print(f"| {name} |", " | ".join(verdict(*system, python) for python in PYTHONS), "|", flush=True)
