"""Start the application."""

import signal
import sys
import threading
from pathlib import Path
from types import TracebackType

from PySide6.QtWidgets import QApplication

from scatter_app.ui.widgets.theme import apply_theme
from scatter_app.ui.window import Window


def run(path: Path | None) -> int:
    application = QApplication(sys.argv[:1])
    application.setApplicationName("Scatter")
    apply_theme(application)
    window = Window()

    def report(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        active = application.activeWindow()
        (active if isinstance(active, Window) else window).session.fail(error)

    sys.excepthook = report
    threading.excepthook = lambda hook: window.session.fail(hook.exc_value or hook.exc_type())
    signal.signal(signal.SIGINT, lambda *_: application.closeAllWindows())
    window.show()
    window.files.start(path)
    return application.exec()
