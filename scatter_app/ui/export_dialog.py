"""The choices for an export."""

from pathlib import Path
from typing import Any

from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QVBoxLayout,
    QWidget,
)

from scatter_app.rendering.score import Score
from scatter_app.ui.controls import button, described, label, row

_FORMATS = {"pcm24": "24 bit, dithered", "pcm16": "16 bit, dithered", "float32": "32 bit float"}
_RATES = (22050, 44100, 48000, 88200, 96000, 192000)


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, score: Score, suggestion: Path) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export WAV")
        self.setMinimumWidth(480)
        self.name = described(QLineEdit(str(suggestion)), "File", "Where to write the WAV.")
        self.format = described(
            QComboBox(), "Format", "Float never clips, and an untouched sound comes out as it went in."
        )
        for key, text in _FORMATS.items():
            self.format.addItem(text, key)
        self.rate = described(QComboBox(), "Sample rate", "Atoms are rendered straight at this rate.")
        self.rate.addItem(f"{score.sample_rate} Hz (as the source)", None)
        for rate in _RATES:
            self.rate.addItem(f"{rate} Hz", rate)
        self.normalise = described(QCheckBox("Normalise to −1 dBFS"), "Normalise", "Set the level by the highest peak.")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole).setDefault(True)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        layout.addWidget(label(f"{score.seconds:.2f} s, {score.layout or f'{score.channels} channel(s)'}", "hint"))
        browse = button("Browse…", "Choose the file.", self._browse)
        for line in (("File", self.name, browse), ("Format", self.format), ("Rate", self.rate), ("", self.normalise)):
            layout.addLayout(row(*line))
        layout.addWidget(buttons)

    @property
    def path(self) -> Path:
        name = self.name.text().strip()
        return Path(name if name.lower().endswith(".wav") else f"{name}.wav").expanduser()

    @property
    def choices(self) -> dict[str, Any]:
        return {
            "format": self.format.currentData(),
            "rate": self.rate.currentData(),
            "normalise": self.normalise.isChecked(),
        }

    def _browse(self) -> None:
        options = QFileDialog.Option.DontConfirmOverwrite
        if name := QFileDialog.getSaveFileName(self, "Export WAV", self.name.text(), "WAV (*.wav)", options=options)[0]:
            self.name.setText(name)
