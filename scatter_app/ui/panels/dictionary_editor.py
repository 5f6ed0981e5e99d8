"""A dialog in which a dictionary is put together from blocks."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyqtgraph
from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QDoubleSpinBox,
    QFileDialog,
    QHBoxLayout,
    QLineEdit,
    QListWidget,
    QMenu,
    QVBoxLayout,
    QWidget,
)

from scatter_app.document.jobs import Jobs
from scatter_app.files.dictionaries import PRESETS, load_dictionary, save_dictionary
from scatter_app.pursuit.dictionary import BOUNDS, KEYS, MOST_BLOCKS, TYPES, Block, Dictionary
from scatter_app.pursuit.general.grids import example, grids_of
from scatter_app.pursuit.learning import learned_from_folder
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import button, choose, chooser, described, label, number_box, row

_FILTER = "Dictionaries (*.toml)"
_LEARNING = "learning"
_TYPES = {
    "gabor": ("Gabor", "Tones that swell and fade. Good for almost anything."),
    "dirac": ("Dirac", "Single samples, for clicks."),
    "damped": ("Damped", "Tones that start at once and die away, like something struck."),
    "chirp": ("Chirp", "Tones that glide up or down."),
    "harmonic": ("Harmonic", "A fundamental with its harmonics. Each is kept as an atom."),
    "wavelet": ("Wavelet", "One short wave at every size: brief in the treble, long in the bass."),
    "learned": (
        "Learned",
        "The tones that recur in the sound that is analysed, or in a folder of an instrument's notes.",
    ),
    "mdct": ("MDCT", "Overlapping cosines of fixed phase, as in audio coding."),
    "fourier": ("Fourier", "Sinusoids of any phase, in blocks that do not overlap."),
    "cosine": ("Cosine", "Cosines, in blocks that do not overlap."),
    "sine": ("Sine", "Sines, in blocks that do not overlap."),
    "mixed": ("Mixed", "Cosines and sines, in blocks that do not overlap."),
}


def key_control(name: str) -> Any:
    """A chooser or a number box for one key of a block."""
    key = KEYS[name]
    if key.options:
        return chooser(key.label, map(str, key.options), key.help)
    step = 1 if key.whole else 0.1
    return number_box(Number(name, key.label, key.unit, key.low, key.high, key.low, key.help, step=step))


class DictionaryEditor(QDialog):
    def __init__(self, parent: QWidget, dictionary: Dictionary, rate: int, jobs: Jobs) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self.setWindowTitle("Dictionary")
        self.resize(660, 530)
        self._rate, self._blocks, self._loaded = rate, list(dictionary.blocks), dictionary
        self.name = described(QLineEdit(maxLength=80), "Name", "What the dictionary is called in lists and plots.")
        self.list = described(QListWidget(), "Blocks", "The families of atoms that the analysis can choose from.")
        self.add, self.remove = button("Add", "Add a block."), button("Remove", "Remove this block.", self._remove)
        menu = QMenu(self)
        menu.setToolTipsVisible(True)
        for name in TYPES:
            menu.addAction(_TYPES[name][0], partial(self._add, name)).setToolTip(_TYPES[name][1])
        self.add.setMenu(menu)
        preview = described(pyqtgraph.PlotWidget(background=theme.PICTURE), "Preview", "One atom of this block.")
        preview.setMouseEnabled(False, False)
        preview.setMenuEnabled(False)
        preview.hideButtons()
        preview.hideAxis("left")
        preview.getAxis("bottom").setTextPen(theme.MUTED)
        preview.setLabel("bottom", "ms", color=theme.MUTED)
        preview.setFixedHeight(150)
        self.wave = preview.plot(pen=pyqtgraph.mkPen(theme.ACCENT), antialias=True)
        self._about, self.status = label(style="hint", wrap=True), label(wrap=True)
        self.controls, self._rows = {name: key_control(name) for name in KEYS}, {name: QWidget() for name in KEYS}
        left, right, columns = QVBoxLayout(), QVBoxLayout(), QHBoxLayout()
        left.addLayout(row("Name", self.name))
        left.addWidget(self.list)
        left.addLayout(row(self.add, self.remove))
        right.addWidget(preview)
        right.addWidget(self._about)
        for name, control in self.controls.items():
            (caption := label(KEYS[name].label, "hint")).setFixedWidth(90)
            self._rows[name].setLayout(row(caption, control))
            right.addWidget(self._rows[name])
            signal = control.currentIndexChanged if isinstance(control, QComboBox) else control.valueChanged
            signal.connect(lambda _, name=name: self._set(name))
        self.learn = button("Learn from a folder…", "Learn the atoms from the sounds in a folder.", self._learn)
        self.forget = button("Forget", "Learn them from each sound that is analysed instead.", self._forget)
        right.addLayout(row(self.learn, self.forget, None))
        right.addStretch()
        columns.addLayout(left, 2)
        columns.addLayout(right, 3)
        buttons = QDialogButtonBox()
        self.use = buttons.addButton("Use", QDialogButtonBox.ButtonRole.AcceptRole)
        described(self.use, "Use", "Take this dictionary for the next analysis.").setDefault(True)
        described(buttons.addButton("Cancel", QDialogButtonBox.ButtonRole.RejectRole), "Cancel", "Change nothing.")
        buttons.accepted.connect(self.accept)
        buttons.rejected.connect(self.reject)
        self.load = button("Load…", "Open a dictionary file.", self._load)
        self.save = button("Save…", "Write this dictionary to a file.", self._save)
        for each in (self.add, self.remove, self.load, self.save, self.learn, self.forget):
            each.setAutoDefault(False)
        layout = QVBoxLayout(self)
        layout.addLayout(columns)
        layout.addWidget(self.status)
        layout.addLayout(row(self.load, self.save, None, buttons))
        self.list.currentRowChanged.connect(self._show_block)
        self.finished.connect(lambda: jobs.cancel(_LEARNING))
        self._show(dictionary)

    @property
    def dictionary(self) -> Dictionary:
        """Once changed, it no longer goes by the name and description that it came with."""
        name, loaded = self.name.text().strip() or "Custom", self._loaded
        if tuple(self._blocks) == loaded.blocks:
            return Dictionary(loaded.blocks, name, loaded.about)
        return Dictionary(
            tuple(self._blocks), f"My {name}" if name == loaded.name and name.lower() in PRESETS else name
        )

    def _show(self, dictionary: Dictionary) -> None:
        self._blocks, self._loaded = list(dictionary.blocks), dictionary
        self.name.setText(dictionary.name)
        self._list(0)

    def _list(self, current: int) -> None:
        with QSignalBlocker(self.list):
            self.list.clear()
            self.list.addItems([_title(block) for block in self._blocks])
            self.list.setCurrentRow(current)
        self.remove.setEnabled(len(self._blocks) > 1)
        self.add.setEnabled(len(self._blocks) < MOST_BLOCKS)
        self._show_block()

    def _show_block(self) -> None:
        block = self._blocks[self.list.currentRow()]
        for name, control in self.controls.items():
            self._rows[name].setVisible(name in TYPES[block.type])
            if name in TYPES[block.type]:
                with QSignalBlocker(control):
                    if isinstance(control, QDoubleSpinBox):
                        control.setValue(block[name])
                    else:
                        choose(control, str(block[name]))
        self._about.setText(_TYPES[block.type][1])
        self.learn.setVisible(block.type == "learned")
        self.forget.setVisible(block.type == "learned" and bool(block["atoms"]))
        self.wave.setData([], [])
        try:
            wave = example(block, self._rate)
            self.wave.setData(np.arange(len(wave)) * 1000 / self._rate, wave)
            grids_of(self.dictionary, self._rate)
        except ScatterError as error:
            self._tell(str(error), usable=False)
        else:
            self._tell(
                f"{self.dictionary.redundancy:g} coefficients a sample (General has 36). More take longer.", True
            )

    def _tell(self, text: str, usable: bool | None = None) -> None:
        self.status.setText(text[0].upper() + text[1:] if usable is False else text)
        self.status.setStyleSheet(f"color: {theme.MUTED if usable else theme.WARM}")
        if usable is not None:
            self.use.setEnabled(usable)
            self.save.setEnabled(usable)

    def _set(self, name: str) -> None:
        """Of a pair of bounds, the one that is moved pushes the other."""
        index, control = self.list.currentRow(), self.controls[name]
        value = control.value() if isinstance(control, QDoubleSpinBox) else KEYS[name].options[control.currentIndex()]
        values = {name: value}
        for low, high in BOUNDS:
            if name in (low, high):
                other, limit = (high, max) if name == low else (low, min)
                values[other] = limit(self._blocks[index][other], value)
        self._blocks[index] = self._blocks[index].changed(**values)
        self._list(index)

    def _add(self, name: str) -> None:
        self._blocks.append(Block.of(name))
        self._list(len(self._blocks) - 1)

    def _remove(self) -> None:
        del self._blocks[self.list.currentRow()]
        self._list(min(self.list.currentRow(), len(self._blocks) - 1))

    def _learn(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Learn from a folder"):
            block = self._blocks[self.list.currentRow()]
            self._tell("Learning. The status bar shows how long it will take, and closing this stops it.", True)
            work = partial(_taught, block, Path(name))
            self._jobs.submit(_LEARNING, work, partial(self._learned, block), "Learning atoms")

    def _learned(self, old: Block, new: Block | ScatterError) -> None:
        if isinstance(new, ScatterError):
            self._tell(str(new))
        elif old in self._blocks:
            self._blocks[index := self._blocks.index(old)] = new
            self._list(index)

    def _forget(self) -> None:
        index = self.list.currentRow()
        self._blocks[index] = self._blocks[index].changed(atoms=())
        self._list(index)

    def _load(self) -> None:
        if name := QFileDialog.getOpenFileName(self, "Load dictionary", filter=_FILTER)[0]:
            try:
                self._show(load_dictionary(Path(name)))
            except ScatterError as error:
                self._tell(str(error))

    def _save(self) -> None:
        if name := QFileDialog.getSaveFileName(self, "Save dictionary", "dictionary.toml", _FILTER)[0]:
            try:
                save_dictionary(self.dictionary, Path(name))
                self._tell(f"Saved as {name}", True)
            except ScatterError as error:
                self._tell(str(error))


def _taught(block: Block, folder: Path, progress: Progress) -> Block | ScatterError:
    try:
        return learned_from_folder(Dictionary((block,)), folder, progress).blocks[0]
    except ScatterError as error:
        return error


def _title(block: Block) -> str:
    if block.type == "learned":
        return f"Learned, {len(block['atoms'])} atoms" if block["atoms"] else "Learned from the sound"
    sizes = "–".join(map(str, dict.fromkeys((block.sizes[0], block.sizes[-1]))))
    return _TYPES[block.type][0] + (f", {sizes}" if block.values else "")
