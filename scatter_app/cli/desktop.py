"""`scatter-desktop`: put Scatter in the menu of a freedesktop.org desktop, and have it open .scatter files."""

import os
import re
import shutil
import subprocess
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path

import platformdirs

from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.resources import resource_path

_FILES = {
    "applications/scatter-app.desktop": "desktop/scatter-app.desktop",
    "mime/packages/scatter-app.xml": "desktop/scatter-app.xml",
    "icons/hicolor/scalable/apps/scatter-app.svg": "icon.svg",
}
_UPDATERS = {
    "update-mime-database": ("mime", "shared-mime-info"),
    "update-desktop-database": ("applications", "desktop-file-utils"),
}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="scatter-desktop", description="Add Scatter to this user's menu and file manager.")
    parser.add_argument("--remove", action="store_true", help="take it out again")
    remove, share = parser.parse_args(arguments).remove, platformdirs.user_data_path()
    try:
        if sys.platform in ("win32", "darwin"):
            raise ScatterError("desktop entries are for Linux and the BSDs; use this system's Open With instead")
        for name, resource in _FILES.items():
            if remove:
                (share / name).unlink(missing_ok=True)
            else:
                _install(resource_path(resource), share / name)
        _refresh(share)
    except (ScatterError, OSError) as error:
        print(f"scatter-desktop: {error}", file=sys.stderr)
        return 1
    print(f"Removed Scatter from {share}." if remove else f"Added Scatter to {share}.")
    return 0


def _install(resource: Path, target: Path) -> None:
    command = [sys.executable] if getattr(sys, "frozen", False) else [sys.executable, "-P", "-m", "scatter_app"]
    text = resource.read_text(encoding="utf-8").replace("Exec=scatter", f"Exec={' '.join(map(_quoted, command))}")
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic_write(target) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="surrogateescape")


def _quoted(argument: str) -> str:
    """An argument of Exec is escaped once for the command line, and again for the file."""
    if re.fullmatch(r"[\w/.+-]+", argument):
        return argument
    return '"' + re.sub(r'(["`$\\])', r"\\\1", argument).replace("\\", "\\\\").replace("%", "%%") + '"'


def _refresh(share: Path) -> None:
    environment = dict(os.environ)
    if getattr(sys, "frozen", False):  # The system's programs must not load the bundle's libraries.
        environment["LD_LIBRARY_PATH"] = environment.get("LD_LIBRARY_PATH_ORIG", "")
    for program, (folder, package) in _UPDATERS.items():
        if not (share / folder).is_dir():
            continue
        if not shutil.which(program):
            print(
                f"scatter-desktop: to open projects by a click, install {package} and run this again", file=sys.stderr
            )
        elif (result := subprocess.run([program, share / folder], env=environment, capture_output=True)).returncode:
            raise ScatterError(f"{program} failed: {' '.join(result.stderr.decode(errors='replace').split())}")
