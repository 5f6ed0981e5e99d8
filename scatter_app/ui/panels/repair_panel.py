"""The Repair panel: choose a repair, hear it, and apply it."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QButtonGroup, QCheckBox, QGridLayout, QListWidget, QVBoxLayout, QWidget

from scatter_app.atoms.regions import Range
from scatter_app.atoms.selection import Selection
from scatter_app.document.document import Document
from scatter_app.document.repairs import repairing
from scatter_app.repairs.record import Mark
from scatter_app.repairs.repair import DENOISE_DB, MOST_DENOISE_DB, SENSITIVITY, Repair
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui import repairs
from scatter_app.ui.playback import Playback, Trial
from scatter_app.ui.widgets.controls import NumberControl, button, described, label, row, styled

_ABOUT = {
    "heal": "Removes the selection, and fills its place from what is around it.",
    "declip": "Restores peaks that were cut off. Other samples stay as they are.",
    "declick": "Mends clicks and short dropouts.",
    "dehum": "Removes the hum of the mains, at 50 or 60 Hz, with its harmonics.",
    "denoise": "Takes down hiss and other steady noise.",
}
_SENSITIVITY = Number("sensitivity", "Sensitivity", "", 0, 1, SENSITIVITY, "Higher finds fainter clicks.")
_AMOUNT = Number("denoise", "Amount", "dB", 0, MOST_DENOISE_DB, DENOISE_DB, "The most to take off the noise.", step=1)
_SLOT = "preview"


class RepairPanel(QWidget):
    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self._playback, self._session = playback, playback.session
        self._method = "heal"
        self._noise: Range | None = None
        self._preview: repairing.Preview | None = None
        self._document: Document | None = None
        self._subject: object = None
        """The sound and the selection that a preview is of."""
        self._marks: tuple[Mark, ...] = ()
        self.methods = {name: button(name.capitalize(), _ABOUT[name], partial(self.choose, name)) for name in _ABOUT}
        self._about, self._noise_text = label("", "hint", wrap=True), label("", "hint", wrap=True)
        self.sensitivity, self.amount = NumberControl(_SENSITIVITY), NumberControl(_AMOUNT)
        self.learn = button("Learn the noise", "Take the selected time as a sample of the noise alone.", self._learn)
        self.eraser_heals = described(QCheckBox("The eraser heals"), "The eraser heals", repairs.ERASER_HELP)
        self.preview = button("Preview", "Hear the repair in a loop, before it is made.", self._try)
        self.removed = described(QCheckBox("Hear what is removed"), "Hear what is removed", "It should hold no music.")
        self.apply = styled(button("Apply", "Make the repair. It can be undone.", self._apply), "primary")
        self.outcome = label("", wrap=True)
        self.done = described(QListWidget(), "Repairs", "Click a repair to go to it.")
        self.restore = button("Restore the original", repairs.RESTORE_HELP, partial(repairs.restore, self._session))
        self._done_title = label("Repairs made", "title")
        self._lay_out()
        for control in (self.sensitivity, self.amount):
            control.finished.connect(self._try)
        self.eraser_heals.toggled.connect(partial(setattr, self._session.options, "eraser_heals"))
        self.removed.toggled.connect(self._hear_removed)
        self.done.clicked.connect(lambda index: self._go_to(self._marks[index.row()]))
        self._session.changed.connect(self._document_changed)
        self._session.ticked.connect(self._tick)
        self.choose("heal")

    def _lay_out(self) -> None:
        grid, group = QGridLayout(), QButtonGroup(self)
        grid.setSpacing(4)
        for number, method in enumerate(self.methods.values()):
            styled(method, "quiet").setCheckable(True)
            group.addButton(method)
            grid.addWidget(method, number // 3, number % 3)
        self.preview.setCheckable(True)
        self.learn.setCheckable(True)
        self.done.setWordWrap(True)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(8, 8, 8, 8)
        layout.setSpacing(8)
        layout.addLayout(grid)
        for widget in (self._about, self.eraser_heals, self.sensitivity, self.amount, self.learn, self._noise_text):
            layout.addWidget(widget)
        layout.addLayout(row(self.preview, self.apply))
        for widget in (self.removed, self.outcome, self._done_title):
            layout.addWidget(widget)
        layout.addWidget(self.done, 100)
        layout.addWidget(self.restore)
        layout.addStretch(1)

    def choose(self, method: str) -> None:
        self._method = method
        self.methods[method].setChecked(True)
        self._refresh()
        self._try()

    def _repair(self) -> Repair:
        sensitivity, most_db = self.sensitivity.box.value(), self.amount.box.value()
        return Repair(self._method, sensitivity=sensitivity, most_db=most_db, noise=self._noise)

    def _learn(self) -> None:
        """The selection is let go, as the repair is seldom meant for the noise alone."""
        self._noise = None
        if self.learn.isChecked():
            self._session.edit(self._take_noise)
        self._refresh()
        self._try()

    def _take_noise(self, document: Document) -> None:
        self._noise = repairing.noise_in(document.selected)
        document.select(Selection())

    def _apply(self) -> None:
        self._stop()
        repairs.apply(self._session, self._repair())

    def _hear_removed(self, removed: bool) -> None:
        if self._preview is not None:
            self._play(self._preview)
        elif removed and not self.preview.isChecked():
            self.preview.click()

    def _try(self) -> None:
        """Work the preview out afresh, if one is wanted."""
        if not self.preview.isChecked() or (document := self._session.document) is None:
            self._stop()
            return
        self._preview = None
        work = partial(repairing.preview, document.selected, self._repair(), self._playback.player.position)
        self._session.jobs.submit(_SLOT, work, self._play, "Preparing the preview")

    def _play(self, preview: repairing.Preview) -> None:
        self._preview = preview
        self.outcome.setText(f"In the preview: {preview.summary}")
        score = preview.removed if self.removed.isChecked() else preview.mended
        self._playback.try_out(Trial(score, preview.unmended, preview.span))

    def _stop(self) -> None:
        self._preview = None
        self._session.jobs.cancel(_SLOT)
        self.preview.setChecked(False)
        self.outcome.clear()
        self._playback.try_out(None)

    def _tick(self) -> None:
        """A preview ends when it has failed or been cancelled, and when playback is stopped."""
        over = self._preview is None or self._playback.trial is None
        if self.preview.isChecked() and over and not self._session.jobs.busy(_SLOT):
            self._stop()
        with QSignalBlocker(self.eraser_heals):
            self.eraser_heals.setChecked(self._session.options.eraser_heals)

    def hideEvent(self, event: QHideEvent) -> None:
        self._stop()

    def _document_changed(self) -> None:
        if (document := self._session.document) is not self._document:
            self._document, self._noise = document, None
            self._stop()
        self._refresh()
        state = document and (document.project.analysis.sound, document.selected.selection.by_region())
        if state != self._subject:
            self._subject = state
            self._try()

    def _go_to(self, mark: Mark) -> None:
        if (document := self._session.document) is not None:
            score = document.score
            start, end = (score.from_source(frame / score.sample_rate) for frame in mark.stretches.ravel()[[0, -1]])
            self._session.reveal(min(start, end), max(start, end), 0, score.sample_rate)
            self._playback.player.seek(max(min(start, end) - 0.3, 0))

    def _refresh(self) -> None:
        document, method = self._session.document, self._method
        selected = bool(document and document.selected.selection)
        self._about.setText(_ABOUT[method])
        self.eraser_heals.setVisible(method == "heal")
        self.sensitivity.setVisible(method == "declick")
        for widget in (self.amount, self.learn, self._noise_text):
            widget.setVisible(method == "denoise")
        self.learn.setChecked(self._noise is not None)
        found = "Scatter finds the noise itself, unless you select a pause and learn it from that."
        self._noise_text.setText(
            "The noise is that of {:.2f} to {:.2f} s.".format(*self._noise) if self._noise else found
        )
        self.apply.setText("Apply to selection" if selected or method == "heal" else "Apply to all")
        for control in (self.preview, self.apply, self.removed):
            control.setEnabled(document is not None and (selected or method != "heal"))
        record = document and document.project.repairs
        if (marks := record.marks if record else ()) != self._marks:
            self._marks = marks
            self.done.clear()
            self.done.addItems([mark.summary for mark in marks])
        for part in (self._done_title, self.done, self.restore):
            part.setVisible(bool(record))
