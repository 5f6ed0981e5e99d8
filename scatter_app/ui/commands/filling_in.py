"""Keeps a window's draft analysis growing, and finishes it when it is whole or the user cancels."""

from __future__ import annotations

from functools import partial

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QApplication

from scatter_app.atoms.sound import Sound
from scatter_app.document.document import Document
from scatter_app.pursuit.settings import Settings
from scatter_app.structure.analysis import Analysis
from scatter_app.structure.progressive import ProgressiveAnalysis
from scatter_app.ui.session import Session


class FillingIn(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._document: Document | None = None
        self._sound: Sound | None = None
        self._settings: set[Settings] = set()
        """Those of the drafts that are being dealt with."""
        self._growing: ProgressiveAnalysis | None = None
        self._next: Analysis | None = None
        self._shown: Analysis | None = None
        self._finishing = False
        session.changed.connect(self._start)
        session.ticked.connect(self._tick)

    def _start(self) -> None:
        """A repair, and undoing one, bring another sound. The Analysis panel brings a draft with other settings."""
        if (document := self._session.document) is None:
            return
        analysis = document.project.analysis
        if document is self._document and analysis.sound is self._sound:
            if not analysis.draft and self._growing is None:
                self._settings = set()
            if not analysis.draft or analysis.settings in self._settings:
                return
        self._sound, self._settings = analysis.sound, {analysis.settings} if analysis.draft else set()
        self._document, self._growing, self._next, self._finishing = document, None, None, False
        self._session.jobs.cancel("analysis")
        self._session.jobs.cancel("finishing")
        if analysis.draft:
            self._growing, self._shown = ProgressiveAnalysis(analysis), analysis
            self._follow_view(self._growing, document)
            self._session.jobs.submit("analysis", self._growing.run, partial(self._finished, document), "Finding atoms")

    def _follow_view(self, growing: ProgressiveAnalysis, document: Document) -> None:
        view = self._session.view
        growing.focus = document.score.to_source(view.start + min((view.end - view.start) / 2, 2))

    def _finished(self, document: Document, analysis: Analysis) -> None:
        if document is self._document and analysis.sound is self._sound:
            self._growing, self._next = None, analysis
            self._tick()

    def _tick(self) -> None:
        if (growing := self._growing) is not None and (document := self._document) is not None:
            jobs = self._session.jobs
            self._follow_view(growing, document)
            if (latest := growing.latest) is not self._shown:
                self._shown = self._next = latest
                self._settings.add(latest.settings)
            elif not jobs.busy("analysis") and not self._finishing:
                self._finishing = True
                jobs.submit("finishing", growing.finished, partial(self._finished, document))
        # A drag or a command in progress holds atoms by their ids, which the next draft does not keep.
        resting = QApplication.mouseButtons() == Qt.MouseButton.NoButton and not self._session.queue.blocked
        if self._next is not None and resting:
            analysis, self._next = self._next, None
            self._session.edit(Document.refine, analysis)
