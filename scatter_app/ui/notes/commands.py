"""What the Notes menu, the Notes panel and the piano roll do. Each takes its turn among the other commands."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from PySide6.QtWidgets import QFileDialog

from scatter_app.atoms.note_share import NoteMark, NoteShare
from scatter_app.atoms.selection import Selection
from scatter_app.document import note_corrections, notes
from scatter_app.document.document import Document, Selected
from scatter_app.document.note_corrections import Correction
from scatter_app.files.note_files import save_notes
from scatter_app.files.project import Project
from scatter_app.rendering.placed_notes import heard_notes, place_notes
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, part_of
from scatter_app.ui.commands.exports import suggested_path
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import questions

T = TypeVar("T")
_FORMATS = {"MIDI (*.mid)": ".mid", "CSV (*.csv)": ".csv"}
_MAJOR_THIRD = 4


def _in_turn(
    session: Session,
    work: Callable[[Project, Selected, Progress], T],
    done: Callable[[Document, T], object],
    label: str = "",
) -> None:
    def with_project(selected: Selected, progress: Progress) -> T:
        assert session.document is not None  # No other command can change it meanwhile.
        return work(session.document.project, selected, progress)

    session.in_turn(with_project, done, label)


def select(session: Session, marks: Sequence[NoteMark], operation: str | None = None) -> None:
    def work(project: Project, selected: Selected, progress: Progress) -> list[NoteShare]:
        return notes.shares_of(selected.score, project.notes, marks, progress)

    _in_turn(session, work, partial(notes.select_notes, operation=operation), "Selecting notes" * (len(marks) > 1))


def _shares_in(project: Project, selected: Selected, progress: Progress, span: tuple[float, float]) -> list[NoteShare]:
    placed = place_notes(selected.score, project.notes.all(part_of(progress, 0, 0.3)))
    marks = [note.mark for note in placed if span[0] <= (note.now.start + note.now.end) / 2 <= span[1]]
    if not marks:
        raise ScatterError("No notes were found there.")
    return notes.shares_of(selected.score, project.notes, marks, part_of(progress, 0.3, 1))


def select_all(session: Session) -> None:
    _in_turn(session, partial(_shares_in, span=(-np.inf, np.inf)), notes.select_notes, "Selecting notes")


def tune(session: Session, values: dict[str, Any]) -> None:
    """The selected notes, or those in the selected time, or else all."""

    def work(project: Project, selected: Selected, progress: Progress) -> list[NoteShare]:
        span = selected.span if selected.selection else (-np.inf, np.inf)
        return notes.selected_shares(selected.selection) or _shares_in(project, selected, progress, span)

    def done(document: Document, shares: list[NoteShare]) -> None:
        notes.select_notes(document, shares)
        notes.set_values(document, "tune", values)

    _in_turn(session, work, done, "Tuning notes")


def harmonise(session: Session, in_scale: Callable[[int], bool]) -> None:
    """A third above: the minor one if the scale has only that."""

    def command(document: Document) -> None:
        steps = []
        for share in notes.selected_shares(document.selected.selection):
            hz = document.score.movers().follow(share, pitch=True)[1][0]
            key = share.midi + round(12 * float(np.log2(hz / share.frequency)))
            steps.append(next((step for step in (_MAJOR_THIRD, 3, 5) if in_scale(key + step)), _MAJOR_THIRD))
        notes.harmonise(document, steps)

    session.edit(command)


def correct(session: Session, correction: Callable[[Project, Selection], Correction]) -> None:
    _in_turn(session, lambda project, selected, _: correction(project, selected.selection), note_corrections.apply)


def add(session: Session, start: float, end: float, midi: int) -> None:
    """Between two times of the picture, and on one of its keys."""

    def work(project: Project, selected: Selected, progress: Progress) -> Correction:
        return note_corrections.added(project, *notes.in_source(selected.score, project.notes, start, end, midi))

    _in_turn(session, work, note_corrections.apply)


def split(session: Session, time: float) -> None:
    """At a time of the picture."""

    def work(project: Project, selected: Selected, progress: Progress) -> Correction:
        there = -1.0
        for share in notes.selected_shares(selected.selection):
            start, end = selected.score.movers().follow(share)[0]
            if 0 < (part := (time - start) / (end - start)) < 1:
                there = float(share.start + part * (share.end - share.start))
        return note_corrections.split(project, selected.selection, there)

    _in_turn(session, work, note_corrections.apply)


def load(session: Session) -> None:
    name, _ = QFileDialog.getOpenFileName(session.dialog_parent, "Load notes", "", "Notes (*.mid *.midi *.csv)")
    if name:
        correct(session, lambda project, _: note_corrections.loaded(project, Path(name)))


def export(session: Session, bpm: float) -> None:
    if session.document is None:
        return
    parent, suggested = session.dialog_parent, str(suggested_path(session.document, ".mid"))
    name, kind = QFileDialog.getSaveFileName(parent, "Export notes", suggested, ";;".join(_FORMATS))
    if not name:
        return
    path = Path(name)
    if path.suffix.lower() not in (".mid", ".midi", ".csv"):
        path = Path(name + _FORMATS.get(kind, ".mid"))
        if path.exists() and questions.ask(parent, f"Replace {path.name}?", "Replace", "Cancel") != "Replace":
            return

    def work(project: Project, selected: Selected, progress: Progress) -> int:
        save_notes(heard := heard_notes(selected.score, project.notes.all(progress)), path, bpm)
        return len(heard)

    _in_turn(
        session, work, lambda _, count: session.said.emit(f"Exported {count} notes to {path.name}"), "Finding notes"
    )
