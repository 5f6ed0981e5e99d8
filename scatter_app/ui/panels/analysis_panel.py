"""How the sound is broken into atoms."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import partial

from PySide6.QtWidgets import QPushButton, QVBoxLayout, QWidget

from scatter_app.document import analysing, edits
from scatter_app.document.analysing import Run
from scatter_app.document.document import Document
from scatter_app.pursuit.decay import measured_decay
from scatter_app.pursuit.run import is_long
from scatter_app.pursuit.settings import QUALITIES, Settings
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.deeper import DEEPER_DB, deepened
from scatter_app.transform_kit.parameters import Number
from scatter_app.ui.panels.analysis_form import AnalysisForm, name_of
from scatter_app.ui.panels.decay_plot import DecayPlot
from scatter_app.ui.session import Session
from scatter_app.ui.widgets.controls import NumberControl, button, label, row

_QUALITIES = {
    "Draft": "Quick and rough.",
    "Good": "Quick, and fine enough for most edits.",
    "Best": "Takes whole partials and attacks, and goes deeper. A little cleaner to edit, and several times as slow.",
}
_HEARD = Number(
    "heard",
    "Heard",
    "",
    1,
    2,
    2,
    "Hear only the first atoms that were found, without the residual. All the way right is the whole sound.",
    step=1,
    log=True,
    whole=True,
)
_ABOUT = "More atoms give finer edits and take longer to find. What they leave out is kept as the residual."


class AnalysisPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._analysis: Analysis | None = None
        self._latest: Run | None = None
        self._name, self._facts = label(style="title", wrap=True), label(style="hint", wrap=True)
        self.result = label("Open a sound to see its atoms.", wrap=True)
        self.qualities: dict[str, QPushButton] = {}
        for name, settings in QUALITIES.items():
            help = f"{_QUALITIES[name]}\nAnalyses again, to {settings.srr:g} dB. The chain is kept."
            self.qualities[name] = button(name, help, partial(self.analyse, settings))
            self.qualities[name].setCheckable(True)
        self.plot, self.heard, self.form = DecayPlot(), NumberControl(_HEARD), AnalysisForm(self.analyse, session.jobs)
        self.deeper = button(
            "Analyse the selection deeper",
            f"Select a region first. Adds atoms there that take {DEEPER_DB:g} dB more from the residual.",
            self._deepen,
        )
        self.advanced = button("Advanced", "Choose the method and the dictionary.")
        self.advanced.setCheckable(True)
        self.advanced.toggled.connect(self._show_form)
        self.form.hide()
        self._layout = layout = QVBoxLayout(self)
        widget: QWidget
        for widget in (self._name, self._facts, self.result):
            layout.addWidget(widget)
        layout.addSpacing(4)
        layout.addLayout(row(*self.qualities.values()))
        self._about = label(_ABOUT, "hint", wrap=True)
        for widget in (self._about, self.plot, self.heard, self.deeper, self.advanced, self.form):
            layout.addWidget(widget)
        layout.addStretch(1)
        self.setEnabled(False)
        session.changed.connect(self._refresh)

    def analyse(self, settings: Settings) -> None:
        self.form.show_settings(settings)
        if (document := self.session.document) is not None:
            old = document.project.analysis
            self._show_quality(old.settings)
            if is_long(old.sound) and not document.score.loops:
                if not (old.draft and old.settings == settings):
                    self.session.edit(analysing.start_again, settings)
                return
            work = partial(analysing.run_analysis, old.sound, settings, as_loop=document.score.loops)
            self.session.jobs.submit("analysis", work, partial(self._analysed, document), "Finding atoms")

    def _analysed(self, document: Document, run: Run) -> None:
        if document is self.session.document:
            self._latest = run
            edits.reanalysed(document, run.analysis)

    def _deepen(self) -> None:
        if (document := self.session.document) is not None:
            old, selected = document.project.analysis, document.selected
            self.session.jobs.submit(
                "analysis",
                lambda progress: deepened(old, selected.selection.by_region(), progress),
                partial(self._deepened, document, old),
                "Finding more atoms",
            )

    def _deepened(self, document: Document, old: Analysis, analysis: Analysis) -> None:
        """The region stays selected, so that it can be deepened again."""
        if document is self.session.document and _same_atoms(document.project.analysis, old):
            selection = document.selected.selection.by_region()
            document.commit("Analyse deeper", analysis=analysis, chain=document.project.chain.by_region())
            document.select(selection)

    def _hear(self, count: float) -> None:
        self.session.edit(analysing.hear, int(count) if count < self.heard.parameter.high else None, self.heard)

    def _renew_slider(self, count: int) -> None:
        old, self.heard = self.heard, NumberControl(replace(_HEARD, high=max(count, 2), default=max(count, 2)))
        self.heard.setEnabled(count > 1)
        self.heard.changed.connect(self._hear)
        self.heard.finished.connect(partial(self.session.edit, Document.end_gesture))
        self._layout.replaceWidget(old, self.heard)
        old.hide()
        old.deleteLater()

    def _show_form(self, shown: bool) -> None:
        self.form.setVisible(shown)
        self._about.setVisible(not shown)

    def _show_quality(self, settings: Settings) -> None:
        for name, quality in self.qualities.items():
            quality.setChecked(QUALITIES[name] == settings)

    def _refresh(self) -> None:
        document = self.session.document
        assert document is not None
        old, analysis = self._analysis, document.project.analysis
        if old is None or old.sound is not analysis.sound:
            self._show_sound(analysis)
        if old is None or not _same_atoms(old, analysis):
            self._analysis = analysis
            self._show_analysis(analysis)
        heard, most = analysing.atoms_heard(document.project.chain), self.heard.parameter.high
        self.heard.show_value(min(heard or most, most))
        self.plot.mark(heard)
        self.deeper.setEnabled(bool(document.selected.selection) and not analysis.draft)

    def _show_sound(self, analysis: Analysis) -> None:
        sound = analysis.sound
        self.setEnabled(True)
        self.plot.clear()
        self.form.rate = sound.sample_rate
        self.form.show_settings(analysis.settings)
        channels = {1: "mono", 2: "stereo"}.get(sound.channels, f"{sound.channels} channels")
        self._name.setText(sound.name)
        self._facts.setText(f"{sound.seconds:.2f} s, {channels}, {sound.sample_rate / 1000:g} kHz")

    def _show_analysis(self, analysis: Analysis) -> None:
        sound, count, run, self._latest = analysis.sound, len(analysis.book), self._latest, None
        self._show_quality(analysis.settings)
        self.result.setText(f"{count:,} atoms" + " so far" * analysis.draft)
        self._renew_slider(0 if analysis.draft else count)
        self.session.jobs.cancel("fidelity")
        if analysis.draft:
            return
        self.form.show_settings(analysis.settings)
        key: Hashable = (analysis.settings, count)
        if key in self.plot.curves:
            self.plot.bring_forward(key)
        elif run is not None and run.analysis is analysis and run.course:
            self.plot.add(key, name_of(analysis.settings), run.course)

        def show(course: list[tuple[int, float]]) -> None:
            if course:
                self.result.setText(f"{count:,} atoms, {-10 * math.log10(max(course[-1][1], 1e-20)):.1f} dB fidelity")
                if key not in self.plot.curves:
                    self.plot.add(key, name_of(analysis.settings), course)

        self.session.jobs.submit("fidelity", partial(measured_decay, sound, analysis.book), show, can_wait=True)


def _same_atoms(one: Analysis, other: Analysis) -> bool:
    """Whether at most their molecules differ."""
    return one.carriers is other.carriers and one.draft == other.draft and one.book.time is other.book.time
