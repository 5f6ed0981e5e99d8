"""`scatter [FILE]`: open the window, or say why it cannot open, where Qt would abort."""

import ctypes
import json
import os
import sys
from pathlib import Path

from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.resources import resource_path


def run(path: Path | None) -> int:
    if path is not None and not path.exists():
        raise ScatterError(f"{path}: no such file or command; see scatter --help")
    platform = os.environ.get("QT_QPA_PLATFORM") or ("wayland" if os.environ.get("WAYLAND_DISPLAY") else "xcb")
    if sys.platform == "linux" and platform == "xcb":
        if not os.environ.get("DISPLAY"):
            raise ScatterError("there is no display for the window; the commands in scatter --help need none")
        libraries = json.loads(resource_path("system-libraries.json").read_text())["window"]
        if missing := [package for library, package in libraries.items() if not _loads(library)]:
            raise ScatterError(
                f"the window needs system libraries; on Debian or Ubuntu: apt install {' '.join(missing)}"
            )
    try:
        from scatter_app.ui import app
    except ImportError as error:
        raise ScatterError(f"the window cannot start: {error}") from None
    return app.run(path)


def _loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True
