"""The window's exports: audio, stems, the picture, the table and partials."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QFileDialog

from scatter_app.document.document import Document, Selected
from scatter_app.files.encoding.kinds import kind_of
from scatter_app.files.export import ExportReport, export_audio, export_stems, stem_paths
from scatter_app.files.partials import save_partials
from scatter_app.files.picture import save_plot
from scatter_app.files.table import save_table
from scatter_app.rendering.score import Score
from scatter_app.runtime.atomic import same_file
from scatter_app.runtime.progress import Progress
from scatter_app.ui.commands.export_dialog import ExportDialog
from scatter_app.ui.picture.canvas import Canvas
from scatter_app.ui.playback import Playback
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import questions
from scatter_app.ui.widgets.controls import choose

Part = tuple[Score, tuple[float, float] | None]
"""A score, and the times of it to write if not all."""
_SELECTION = "the selection alone"


def suggested_path(document: Document, ending: str) -> Path:
    known = (
        document.path or document.source_path or Path.home() / document.project.analysis.sound.name.replace("/", "_")
    )
    return known.with_name(known.stem + ending)


def audio(playback: Playback, *, of_selection: bool = False) -> None:
    """`of_selection` starts the dialog on the selection."""

    def selection(selected: Selected, progress: Progress) -> Part | None:
        return selected.for_export() if selected.selection and selected.span[0] < selected.span[1] else None

    playback.session.in_turn(selection, partial(_ask_for_audio, playback, of_selection))


def _ask_for_audio(playback: Playback, of_selection: bool, document: Document, selection: Part | None) -> None:
    session, parts = playback.session, _parts(document.score, selection, playback)
    suggestion = suggested_path(document, f" edited{session.options.export_ending}")
    dialog = ExportDialog(session.dialog_parent, document.score, suggestion, list(parts), playback.loop_range)
    if of_selection and selection is not None:
        choose(dialog.part, _SELECTION)
    accepted = dialog.exec()
    dialog.deleteLater()
    if accepted:
        session.options.export_ending = dialog.path.suffix
        score, span = parts[dialog.part.currentData()]
        _confirm_audio(document, session, score, dialog.path, dialog.choices(score, span))


def _parts(score: Score, selection: Part | None, playback: Playback) -> dict[str, Part]:
    view = playback.session.view
    parts: dict[str, Part] = {"the whole sound": (score, None)}
    if selection is not None:
        parts[_SELECTION] = selection
    if loop := playback.loop_range:
        parts["the loop"] = (score, loop)
    if view.end - view.start < 0.999 * score.seconds:
        parts["the time in view"] = (score, (view.start, view.end))
    return parts


def _confirm_audio(document: Document, session: Session, score: Score, path: Path, choices: dict[str, Any]) -> None:
    what = "is the sound that you opened" if same_file(path, document.source_path) else "already exists"
    if (
        not path.is_file()
        or questions.ask(session.dialog_parent, f"{path.name} {what}. Replace it?", "Replace", "Cancel") == "Replace"
    ):
        _write_audio(session, score, path, choices)


def _write_audio(session: Session, score: Score, path: Path, choices: dict[str, Any]) -> None:
    def done(report: ExportReport) -> None:
        session.said.emit(f"Exported {path.name}, peak {report.peak_db:+.1f} dBFS")
        if report.notices:
            session.notified.emit(f"Exported {path.name}. {' '.join(report.notices)}")
        if report.clipped:
            fixes: dict[str, dict[str, Any]] = {"Normalise": {"normalise": True}}
            if "float32" in kind_of(path).formats:
                fixes["Use float"] = {"format": "float32"}
            question = f"{path.name} peaks at {report.peak_db:+.1f} dBFS, and was clipped. Export it again?"
            if fix := fixes.get(questions.ask(session.dialog_parent, question, *fixes, "Keep it")):
                _write_audio(session, score, path, choices | fix)

    session.jobs.submit(
        f"write {path}", lambda progress: export_audio(score, path, progress=progress, **choices), done, "Exporting"
    )


def stems(document: Document, session: Session) -> None:
    if not (
        name := QFileDialog.getExistingDirectory(
            session.dialog_parent, "Export stems to", str(suggested_path(document, "").parent)
        )
    ):
        return
    score, folder = document.score, Path(name)
    existing = ", ".join(path.name for path in stem_paths(score, folder).values() if path.exists())
    if not existing or questions.ask(session.dialog_parent, f"Replace {existing}?", "Replace", "Cancel") == "Replace":
        session.jobs.submit(
            f"write {folder}",
            lambda progress: export_stems(score, folder, progress=progress),
            lambda paths: session.said.emit(f"Exported {len(paths)} stems to {folder}"),
            "Exporting stems",
        )


def picture(document: Document, canvas: Canvas) -> None:
    session = canvas.session
    if name := QFileDialog.getSaveFileName(
        session.dialog_parent, "Export picture", str(suggested_path(document, ".png")), "PNG (*.png)"
    )[0]:
        arguments = (
            document.score,
            Path(name),
            canvas.visible_range(),
            canvas.view_name,
            session.view.colouring,
            session.view.contrast,
        )
        session.jobs.submit(
            f"write {name}", lambda _: save_plot(*arguments), lambda _: session.said.emit(f"Exported {name}"), "Drawing"
        )


def partials(document: Document, session: Session) -> None:
    """Those of the selection, if there is one."""
    types = {
        "SDIF with 1TRC frames, for SPEAR and Max (*.sdif)": "1trc",
        "SDIF with RBEP frames, for Loris (*.sdif)": "rbep",
    }
    name, chosen = QFileDialog.getSaveFileName(
        session.dialog_parent, "Export partials", str(suggested_path(document, " partials.sdif")), ";;".join(types)
    )
    if name:
        score = document.selected.alone() if document.selected.selection else document.score
        session.jobs.submit(
            f"write {name}",
            partial(save_partials, score, Path(name), types.get(chosen, "1trc")),
            lambda count: session.said.emit(f"Exported {count} partials, without the attacks and the residual"),
            "Writing",
        )


def table(document: Document, session: Session) -> None:
    if name := QFileDialog.getSaveFileName(
        session.dialog_parent, "Export atoms", str(suggested_path(document, ".csv")), "CSV (*.csv)"
    )[0]:
        score = document.score
        session.jobs.submit(
            f"write {name}",
            lambda _: save_table(score, Path(name)),
            lambda _: session.said.emit(f"Exported {name}"),
            "Writing",
        )
