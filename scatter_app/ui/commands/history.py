"""Undo, redo, and going to any entry of the history."""

from scatter_app.document.document import Document
from scatter_app.ui.session import Session


def go_to(session: Session, index: int) -> None:
    session.edit(_go_to, session, index)


def step(session: Session, by: int) -> None:
    session.edit(lambda document: _go_to(document, session, document.index + by))


def _go_to(document: Document, session: Session, index: int) -> None:
    if 0 <= index < len(document.history) and (lineage := document.history[index].folded):
        session.in_turn(
            lambda _, progress: lineage.unfolded(progress),
            lambda document, analysis: document.go_to(index, analysis),
            "Going through the history",
        )
    else:
        document.go_to(index)
