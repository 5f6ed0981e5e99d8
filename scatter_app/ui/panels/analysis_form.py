"""The Analysis panel's advanced settings. Only those that the chosen method and dictionary use are shown."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QComboBox, QVBoxLayout, QWidget

from scatter_app.document.jobs import Jobs
from scatter_app.files.dictionaries import PRESETS, load_dictionary
from scatter_app.pursuit.dictionary import Dictionary
from scatter_app.pursuit.settings import (
    HIGHEST_INTERFERENCE,
    HIGHEST_SRR,
    METHODS,
    QUALITIES,
    REFINING_METHODS,
    WEIGHTINGS,
    Settings,
)
from scatter_app.runtime.errors import ScatterError
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.panels.dictionary_editor import DictionaryEditor, key_control
from scatter_app.ui.widgets import theme
from scatter_app.ui.widgets.controls import (
    NumberControl,
    button,
    choose,
    chooser,
    described,
    icon_button,
    label,
    number_box,
    row,
    styled,
)

_SRR = Number("srr", "Fidelity", "dB", 1, HIGHEST_SRR, 30, "How far the atoms stand above the residual.", step=1)
_MOST = Number("most", "Most atoms", "", 0, 1e8, 0, "Stop at this many atoms. 0 is no limit.", step=100, whole=True)
_LAMBDA = Number(
    "interference",
    "Lambda",
    "",
    0,
    HIGHEST_INTERFERENCE,
    0,
    "Prefers atoms that agree with those already found. With OMP, 1 to 3 gives less dark energy and fewer atoms.",
)
_METHODS = {
    "mp": "Matching pursuit. The quickest.",
    "omp": "Orthogonal matching pursuit. About a fifth fewer atoms.",
    "oomp": "Optimised orthogonal pursuit. Fewer again, and slower.",
    "spmp": "Self-projected pursuit. Steady sinusoids in blocks.",
    "bpdn": "Basis pursuit denoising. Many gentle atoms; slow.",
    "hrmp": "High-resolution pursuit. No atom reaches into the silence before an attack. About half as many again.",
    "molecular": "Molecular pursuit. Takes a whole partial or a whole attack at a time, in more atoms.",
}
_DEFAULTS = Settings()


def _title(method: str) -> str:
    return method.title() if method == "molecular" else method.upper()


def name_of(settings: Settings) -> str:
    """A quality's name, or else what sets these settings apart."""
    if names := [name for name, quality in QUALITIES.items() if quality == settings]:
        return names[0]
    parts = [_title(settings.method)]
    if settings.dictionary is not None:
        parts.append(settings.dictionary.name[:20])
    if settings.atoms.is_trigonometric:
        parts.append(f"{settings.atoms.blocks[0]['length']} × {settings.atoms.blocks[0]['redundancy']:g}")
    parts += [settings.window.title()] * (settings.window != _DEFAULTS.window)
    parts += ["–".join(map(str, settings.scales))] * (settings.scales != _DEFAULTS.scales)
    parts += [f"λ {settings.interference:g}"] * bool(settings.interference) + ["refined"] * settings.refine
    return ", ".join(parts + ["unweighted"] * (settings.weighting == "none"))


class AnalysisForm(QWidget):
    def __init__(self, analyse: Callable[[Settings], None], jobs: Jobs) -> None:
        super().__init__()
        self.rate, self._jobs = 44100, jobs
        self._dictionaries = {name: load_dictionary(name) for name in PRESETS}
        self.method = chooser("Method", METHODS, "How atoms are chosen and weighed.")
        for index, name in enumerate(METHODS):
            self.method.setItemText(index, _title(name))
        self.dictionary = chooser("Dictionary", PRESETS, "The kinds of atom that can be chosen.")
        for index, name in enumerate(PRESETS):
            self.dictionary.setItemText(index, self._dictionaries[name].name)
        self.dictionary.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.edit = icon_button("pencil", "Edit, load or save a dictionary", self._edit)
        self.srr, self.interference, self.most = NumberControl(_SRR), NumberControl(_LAMBDA), number_box(_MOST)
        self.most.setSpecialValueText("no limit")
        self.envelope, self.block, self.redundancy = map(key_control, ("window", "length", "redundancy"))
        self.scales = [key_control("shortest"), key_control("longest")]
        self.weighting = chooser("Weighting", WEIGHTINGS, "Perceptual gives highs and quiet passages their atoms too.")
        self.refine = described(
            QCheckBox("Refine atoms off the grid"),
            "Refine",
            "Re-fit each atom's time, pitch, length and glide, and drop those no longer needed: about half as many.",
        )
        self.go = button("Analyse", "The chain is kept.", lambda: analyse(self.read()))
        styled(self.go, "primary").setText("Analyse with these settings")
        self._of_method, self._of_dictionary = label(style="hint", wrap=True), label(style="hint", wrap=True)
        self.problem = label(wrap=True)
        self.problem.setStyleSheet(f"color: {theme.WARM}")
        self._gabor = [_line("Window", self.envelope), _line("Scales", *self.scales)]
        self._trigonometric = [_line("Block", self.block), _line(label("Redundancy", "hint"), self.redundancy)]
        self._at_most = _line("At most", self.most)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for widget in (
            *(self.go, self.problem),
            *(_line("Method", self.method), self._of_method),
            *(_line("Dictionary", self.dictionary, self.edit), self._of_dictionary, *self._gabor, *self._trigonometric),
            *(self.srr, self._at_most, _line("Weighting", self.weighting), self.interference, self.refine),
        ):
            layout.addWidget(widget)
        self.method.currentIndexChanged.connect(self._method_chosen)
        self.dictionary.currentIndexChanged.connect(self._dictionary_chosen)
        self.show_settings(_DEFAULTS)

    def read(self) -> Settings:
        method = self.method.currentData()
        settings = Settings(
            method=method,
            srr=self.srr.box.value(),
            max_atoms=None if self._at_most.isHidden() else int(self.most.value()) or None,
            weighting=self.weighting.currentData(),
            interference=0 if self.interference.isHidden() else self.interference.box.value(),
            refine=not self.refine.isHidden() and self.refine.isChecked(),
            dictionary=None if self._is_general() and method != "spmp" else self._chosen(),
        )
        if settings.dictionary is None:
            return replace(settings, window=self.envelope.currentData(), scales=self._scales())
        return settings

    def show_settings(self, settings: Settings) -> None:
        with QSignalBlocker(self.method):
            choose(self.method, settings.method)
        self.srr.show_value(settings.srr)
        self.interference.show_value(settings.interference)
        self.most.setValue(settings.max_atoms or 0)
        self.refine.setChecked(settings.refine)
        choose(self.weighting, settings.weighting)
        choose(self.envelope, settings.window)
        for box, scale in zip(self.scales, settings.scales, strict=True):
            choose(box, str(scale))
        self.show_dictionary(
            settings.dictionary or self._dictionaries["mixed" if settings.method == "spmp" else "general"]
        )

    def show_dictionary(self, dictionary: Dictionary) -> None:
        """As the preset that it is, at whatever block length and redundancy, or else as a last entry of its own."""
        name = dictionary.name.lower()
        preset = self._dictionaries[name] if name in PRESETS else None
        if preset is not None and preset.is_trigonometric and dictionary.is_trigonometric:
            preset = preset.resized(dictionary.blocks[0]["length"], dictionary.blocks[0]["redundancy"])
        with QSignalBlocker(self.dictionary):
            if preset is None or preset.blocks != dictionary.blocks:
                name, self._dictionaries["own"] = "own", dictionary
                self.dictionary.removeItem(len(PRESETS))
                self.dictionary.addItem(dictionary.name, name)
            choose(self.dictionary, name)
        self._size_as(dictionary)

    def _is_general(self) -> bool:
        return self.dictionary.currentData() == "general"

    def _scales(self) -> tuple[int, int]:
        shortest, longest = sorted(int(box.currentData()) for box in self.scales)
        return shortest, longest

    def _chosen(self) -> Dictionary:
        dictionary = self._dictionaries[self.dictionary.currentData()]
        if self._is_general():
            return replace(
                dictionary, blocks=Settings(window=self.envelope.currentData(), scales=self._scales()).atoms.blocks
            )
        if dictionary.is_trigonometric:
            return dictionary.resized(int(self.block.value()), self.redundancy.value())
        return dictionary

    def _method_chosen(self) -> None:
        if self.method.currentData() == "spmp" and not self._chosen().is_trigonometric:
            choose(self.dictionary, "mixed")
        self._update()

    def _dictionary_chosen(self) -> None:
        self._size_as(self._dictionaries[self.dictionary.currentData()])

    def _size_as(self, dictionary: Dictionary) -> None:
        if dictionary.is_trigonometric:
            self.block.setValue(dictionary.blocks[0]["length"])
            self.redundancy.setValue(dictionary.blocks[0]["redundancy"])
        self._update()

    def _update(self) -> None:
        method, dictionary = self.method.currentData(), self._chosen()
        self._of_method.setText(_METHODS[method])
        self._of_dictionary.setText(dictionary.about)
        self._of_dictionary.setVisible(bool(dictionary.about))
        for widget in self._gabor:
            widget.setVisible(self._is_general())
        for widget in self._trigonometric:
            widget.setVisible(dictionary.is_trigonometric)
        self._at_most.setVisible(method != "bpdn")
        self.interference.setVisible(method in ("mp", "omp"))
        self.refine.setVisible(method in REFINING_METHODS)
        try:
            self.read()
            problem = ""
        except ScatterError as error:
            problem = f"This cannot work: {error}."
        self.problem.setText(problem)
        self.problem.setVisible(bool(problem))
        self.go.setEnabled(not problem)

    def _edit(self) -> None:
        editor = DictionaryEditor(self, self._chosen(), self.rate, self._jobs)
        editor.accepted.connect(lambda: self.show_dictionary(editor.dictionary))
        editor.finished.connect(editor.deleteLater)
        editor.open()


def _line(*items: QWidget | str) -> QWidget:
    line = QWidget()
    line.setLayout(row(*items))
    return line
