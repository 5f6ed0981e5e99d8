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

from scatter_app.files.export import CONTAINERS
from scatter_app.rendering.score import Score
from scatter_app.ui.widgets.controls import button, choose, chooser, described, label, row

_FORMATS = {"pcm24": "24 bit, dithered", "pcm16": "16 bit, dithered", "float32": "32 bit float"}
_KINDS = {"WAV": ".wav", "FLAC": ".flac", "AIFF": ".aiff"}
_RATES = (22050, 44100, 48000, 88200, 96000, 192000)


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, score: Score, suggestion: Path, parts: list[str]) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export audio")
        self.setMinimumWidth(480)
        self.name = described(QLineEdit(str(suggestion)), "File", "Where to write the sound.")
        self.kind = chooser("Type", _KINDS, "The kind of file. FLAC is smaller and loses nothing.", self._set_ending)
        self.part = chooser("Export", parts, "A selection is exported alone, from its start to its end.")
        self.name.textChanged.connect(self._follow_name)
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
        export = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout = QVBoxLayout(self)
        channels = {1: "mono", 2: "stereo"}.get(score.channels, f"{score.channels} channels")
        layout.addWidget(label(f"{score.seconds:.2f} s, {score.layout or channels}", "hint"))
        browse = button("Browse…", "Choose the file.", self._browse)
        layout.addLayout(row("File", self.name, browse))
        for title, widget in (
            ("Export", self.part),
            ("Type", self.kind),
            ("Format", self.format),
            ("Rate", self.rate),
            ("", self.normalise),
        ):
            layout.addLayout(row(title, widget))
        layout.addWidget(buttons)
        browse.setAutoDefault(False)
        export.setDefault(True)

    @property
    def path(self) -> Path:
        name = self.name.text().strip()
        return Path(
            name if Path(name).suffix.lower() in CONTAINERS else name + _KINDS[self.kind.currentData()]
        ).expanduser()

    @property
    def choices(self) -> dict[str, Any]:
        return {
            "format": self.format.currentData(),
            "rate": self.rate.currentData(),
            "normalise": self.normalise.isChecked(),
        }

    def _set_ending(self, kind: str) -> None:
        self.name.setText(str(self.path.with_suffix(_KINDS[kind])))

    def _follow_name(self, name: str) -> None:
        if kind := CONTAINERS.get(Path(name.strip()).suffix.lower()):
            choose(self.kind, kind)
        if kind == "FLAC" and self.format.currentData() == "float32":
            choose(self.format, "pcm24")

    def _browse(self) -> None:
        options = QFileDialog.Option.DontConfirmOverwrite
        if name := QFileDialog.getSaveFileName(
            self, "Export audio", self.name.text(), "Audio (*.wav *.flac *.aiff *.aif)", options=options
        )[0]:
            self.name.setText(name)
