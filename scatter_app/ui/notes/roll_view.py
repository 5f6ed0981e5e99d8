"""Puts the piano roll in the place of the picture, and takes it away again."""

from __future__ import annotations

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QPainter

from scatter_app.atoms.keys import hz_of, midi_of
from scatter_app.document.document import Document
from scatter_app.document.notes import named_shares
from scatter_app.ui.notes.piano_roll import PianoRoll
from scatter_app.ui.notes.roll_tools import CorrectNotes, EditNotes, RollTool, grip_at
from scatter_app.ui.notes.watch import NoteWatch
from scatter_app.ui.picture.canvas import Canvas
from scatter_app.ui.picture.plot import Plot, Point
from scatter_app.ui.picture.tool import Cursor
from scatter_app.ui.session import View

_LEAST_KEYS, _SPARE_KEYS = 24, 3
_WIDEST_SECONDS = 30.0


class RollView(QObject):
    changed = Signal()
    """It was shown or hidden, or its scale or its mode was set."""

    def __init__(self, canvas: Canvas) -> None:
        super().__init__(canvas)
        self._canvas, self.session = canvas, canvas.session
        self.watch = NoteWatch(self.session, lambda: canvas.playback.player.playing)
        self.roll = PianoRoll(self.watch)
        self._before: View | None = None
        self._fitted_to: Document | None = None
        self._keys: dict[int, int] = {}
        """Where each note was last drawn, by its number."""
        self.watch.changed.connect(self._notes_came)
        self.session.view_changed.connect(self._view_changed)
        self.changed.connect(canvas.viewport().update)

    @property
    def shown(self) -> bool:
        return self._before is not None

    def show(self, shown: bool) -> None:
        """The roll closes in on the notes. The picture gets its own frequencies back."""
        if shown == self.shown:
            return
        before, self._before = self._before, self.session.view if shown else None
        self.watch.wanted, self._fitted_to, self.roll.correcting = shown, None, False
        self._canvas.stand_in = self if shown else None
        if before is not None:
            self.session.set_view(low=before.low, high=before.high, log=before.log)
        else:
            view = self.session.view
            self.session.set_view(log=True, end=min(view.end, view.start + _WIDEST_SECONDS))
            self.watch.refresh()
            self._notes_came()
        self._canvas.refresh()
        self.changed.emit()

    def fit(self) -> None:
        """Show the whole sound: all its frequencies, or on the roll the keys that it plays."""
        if not self.shown:
            self.session.fit()
            return
        before, self._fitted_to = self.session.view, None
        self.session.set_view(start=0, end=1e9)
        if (before.start, before.end) == (self.session.view.start, self.session.view.end):  # No more notes will come.
            self._notes_came()

    def correct(self, correcting: bool) -> None:
        self.show(self.shown or correcting)
        self.roll.correcting = correcting
        self.changed.emit()

    def set_scale(self, root: str, scale: str) -> None:
        self.roll.root, self.roll.scale = root, scale
        self.changed.emit()

    def _view_changed(self) -> None:
        if self._before is not None and not self.session.view.log:  # Keys are even only on a logarithmic axis.
            self._before = self.session.view
            self.show(False)

    def _notes_came(self) -> None:
        before, self._keys = self._keys, {blob.note.mark.number: blob.note.now.midi for blob in self.watch.blobs}
        if self.shown and self._keys and self._fitted_to is not self.session.document:
            self._fitted_to = self.session.document
            keys = self._keys.values()
            spare = max(_SPARE_KEYS, (_LEAST_KEYS - max(keys) + min(keys)) / 2)
            self.session.set_view(low=hz_of(min(keys) - spare), high=hz_of(max(keys) + spare))
        elif self.shown and not self._canvas.dragging:
            self._keep_in_view(before)
        self._canvas.viewport().update()

    def _keep_in_view(self, before: dict[int, int]) -> None:
        """Make room for the selected notes that an edit has just put beyond the top or the bottom."""
        if (document := self.session.document) is None:
            return
        view = self.session.view
        low, high = float(midi_of(view.low)), float(midi_of(view.high))
        outside = {number for number, key in self._keys.items() if not low < key < high and key != before.get(number)}
        strayed = [
            self._keys[number]
            for number in outside & self.watch.selected
            if (low < before[number] < high if number in before else number in named_shares(document.score.chain))
        ]
        if strayed:
            low, high = min(low, min(strayed) - _SPARE_KEYS), max(high, max(strayed) + _SPARE_KEYS)
            self.session.set_view(low=hz_of(low), high=hz_of(high))

    def paint(self, painter: QPainter, plot: Plot) -> None:
        self.roll.paint(painter, plot)

    def tool(self, plot: Plot, document: Document, point: Point, modifiers: Qt.KeyboardModifier) -> RollTool:
        return (CorrectNotes if self.roll.correcting else EditNotes)(self.roll, plot, document, point, modifiers)

    def select_for_menu(self, plot: Plot, document: Document, point: Point) -> None:
        self.tool(plot, document, point, Qt.KeyboardModifier.NoModifier).take_hold()

    def cursor_at(self, plot: Plot, point: Point) -> Cursor:
        blob, grip = grip_at(self.roll, plot, point)
        if blob is not self.roll.pointed:
            self.roll.pointed = blob
            plot.viewport().update()
        if blob is None:
            return Cursor.CrossCursor if self.roll.correcting else Cursor.ArrowCursor
        return Cursor.OpenHandCursor if grip == "body" else Cursor.SizeHorCursor
