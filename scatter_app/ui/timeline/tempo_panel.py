"""The Tempo panel: the recording's tempo, fitting it to another, quantising and loops."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from PySide6.QtCore import QEvent, QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QVBoxLayout, QWidget

from scatter_app.chain.markers import SOURCE_BPM
from scatter_app.document.timeline import tempo
from scatter_app.transforms.tempo import BPM
from scatter_app.ui.playback import Playback
from scatter_app.ui.timeline import commands
from scatter_app.ui.widgets.controls import button, choose, chooser, described, label, number_box, row

_GRIDS = {
    "quarters": 4,
    "eighths": 8,
    "eighth triplets": 12,
    "sixteenths": 16,
    "sixteenth triplets": 24,
    "thirty-seconds": 32,
}
_FEWEST_TAPS, _LONGEST_TAP_SECONDS = 4, 2.5


class TempoPanel(QWidget):
    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self.session, self._taps = playback.session, list[float]()
        self.bpm, self.target = number_box(replace(SOURCE_BPM, low=0)), number_box(BPM)
        self.bpm.setSpecialValueText("none")
        self.bpm.valueChanged.connect(partial(self._change, tempo.set_bpm))
        self.target.setValue(BPM.default)
        self.target.lineEdit().returnPressed.connect(self._fit)
        self.about = label("", "hint", wrap=True)
        self.grid = chooser("Grid", _GRIDS, "The notes that attacks are moved onto.")
        choose(self.grid, "sixteenths")
        self.as_loop = described(QCheckBox("Treat as a loop"), "Treat as a loop", commands.LOOP_HELP)
        self.as_loop.clicked.connect(lambda: commands.toggle_as_loop(playback))
        actions: dict[str, tuple[str, Callable[[], object]]] = {
            "Halve": ("Count half as many beats.", partial(self._change, tempo.scale_bpm, 0.5)),
            "Double": ("Count twice as many beats.", partial(self._change, tempo.scale_bpm, 2)),
            "Tap": ("Click on four or more beats while it plays.", self._tap),
            "Find again": ("Go back to the tempo that Scatter finds.", partial(self._change, tempo.find_again)),
            "Start a bar at the playhead": (
                "Move the grid, so that a bar starts at the playhead.",
                lambda: self._change(tempo.start_bar_at, playback.player.position),
            ),
            "Fit": ("Stretch the whole sound to this tempo.", self._fit),
            "Quantise": (
                "Move the attacks of the selection, or all, onto the grid.",
                lambda: self._change(tempo.quantize, _GRIDS[self.grid.currentData()]),
            ),
            "Trim to whole bars": (commands.BARS_HELP, partial(self._change, tempo.trim_to_bars)),
            "Export slices…": (
                "Write a file for each attack.",
                partial(commands.with_beat, self.session, commands.ask_for_slices, self.session),
            ),
        }
        self.buttons = {text: button(text, help, action) for text, (help, action) in actions.items()}
        self._lay_out()
        for signal in (self.session.changed, self.session.beat_found):
            signal.connect(self._refresh)

    def _lay_out(self) -> None:
        layout, buttons = QVBoxLayout(self), self.buttons
        layout.setContentsMargins(8, 8, 8, 8)
        sections = {
            "Tempo of the recording": [
                row(self.bpm, buttons["Tap"]),
                row(buttons["Halve"], buttons["Double"], buttons["Find again"]),
                row(buttons["Start a bar at the playhead"]),
                row(self.about),
            ],
            "Fit to a tempo": [row(self.target, buttons["Fit"])],
            "Quantise": [
                row(self.grid, buttons["Quantise"]),
                row(label("Set the amount and the swing on its card.", "hint", wrap=True)),
            ],
            "Loop": [row(buttons["Trim to whole bars"]), row(self.as_loop), row(buttons["Export slices…"])],
        }
        for title, rows in sections.items():
            layout.addWidget(label(title, "title"))
            for each in rows:
                layout.addLayout(each)
            layout.addSpacing(10)
        layout.addStretch()

    def _change(self, change: Callable[..., None], *arguments: Any) -> None:
        """Whoever works with the beat wants to see it."""
        self.session.set_view(ruler="bars")
        commands.with_beat(self.session, change, *arguments)
        self.session.edit(lambda _: self._refresh())

    def _fit(self) -> None:
        self.target.interpretText()
        self._change(tempo.fit, self.target.value())

    def _tap(self) -> None:
        now = time.monotonic()
        self._taps = [*self._taps, now] if self._taps and now - self._taps[-1] < _LONGEST_TAP_SECONDS else [now]
        if len(self._taps) < _FEWEST_TAPS:
            self.about.setText("Keep tapping…")
        else:
            seconds = np.polyfit(np.arange(len(self._taps)), np.array(self._taps) - now, 1)[0]
            self._change(tempo.set_tapped, 60 / max(float(seconds), 1e-3))

    def showEvent(self, event: QEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        self.setEnabled(self.session.document is not None)
        if self.session.document is None or not self.isVisible():
            return
        score = self.session.document.score
        known = score.knows_beat and not score.analysis.draft
        source, heard = (score.source_beat, score.beat) if known else (None, None)
        with QSignalBlocker(self.bpm):
            self.bpm.setValue(source.bpm if source else 0)
        self.as_loop.setChecked(score.loops)
        if not known:
            self.about.setText("Listening for the beat…")
        elif source is None or heard is None:
            self.about.setText("No steady beat was found. Tap the tempo, or type it.")
        else:
            self.about.setText(f"It plays at {heard.bpm:.5g} bpm, and lasts {score.seconds / heard.seconds:.2f} beats.")
