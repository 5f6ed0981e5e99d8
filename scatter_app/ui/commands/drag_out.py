"""The handle by which the selection, or the whole result, is dragged into another program as a WAV."""

from __future__ import annotations

import itertools
import re
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDrag, QMouseEvent
from PySide6.QtWidgets import QApplication, QToolButton

from scatter_app.document.document import Document, Selected
from scatter_app.files.export import export_audio
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import data_folder
from scatter_app.runtime.progress import Progress
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import described

_HELP = "Drag this into your DAW or a folder. It gives a WAV of the selection, or of all if nothing is selected."


def dragged_folder() -> Path:
    """A DAW goes on reading a file where it was dragged from, so those that have been dragged are never removed."""
    return data_folder() / "dragged"


class DragOut(QToolButton):
    """The file is rendered from the press on, and the drag starts once it is whole."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._pressed_at: QPoint | None = None
        self._pulled = self._handed_out = False
        self._asked: Selected | None = None
        self._file: Path | None = None
        self.setText("Drag out")
        self.setIcon(theme.icon("drag-variant"))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        described(self, "Drag out", _HELP)
        session.closing.connect(self._forget)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (document := self._session.document) is not None:
            self._pressed_at, self._pulled = event.position().toPoint(), False
            if not self._is_ready(document):
                self._session.edit(self._render)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is not None:
            moved = (event.position().toPoint() - self._pressed_at).manhattanLength()
            self._pulled |= moved >= QApplication.startDragDistance()
            self._drag()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pressed_at is not None:
            self._session.said.emit(
                "It was still being rendered. Drag it again in a moment." if self._pulled else _HELP
            )
        self._pressed_at = None

    def _is_ready(self, document: Document) -> bool:
        return self._is_asked(document) and self._file is not None and self._file.is_file()

    def _is_asked(self, document: Document) -> bool:
        asked, now = self._asked, document.selected
        return asked is not None and asked.score is now.score and asked.selection == now.selection

    def _render(self, document: Document) -> None:
        if self._is_asked(document) and self._session.jobs.busy("drag out"):
            return
        self._forget()
        selected = self._asked = document.selected
        work = partial(_write, selected, Path(document.path or document.project.analysis.sound.name).stem)
        self._session.jobs.submit("drag out", work, self._rendered, "Rendering")

    def _rendered(self, path: Path) -> None:
        self._file = path
        self._drag()

    def _drag(self) -> None:
        document = self._session.document
        if self._pressed_at is None or not self._pulled or document is None or not self._is_ready(document):
            return
        self._pressed_at, self._handed_out = None, True
        drag, data = QDrag(self), QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(self._file))])
        drag.setMimeData(data)
        drag.setPixmap(theme.icon("waveform").pixmap(32))
        self._session.said.emit(f"Dragging {self._file}")
        drag.exec(Qt.DropAction.CopyAction)

    def _forget(self) -> None:
        if self._file is not None and not self._handed_out:
            with suppress(OSError):
                self._file.unlink()
        self._file, self._handed_out = None, False


def _write(selected: Selected, name: str, progress: Progress) -> Path:
    part = bool(selected.selection) and selected.span[0] < selected.span[1]
    score, span = selected.for_export() if part else (selected.score, None)
    name = re.sub(r'[\\/:*?"<>|\x00-\x1f]', "_", f"{name[:60]} {'part' if part else 'edited'}")
    try:
        dragged_folder().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ScatterError(f"{dragged_folder()}: cannot be written: {error.strerror}") from None
    paths = (dragged_folder() / f"{name} {number}.wav" for number in itertools.count(1))
    path = next(path for path in paths if not path.exists())
    export_audio(score, path, span=span, progress=progress)
    return path
