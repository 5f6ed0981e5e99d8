"""A folder of sounds, ranked by likeness to the open sound or the selection."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFileDialog, QMessageBox, QVBoxLayout, QWidget

from scatter_app.decoding.listing import printable
from scatter_app.document import likeness
from scatter_app.document.document import Selected
from scatter_app.library.indexing import Library, update_library
from scatter_app.library.ranking import Match
from scatter_app.live.player import Player
from scatter_app.rendering.score import Score
from scatter_app.runtime.progress import Progress
from scatter_app.transform_kit.clip import Clip
from scatter_app.ui.playback import Playback
from scatter_app.ui.timeline.commands import add_clip
from scatter_app.ui.widgets.controls import button, described, icon_button, label, row
from scatter_app.ui.widgets.whole_names import WholeNames

MOST_ROWS = 200
_INDEX, _RANK, _LISTEN = "library index", "library ranking", "library audition"


def _tooltip(text: object) -> str:
    return f"<qt>{escape(printable(text))}</qt>"


def _length(seconds: float) -> str:
    if seconds < 0.1:
        return f"{seconds * 1000:.0f} ms"
    return f"{seconds:.1f} s" if seconds < 10 else f"{round(seconds) // 60}:{round(seconds) % 60:02}"


class LibraryPanel(QWidget):
    """It does no work while it is hidden."""

    def __init__(self, playback: Playback, open_sound: Callable[[Path], None]) -> None:
        super().__init__()
        self.session, self._playback, self._open_sound = playback.session, playback, open_sound
        stored = str(self.session.stored.value("library", ""))
        self.folder = Path(stored) if stored else None
        self.library: Library | None = None
        self.matches: list[Match] = []
        self.player: Player | None = None
        self._ranked: Selected | None = None
        self._heard: Path | None = None
        self._scanned = False

        self.choose_button = button(
            "Choose a folder…", "The sounds to search, with those of inner folders.", self._browse
        )
        self.rescan = icon_button("refresh", "Look for new and changed files", self.scan)
        self.about, self.hint, self.heading = label("", "hint"), label("", "hint", wrap=True), label("", "title")
        for line in (self.about, self.heading):
            line.setMinimumWidth(1)  # A long name is cut off, and does not widen the panel.
        self.skipped = button("Skipped files", "Show which files are left out, and why.", self._show_skipped)
        self.list = described(WholeNames(), "Similar sounds", "Nearest first. Double-click or press Return to listen.")
        self.list.itemActivated.connect(lambda *_: self._listen())
        self.list.currentItemChanged.connect(lambda *_: self._follow_row())
        self.buttons = {
            "Listen": button("Listen", "Play the start of the highlighted sound, or stop it.", self._toggle),
            "Open": button("Open", "Edit the highlighted sound in place of this one.", self._open),
            "Add": button("Add", "Lay the highlighted sound over this one, at the playhead.", self._add),
            "Mutate into": button(
                "Mutate into",
                "Add a step that turns this sound, or the selection, into the highlighted one.",
                self._mutate,
            ),
        }
        self.buttons["Listen"].setCheckable(True)

        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 8, 6, 8)
        layout.addLayout(row(self.choose_button, self.rescan))
        for widget in (self.about, self.skipped, self.heading, self.hint):
            layout.addWidget(widget)
        layout.addWidget(self.list, 1)
        buttons = list(self.buttons.values())
        layout.addLayout(row(*buttons[:2]))
        layout.addLayout(row(*buttons[2:]))
        self.session.selection_ready.connect(self._rank)
        self.session.ticked.connect(self._tick)
        self.session.closing.connect(self._silence)
        self._show_state()

    def use_folder(self, folder: Path) -> None:
        self.folder, self.library = folder, None
        self.session.stored.setValue("library", str(folder))
        self.session.jobs.cancel(_RANK)
        self._fill([])
        self.scan()

    def scan(self) -> None:
        if self.folder is not None:
            self._scanned = True
            self.session.jobs.submit(
                _INDEX, partial(update_library, self.folder), self._indexed, "Indexing the library"
            )

    @property
    def chosen(self) -> Path | None:
        at = self.list.currentIndex().row()
        return self.matches[at].path if 0 <= at < len(self.matches) else None

    def showEvent(self, event: QShowEvent) -> None:
        if not self._scanned:
            self.scan()
        self._rank()

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Choose a folder of sounds", str(self.folder or "")):
            self.use_folder(Path(name))

    def _indexed(self, library: Library) -> None:
        self.library, self._ranked = library, None
        self._rank()

    def _rank(self) -> None:
        library, selected, document = self.library, self.session.ready, self.session.document
        if library is None or selected is None or document is None or not self.isVisible():
            return
        if self._ranked is not None and likeness.sounds_the_same(selected, self._ranked):
            return
        self._ranked, itself = selected, document.source_path

        def done(matches: list[Match]) -> None:
            name = "the selection" if selected.selection else selected.score.analysis.sound.name
            self.heading.setText(f"Like {printable(name)}")
            self._fill(matches[:MOST_ROWS])

        self.session.jobs.submit(_RANK, partial(likeness.like, library, selected, itself), done)

    def _fill(self, matches: list[Match]) -> None:
        """The highlight stays on its sound."""
        chosen, self.matches = self.chosen, matches
        self.list.blockSignals(True)
        self.list.clear()
        names = Counter(match.path.name for match in matches)
        for match in matches:
            path = match.path
            name = path.name if names[path.name] == 1 else f"{path.parent.name}/{path.name}"
            item = self.list.add(printable(name), f"{match.similarity:.0%} alike · {_length(match.seconds)}")
            item.setToolTip(_tooltip(match.path))
            if match is matches[0] or match.path == chosen:
                self.list.setCurrentItem(item)
        self.list.blockSignals(False)
        self._show_state()

    def _advice(self) -> str:
        if self.folder is None:
            return "Choose a folder of sounds to find those that are like this one, or like a part that you select."
        if self.session.jobs.busy(_INDEX):
            return "Indexing. If you cancel, it goes on from there next time."
        if self.library is None:
            return "The folder is not indexed. Press the round arrow to go on, or choose another."
        if not self.library.count:
            return "This folder has no sounds that can be used. Choose another."
        if self.session.document is None:
            return "Open a sound to find others like it."
        if self.matches or self.session.jobs.busy(_RANK):
            return ""
        if self._ranked is not None and self._ranked.selection:
            return "There is nothing to compare in the selection. Select something that sounds below 8 kHz."
        return "Nothing to compare: this sound is silent below 8 kHz, or the only one in the folder."

    def _show_state(self) -> None:
        library, advice = self.library, self._advice()
        count = "" if library is None else f"{library.count:,} sound{'s' * (library.count != 1)} in "
        self.about.setText(count + printable(self.folder.name or self.folder) if self.folder else "")
        self.about.setToolTip(_tooltip(self.folder))
        self.about.setVisible(self.folder is not None)
        self.rescan.setEnabled(self.folder is not None)
        skipped = len(library.skipped) if library else 0
        self.skipped.setText(f"{skipped:,} file{'s' * (skipped != 1)} skipped…")
        self.skipped.setVisible(skipped > 0)
        self.heading.setVisible(bool(self.matches))
        self.hint.setText(advice)
        self.hint.setVisible(bool(advice))
        for each in self.buttons.values():
            each.setEnabled(self.chosen is not None)
        self.buttons["Listen"].setChecked(self._heard is not None)

    def _show_skipped(self) -> None:
        if (library := self.library) is not None:
            lines = [printable(f"{path.relative_to(library.folder)}: {why}") for path, why in library.skipped.items()]
            box = QMessageBox(QMessageBox.Icon.NoIcon, "Skipped files", "\n".join(lines[:12]), parent=self)
            box.setTextFormat(Qt.TextFormat.PlainText)
            box.setDetailedText("\n".join(lines) if len(lines) > 12 else "")
            box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
            box.open()

    def _tick(self) -> None:
        if self.player is not None:
            if message := self.player.take_message():
                self.session.notified.emit(message)
            if self._playback.player.playing:
                self._silence()
        if not (self.session.jobs.busy(_LISTEN) or (self.player is not None and self.player.playing)):
            self._heard = None
        if self.isVisible():
            self._show_state()

    def _toggle(self) -> None:
        if self._heard is None:
            self._listen()
        else:
            self._silence()

    def _follow_row(self) -> None:
        """While one is playing, the arrow keys go through the sounds."""
        if self._heard is not None:
            self._listen()

    def _listen(self) -> None:
        self._silence()
        if (path := self.chosen) is not None:
            self._heard = path
            self.session.jobs.submit(_LISTEN, partial(likeness.preview, path), self._play)

    def _play(self, score: Score) -> None:
        self._playback.player.stop()
        self.player = Player()
        self.player.settings = self._playback.player.settings
        self.player.set_score(score, True)
        self.player.play()

    def _silence(self) -> None:
        self.session.jobs.cancel(_LISTEN)
        if self.player is not None:
            self.player.close()
        self.player = self._heard = None

    def _open(self) -> None:
        if (path := self.chosen) is not None:
            self._silence()
            self._open_sound(path)

    def _add(self) -> None:
        if (path := self.chosen) is not None:
            self._silence()
            add_clip(self.session, path, self._playback.player.position)

    def _mutate(self) -> None:
        path, document = self.chosen, self.session.document
        if path is None or document is None:
            return

        def work(progress: Progress) -> Clip:
            clip = Clip.of(path)
            clip.analysis(progress)
            return clip

        def done(clip: Clip) -> None:
            if document is self.session.document:
                likeness.mutate_into(document, clip)

        self._silence()
        self.session.jobs.submit("library mutation", work, done, f"Analysing {printable(path.name)}")
