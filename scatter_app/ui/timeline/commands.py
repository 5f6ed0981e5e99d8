"""The commands of the timeline that need a worker or a dialog, and the Time menu."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QFileDialog

from scatter_app.document.document import Document, Selected
from scatter_app.document.timeline import arranging, clips, markers, tempo
from scatter_app.files.slices import export_slices, slice_paths
from scatter_app.pictures.ruler import RULERS
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress
from scatter_app.structure.beats import beat_of
from scatter_app.transform_kit.clip import Clip
from scatter_app.ui.commands.command import TIME, Command, Item, Submenu
from scatter_app.ui.commands.exports import suggested_path
from scatter_app.ui.picture.snapping import SNAPS
from scatter_app.ui.playback import Playback
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import questions

USUAL_GRID = 16
LOOP_HELP = (
    "Join the end to the start, so that it still loops after a stretch or an effect. The sound is analysed again."
)
BARS_HELP = "Keep the whole bars, from the first on."


def with_beat(session: Session, change: Callable[..., object], *arguments: Any) -> None:
    """As `Session.edit`, once a worker has found the attacks and the beat."""

    def work(selected: Selected, progress: Progress) -> None:
        if selected.score.analysis.draft:
            raise ScatterError("Attacks and beats are found once the analysis has ended.")
        beat_of(selected.score.analysis)

    session.in_turn(work, lambda document, _: change(document, *arguments))


def add_clip(session: Session, path: Path, time: float) -> None:
    def done(document: Document, clip: Clip) -> None:
        clips.add(document, clip, time)
        if clip.sound.repairs:
            session.notified.emit(" ".join(clip.sound.repairs))

    session.in_turn(lambda _, progress: clips.read(path, progress), done, f"Adding {path.name}")


def browse_for_clip(playback: Playback) -> None:
    if name := QFileDialog.getOpenFileName(playback.session.dialog_parent, "Add a sound at the playhead")[0]:
        add_clip(playback.session, Path(name), playback.player.position)


def toggle_as_loop(playback: Playback) -> None:
    def done(document: Document, analysis: Any) -> None:
        arranging.set_as_loop(document, analysis)
        if document.score.loops:
            playback.set("loop_range", None)
            playback.set("looping", True)

    def work(selected: Selected, progress: Progress) -> object:
        return arranging.analysed_for_looping(selected.score, not selected.score.loops, progress)

    playback.session.in_turn(work, done, "Finding atoms")


def ask_for_slices(document: Document, session: Session) -> None:
    """Of the selection's time, or of everything."""
    parent, score = session.dialog_parent, document.score
    suggestion, options = str(suggested_path(document, " slice.wav")), QFileDialog.Option.DontConfirmOverwrite
    if not (
        name := QFileDialog.getSaveFileName(
            parent, "Export slices", suggestion, "Audio (*.wav *.flac *.aiff *.mp3 *.ogg *.opus)", options=options
        )[0]
    ):
        return
    path, span = (
        Path(name if Path(name).suffix else f"{name}.wav"),
        document.selected.span if document.selected.selection else None,
    )
    existing = sum(each.exists() for each in slice_paths(score, path, span))
    if (
        not existing
        or questions.ask(parent, f"{existing} of those files exist. Replace them?", "Replace", "Cancel") == "Replace"
    ):
        session.jobs.submit(
            f"write {path}",
            lambda progress: export_slices(score, path, span=span, progress=progress),
            lambda report: (session.notified if report.notices else session.said).emit(
                " ".join((f"Exported {report.files} slices to {path.parent}.", *report.notices))
            ),
            "Exporting slices",
        )


def time_menu(playback: Playback, show_tempo: Callable[[], None]) -> list[Item]:
    session, player = playback.session, playback.player

    def edit(change: Callable[..., Any], *arguments: Any) -> Callable[[], None]:
        return partial(session.edit, change, *arguments)

    def at_playhead(change: Callable[..., Any]) -> Callable[[], None]:
        return lambda: session.edit(change, player.position)

    def rings() -> bool:
        return session.document is not None and session.document.project.chain.tail

    def loops() -> bool:
        return session.document is not None and session.document.score.loops

    def go_to_marker(document: Document, side: int) -> None:
        ahead = [time for _, time in document.score.markers if (time - player.position) * side > 1e-4]
        player.seek(time := min(ahead, key=lambda each: each * side, default=document.score.seconds * (side > 0)))
        session.reveal(time, time, session.view.low, session.view.high)

    def ruler(unit: str) -> Command:
        def choose() -> None:
            session.set_view(ruler=unit)
            if unit == "bars":
                with_beat(session, lambda document: tempo.source_beat(document.score))

        return Command(f"Ruler in {unit}", "", choose, checked=lambda: session.view.ruler == unit)

    def snap(kind: str) -> Command:
        def toggle() -> None:
            session.options.snaps ^= {kind}
            session.view_changed.emit()

        return Command(
            f"Snap to {'the ' * (kind == 'grid')}{kind}", "", toggle, checked=lambda: kind in session.options.snaps
        )

    return [
        Command("Cut out and close the gap", "Ctrl+Shift+X", edit(arranging.cut), on_selection=TIME),
        Command("Trim to the selection", "Ctrl+Shift+T", edit(arranging.trim), on_selection=TIME),
        Command("Insert silence", "Ctrl+Shift+L", at_playhead(arranging.insert_silence)),
        Command("Fade in", "", edit(arranging.fade, "rise"), on_selection=TIME),
        Command("Fade out", "", edit(arranging.fade, "fall"), on_selection=TIME),
        Command(
            "Let effects ring past the end", "", lambda: session.edit(arranging.set_tail, not rings()), checked=rings
        ),
        None,
        Command("Add a sound at the playhead…", "Ctrl+Shift+I", partial(browse_for_clip, playback)),
        None,
        Command("Fit to a tempo…", "", show_tempo),
        Command("Quantise", "Ctrl+U", partial(with_beat, session, tempo.quantize, USUAL_GRID), on_selection=TIME),
        Command("Trim to whole bars", "", partial(with_beat, session, tempo.trim_to_bars), help=BARS_HELP),
        Command("Treat as a loop", "", partial(toggle_as_loop, playback), checked=loops, help=LOOP_HELP),
        Command("Export slices…", "", partial(with_beat, session, ask_for_slices, session)),
        None,
        Command("Add a marker", "Ctrl+M", at_playhead(markers.add)),
        Command("To the previous marker", "[", edit(go_to_marker, -1)),
        Command("To the next marker", "]", edit(go_to_marker, 1)),
        None,
        Submenu("Ruler", list(map(ruler, RULERS))),
        Submenu("Snap", list(map(snap, SNAPS))),
    ]
