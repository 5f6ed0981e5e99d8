"""Cut, copy, paste and duplicate. All windows share one clipboard."""

from __future__ import annotations

from collections.abc import Callable

from scatter_app.document import edits
from scatter_app.document.document import Document, Selected
from scatter_app.runtime.progress import Progress
from scatter_app.transform_kit.atom_clip import AtomClip
from scatter_app.ui.commands.editing import erase
from scatter_app.ui.session import Session

_held: list[AtomClip] = []
"""What was last copied."""


def copy(session: Session) -> None:
    _with_a_copy(session, _hold)


def cut(session: Session) -> None:
    _with_a_copy(session, _hold, lambda document, _: erase(document))


def duplicate(session: Session) -> None:
    _with_a_copy(session, edits.duplicate)


def paste(document: Document, time: float) -> None:
    for clip in _held:
        edits.paste(document, clip, time)


def _hold(document: Document, clip: AtomClip) -> None:
    _held[:] = [clip]


def _with_a_copy(session: Session, *uses: Callable[[Document, AtomClip], None]) -> None:
    def work(selected: Selected, progress: Progress) -> AtomClip | None:
        return edits.copied(selected, progress) if selected.selection else None

    def done(document: Document, clip: AtomClip | None) -> None:
        if clip is not None and len(clip.book):
            for use in uses:
                use(document, clip)

    session.in_turn(work, done, "Copying")
