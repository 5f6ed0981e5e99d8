"""The choices for an export."""

import os
from dataclasses import replace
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

from scatter_app.atoms.keys import name_of, spelt
from scatter_app.atoms.metadata import Metadata, SamplerLoop
from scatter_app.atoms.regions import Range
from scatter_app.files.encoding.kinds import KINDS, Kind
from scatter_app.files.following import followed
from scatter_app.rendering.score import Score
from scatter_app.ui.widgets.controls import button, choose, chooser, described, label, row

_FORMATS = {
    "pcm24": "24 bit, dithered",
    "pcm16": "16 bit, dithered",
    "float32": "32 bit float",
    "best": "Best quality",
    "good": "Good quality",
    "small": "Small file",
}
_KINDS = {kind.name: kind for kind in KINDS}
_BY_ENDING = {ending: kind for kind in KINDS for ending in kind.endings if ending}
_RATES = (22050, 44100, 48000, 88200, 96000, 192000)
_NONE, _SOURCE_LOOP, _PLAYED_LOOP, _ALL = "none", "those of the source", "the loop on the ruler", "all of the file"


class ExportDialog(QDialog):
    def __init__(self, parent: QWidget, score: Score, suggestion: Path, parts: list[str], loop: Range | None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export audio")
        self.setMinimumWidth(480)
        self._score, self._loop, self._root = score, loop, followed(score).root
        self._shown: Kind | None = None
        self._suggestion = suggestion
        self.name = described(QLineEdit(str(suggestion)), "File", "Where to write the sound.")
        about = "FLAC is smaller than WAV and loses nothing. MP3, Ogg and Opus are far smaller, and lose a little."
        self.kind = chooser("Type", _KINDS, about, self._set_ending)
        self.part = chooser("Export", parts, "A selection is exported alone, from its start to its end.")
        self.format = described(QComboBox(), "Format", "Float never clips. What you have not changed stays as it was.")
        self.rate = described(QComboBox(), "Sample rate", "Atoms are rendered straight at this rate.")
        self.normalise = described(QCheckBox("Normalise to −1 dBFS"), "Normalise", "Set the level by the highest peak.")
        loops = [_SOURCE_LOOP] * bool(score.analysis.sound.metadata.loops) + [_NONE, *[_PLAYED_LOOP] * bool(loop), _ALL]
        self.loop = chooser("Loop points", loops, "What a sampler repeats while a key is held.")
        self.root = chooser("Root note", [_NONE], "The key on which a sampler plays the sound at its own pitch.")
        for key in range(128):
            self.root.addItem(spelt(name_of(key)), key)
        self.root.setCurrentIndex(0 if self._root is None else 1 + min(round(self._root), 127))
        self.name.textChanged.connect(self._follow_name)
        self._follow_name(self.name.text())
        self._lay_out()

    def _lay_out(self) -> None:
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Cancel)
        export = buttons.addButton("Export", QDialogButtonBox.ButtonRole.AcceptRole)
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        layout, score = QVBoxLayout(self), self._score
        channels = {1: "mono", 2: "stereo"}.get(score.channels, f"{score.channels} channels")
        layout.addWidget(label(f"{score.seconds:.2f} s, {channels}{f' ({score.layout})' * bool(score.layout)}", "hint"))
        browse = button("Browse…", "Choose the file.", self._browse)
        layout.addLayout(row("File", self.name, browse))
        for title, widget in (
            ("Export", self.part),
            ("Type", self.kind),
            ("Format", self.format),
            ("Rate", self.rate),
            ("Loop points", self.loop),
            ("Root note", self.root),
            ("", self.normalise),
        ):
            layout.addLayout(row(title, widget))
        layout.addWidget(buttons)
        browse.setAutoDefault(False)
        export.setDefault(True)

    @property
    def path(self) -> Path:
        """What was not typed, the folder or the name, is as it was suggested."""
        folder, name = os.path.split(self.name.text().strip())
        name = name or self._suggestion.stem
        if Path(name).suffix.lower() not in _BY_ENDING:
            name += _KINDS[self.kind.currentData()].endings[0]
        return self._suggestion.parent / Path(folder).expanduser() / name

    def choices(self, score: Score, span: Range | None) -> dict[str, Any]:
        """The keywords of `export_audio` for this part."""
        return {
            "format": self.format.currentData(),
            "rate": self.rate.currentData(),
            "normalise": self.normalise.isChecked(),
            "span": span,
            "metadata": self._metadata(score, span),
        }

    def _metadata(self, score: Score, span: Range | None) -> Metadata | None:
        """None if that of the source is only to follow the edits."""
        key, start, end = self.root.currentIndex() - 1, *(span or (0.0, score.seconds))
        same_key = key == (-1 if self._root is None else round(self._root))
        if same_key and self.loop.currentIndex() == 0:
            return None
        metadata = followed(score, span)
        if (choice := self.loop.currentData()) != _SOURCE_LOOP:
            first, last = self._loop if choice == _PLAYED_LOOP and self._loop else (start, end)
            loop = SamplerLoop(max(first, start) - start, min(last, end) - start)
            metadata = replace(metadata, loops=(loop,) if choice != _NONE and loop.start < loop.end else ())
        return metadata if same_key else replace(metadata, root=None if key < 0 else float(key))

    def _set_ending(self, kind: str) -> None:
        self.name.setText(str(self.path.with_suffix(_KINDS[kind].endings[0])))

    def _follow_name(self, name: str) -> None:
        kind = _BY_ENDING.get(Path(name.strip()).suffix.lower(), _KINDS[self.kind.currentData()])
        if kind is not self._shown:
            self._shown, own = kind, self._score.sample_rate
            choose(self.kind, kind.name)
            self.root.setEnabled(kind.holds_root)
            _offer(self.format, {text: key for key, text in _FORMATS.items() if key in kind.formats})
            rates = {f"{own} Hz (as the source)": None} if own in kind.rates else {}
            others = sorted((rate for rate in _RATES if rate in kind.rates), reverse=not rates)
            _offer(self.rate, rates | {f"{rate} Hz": rate for rate in others})

    def _browse(self) -> None:
        options, endings = QFileDialog.Option.DontConfirmOverwrite, " ".join(f"*{ending}" for ending in _BY_ENDING)
        if name := QFileDialog.getSaveFileName(
            self, "Export audio", str(self.path), f"Audio ({endings})", options=options
        )[0]:
            self.name.setText(name)


def _offer(box: QComboBox, options: dict[str, Any]) -> None:
    """What was chosen stays, if it is still there."""
    chosen = box.currentText()
    box.clear()
    for text, value in options.items():
        box.addItem(text, value)
    box.setCurrentIndex(max(box.findText(chosen), 0))
