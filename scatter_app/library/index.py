"""The SQLite file that holds a folder's dictionary and profiles. docs/library.md describes it.

Every change is one transaction, so work that is stopped goes on from the last file that was finished.
"""

from __future__ import annotations

import hashlib
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scatter_app.library.frames import BINS
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import data_folder

VERSION = 2
SILENT = "is silent below 8 kHz"
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS dictionary (id TEXT NOT NULL, elements BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS sounds (
    path BLOB PRIMARY KEY, stamp TEXT NOT NULL, known INTEGER NOT NULL DEFAULT 0, problem TEXT, seconds REAL,
    dictionary TEXT, profile BLOB, timbre BLOB
);
CREATE TABLE IF NOT EXISTS sketches (
    path BLOB PRIMARY KEY REFERENCES sounds ON DELETE CASCADE, elements BLOB NOT NULL, frames BLOB NOT NULL
);
PRAGMA user_version = {VERSION};
COMMIT;
"""
_FROM_VERSION_1 = "ALTER TABLE sounds ADD COLUMN timbre BLOB"
"""The dictionary stays. Each file is read once more, for its timbre, at the next update."""
_DESCRIBED = "problem IS NULL AND timbre IS NOT NULL AND dictionary = (SELECT id FROM dictionary)"


class Description(NamedTuple):
    seconds: float
    profile: np.ndarray
    timbre: np.ndarray


def index_path(folder: Path) -> Path:
    return data_folder() / "libraries" / f"{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:16]}.sqlite"


@contextmanager
def open_index(folder: Path) -> Iterator[Index]:
    """For one thread. A damaged index is thrown away, as all of it can be made again."""
    path = index_path(folder)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            database = _connect(path)
        except sqlite3.DatabaseError as error:
            if not _discard_if_damaged(path, error):
                raise
            database = _connect(path)
        with closing(database):
            yield Index(database, folder)
    except sqlite3.Error as error:
        if _discard_if_damaged(path, error):
            raise ScatterError(f"{folder}: its index was damaged and has been removed; try again") from None
        raise ScatterError(f"{path}: the library's index cannot be written: {error}") from None
    except OSError as error:
        raise ScatterError(f"{path}: the library's index cannot be written: {error.strerror}") from None


def _connect(path: Path) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=30)
    try:
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > VERSION:
            newer = f"index format {version}; this one reads up to {VERSION}"
            raise ScatterError(f"{path}: was made by a newer Scatter ({newer})")
        database.executescript("PRAGMA foreign_keys = ON; PRAGMA synchronous = NORMAL")
        if version == 0:
            database.executescript(f"PRAGMA auto_vacuum = FULL; {_SCHEMA}")
        elif version == 1:
            _migrate(database)
    except BaseException:
        database.close()
        raise
    return database


def _migrate(database: sqlite3.Connection) -> None:
    with database:
        database.execute("BEGIN IMMEDIATE")
        if database.execute("PRAGMA user_version").fetchone()[0] == 1:  # Another window may have come first.
            database.execute(_FROM_VERSION_1)
            database.execute(f"PRAGMA user_version = {VERSION}")


def _discard_if_damaged(path: Path, error: sqlite3.Error) -> bool:
    if damaged := getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
        with suppress(OSError):
            path.unlink()
    return damaged


class Index:
    def __init__(self, database: sqlite3.Connection, folder: Path) -> None:
        self._database, self.folder = database, folder

    def match(self, stamps: Mapping[Path, str]) -> None:
        """Hold just these files. What is known of one is forgotten if its stamp has changed."""
        wanted = {self._key(path): stamp for path, stamp in stamps.items()}
        with self._database as database:
            stored = dict(database.execute("SELECT path, stamp FROM sounds"))
            gone = [(key,) for key, stamp in stored.items() if wanted.get(key) != stamp]
            database.executemany("DELETE FROM sounds WHERE path = ?", gone)
            fresh = [(key, stamp) for key, stamp in wanted.items() if stored.get(key) != stamp]
            database.executemany("INSERT OR IGNORE INTO sounds (path, stamp) VALUES (?, ?)", fresh)

    def dictionary(self) -> tuple[str, np.ndarray] | None:
        """Its id, and its elements."""
        row = self._database.execute("SELECT id, elements FROM dictionary").fetchone()
        return None if row is None else (row[0], _rows(row[1], "<f4"))

    def outgrown(self) -> bool:
        """Whether more of the sounds came after the dictionary was learned than were there for it."""
        query = "SELECT total(NOT known) > total(known) FROM sounds WHERE problem IS NULL"
        return bool(self._database.execute(query).fetchone()[0])

    def set_dictionary(self, elements: np.ndarray) -> None:
        data = elements.astype("<f4").tobytes()
        with self._database as database:
            database.execute("DELETE FROM dictionary")
            database.execute("INSERT INTO dictionary VALUES (?, ?)", (hashlib.sha256(data).hexdigest()[:16], data))
            database.execute("UPDATE sounds SET known = 1")
            database.execute("DELETE FROM sketches")

    def unsketched(self) -> list[Path]:
        return self._paths("problem IS NULL AND path NOT IN (SELECT path FROM sketches)")

    def sketch_count(self) -> int:
        return self._database.execute("SELECT count(*) FROM sketches").fetchone()[0]

    def sketches(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The small dictionary, and some frames, of each sound that is learned from."""
        rows = self._database.execute("SELECT elements, frames FROM sketches ORDER BY path")
        return [(_rows(elements, "<f4"), _rows(frames, "<f2")) for elements, frames in rows]

    def set_sketch(self, path: Path, elements: np.ndarray, frames: np.ndarray) -> None:
        self._change(
            "INSERT OR REPLACE INTO sketches SELECT path, ?, ? FROM sounds WHERE path = ?",
            (elements.astype("<f4").tobytes(), frames.astype("<f2").tobytes(), self._key(path)),
        )

    def undescribed(self, dictionary: str) -> list[Path]:
        return self._paths("problem IS NULL AND (dictionary IS NOT ? OR timbre IS NULL)", dictionary)

    def descriptions(self) -> Iterator[tuple[Path, Description]]:
        query = f"SELECT path, seconds, profile, timbre FROM sounds WHERE {_DESCRIBED} ORDER BY path"
        for key, seconds, profile, timbre in self._database.execute(query):
            yield self._path(key), Description(seconds, np.frombuffer(profile, "<f4"), np.frombuffer(timbre, "<f4"))

    def described_count(self) -> int:
        return self._database.execute(f"SELECT count(*) FROM sounds WHERE {_DESCRIBED}").fetchone()[0]

    def describe(self, path: Path, dictionary: str, description: Description) -> None:
        profile, timbre = (each.astype("<f4").tobytes() for each in (description.profile, description.timbre))
        self._change(
            "UPDATE sounds SET seconds = ?, dictionary = ?, profile = ?, timbre = ? WHERE path = ?",
            (description.seconds, dictionary, profile, timbre, self._key(path)),
        )

    def problems(self) -> dict[Path, str]:
        rows = self._database.execute("SELECT path, problem FROM sounds WHERE problem IS NOT NULL ORDER BY path")
        return {self._path(key): problem for key, problem in rows}

    def set_problem(self, path: Path, problem: str | None) -> None:
        text = problem and problem.encode(errors="replace").decode()
        self._change("UPDATE sounds SET problem = ? WHERE path = ?", (text, self._key(path)))

    def _change(self, statement: str, values: tuple[object, ...]) -> None:
        with self._database as database:
            database.execute(statement, values)

    def _paths(self, condition: str, *values: str) -> list[Path]:
        rows = self._database.execute(f"SELECT path FROM sounds WHERE {condition} ORDER BY path", values)
        return [self._path(key) for (key,) in rows]

    def _key(self, path: Path) -> bytes:
        return os.fsencode(path.relative_to(self.folder).as_posix())

    def _path(self, key: bytes) -> Path:
        return self.folder / os.fsdecode(key)


def _rows(data: bytes, dtype: str) -> np.ndarray:
    return np.frombuffer(data, dtype).reshape(-1, BINS)
