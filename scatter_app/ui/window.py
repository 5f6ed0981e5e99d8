"""The window: it lays its parts out, and joins them to the tables of commands and panels."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from PySide6.QtCore import QSize
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QGridLayout,
    QMainWindow,
    QSizePolicy,
    QSplitter,
    QVBoxLayout,
    QWidget,
)

from scatter_app.document.document import Document
from scatter_app.document.picking import UNITS
from scatter_app.files.presets import built_in_presets
from scatter_app.files.project import is_project
from scatter_app.pictures.views import VIEWS
from scatter_app.ui.chain.chain_panel import ChainPanel
from scatter_app.ui.commands.command import Item
from scatter_app.ui.commands.drag_out import DragOut
from scatter_app.ui.commands.file_commands import FileCommands
from scatter_app.ui.commands.filling_in import FillingIn
from scatter_app.ui.help.manual import Manual
from scatter_app.ui.help.things_to_try import Invitation, Thing, ThingsToTry
from scatter_app.ui.menu_bar import MenuBar
from scatter_app.ui.menus import menus
from scatter_app.ui.notes.menu import notes_menu
from scatter_app.ui.notes.roll_view import RollView
from scatter_app.ui.panel_table import all_panels
from scatter_app.ui.panels.side_panels import SidePanels
from scatter_app.ui.picture.canvas import Canvas
from scatter_app.ui.picture.edit_marks import EditMarks
from scatter_app.ui.picture.hover import Hover
from scatter_app.ui.picture.lane import Lane
from scatter_app.ui.picture.overview import Overview
from scatter_app.ui.picture.scope_marks import ScopeMarks
from scatter_app.ui.picture.selection_bar import SelectionBar
from scatter_app.ui.picture.snapping import snapped
from scatter_app.ui.picture.tools import TOOLS
from scatter_app.ui.playback import Meter, Playback
from scatter_app.ui.repairs import ClippingWatch
from scatter_app.ui.session import Session
from scatter_app.ui.status import Banner, StatusBar
from scatter_app.ui.timeline.commands import add_clip, time_menu
from scatter_app.ui.timeline.marker_row import MarkerLines
from scatter_app.ui.timeline.waveform_view import WaveformView
from scatter_app.ui.widgets import questions, theme
from scatter_app.ui.widgets.controls import choose, chooser, label, row

_VIEW_NAMES = {"wivigram": "Atoms"}


class Window(QMainWindow):
    opened: ClassVar[list[Window]] = []

    def __init__(self) -> None:
        super().__init__()
        Window.opened.append(self)
        self.session = session = Session(self)
        self.playback = Playback(session)
        self.files: FileCommands = FileCommands(session, lambda: self.another().files)
        FillingIn(session)
        ClippingWatch(session)
        self.canvas, self.second = Canvas(self.playback, "wivigram"), Canvas(self.playback, "spectrogram")
        self.overview, self.lane, self.banner = Overview(self.playback), Lane(self.canvas), Banner()
        self.chain, self.status = ChainPanel(session), StatusBar(self.playback)
        self.canvases, self.waveform = (self.canvas, self.second), WaveformView(self.canvas, self.overview)
        self._second_waveform = WaveformView(self.second, self.overview, self.waveform)
        self.selection_bar, self.edit_marks = SelectionBar(self.playback), EditMarks(self.chain.edits.choose)
        self.scope_marks = ScopeMarks()
        self.roll, self.hovers = RollView(self.canvas), [Hover(canvas) for canvas in self.canvases]
        self.drag_out = DragOut(session)
        self.tabs = SidePanels(all_panels(self.playback, self.files, self.roll))
        self.panels = self.tabs.pages
        self.manual: Manual | None = None
        perform = self.panels["Perform"]
        self._clock = label("0:00.00", "clock")
        self._view_actions: list[QAction] = []
        self._build_menus()
        self.things_to_try = ThingsToTry(session, self._things(), partial(self.show_manual, "tutorial.md"))
        self._build_toolbar()
        self._lay_out()
        self.setAcceptDrops(True)
        perform.wanted.connect(partial(self.tabs.choose, "Perform"))
        session.linking_asked.connect(perform.link)
        session.said.connect(self._say)
        session.notified.connect(self.banner.tell)
        session.offered.connect(self.banner.offer)
        session.faulted.connect(self._tell)
        session.ticked.connect(self._tick)
        for signal in (
            session.changed,
            session.files_changed,
            session.view_changed,
            self.playback.changed,
            self.roll.changed,
        ):
            signal.connect(self.show_state)
        self.show_state()

    def another(self) -> Window:
        window = Window()
        window.show()
        window.move(self.x() + 30, self.y() + 30)
        return window

    def close_all(self) -> None:
        QApplication.closeAllWindows()

    def _show_tempo(self) -> None:
        self.tabs.choose("Tempo")
        self.panels["Tempo"].target.setFocus()
        self.panels["Tempo"].target.selectAll()

    def _say(self, text: str) -> None:
        self.status.showMessage(text, 8000)

    def _tell(self, message: str) -> None:
        questions.tell(self, message)

    def show_repair(self, method: str) -> None:
        self.tabs.choose("Repair")
        self.panels["Repair"].choose(method)

    def show_second(self, shown: bool) -> None:
        self.second.setVisible(shown)
        self._second_waveform.setVisible(shown)
        self._view_actions[1].setVisible(shown)

    def show_state(self) -> None:
        document = self.session.document
        name = (document.path.name if document.path else document.project.analysis.sound.name) if document else ""
        self.setWindowTitle(f"{name}{' •' if document.modified else ''} – Scatter" if document else "Scatter")
        for command, action in self.commands.values():
            if command.checked is not None:
                action.setChecked(command.checked())
        self.commands["Undo"][1].setEnabled(document is not None and document.index > 0)
        self.commands["Redo"][1].setEnabled(document is not None and document.index < len(document.history) - 1)
        self.commands["Play or stop"][1].setIcon(self._play_icons[self.playback.player.playing])
        self._view_actions[0].setVisible(not self.roll.shown)
        self.chain.setEnabled(document is not None)
        self.selection_bar.setEnabled(document is not None)

    def show_manual(self, place: str | None = None) -> None:
        """Without a place, at the open panel's page, or else at the tutorial."""
        panel = self.tabs.open_panel
        self.manual = self.manual or Manual(self)
        self.manual.open_at(place or (panel.manual if panel else "tutorial.md"))

    def fit_view(self) -> None:
        self.roll.fit()

    def show_things_to_try(self) -> None:
        self.things_to_try.show()
        self.session.pointing_changed.emit()

    def _build_menus(self) -> None:
        self._play_icons = (theme.icon("play"), theme.icon("stop"))
        self.chain.step_menu.setTitle("Add effect")
        self.chain.preset_menu.setTitle("&Presets")
        others: dict[str, Sequence[Item]] = {
            "&Notes": notes_menu(self.roll, self.panels["Notes"], self.playback),
            "Ti&me": time_menu(self.playback, self._show_tempo),
            "Effe&cts": [self.chain.preset_menu.menuAction(), *self.chain.step_menu.actions()],
        }
        table = menus(self, self.playback, self.files, self.canvases, self.panels["Perform"], others)
        self.setMenuBar(bar := MenuBar(table, self.chain.step_menu, self.show_state))
        self.commands, self.selection_menu = bar.commands, bar.selection_menu
        self.session.menu_asked.connect(partial(self.session.edit, bar.show_selection_menu))

    def _things(self) -> list[Thing]:
        def command(text: str) -> Callable[[], None]:
            return self.commands[text][1].trigger

        def has_moved_note(document: Document) -> bool:
            return any(step.edit and step.values.get("semitones") for step in document.project.chain.steps)

        def has_effect(document: Document) -> bool:
            return any(not step.edit for step in document.project.chain.steps)

        how = "Press on a note in the picture, and drag it up or down. S makes it snap to semitones."
        preset = partial(self.chain.add_preset, built_in_presets()["fog"])
        return [
            Thing("Listen (Space)", "Play or stop.", command("Play or stop"), lambda _: self.playback.player.playing),
            Thing("Drag a note to another pitch", how, partial(self._say, how), has_moved_note),
            Thing("See the piano roll (N)", "Show or hide it.", command("Piano roll"), lambda _: self.roll.shown),
            Thing("Hear an effect", "Add the preset Fog. Undo takes it off.", preset, has_effect),
            Thing(
                "Open a sound of your own", "Or drop one on the window.", command("Open…"), lambda now: now.source_path
            ),
        ]

    def _build_toolbar(self) -> None:
        bar, session = self.addToolBar("Tools"), self.session
        bar.setMovable(False)
        bar.setIconSize(QSize(18, 18))
        bar.toggleViewAction().setVisible(False)
        self.unit = chooser("Click selects", UNITS, "What a click selects.", partial(setattr, session.options, "unit"))
        self.views = [chooser("View", VIEWS, "What the picture shows.", each.show_view) for each in self.canvases]
        choose(self.views[1], self.second.view_name)
        for view, (name, text) in itertools.product(self.views, _VIEW_NAMES.items()):
            view.setItemText(view.findData(name), text)
        (gap := QWidget()).setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._clock.setFixedWidth(82)
        items: list[str | QWidget | None] = [
            *("To the start", "Play or stop", "Loop", "Hear the original", "Hear only the selection"),
            *(self._clock, Meter(self.playback), None),
            *(tool.title for tool in TOOLS.values()),
            *(None, self.unit, "Snap drags to semitones", gap, "Piano roll", *self.views),
            *("Two views", None, self.drag_out, "Export audio…"),
        ]
        for item in items:
            if item is None:
                bar.addSeparator()
            elif isinstance(item, str):
                bar.addAction(self.commands[item][1])
            elif (action := bar.addWidget(item)) and item in self.views:
                self._view_actions.append(action)

    def _lay_out(self) -> None:
        middle, pictures = QWidget(), QGridLayout()
        pictures.setSpacing(0)
        for place, (waveform, canvas) in enumerate(
            zip((self.waveform, self._second_waveform), self.canvases, strict=True)
        ):
            pictures.addWidget(waveform, 0, place)
            pictures.addWidget(canvas, 1, place)
        column = QVBoxLayout(middle)
        column.setContentsMargins(0, 2, 4, 4)
        column.setSpacing(0)
        column.addWidget(self.banner)
        column.addWidget(self.overview)
        column.addLayout(pictures, 1)
        column.addWidget(self.lane)
        column.addWidget(self.selection_bar)
        self._splitter = QSplitter(handleWidth=1)
        right, card = QWidget(), row(self.things_to_try)
        card.setContentsMargins(8, 0, 8, 8)
        column = QVBoxLayout(right)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.chain, 1)
        column.addLayout(card)
        for widget in (self.tabs.side, middle, right):
            self._splitter.addWidget(widget)
        self._splitter.setStretchFactor(1, 1)
        self._splitter.setSizes([250, 750, 280])
        self._splitter.setChildrenCollapsible(False)
        centre = QWidget()
        centre.setLayout(row(self.tabs, self._splitter, spacing=0))
        self.setCentralWidget(centre)
        self.setStatusBar(self.status)
        for canvas, hover in zip(self.canvases, self.hovers, strict=True):
            canvas.pointed.connect(self.status.point_at)
            canvas.overlays += [MarkerLines(), self.scope_marks, self.edit_marks, hover]
        self.canvas.overlays.append(Invitation(self.things_to_try))
        self.resize(1280, 800)
        stored: Any = self.session.stored
        if stored.contains("geometry"):
            self.restoreGeometry(stored.value("geometry"))
            self._splitter.restoreState(stored.value("widths", b""))
            self.tabs.choose(stored.value("panel"))
        self.show_second(stored.value("two_views", False, bool))
        self.session.set_view(log=stored.value("log", True, bool))
        self.canvas.setFocus()

    def _tick(self) -> None:
        minutes, seconds = divmod(self.playback.player.position, 60)
        self._clock.setText(f"{minutes:.0f}:{seconds:05.2f}")

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if event.source() is not self.drag_out and any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """A sound that is dropped on the picture of the user's own work is added to that. Any other is opened."""
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        document, place = self.session.document, event.position().toPoint()
        own = document is not None and bool(document.path or document.source_path or document.modified)
        on_picture = any(each.rect().contains(each.mapFrom(self, place)) for each in (self.canvas, self.waveform))
        if own and on_picture and not any(map(is_project, paths)):
            point = self.canvas.point(self.canvas.mapFrom(self, event.position()))
            for path in paths:
                add_clip(self.session, path, snapped(self.session, point.time, point.seconds_per_pixel))
            self._say("Adding it as a clip. To open a sound instead, drop it beside the picture.")
        elif paths:
            self.files.open(paths[0])

    def closeEvent(self, event: QCloseEvent) -> None:
        if self not in Window.opened:
            return
        writing = self.session.jobs.busy("write")
        waits = writing and questions.ask(self, "A file is still being written.", "Close anyway", "Wait") == "Wait"
        if waits or not self.files.may_leave():
            event.ignore()
        else:
            layout = {
                "geometry": self.saveGeometry(),
                "widths": self._splitter.saveState(),
                "panel": self.tabs.chosen,
            }
            for key, value in (
                layout | {"two_views": not self.second.isHidden(), "log": self.session.view.log}
            ).items():
                self.session.stored.setValue(key, value)
            self.session.stored.sync()
            self.session.timer.stop()
            self.session.closing.emit()
            self.playback.player.close()
            self.session.jobs.close()
            self.files.close()
            Window.opened.remove(self)
            self.deleteLater()
