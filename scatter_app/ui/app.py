"""Start the application."""

import signal
import sys
import threading
from pathlib import Path
from types import TracebackType

from PySide6.QtCore import QEvent
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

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
    active = QApplication.activeWindow()
    for window in [active] if isinstance(active, Window) else Window.opened[-1:]:
        window.files.open(path)


def run(path: Path | None) -> int:
    application = Application(sys.argv[:1])
    application.setApplicationName("Scatter")
    apply_theme(application)
    window = Window()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        active = application.activeWindow()
        (active if isinstance(active, Window) else window).session.fail(error)

    sys.excepthook = report
    threading.excepthook = lambda hook: window.session.fail(hook.exc_value or hook.exc_type())
    signal.signal(signal.SIGINT, lambda *_: application.closeAllWindows())
    window.things_to_try.offer()
    window.show()
    window.files.start(path)
    return application.exec()
