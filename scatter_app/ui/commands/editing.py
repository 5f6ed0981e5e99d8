"""The commands that change the selection, or the whole work."""

from __future__ import annotations

from scatter_app.atoms.scope import Scope
from scatter_app.chain.chain import Chain
from scatter_app.chain.named_notes import with_notes
from scatter_app.chain.registry import TRANSFORMS
from scatter_app.chain.step import Step
from scatter_app.document import edits
from scatter_app.document.document import Document, Selected
from scatter_app.runtime.progress import Progress
from scatter_app.ui.session import Session

FLATTEN_HELP = "Make the sound as you hear it the new source, with no edits or effects. It can be undone."


def erase(document: Document) -> None:
    if document.selected.selection:
        edits.erase(document, document.selected.selection)


def invert(document: Document) -> None:
    document.select(document.selected.selection.inverted())


def add_effect(session: Session, name: str) -> None:
    """One that acts on notes needs a worker first, to find them."""

    def work(selected: Selected, progress: Progress) -> Chain:
        assert session.document is not None
        step = Step(name, scope=Scope(selection=selected.selection or None))
        return with_notes(selected.score.chain.added(step), session.document.project.notes, progress)

    if (transform := TRANSFORMS[name]).on_notes:
        session.in_turn(
            work, lambda document, chain: document.commit(f"Add {transform.title}", chain=chain), "Finding notes"
        )
    else:
        session.edit(edits.add_step, name)


def flatten(session: Session) -> None:
    session.in_turn(lambda selected, progress: edits.flattened(selected.score, progress), edits.flatten, "Flattening")
