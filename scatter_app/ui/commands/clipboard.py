"""Cut, copy, paste and duplicate. All windows share one clipboard."""

from __future__ import annotations

from scatter_app.document import edits
from scatter_app.document.document import Document, Selected
from scatter_app.runtime.progress import Progress
from scatter_app.transform_kit.atom_clip import AtomClip
from scatter_app.ui.session import Session

_held: list[tuple[AtomClip, float]] = []
"""What was last copied, and where it started."""


def copy(session: Session, then: str = "") -> None:
    """`then` may be "cut" or "duplicate"."""

    def work(selected: Selected, progress: Progress) -> tuple[AtomClip, tuple[float, ...]] | None:
        return None if selected.bounds is None else (edits.copied(selected, progress), selected.bounds)

    def done(document: Document, copied: tuple[AtomClip, tuple[float, ...]] | None) -> None:
        if copied is None:
            return
        clip, bounds = copied
        if then == "duplicate":
            edits.insert(document, "Duplicate", clip, max(bounds[1] - bounds[0], 0.05))
            return
        _held[:] = [(clip, bounds[0])]
        if then == "cut":
            edits.erase(document, document.selected.now)

    session.in_turn(work, done, "Copying")


def paste(document: Document, time: float) -> None:
    for clip, start in _held:
        edits.insert(document, "Paste", clip, time - start)
