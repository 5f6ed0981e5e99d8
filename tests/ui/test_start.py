import subprocess
import sys

SHOW_THE_WINDOW = """
import sys
from PySide6.QtWidgets import QApplication
from scatter_app.ui.app import Window, apply_theme
apply_theme(application := QApplication([]))
(window := Window()).show()
application.processEvents()
print(window.isVisible(), *(name for name in ("numba", "sklearn", "faiss", "av") if name in sys.modules))
window.close()
"""


def test_the_window_is_up_before_numba_has_loaded():
    said = subprocess.run([sys.executable, "-c", SHOW_THE_WINDOW], capture_output=True, text=True, check=True)
    assert said.stdout.split() == ["True"]
