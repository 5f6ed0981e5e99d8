"""The commands that repair the recording, and the offer to declip one that has just been opened."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject

from scatter_app.document.document import Document
from scatter_app.document.repairs import repairing
from scatter_app.document.selected import Selected
from scatter_app.files.project import Project
from scatter_app.repairs.clipping import Clipping, find_clipping
from scatter_app.repairs.repair import Repair
from scatter_app.runtime.progress import Progress
from scatter_app.ui.session import Session

HEAL_HELP = "Remove the selection from the recording, and fill its place from what is around it"
ERASER_HELP = "The eraser heals what it paints over, instead of silencing it"
RESTORE_HELP = "Take back all repairs in the selection, or everywhere"
_DOING = {
    "heal": "Healing",
    "declip": "Declipping",
    "declick": "Declicking",
    "dehum": "Dehumming",
    "denoise": "Denoising",
}


def apply(session: Session, repair: Repair) -> None:
    """To the selection, or to everything."""
    _run(
        session,
        lambda project, selected, progress: repairing.repaired(project, selected, repair, progress),
        _DOING[repair.method],
    )


def heal(session: Session) -> None:
    apply(session, Repair("heal"))


def restore(session: Session) -> None:
    _run(session, repairing.restored, "Restoring")


def _run(session: Session, work: Callable[[Project, Selected, Progress], repairing.Repaired], label: str) -> None:
    def done(document: Document, made: repairing.Repaired) -> None:
        repairing.commit(document, made)
        session.said.emit(made.summary)

    def start(document: Document) -> None:
        session.in_turn(partial(work, document.project), done, label)

    session.edit(start)


class ClippingWatch(QObject):
    """Looks at each sound file that is opened."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._document: Document | None = None
        session.changed.connect(self._look)

    def _look(self) -> None:
        if (document := self._session.document) is self._document or document is None:
            return
        self._document = document
        self._session.jobs.cancel("clipping")
        if document.path is None and document.source_path is not None and document.project.repairs is None:
            samples = document.project.analysis.sound.samples
            self._session.jobs.submit("clipping", lambda _: find_clipping(samples), partial(self._offer, document))

    def _offer(self, document: Document, clipping: Clipping | None) -> None:
        if clipping is None:
            return

        def work(project: Project, selected: Selected, progress: Progress) -> repairing.Repaired:
            return repairing.repaired_in(project, [Repair("declip")], progress)

        found = f"This recording is clipped: {clipping.count:,} samples are cut off."
        text = " ".join((*document.project.analysis.sound.repairs, found))
        self._session.offered.emit(text, "Declip", partial(_run, self._session, work, _DOING["declip"]))
