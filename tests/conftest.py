import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

SHARED_AUDIO = Path(__file__).parents[2] / "shared" / "audio"

# The tests' own processes fill the cores. These are read when NumPy is first imported.
os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")


@pytest.fixture(scope="session", autouse=True)
def private_screen():
    """One for each process, as two windows on a screen would take each other's focus."""
    if not shutil.which("Xvfb"):
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        yield
        return
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1600x1000x24", "-nolisten", "tcp", "-terminate"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    os.environ.update(DISPLAY=f":{int(server.stdout.readline())}", QT_QPA_PLATFORM="xcb")
    yield
    if "PySide6.QtWidgets" not in sys.modules or not sys.modules["PySide6.QtWidgets"].QApplication.instance():
        server.terminate()  # Otherwise it ends by itself when this process lets go of it.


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
