"""Ranking an indexed folder by likeness to a sound."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.streaming import stream_sound
from scatter_app.files.project import is_project, load_project
from scatter_app.library.coding import Coder
from scatter_app.library.frames import blocks_of, spectra_of, spectra_of_score
from scatter_app.library.index import SILENT, open_index
from scatter_app.library.indexing import Library, update_library
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.runtime.workers import Workers, on_threads


@dataclass(frozen=True)
class Match:
    path: Path
    similarity: float
    """From 0, nothing in common, to 1."""
    seconds: float


def rank(library: Library, spectra: np.ndarray) -> list[Match]:
    """Nearest first."""
    with open_index(library.folder) as index:
        if (stored := index.dictionary()) is None:
            return []
        wanted = Coder(stored[1]).profile(spectra)
        matches = [
            Match(path, min(float(each @ wanted), 1), seconds) for path, seconds, each in index.profiles(stored[0])
        ]
    return sorted(matches, key=lambda match: -match.similarity)


def search(
    sound: Sound | Path, folder: Path, progress: Progress, workers: Workers = on_threads
) -> tuple[list[Match], dict[Path, str]]:
    """Update the index and rank it. Also gives the files that were skipped, each with the cause."""
    spectra = _spectra(sound, part_of(progress, 0, 0))
    if not len(spectra):
        raise ScatterError(f"{sound if isinstance(sound, Path) else sound.name or 'the sound'}: {SILENT}")
    library = update_library(folder, progress, workers)
    if not library.count:
        first = next((f" that can be used ({path}: {cause})" for path, cause in library.skipped.items()), "")
        raise ScatterError(f"{folder}: holds no sound files{first}")
    return rank(library, spectra), library.skipped


def _spectra(sound: Sound | Path, progress: Progress = no_progress) -> np.ndarray:
    if isinstance(sound, Sound):
        if not np.isfinite(sound.samples).all():
            raise ScatterError(f"{sound.name or 'the sound'} has samples that are NaN or infinite")
        return spectra_of(blocks_of(sound), progress)
    if is_project(sound):
        project = load_project(sound, progress)
        return spectra_of_score(Score(project.analysis, project.chain), 0, math.inf, progress)
    return spectra_of(stream_sound(sound), progress)
