"""How the sound is broken into atoms."""

from __future__ import annotations

from functools import partial

from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.pursuit.run import measured_srr
from scatter_app.pursuit.settings import HIGHEST_SRR, QUALITIES, SCALES, WEIGHTINGS, WINDOWS, Settings
from scatter_app.structure.analysis import Analysis, analyze
from scatter_app.transforms.parameters import Number
from scatter_app.ui.controls import NumberControl, button, choose, chooser, label, number_box, row
from scatter_app.ui.session import Session

_SRR = Number("srr", "Fidelity", "dB", 1, HIGHEST_SRR, 30, "How far the atoms stand above the residual.", step=1)
_MOST = Number("most", "Most atoms", "", 0, 1e8, 0, "Stop at this many atoms. 0 is no limit.", step=100, whole=True)
_ABOUT = "More atoms give finer edits and take longer to find. What they leave out is kept as the residual."


class AnalysisPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._analysis: Analysis | None = None
        self._name, self._facts, self._result = (
            label(style="title", wrap=True),
            label(style="hint", wrap=True),
            label(wrap=True),
        )
        self.qualities: dict[str, QPushButton] = {}
        for name, settings in QUALITIES.items():
            self.qualities[name] = button(
                name, f"Analyse again, to {settings.srr:g} dB. The chain is kept.", partial(self.analyse, settings)
            )
            self.qualities[name].setCheckable(True)
        self._srr, self._most = NumberControl(_SRR), number_box(_MOST)
        self._most.setSpecialValueText("no limit")
        self._window = chooser("Window", WINDOWS, "The atoms' envelope. Gauss edits best: only its atoms can be split.")
        self._weighting = chooser("Weighting", WEIGHTINGS, "Perceptual gives highs and quiet passages their atoms too.")
        self._scales = [
            chooser(name, map(str, SCALES), f"The {name.lower()} atom, in samples.") for name in ("Shortest", "Longest")
        ]
        advanced, toggle = QWidget(visible=False), button("Advanced", "Show the details of the matching pursuit.")
        toggle.setCheckable(True)
        toggle.toggled.connect(advanced.setVisible)
        details = QVBoxLayout(advanced)
        details.setContentsMargins(0, 0, 0, 0)
        details.addWidget(self._srr)
        details.addLayout(row("At most", self._most))
        details.addLayout(row("Window", self._window))
        details.addLayout(row("Scales", *self._scales))
        details.addLayout(row("Weighting", self._weighting))
        widget: QWidget
        details.addWidget(
            button("Analyse", "Analyse again with these settings. The chain is kept.", self._analyse_as_set)
        )
        layout = QVBoxLayout(self)
        for widget in (self._name, self._facts, self._result):
            layout.addWidget(widget)
        layout.addSpacing(8)
        layout.addLayout(row(*self.qualities.values()))
        for widget in (label(_ABOUT, "hint", wrap=True), toggle, advanced):
            layout.addWidget(widget)
        layout.addStretch()
        session.changed.connect(self._refresh)

    def analyse(self, settings: Settings) -> None:
        self._show_settings(settings)
        if (document := self.session.document) is not None:
            work = partial(analyze, document.project.analysis.sound, settings)
            self.session.jobs.submit("analysis", work, partial(self._analysed, document), "Finding atoms")

    def _analysed(self, document: Document, analysis: Analysis) -> None:
        if document is self.session.document:
            edits.reanalysed(document, analysis)

    def _analyse_as_set(self) -> None:
        shortest, longest = sorted(int(box.currentData()) for box in self._scales)
        most, window, weighting = (
            int(self._most.value()) or None,
            self._window.currentData(),
            self._weighting.currentData(),
        )
        self.analyse(Settings("mp", self._srr.box.value(), most, window, (shortest, longest), weighting))

    def _show_settings(self, settings: Settings) -> None:
        for name, quality in self.qualities.items():
            quality.setChecked(QUALITIES[name] == settings)
        self._srr.show_value(settings.srr)
        self._most.setValue(settings.max_atoms or 0)
        choose(self._window, settings.window)
        choose(self._weighting, settings.weighting)
        for box, scale in zip(self._scales, settings.scales, strict=True):
            choose(box, str(scale))

    def _refresh(self) -> None:
        assert self.session.document is not None
        old, analysis = self._analysis, self.session.document.project.analysis
        if old is not None and old.carriers is analysis.carriers:
            return
        self._analysis, sound, atoms = analysis, analysis.sound, f"{len(analysis.book):,} atoms"
        self._show_settings(analysis.settings)
        channels = {1: "mono", 2: "stereo"}.get(sound.channels, f"{sound.channels} channels")
        self._name.setText(sound.name)
        self._facts.setText(f"{sound.seconds:.2f} s, {channels}, {sound.sample_rate / 1000:g} kHz")
        self._result.setText(atoms)

        def show(srr: float | None) -> None:
            self._result.setText(atoms if srr is None else f"{atoms}, {srr:.1f} dB fidelity")

        self.session.jobs.submit("fidelity", lambda _: measured_srr(sound, analysis.book), show)
