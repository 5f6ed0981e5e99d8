"""The line under the picture: the selection's start, end and length, and the picture's contrast."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QWidget

from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.pictures.colours import CONTRAST
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.playback import Playback
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import ElidedLabel, NumberControl, label, number_box, row

_LONGEST = 99_999
_FIELDS = (
    Number("start", "Start", "s", 0, _LONGEST, 0, "Where the selection starts. Type to move that edge.", step=0.001),
    Number("end", "End", "s", 0, _LONGEST, 0, "Where the selection ends. Type to move that edge.", step=0.001),
    Number("length", "Length", "s", 0, _LONGEST, 0, "How long the selection lasts. Type to move its end.", step=0.001),
)
_CONTRAST = Number("contrast", "Contrast", "", 0, 1, CONTRAST, "Less shows the faintest atoms; more, only the strong.")


class SelectionBar(QWidget):
    """With nothing selected it shows an empty range at the playhead, or at the start that was just typed."""

    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self._session, self._player = playback.session, playback.player
        self._shown: tuple[float, float] | None = None
        self._typed_start: float | None = None
        self.name = ElidedLabel()
        self.fields = {field.name: number_box(field) for field in _FIELDS}
        self.contrast = NumberControl(_CONTRAST, compact=True)
        self.contrast.setFixedWidth(130)
        self.contrast.changed.connect(lambda contrast: self._session.set_view(contrast=contrast))
        layout = row(spacing=5)
        layout.setContentsMargins(theme.AXIS_WIDTH, 3, 4, 0)
        for field in _FIELDS:
            self.fields[field.name].setFixedWidth(72)
            self.fields[field.name].valueChanged.connect(partial(self._session.edit, self._typed, field.name))
            layout.addWidget(label(field.label, "hint"))
            layout.addWidget(self.fields[field.name])
            layout.addSpacing(4)
        layout.addWidget(self.name, 1)
        layout.addWidget(self.contrast)
        self.setLayout(layout)
        self._session.changed.connect(self._refresh)
        self._session.ticked.connect(self._follow_playhead)
        self._session.view_changed.connect(lambda: self.contrast.show_value(self._session.view.contrast))

    def _span(self, document: Document) -> tuple[float, float]:
        if document.selected.selection:
            self._typed_start = None
            return document.selected.span
        start = self._player.position if self._typed_start is None else self._typed_start
        return start, start

    def _follow_playhead(self) -> None:
        document, typing = self._session.document, any(box.hasFocus() for box in self.fields.values())
        if document is not None and not (self._player.playing or typing):
            self._typed_start = None
            if self._span(document) != self._shown:
                self._refresh()

    def _refresh(self) -> None:
        document = self._session.document
        assert document is not None
        start, end = self._shown = self._span(document)
        self.name.setText(document.selected.label if document.selected.selection else "")
        for box, seconds in zip(self.fields.values(), (start, end, end - start), strict=True):
            with QSignalBlocker(box):
                typed = abs(seconds - round(seconds, 6)) < 1e-10  # What the mouse gives has no last digit.
                box.setValue(seconds if typed else round(seconds, 3))

    def _typed(self, document: Document, field: str, seconds: float) -> None:
        (start, end), last = self._span(document), document.score.seconds
        length = end - start
        if field == "start":  # An edge that passes the other takes it along.
            start, end = seconds, end if seconds < end else seconds + length
        elif field == "end":
            start, end = start if start < seconds else max(seconds - (length or last), 0), seconds
        else:
            end = start + seconds
        try:
            if start >= last:
                raise ScatterError(f"The selection cannot start at {start:g} s, as the sound ends at {last:.3f} s.")
            if field == "start" and not document.selected.selection:
                self._typed_start = start
                self._player.seek(start)
            else:
                edits.select_times(document, start, min(end, last))
        finally:
            self._refresh()
