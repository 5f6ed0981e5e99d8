"""The labelled dictionary, and its cache."""

from __future__ import annotations

import hashlib
import json
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scatter_app.notes.samples import read_instrument, sample_files
from scatter_app.notes.search import Clustered, Exact, Hashed, Search, find_centres
from scatter_app.notes.synthetic import synthetic_spectra
from scatter_app.runtime.atomic import atomic_write
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.folders import data_folder
from scatter_app.runtime.progress import Progress, no_progress, part_of

VERSION = 1
"""Raise it when the spectra are made differently. A cache of any other version is built again."""


@dataclass(frozen=True, eq=False)
class Dictionary:
    spectra: np.ndarray
    midi: np.ndarray
    instrument: np.ndarray
    """For each spectrum, its place in `instruments`."""
    centres: np.ndarray
    instruments: tuple[str, ...]
    """The folders' names. The built-in dictionary has one instrument, without a name."""
    remarks: tuple[str, ...]
    """A sentence about each file that was left out or misnamed."""

    def search(self, name: str, tables: int = 12, bits: int = 8) -> Search:
        """One of `SEARCHES`. Only the hashing has tables and bits."""
        if name == "faiss":
            return Clustered(self.spectra, self.centres)
        return Hashed(self.spectra, tables, bits) if name == "lsh" else Exact(self.spectra)


def load_dictionary(folders: Sequence[Path] = (), progress: Progress = no_progress) -> Dictionary:
    """From folders of single notes, or the built-in one. It is built again only when a file has changed."""
    places = [str(folder.resolve()) for folder in folders]
    files = [(str(path.resolve()), *_stamp(path)) for folder in folders for path in sample_files(folder)]
    path, stamp = data_folder() / "instruments" / f"{_digest(places)}.npz", _digest([VERSION, files])
    unreadable = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)
    with suppress(*unreadable), path.open("rb") as file, np.load(file) as cached:
        if cached["stamp"] == stamp:
            spectra, midi, instrument, centres = (cached[key] for key in ("spectra", "midi", "instrument", "centres"))
            texts = (tuple(cached[key].tolist()) for key in ("instruments", "remarks"))
            return Dictionary(spectra, midi, instrument, centres, *texts)
    dictionary = _build(folders, progress)
    with suppress(OSError, ScatterError):  # Without a cache it only takes longer next time.
        path.parent.mkdir(parents=True, exist_ok=True)
        with atomic_write(path) as temporary, temporary.open("wb") as out:
            np.savez(out, stamp=stamp, **vars(dictionary))
    return dictionary


def _build(folders: Sequence[Path], progress: Progress) -> Dictionary:
    share = 0.9 / max(len(folders), 1)
    parts = [
        read_instrument(folder, part_of(progress, number * share, (number + 1) * share))
        for number, folder in enumerate(folders)
    ] or [(*synthetic_spectra(), [])]
    progress(0.9)
    spectra, midi = (np.concatenate([part[column] for part in parts]) for column in (0, 1))
    instrument = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    names = tuple(folder.resolve().name for folder in folders) or ("",)
    remarks = tuple(remark for part in parts for remark in part[2])
    return Dictionary(spectra, midi, instrument, find_centres(spectra), names, remarks)


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:20]
