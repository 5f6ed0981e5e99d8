"""The window: it lays its parts out, and turns the table of commands into menus and a toolbar."""

from __future__ import annotations

from functools import partial
from html import escape
from pathlib import Path
from typing import Any, ClassVar

from PySide6.QtCore import QPoint, QSize
from PySide6.QtGui import QAction, QCloseEvent, QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QGridLayout,
    QMainWindow,
    QMenu,
    QSizePolicy,
    QSplitter,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from scatter_app.document.document import Document
from scatter_app.document.picking import UNITS
from scatter_app.files.project import is_project
from scatter_app.live.device.devices import output_devices
from scatter_app.pictures.views import COLOURINGS, VIEWS
from scatter_app.ui.chain.chain_panel import ChainPanel
from scatter_app.ui.commands import exports
from scatter_app.ui.commands.command import Command
from scatter_app.ui.commands.drag_out import DragOut
from scatter_app.ui.commands.file_commands import FileCommands
from scatter_app.ui.commands.filling_in import FillingIn
from scatter_app.ui.menus import menus
from scatter_app.ui.notes.menu import notes_menu
from scatter_app.ui.notes.notes_panel import NotesPanel
from scatter_app.ui.notes.roll_view import RollView
from scatter_app.ui.notes.voices_panel import VoicesPanel
from scatter_app.ui.panels.analysis_panel import AnalysisPanel
from scatter_app.ui.panels.history_panel import HistoryPanel
from scatter_app.ui.panels.layer_panel import LayerPanel
from scatter_app.ui.panels.library_panel import LibraryPanel
from scatter_app.ui.panels.molecule_panel import MoleculePanel
from scatter_app.ui.panels.repair_panel import RepairPanel
from scatter_app.ui.panels.selection_panel import SelectionPanel
from scatter_app.ui.panels.side_panels import Panel, SidePanels
from scatter_app.ui.perform.perform_panel import PerformPanel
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
from scatter_app.ui.timeline.tempo_panel import TempoPanel
from scatter_app.ui.timeline.waveform_view import WaveformView
from scatter_app.ui.widgets import questions, theme
from scatter_app.ui.widgets.controls import choose, chooser, label, row

_MOUSE = {
    "Left, Right": "Move the playhead; with Shift, select time",
    "Up, Down": "Pan in frequency; with Shift, zoom",
    "Ctrl+1, Ctrl+2…": "Open or close a panel",
    "Wheel": "Zoom in time at the pointer",
    "Ctrl+Wheel": "Zoom in frequency",
    "Shift+Wheel, right drag": "Pan",
    "Right click": "The commands for the selection",
    "Shift, Alt": "Add to, subtract from the selection",
    "Double click": "Reset a slider",
}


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
        self.scope_marks, self.selection_menu = ScopeMarks(), QMenu(self)
        self.roll, self.hovers = RollView(self.canvas), [Hover(canvas) for canvas in self.canvases]
        self.drag_out = DragOut(session)
        perform = PerformPanel(self.playback, self.files.open)
        panels = [
            Panel("Analysis", "scatter-plot-outline", AnalysisPanel(session)),
            Panel("Molecules", "molecule", MoleculePanel(self.playback)),
            Panel("Select", "chart-histogram", SelectionPanel(session)),
            Panel("Layers", "layers-outline", LayerPanel(session, partial(session.edit, exports.stems, session))),
            Panel("History", "history", HistoryPanel(session)),
            Panel("Notes", "music-note", NotesPanel(self.roll)),
            Panel("Voices", "call-split", VoicesPanel(session)),
            Panel("Library", "folder-music-outline", LibraryPanel(self.playback, self.files.open)),
            Panel("Perform", "tune-vertical", perform),
            Panel("Repair", "bandage", RepairPanel(self.playback)),
            Panel("Tempo", "metronome", TempoPanel(self.playback)),
        ]
        self.panels = {panel.name: panel.widget for panel in panels}
        self.tabs = SidePanels(panels)
        self.commands: dict[str, tuple[Command, QAction]] = {}
        self._menu_tables: dict[str, list[Command | None]] = {}
        self._clock = label("0:00.00", "clock")
        self._view_actions: list[QAction] = []
        self._build_menus()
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

    def show_shortcuts(self) -> None:
        keys = {command.key: command.text.rstrip("…") for command, _ in self.commands.values() if command.key} | _MOUSE
        dialog, page = QDialog(self), QTextBrowser()
        rows = "".join(f"<tr><td><b>{escape(key)}</b></td><td>{escape(text)}</td></tr>" for key, text in keys.items())
        page.setHtml(f"<table cellspacing=5>{rows}</table>")
        dialog.setWindowTitle("Shortcuts")
        dialog.setLayout(row(page))
        dialog.resize(460, 620)
        dialog.show()

    def _build_menus(self) -> None:
        self._play_icons = (theme.icon("play"), theme.icon("stop"))
        notes = notes_menu(self.roll, self.panels["Notes"], self.playback)
        time = time_menu(self.playback, self._show_tempo)
        self._menu_tables = menus(self, self.playback, self.files, self.canvases, self.panels["Perform"], notes, time)
        for title, commands in self._menu_tables.items():
            menu = self.menuBar().addMenu(title)
            for command in commands:
                if command is None:
                    menu.addSeparator()
                    continue
                action = menu.addAction(command.text)
                action.setShortcut(command.key)
                action.setCheckable(command.checked is not None)
                action.setToolTip(f"{command.text} ({command.key})" + (f"\n{command.help}" if command.help else ""))
                action.setIconVisibleInMenu(False)
                if command.icon:
                    action.setIcon(theme.icon(command.icon))
                action.triggered.connect(partial(self._run, command))
                self.commands[command.text] = (command, action)
            if title == "&File":
                recent = QMenu("Open recent", menu)
                menu.insertMenu(self.commands["Open the demo"][1], recent)
                recent.aboutToShow.connect(partial(self.files.fill_recent, recent))
            elif title == "&Edit":
                for name, shared in (("&Add effect", self.chain.step_menu), ("P&resets", self.chain.preset_menu)):
                    shared.setTitle(name)
                    self.menuBar().addMenu(shared)
            elif title == "&Play":
                devices = menu.addMenu("Output")
                devices.aboutToShow.connect(partial(self._fill_devices, devices))

    def _show_selection_menu(self, document: Document, at: QPoint) -> None:
        """The commands for the selection, grouped as in their own menus."""
        menu, selected = self.selection_menu, document.selected
        menu.clear()
        if selected.selection:
            menu.addAction(selected.label).setEnabled(False)
            for title in dict.fromkeys(("&Play", "&Edit", *self._menu_tables)):
                for command in (None, *self._menu_tables[title]):
                    if command is None:
                        menu.addSeparator()
                    elif command.on_selection:
                        menu.addAction(self.commands[command.text][1])
            menu.addMenu(self.chain.step_menu)
        else:
            menu.addActions([self.commands[text][1] for text in ("Paste at playhead", "Select all", "Fit")])
        menu.popup(at)

    def _run(self, command: Command, checked: bool = False) -> None:
        command.run()
        self.show_state()

    def _fill_devices(self, menu: QMenu) -> None:
        menu.clear()
        with self.session.reporting():
            for name in (None, *output_devices()):
                action = menu.addAction(name or "System default", partial(self.playback.use_device, name))
                action.setCheckable(True)
                action.setChecked(name == self.playback.player.device)

    def _build_toolbar(self) -> None:
        bar, session = self.addToolBar("Tools"), self.session
        bar.setMovable(False)
        bar.setIconSize(QSize(18, 18))
        bar.toggleViewAction().setVisible(False)
        self.unit = chooser("Click selects", UNITS, "What a click selects.", partial(setattr, session.options, "unit"))
        self._views = [chooser("View", VIEWS, "What the picture shows.", each.show_view) for each in self.canvases]
        choose(self._views[1], self.second.view_name)
        colour = chooser(
            "Colour", COLOURINGS, "What the atoms' colour shows.", lambda name: session.set_view(colouring=name)
        )
        (gap := QWidget()).setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self._clock.setFixedWidth(82)
        items: list[str | QWidget | None] = [
            *("To the start", "Play or stop", "Loop", "Hear the original", "Hear only the selection"),
            *(self._clock, Meter(self.playback), None),
            *(tool.title for tool in TOOLS.values()),
            *(None, self.unit, "Snap drags to semitones", gap, "Piano roll", *self._views, colour),
            *("Two views", None, self.drag_out, "Export audio…"),
        ]
        for item in items:
            if item is None:
                bar.addSeparator()
            elif isinstance(item, str):
                bar.addAction(self.commands[item][1])
            elif (action := bar.addWidget(item)) and item in self._views:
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
        for widget in (self.tabs.stack, middle, self.chain):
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
        self.session.menu_asked.connect(partial(self.session.edit, self._show_selection_menu))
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
