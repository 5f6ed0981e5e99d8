"""Where Scatter keeps what belongs to the user."""

import os
import time
import traceback
from contextlib import suppress
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    """Settings, autosaves, indexes and the log are kept here."""
    return Path(os.environ.get("SCATTER_HOME") or platformdirs.user_data_dir("scatter", appauthor=False))


def log_error(error: BaseException) -> Path:
    """Add an unexpected error to the log, if that can be written, and return its path."""
    log = data_folder() / "errors.log"
    with suppress(OSError):
        log.parent.mkdir(parents=True, exist_ok=True)
        with log.open("a", encoding="utf-8", errors="backslashreplace") as file:
            print(time.strftime("\n%Y-%m-%d %H:%M:%S"), file=file)
            traceback.print_exception(error, file=file)
    return log
