"""Bringing a folder's index up to date."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.listing import sound_files
from scatter_app.decoding.streaming import stream_sound
from scatter_app.library.coding import Coder
from scatter_app.library.frames import powers_of, unit_spectra
from scatter_app.library.index import SILENT, Description, Index, open_index
from scatter_app.library.learning import library_dictionary, small_dictionary
from scatter_app.library.timbre import timbre_of
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.runtime.workers import Done, Workers, on_threads

MOST_SKETCHES = 200
"""The dictionary is learned from this many sounds at most, which bounds the memory that clustering takes."""
_SKETCH_FRAMES = 200


@dataclass(frozen=True)
class Library:
    folder: Path
    count: int
    """How many sounds can be ranked."""
    skipped: dict[Path, str]
    """The other sound files, each with the cause."""


def update_library(folder: Path, progress: Progress = no_progress, workers: Workers = on_threads) -> Library:
    """Read the files that are new or have changed, having learned a dictionary if there is none that fits."""
    folder, skipped = Path(os.path.realpath(folder)), dict[Path, str]()
    stamps = _stamps(folder, skipped, progress)
    with open_index(folder) as index:
        index.match(stamps)
        # What kept a file from being read may have passed. It counts toward a new dictionary only once it is read.
        again = [path for path, problem in index.problems().items() if problem != SILENT]
        workers(
            _first_block, again, _storing(index, lambda path, _: index.set_problem(path, None)), lambda _: progress(0)
        )
        if index.outgrown() or index.dictionary() is None:
            _learn(index, workers, part_of(progress, 0, 0.6))
            progress = part_of(progress, 0.6, 1)
        if stored := index.dictionary():
            name, elements = stored
            store = _storing(index, lambda path, description: index.describe(path, name, description))
            workers(partial(_described, Coder(elements)), index.undescribed(name), store, progress)
        return Library(folder, index.described_count(), skipped | index.problems())


def _stamps(folder: Path, skipped: dict[Path, str], progress: Progress) -> dict[Path, str]:
    stamps = {}
    for path in sound_files(folder, skipped.__setitem__):
        progress(0)
        try:
            facts = path.stat()
        except OSError as error:
            skipped[path] = f"cannot be read: {error.strerror}"
            continue
        if stat.S_ISREG(facts.st_mode):
            stamps[path] = f"{facts.st_size} {facts.st_mtime_ns} {facts.st_ctime_ns}"
        else:
            skipped[path] = "is not an ordinary file"
    return stamps


def _learn(index: Index, workers: Workers, progress: Progress) -> None:
    store = _storing(index, lambda path, sketch: index.set_sketch(path, *sketch))
    while (room := MOST_SKETCHES - (have := index.sketch_count())) > 0 and (left := index.unsketched()):
        chosen = [left[at] for at in np.linspace(0, len(left), min(room, len(left)), endpoint=False).astype(int)]
        workers(_sketch, chosen, store, part_of(progress, 0.7 * have / (have + len(chosen)), 0.7))
    if sketches := index.sketches():
        small, frames = zip(*sketches, strict=True)
        index.set_dictionary(library_dictionary(np.concatenate(frames), small, part_of(progress, 0.7, 1)))


def _storing(index: Index, store: Callable[[Path, Any], None]) -> Done:
    def done(path: Path, result: Any) -> None:
        if isinstance(result, ScatterError):
            index.set_problem(path, str(result).removeprefix(f"{path}: "))
        else:
            store(path, result)

    return done


def _first_block(path: Path, progress: Progress) -> None:
    next(stream_sound(path))


def _sketch(path: Path, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    spectra = unit_spectra(_read(path, progress)[1])
    return small_dictionary(spectra), np.random.default_rng(0).permutation(spectra)[:_SKETCH_FRAMES]


def _described(coder: Coder, path: Path, progress: Progress) -> Description:
    seconds, powers = _read(path, progress)
    return Description(seconds, coder.profile(unit_spectra(powers)), timbre_of(powers))


def _read(path: Path, progress: Progress) -> tuple[float, np.ndarray]:
    seconds = 0.0

    def blocks() -> Iterator[Sound]:
        nonlocal seconds
        for block in stream_sound(path):
            seconds += block.seconds
            yield block

    if not len(powers := powers_of(blocks(), progress)):
        raise ScatterError(SILENT)
    return seconds, powers
