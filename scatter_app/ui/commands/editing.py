"""The commands that change the selection, or the whole work."""

from __future__ import annotations

from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.ui.session import Session

FLATTEN_HELP = "Make the sound as you hear it the new source, with no edits or effects. It can be undone."


def erase(document: Document) -> None:
    if document.selected.selection:
        edits.erase(document, document.selected.selection)


def invert(document: Document) -> None:
    document.select(document.selected.selection.inverted())


def flatten(session: Session) -> None:
    session.in_turn(lambda selected, progress: edits.flattened(selected.score, progress), edits.flatten, "Flattening")
