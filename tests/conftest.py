import os
from pathlib import Path

import pytest

SHARED_AUDIO = Path(__file__).parents[2] / "shared" / "audio"

if not os.environ.get("DISPLAY"):
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")


@pytest.fixture(scope="session")
def shared_audio():
    """The folder of real recordings, which is not part of the repository."""
    if not SHARED_AUDIO.is_dir():
        pytest.skip("the real recordings in ../shared/audio are not here")
    return SHARED_AUDIO


@pytest.fixture(autouse=True)
def private_home(tmp_path, monkeypatch):
    """Settings and autosaves stay out of the user's own."""
    monkeypatch.setenv("SCATTER_HOME", str(tmp_path / "home"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a process, and so do all that open a window: two windows would take each other's focus."""
    for item in items:
        path = item.path.relative_to(Path(__file__).parent)
        on_screen = path.parts[0] in ("ui", "test_packaging.py")
        item.add_marker(pytest.mark.xdist_group("screen" if on_screen else path.as_posix()))
