"""Recording the performance, and recording a new sound from an input."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QFileDialog

from scatter_app.document.document import Document
from scatter_app.live.device.recording import GrowingWav, InputRecorder
from scatter_app.runtime.atomic import same_file
from scatter_app.runtime.errors import ScatterError
from scatter_app.ui.commands.exports import suggested_path
from scatter_app.ui.playback import Playback


class Recorders(QObject):
    def __init__(self, playback: Playback, open_sound: Callable[[Path], None]) -> None:
        super().__init__(playback)
        self._session, self._player, self._open_sound = playback.session, playback.player, open_sound
        self.input: InputRecorder | None = None
        self._performance: GrowingWav | None = None
        self._session.ticked.connect(self._tick)
        self._session.closing.connect(self._end_input)

    def toggle_performance(self) -> None:
        if self._player.recording is not None:
            self._player.end_recording()
        else:
            self._session.edit(self._record_performance)
        self._tick()

    def toggle_input(self) -> None:
        if (recorder := self._end_input()) is not None:
            self._open(recorder)
        elif path := self._ask("Record a new sound", "Recording"):
            with self._session.reporting():
                self.input = InputRecorder(str(self._session.stored.value("input", "")) or None, path)

    def _record_performance(self, document: Document) -> None:
        if path := self._ask("Record the performance", "Performance"):
            if same_file(path, document.source_path) or same_file(path, document.path):
                raise ScatterError(f"{path}: is the open sound; choose another name for the recording")
            self._player.record(path)

    def _ask(self, title: str, name: str) -> Path | None:
        document = self._session.document
        folder = suggested_path(document, ".wav").parent if document else Path.home()
        suggested = folder / f"{name} {time.strftime('%Y-%m-%d %H.%M.%S')}.wav"
        chosen = QFileDialog.getSaveFileName(self._session.dialog_parent, title, str(suggested), "WAV files (*.wav)")[0]
        if chosen and not chosen.lower().endswith(".wav") and not Path(f"{chosen}.wav").exists():
            chosen += ".wav"
        return Path(chosen) if chosen else None

    def _end_input(self) -> InputRecorder | None:
        recorder, self.input = self.input, None
        if recorder is not None:
            recorder.close()
        return recorder

    def _open(self, recorder: InputRecorder) -> None:
        if recorder.file.error or not recorder.file.seconds:
            self._session.notified.emit(str(recorder.file.error or "Nothing came from the audio input."))
            return
        self._open_sound(recorder.file.path)
        if recorder.gaps:
            self._session.said.emit(f"The recording has {recorder.gaps} gaps, where the computer was too busy")

    def _tick(self) -> None:
        if self.input is not None and (problem := self.input.problem):
            self._end_input()
            self._session.notified.emit(problem)
        if self._player.recording is not self._performance:
            ended, self._performance = self._performance, self._player.recording
            if ended is not None and not ended.error:
                self._session.said.emit(f"Recorded {ended.seconds:.1f} s to {ended.path.name}")
            self._session.files_changed.emit()
