"""Cut, copy, paste and duplicate. All windows share one clipboard."""

from __future__ import annotations

from functools import partial

from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.transform_kit.atom_clip import AtomClip
from scatter_app.ui.session import Session

_held: list[tuple[AtomClip, float]] = []
"""What was last copied, and where it started."""


def copy(document: Document, session: Session, then: str = "") -> None:
    """`then` may be "cut" or "duplicate". Gathering the residual takes time, so the rest follows when it is done."""
    selected = document.selected
    if not selected.selection or (bounds := selected.bounds) is None:
        return

    def done(clip: AtomClip) -> None:
        if then == "duplicate":
            edits.insert(document, "Duplicate", clip, max(bounds[1] - bounds[0], 0.05))
            return
        _held[:] = [(clip, bounds[0])]
        if then == "cut":
            edits.erase(document, selected.now)

    session.jobs.submit("copy", partial(edits.copied, selected), done, "Copying")


def paste(document: Document, time: float) -> None:
    for clip, start in _held:
        edits.insert(document, "Paste", clip, time - start)
