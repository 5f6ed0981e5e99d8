"""The Notes menu."""

from __future__ import annotations

from functools import partial

from scatter_app.document import note_corrections
from scatter_app.ui.commands.command import NOTES, Command
from scatter_app.ui.notes import commands
from scatter_app.ui.notes.notes_panel import NotesPanel
from scatter_app.ui.notes.roll_view import RollView
from scatter_app.ui.playback import Playback


def notes_menu(view: RollView, panel: NotesPanel, playback: Playback) -> list[Command | None]:
    session = view.session
    correct = partial(partial, commands.correct, session)
    return [
        Command("Piano roll", "N", lambda: view.show(not view.shown), "piano", lambda: view.shown),
        Command("Select all notes", "Ctrl+Shift+A", partial(commands.select_all, session)),
        None,
        Command("Tune to the scale", "Ctrl+T", panel.tune, on_selection=NOTES),
        Command("Add a harmony", "Ctrl+Shift+D", panel.harmonise, on_selection=NOTES),
        None,
        Command(
            "Correct notes",
            "Shift+N",
            lambda: view.correct(not view.roll.correcting),
            checked=lambda: view.roll.correcting,
        ),
        Command("Split note at playhead", "Ctrl+K", lambda: commands.split(session, playback.player.position)),
        Command("Join notes", "Ctrl+J", correct(note_corrections.joined), on_selection=NOTES),
        Command("Not a note", "Shift+Del", correct(note_corrections.deleted), on_selection=NOTES),
        None,
        Command("Load notes…", "", partial(commands.load, session)),
        Command("Export notes…", "", panel.export),
    ]
