"""Start the application."""

import signal
import sys
import threading
from pathlib import Path

from PySide6.QtCore import QEvent
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from scatter_app.live.device import priority
from scatter_app.runtime.folders import log_error
from scatter_app.ui.widgets.theme import apply_theme
from scatter_app.ui.window import Window


class Application(QApplication):
    def event(self, event: QEvent) -> bool:
        """macOS does not pass a file as an argument. It sends this, at the start and whenever another is opened."""
        if isinstance(event, QFileOpenEvent):
            open_from_outside(Path(event.file()))
            return True
        return super().event(event)


def open_from_outside(path: Path) -> None:
    """In the window in front, which asks before it lets go of unsaved work."""
    if window := _in_front():
        window.files.open(path)


def _in_front() -> Window | None:
    active = QApplication.activeWindow()
    return active if isinstance(active, Window) else next(reversed(Window.opened), None)


def _report(error: BaseException) -> None:
    if window := _in_front():
        window.session.fail(error)
    else:
        log_error(error)


def run(path: Path | None) -> int:
    application = Application(sys.argv[:1])
    application.setApplicationName("Scatter")
    apply_theme(application)
    priority.tune_interpreter()  # Before there is a window, which could otherwise never be freed.
    window = Window()
    window.things_to_try.offer()
    window.show()
    window.files.start(path)
    del window
    sys.excepthook = lambda kind, error, trace: _report(error)
    threading.excepthook = lambda hook: _report(hook.exc_value or hook.exc_type())
    signal.signal(signal.SIGINT, lambda *_: application.closeAllWindows())
    return application.exec()
