"""Autosave. Each window has a folder with its last analysis as a project, and its chain and notes beside that."""

from __future__ import annotations

import json
import secrets
import shutil
from pathlib import Path

from scatter_app.chain.chain import Chain
from scatter_app.document.document import Document
from scatter_app.files.migration import read_chain
from scatter_app.files.project import Project, check_version, load_project, save_project
from scatter_app.notes.transcript import Transcript
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import Analysis

VERSION = 2


class Autosave:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._analysis: Analysis | None = None
        self._name = ""

    def save(self, project: Project | None, path: Path | None, source_path: Path | None) -> None:
        """Keep `project`, or forget what was kept. The analysis is large, and is written only when it has changed."""
        if project is None:
            self.discard()
            return
        self.folder.mkdir(parents=True, exist_ok=True)
        if project.analysis is not self._analysis:
            name = f"{secrets.token_hex(4)}.scatter"
            save_project(Project(project.analysis, Chain(), repairs=project.repairs), self.folder / name)
            self._analysis, self._name = project.analysis, name
        paths = {"path": path and str(path.resolve()), "source": source_path and str(source_path.resolve())}
        state = {"format": "scatter-autosave", "version": VERSION, "project": self._name, **paths}
        with atomic_write(self.folder / "state.json") as temporary:
            temporary.write_text(
                json.dumps(state | {"chain": project.chain.to_json(), "notes": project.notes.to_json()}),
                encoding="utf-8",
            )
        for older in self.folder.glob("*.scatter"):
            if older.name != self._name:
                older.unlink()

    def discard(self) -> None:
        self._analysis = None
        shutil.rmtree(self.folder, ignore_errors=True)


def autosaves(root: Path) -> list[Path]:
    """The folders under `root` that hold work, newest first."""
    return [state.parent for state in sorted(root.glob("*/state.json"), key=lambda state: -state.stat().st_mtime)]


def recover(folder: Path, progress: Progress) -> Document:
    try:
        state = json.loads((folder / "state.json").read_bytes())
        check_version(state, "autosave", VERSION)
        stored = load_project(folder / Path(state["project"]).name, progress)
        notes = Transcript.from_json(state.get("notes"), stored.analysis.sound)
        project = Project(stored.analysis, read_chain(state["chain"], state["version"]), notes, stored.repairs)
        document = Document(project, *(state[key] and Path(state[key]) for key in ("path", "source")))
    except (OSError, ValueError, KeyError, TypeError):
        raise ScatterError(f"{folder}: the autosave is damaged") from None
    document.saved = None
    return document
