"""What `scatter batch` has written to a folder, so that a second run can tell. docs/batch.md describes the file."""

from __future__ import annotations

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import count
from pathlib import Path

from scatter_app.decoding.inputs import open_for_reading
from scatter_app.files.project import check_version
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError

NAME = ".scatter-batch.jsonl"
VERSION = 1


@dataclass(frozen=True)
class Entry:
    source: str
    output: str
    """A name in the folder. It is taken before the file is written, and the rest is filled in after."""
    source_hash: str = ""
    recipe_hash: str = ""
    output_hash: str = ""


def hash_of(path: Path) -> str:
    with open_for_reading(path) as file:
        try:
            return hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[arg-type]
        except OSError as error:
            raise ScatterError(f"{path}: cannot be read: {error.strerror}") from None


class Ledger:
    def __init__(self, folder: Path) -> None:
        self.folder, self._path = folder, folder / NAME
        self.entries: dict[str, Entry] = {}
        if self._path.exists():
            self._read()

    def outputs(self) -> set[Path]:
        return {self.folder / entry.output for entry in self.entries.values()}

    def name(self, sources: list[Path]) -> None:
        """Give each source that has none a name of its own, which differs by more than case from any in the folder."""
        taken = {path.name.casefold() for path in (*self.folder.iterdir(), *self.outputs())}
        for source in sources:
            if str(source) not in self.entries:
                names = (f"{source.stem}{f'-{number}' if number > 1 else ''}.wav" for number in count(1))
                name = next(name for name in names if name.casefold() not in taken)
                taken.add(name.casefold())
                self.entries[str(source)] = Entry(str(source), name)
        self._write()

    def is_done(self, source: Path, recipe_hash: str) -> bool:
        """Whether the output is whole, and was made by this recipe from what the source holds now."""
        entry = self.entries[str(source)]
        try:
            same = entry.recipe_hash == recipe_hash and entry.source_hash == hash_of(source)
            return same and entry.output_hash == hash_of(self.folder / entry.output)
        except ScatterError:
            return False

    def record(self, entry: Entry) -> None:
        self.entries[entry.source] = entry
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps(asdict(entry)) + "\n")
        except OSError as error:
            raise ScatterError(f"{self._path}: cannot be written: {error.strerror}") from None

    def free_unused(self) -> None:
        """Give up the names that were never written, so that a file put there later is not taken for ours."""
        present = {path.name for path in self.folder.iterdir()}
        self.entries = {key: each for key, each in self.entries.items() if each.output_hash or each.output in present}
        self._write()

    def _write(self) -> None:
        lines = [{"format": "scatter-batch", "version": VERSION}, *map(asdict, self.entries.values())]
        with atomic_write(self._path) as temporary:
            temporary.write_text("".join(json.dumps(line) + "\n" for line in lines), encoding="utf-8")

    def _read(self) -> None:
        with open_for_reading(self._path) as file:
            try:
                check_version(json.loads(file.readline()), "batch", VERSION)
            except (ValueError, RecursionError):
                raise ScatterError(f"{self._path}: is damaged; delete it, or choose another folder") from None
            except ScatterError as error:
                raise ScatterError(f"{self._path}: {error}") from None
            for line in file:
                with suppress(ValueError, TypeError, RecursionError):  # A line that a crash cut short.
                    entry = Entry(**json.loads(line))
                    if Path(entry.output).name == entry.output and entry.output.endswith(".wav"):
                        self.entries[entry.source] = entry
