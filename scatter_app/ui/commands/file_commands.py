"""Opening, saving, autosave and recovery."""

from __future__ import annotations

import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer
from PySide6.QtWidgets import QFileDialog, QMenu

from scatter_app.atoms.keys import name_of, spelt
from scatter_app.atoms.metadata import Metadata
from scatter_app.document.document import Document
from scatter_app.document.opening import open_document, warm_up
from scatter_app.document.recovery import Autosave, autosaves, recover
from scatter_app.files.project import SUFFIX, Project, save_project
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import data_folder
from scatter_app.runtime.progress import Progress
from scatter_app.ui.commands.exports import suggested_path
from scatter_app.ui.session import Session
from scatter_app.ui.widgets import questions

AUTOSAVE_MS = 2000
_RECENT = 10


def _lock_of(folder: Path) -> QLockFile:
    """Held by the window that autosaves to `folder`. Qt frees it when that process has died."""
    lock = QLockFile(f"{folder}.lock")
    lock.setStaleLockTime(0)
    return lock


def _carried(metadata: Metadata) -> str:
    """A sentence on what a file has brought besides its sound."""
    count, root = len(metadata.markers), metadata.root
    things = {
        f"{count} marker{'s' * (count > 1)}": count,
        "a loop (L plays it)": metadata.loops,
        f"the root note {spelt(name_of(round(root or 0)))}": root is not None,
        "a time stamp": metadata.time_stamp is not None,
        "tags": metadata.tags or metadata.cover,
    }
    names = ", ".join(name for name, there in things.items() if there)
    return names and f"Kept from the file for your exports: {names}"


class FileCommands(QObject):
    def __init__(self, session: Session, in_new_window: Callable[[], FileCommands]) -> None:
        super().__init__(session)
        self._session, self._parent, self._in_new_window = session, session.dialog_parent, in_new_window
        self._root = data_folder() / "autosave"
        with suppress(OSError):
            self._root.mkdir(parents=True, exist_ok=True)
        self._autosave = Autosave(self._root / secrets.token_hex(6))
        self._lock = _lock_of(self._autosave.folder)
        self._lock.tryLock(0)
        self._kept: Project | None = None
        self._first_asked: list[Path | None] = []
        """What was asked for while the kernels were being compiled."""
        self._timer = QTimer(self, interval=AUTOSAVE_MS)
        self._timer.timeout.connect(self._keep)
        self._timer.start()
        self._session.faulted.connect(self._keep)

    def start(self, path: Path | None) -> None:
        """Compile, then open `path`, or work that a dead window left, or the demo."""
        label = "Preparing; only the first start takes long"
        self._first_asked = [path]
        self._session.jobs.submit("prepare", warm_up, self._first_document, label)

    def _first_document(self, warmed_up: object) -> None:
        path, self._first_asked = self._first_asked[-1], []
        for folder in autosaves(self._root):
            if (lock := _lock_of(folder)).tryLock(0):
                answer = questions.ask(
                    self._parent, "Scatter stopped with unsaved work. Recover it?", "Recover", "Discard", "Later"
                )
                if answer == "Recover":
                    target = self if path is None else self._in_new_window()
                    self._session.jobs.submit(
                        "recover", partial(recover, folder), partial(target._recovered, folder, lock), "Recovering"
                    )
                    if path is None:
                        return
                    break
                if answer == "Discard":
                    Autosave(folder).discard()
                lock.unlock()
        self.open(path)

    def _recovered(self, folder: Path, lock: QLockFile, document: Document) -> None:
        """The window takes the folder over, so that the work is never without a copy."""
        self._autosave.discard()
        self._lock.unlock()
        self._autosave, self._lock = Autosave(folder), lock
        self._session.set_document(document)

    def browse(self) -> None:
        folder = str(Path(self.recent[0]).parent) if self.recent else ""
        if name := QFileDialog.getOpenFileName(self._parent, "Open a sound or a project", folder)[0]:
            self.open(Path(name))

    def open(self, path: Path | None) -> None:
        """The open work stays until the new one is ready. None opens the demo."""
        if self._first_asked and self._session.jobs.busy("prepare"):
            self._first_asked.append(path)
            return

        def work(progress: Progress) -> Document:
            return open_document(path, Settings(), progress)

        def done(document: Document) -> None:
            if self.may_leave():
                self._session.set_document(document)
                self._session.notified.emit(" ".join(document.project.analysis.sound.repairs))
                self._session.said.emit(_carried(document.project.analysis.sound.metadata))
                self._remember(path)

        self._session.jobs.submit("open", work, done, f"Opening {path.name if path else 'the demo'}")

    def may_leave(self) -> bool:
        """Offer to save changes. False if the user would rather stay, or saving failed."""
        if (document := self._session.document) is None or not document.modified:
            return True
        name = document.path.name if document.path else f"{document.project.analysis.sound.name} as a project"
        answer = questions.ask(self._parent, f"Save the changes to {name}?", "Save", "Discard", "Cancel")
        if answer == "Save" and (path := document.path or self._ask_path(document)):
            with self._session.reporting():
                save_project(document.project, path)
                self._saved(document, document.project, path)
        return answer == "Discard" or not document.modified

    def save(self, document: Document, ask: bool = False) -> None:
        if path := self._ask_path(document) if ask or document.path is None else document.path:
            project = document.project
            self._session.jobs.submit(
                f"write {path}",
                lambda _: save_project(project, path),
                lambda _: self._saved(document, project, path),
                "Saving",
                interrupt=False,
            )

    def _ask_path(self, document: Document) -> Path | None:
        name = QFileDialog.getSaveFileName(
            self._parent, "Save project", str(suggested_path(document, SUFFIX)), f"Scatter projects (*{SUFFIX})"
        )[0]
        if not name or name.lower().endswith(SUFFIX):
            return Path(name) if name else None
        path = Path(name + SUFFIX)
        replaces = (
            path.exists() and questions.ask(self._parent, f"Replace {path.name}?", "Replace", "Cancel") != "Replace"
        )
        return None if replaces else path

    def _saved(self, document: Document, project: Project, path: Path) -> None:
        document.saved, document.path = project, path
        self._remember(path)
        self._session.files_changed.emit()
        self._session.said.emit(f"Saved {path.name}")

    @property
    def recent(self) -> list[str]:
        stored = self._session.stored.value("recent") or []
        return [stored] if isinstance(stored, str) else list(stored)  # type: ignore[call-overload,unused-ignore]

    def _remember(self, path: Path | None) -> None:
        if path is not None:
            self._session.stored.setValue("recent", list(dict.fromkeys([str(path.resolve()), *self.recent]))[:_RECENT])

    def fill_recent(self, menu: QMenu) -> None:
        menu.clear()
        for name in self.recent:
            opener: Callable[[], None] = partial(self.open, Path(name))
            menu.addAction(Path(name).name.replace("&", "&&"), opener)
        if not self.recent:
            menu.addAction("No recent files").setEnabled(False)

    def _keep(self) -> None:
        if (document := self._session.document) is None:
            return
        project, autosave = document.project if document.modified else None, self._autosave
        if project and self._kept and project.analysis.draft and project.chain == self._kept.chain:
            return  # Only more atoms have been found, and those can be found again.

        def work(progress: Progress) -> None:
            try:
                autosave.save(project, document.path, document.source_path)
            except (OSError, ScatterError) as error:
                raise ScatterError(f"Autosave failed, so save your work by hand: {error}") from None

        if project is not self._kept:
            self._kept = project
            self._session.jobs.submit("autosave", work, lambda _: None, interrupt=False)

    def close(self) -> None:
        self._timer.stop()
        self._autosave.discard()
        self._lock.unlock()
