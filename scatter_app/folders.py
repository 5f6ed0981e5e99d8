"""Where Scatter keeps what belongs to the user."""

import os
from pathlib import Path

import platformdirs


def data_folder() -> Path:
    """Settings, autosaves, indexes and the log are kept here."""
    return Path(os.environ.get("SCATTER_HOME") or platformdirs.user_data_dir("scatter", appauthor=False))
