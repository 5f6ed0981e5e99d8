"""Every command of the window, as data: its menu, key, icon and what it does."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.document import edits
from scatter_app.document.document import Document
from scatter_app.ui.commands import clipboard, exports
from scatter_app.ui.picture.tools import TOOLS

if TYPE_CHECKING:
    from scatter_app.ui.window import Window


@dataclass(frozen=True)
class Command:
    text: str
    key: str
    run: Callable[[], object]
    icon: str = ""
    checked: Callable[[], bool] | None = None
    help: str = ""


def menus(window: Window) -> dict[str, list[Command | None]]:
    """None is a separator."""
    session, playback, files, perform = window.session, window.playback, window.files, window.panels["Perform"]

    def edit(change: Callable[..., Any], *arguments: Any, **keywords: Any) -> Callable[[], None]:
        return partial(session.edit, change, *arguments, **keywords)

    def switch(text: str, key: str, icon: str, get: Callable[[], bool], set_to: Callable[[bool], object]) -> Command:
        return Command(text, key, lambda: set_to(not get()), icon, get)

    def listening(text: str, key: str, icon: str, name: str) -> Command:
        return switch(text, key, icon, partial(getattr, playback, name), partial(playback.set, name))

    def option(text: str, key: str, icon: str, name: str) -> Command:
        return switch(text, key, icon, partial(getattr, session.options, name), partial(setattr, session.options, name))

    def viewing(text: str, key: str, icon: str, name: str) -> Command:
        return switch(text, key, icon, lambda: getattr(session.view, name), lambda on: session.set_view(**{name: on}))

    def tool(number: int, name: str) -> Command:
        choose, each = partial(setattr, session.options, "tool", name), TOOLS[name]
        key = each.key or str(number % 10)
        return Command(each.title, key, choose, each.icon, lambda: session.options.tool == name, each.help)

    def freeze() -> None:
        playback.freeze(playback.pointer if window.canvas.underMouse() or window.second.underMouse() else None)

    def zoom(factor: float) -> None:
        session.zoom(factor, time=min(max(playback.player.position, session.view.start), session.view.end))

    def loop_selection(document: Document) -> None:
        if bounds := document.selected.bounds:
            playback.set("loop_range", (max(bounds[0] - 0.02, 0), bounds[1] + 0.05))
            playback.set("looping", True)

    def erase(document: Document) -> None:
        if edits.has_atoms(document):
            edits.erase(document, document.selected.now)

    return {
        "&File": [
            Command("Open…", "Ctrl+O", files.browse),
            Command("Open the demo", "", partial(files.open, None)),
            Command("New window", "Ctrl+N", window.another),
            None,
            Command("Save", "Ctrl+S", edit(files.save)),
            Command("Save as…", "Ctrl+Shift+S", edit(files.save, ask=True)),
            None,
            Command("Export audio…", "Ctrl+E", edit(exports.audio, window), "export-variant"),
            Command("Export stems…", "", edit(exports.stems, window)),
            Command("Export picture…", "", edit(exports.picture, window)),
            Command("Export atoms as CSV…", "", edit(exports.table, window)),
            None,
            Command("Close window", "Ctrl+W", window.close),
            Command("Quit", "Ctrl+Q", window.close_all),
        ],
        "&Edit": [
            Command("Undo", "Ctrl+Z", edit(lambda document: document.go_to(document.index - 1)), "undo"),
            Command("Redo", "Ctrl+Shift+Z", edit(lambda document: document.go_to(document.index + 1)), "redo"),
            None,
            Command("Cut", "Ctrl+X", edit(clipboard.copy, session, "cut")),
            Command("Copy", "Ctrl+C", edit(clipboard.copy, session)),
            Command(
                "Paste at playhead",
                "Ctrl+V",
                edit(lambda document: clipboard.paste(document, playback.player.position)),
            ),
            Command("Duplicate", "Ctrl+D", edit(clipboard.copy, session, "duplicate")),
            Command("Erase", "Del", edit(erase)),
            Command("Send to new layer", "Ctrl+L", edit(edits.send_to_layer)),
            None,
            Command("Up a semitone", "Ctrl+Up", edit(edits.nudge, 1)),
            Command("Down a semitone", "Ctrl+Down", edit(edits.nudge, -1)),
            option("Snap drags to semitones", "S", "magnet", "snap"),
            None,
            Command("Select all", "Ctrl+A", edit(edits.combine, None, Ranges())),
            Command(
                "Invert selection", "Ctrl+I", edit(lambda document: document.select(document.selected.now.inverted()))
            ),
            Command("Deselect", "Esc", edit(Document.select, Selection())),
        ],
        "&Tools": [tool(number, name) for number, name in enumerate(TOOLS, 1)],
        "&View": [
            Command("Fit", "F", session.fit),
            Command("Zoom in", "=", partial(zoom, 0.6)),
            Command("Zoom out", "-", partial(zoom, 1 / 0.6)),
            None,
            viewing("Logarithmic frequency", "G", "math-log", "log"),
            viewing("Molecule outlines", "M", "molecule", "outlines"),
            switch("Two views", "V", "view-column-outline", lambda: not window.second.isHidden(), window.show_second),
            option("Follow playback", "", "", "follow"),
        ],
        "&Play": [
            Command("Play or stop", "Space", playback.toggle, "play"),
            Command("To the start", "Home", partial(playback.player.seek, 0), "skip-previous"),
            listening("Loop", "L", "repeat", "looping"),
            Command("Loop the selection", "Shift+L", edit(loop_selection)),
            listening("Hear the original", "B", "ab-testing", "original"),
            listening("Hear only the selection", "H", "headphones", "only_selection"),
            Command("Play the selection once", "P", playback.audition),
            Command("Freeze", "Z", freeze, "snowflake", lambda: playback.frozen, "At the pointer, or at the playhead"),
            None,
            Command(
                "Record the performance…",
                "Ctrl+R",
                perform.recorders.toggle_performance,
                checked=lambda: playback.player.recording is not None,
            ),
            Command("Audio, MIDI and OSC…", "", partial(perform.reveal, "Connect")),
        ],
        "&Help": [Command("Shortcuts", "F1", window.show_shortcuts)],
    }
