"""Every command of the window, as data: its menu, key, icon and what it does."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

from PySide6.QtWidgets import QMenu

from scatter_app.atoms.regions import Ranges
from scatter_app.atoms.selection import Selection
from scatter_app.document import edits
from scatter_app.document.document import Document, Selected
from scatter_app.live.device.devices import output_devices
from scatter_app.pictures.views import COLOURINGS
from scatter_app.ui import repairs
from scatter_app.ui.commands import clipboard, editing, exports, history
from scatter_app.ui.commands.command import ANY, AREA, NOTES, TIME, Command, Item, Submenu
from scatter_app.ui.commands.file_commands import FileCommands
from scatter_app.ui.perform.perform_panel import PerformPanel
from scatter_app.ui.picture.canvas import Canvas
from scatter_app.ui.picture.tools import TOOLS
from scatter_app.ui.playback import Playback


class Frame(Protocol):
    """What the menus ask of the window itself."""

    def another(self) -> object: ...
    def close(self) -> object: ...
    def close_all(self) -> None: ...
    def fit_view(self) -> None: ...
    def show_repair(self, method: str) -> None: ...
    def show_second(self, shown: bool) -> None: ...
    def show_manual(self, place: str | None = None) -> None: ...
    def show_things_to_try(self) -> None: ...


def _loop_of(selected: Selected) -> tuple[float, float] | None:
    """Drawn edges are kept exactly. A note gets room for its attack and its tail."""
    if selected.selection and selected.drawn:
        return selected.span
    return selected.bounds and (max(selected.bounds[0] - 0.02, 0), selected.bounds[1] + 0.05)


def menus(
    frame: Frame,
    playback: Playback,
    files: FileCommands,
    canvases: tuple[Canvas, Canvas],
    perform: PerformPanel,
    others: Mapping[str, Sequence[Item]],
) -> dict[str, Sequence[Item]]:
    """`others` are the menus that are declared beside what they act on."""
    session = playback.session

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

    def colour(name: str) -> Command:
        choose = partial(session.set_view, colouring=name)
        return Command(f"By {name}", "", choose, checked=lambda: session.view.colouring == name)

    def fill_outputs(menu: QMenu) -> None:
        menu.clear()
        with session.reporting():
            for name in (None, *output_devices()):
                action = menu.addAction(
                    (name or "System default").replace("&", "&&"), partial(playback.use_device, name)
                )
                action.setCheckable(True)
                action.setChecked(name == playback.player.device)

    def freeze() -> None:
        playback.freeze(playback.pointer if any(each.underMouse() for each in canvases) else None)

    def zoom(factor: float) -> None:
        session.zoom(factor, time=min(max(playback.player.position, session.view.start), session.view.end))

    def loop(document: Document, span: tuple[float, float] | None) -> None:
        if span is not None:
            playback.set("loop_range", span)
            playback.set("looping", True)

    return {
        "&File": [
            Command("Open…", "Ctrl+O", files.browse),
            Submenu("Open recent", files.fill_recent),
            Command("Open the demo", "", partial(files.open, None)),
            Command("New window", "Ctrl+N", frame.another),
            None,
            Command("Save", "Ctrl+S", edit(files.save)),
            Command("Save as…", "Ctrl+Shift+S", edit(files.save, ask=True)),
            None,
            Command("Export audio…", "Ctrl+E", partial(exports.audio, playback), "export-variant"),
            Command(
                "Export the selection…",
                "Ctrl+Shift+E",
                partial(exports.audio, playback, of_selection=True),
                on_selection=ANY,
            ),
            Command("Export stems…", "", edit(exports.stems, session)),
            Command("Export picture…", "", edit(exports.picture, canvases[0])),
            Command("Export partials as SDIF…", "", edit(exports.partials, session)),
            Command("Export atoms as CSV…", "", edit(exports.table, session)),
            None,
            Command("Close window", "Ctrl+W", frame.close),
            Command("Quit", "Ctrl+Q", frame.close_all),
        ],
        "&Edit": [
            Command("Undo", "Ctrl+Z", partial(history.step, session, -1), "undo"),
            Command("Redo", "Ctrl+Shift+Z", partial(history.step, session, 1), "redo"),
            None,
            Command("Cut", "Ctrl+X", partial(clipboard.cut, session), on_selection=ANY),
            Command("Copy", "Ctrl+C", partial(clipboard.copy, session), on_selection=ANY),
            Command("Paste at playhead", "Ctrl+V", lambda: session.edit(clipboard.paste, playback.player.position)),
            Command("Duplicate", "Ctrl+D", partial(clipboard.duplicate, session), on_selection=ANY),
            Command("Erase", "Del", edit(editing.erase), on_selection=ANY),
            Command("Send to new layer", "Ctrl+L", edit(edits.send_to_layer), on_selection=ANY),
            None,
            Command("Up a semitone", "Ctrl+Up", edit(edits.nudge, 1), on_selection=NOTES + AREA),
            Command("Down a semitone", "Ctrl+Down", edit(edits.nudge, -1), on_selection=NOTES + AREA),
            Command("Louder by 1 dB", "Ctrl+Shift+Up", edit(edits.change, "gain", db=1)),
            Command("Softer by 1 dB", "Ctrl+Shift+Down", edit(edits.change, "gain", db=-1)),
            option("Snap drags to semitones", "S", "magnet", "snap"),
            None,
            Command("Select all", "Ctrl+A", edit(edits.combine, None, Ranges())),
            Command("Invert selection", "Ctrl+I", edit(editing.invert), on_selection=AREA),
            Command("Deselect", "Esc", edit(Document.select, Selection())),
            None,
            Submenu("Tool", [tool(number, name) for number, name in enumerate(TOOLS, 1)]),
            Command("Flatten", "", partial(editing.flatten, session), help=editing.FLATTEN_HELP),
        ],
        "&Notes": others["&Notes"],
        "Ti&me": others["Ti&me"],
        "&Repair": [
            Command("Heal", "J", partial(repairs.heal, session), help=repairs.HEAL_HELP, on_selection=TIME + AREA),
            option("The eraser heals", "Shift+J", "", "eraser_heals"),
            None,
            *(
                Command(f"{method.capitalize()}…", "", partial(frame.show_repair, method))
                for method in ("declip", "declick", "dehum", "denoise")
            ),
            None,
            Command("Restore the original", "", partial(repairs.restore, session), help=repairs.RESTORE_HELP),
        ],
        "Effe&cts": others["Effe&cts"],
        "&View": [
            Command("Fit", "F", frame.fit_view),
            Command("Zoom in", "=", partial(zoom, 0.6)),
            Command("Zoom out", "-", partial(zoom, 1 / 0.6)),
            None,
            Submenu("Colour", list(map(colour, COLOURINGS))),
            viewing("Logarithmic frequency", "G", "", "log"),
            viewing("Marks on edits", "E", "", "edit_marks"),
            viewing("Molecule outlines", "M", "", "outlines"),
            viewing("Dark energy", "D", "", "dark_energy"),
            switch("Two views", "V", "view-column-outline", lambda: not canvases[1].isHidden(), frame.show_second),
            option("Follow playback", "", "", "follow"),
        ],
        "&Play": [
            Command("Play or stop", "Space", playback.toggle, "play"),
            Command("To the start", "Home", partial(playback.player.seek, 0), "skip-previous"),
            listening("Loop", "L", "repeat", "looping"),
            Command(
                "Loop the selection",
                "Shift+L",
                partial(session.in_turn, lambda selected, _: _loop_of(selected), loop),
                on_selection=ANY,
            ),
            listening("Hear the original", "B", "ab-testing", "original"),
            listening("Hear only the selection", "H", "headphones", "only_selection"),
            Command("Play the selection once", "P", edit(lambda _: playback.audition()), on_selection=ANY),
            Command("Freeze", "Z", freeze, "snowflake", lambda: playback.frozen, "At the pointer, or at the playhead"),
            None,
            Command(
                "Record the performance…",
                "Ctrl+R",
                perform.recorders.toggle_performance,
                checked=lambda: playback.player.recording is not None,
            ),
            Submenu("Output", fill_outputs),
            Command("Audio, MIDI and OSC…", "", partial(perform.reveal, "Connect")),
        ],
        "&Help": [
            Command("Manual", "F1", frame.show_manual),
            Command("Shortcuts", "Shift+F1", partial(frame.show_manual, "window.md#shortcuts")),
            Command("Things to try", "", frame.show_things_to_try),
        ],
    }
