"""Ranking an indexed folder by likeness to a sound."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scatter_app.atoms.sound import Sound
from scatter_app.decoding.streaming import stream_sound
from scatter_app.files.project import is_project, load_project
from scatter_app.library.coding import Coder
from scatter_app.library.frames import HOP, RATE, blocks_of, powers_of, powers_of_score, unit_spectra
from scatter_app.library.index import SILENT, open_index
from scatter_app.library.indexing import Library, update_library
from scatter_app.library.timbre import likeness_of, timbre_of
from scatter_app.rendering.score import Score
from scatter_app.runtime.errors import ScatterError
from scatter_app.runtime.progress import Progress, no_progress, part_of
from scatter_app.runtime.workers import Workers, on_threads

_SOUNDING_SECONDS, _TIMBRE_SHARES = (4, 10), (0.9, 0.15)
"""A hit or a note is known by its timbre, and a passage by its instruments."""


@dataclass(frozen=True)
class Match:
    path: Path
    similarity: float
    """From 0, nothing in common, to 1."""
    seconds: float


def rank(library: Library, powers: np.ndarray) -> list[Match]:
    """Nearest first."""
    share, matches = float(np.interp(len(powers) * HOP / RATE, _SOUNDING_SECONDS, _TIMBRE_SHARES)), []
    with open_index(library.folder) as index:
        if (stored := index.dictionary()) is None:
            return []
        profile, timbre = Coder(stored[1]).profile(unit_spectra(powers)), timbre_of(powers)
        for path, each in index.descriptions():
            similarity = share * likeness_of(each.timbre, timbre) + (1 - share) * float(each.profile @ profile)
            matches.append(Match(path, min(similarity, 1), each.seconds))
    return sorted(matches, key=lambda match: -match.similarity)


def search(
    sound: Sound | Path, folder: Path, progress: Progress, workers: Workers = on_threads
) -> tuple[list[Match], dict[Path, str]]:
    """Update the index and rank it. Also gives the files that were skipped, each with the cause."""
    powers = _powers(sound, part_of(progress, 0, 0))
    if not len(powers):
        raise ScatterError(f"{sound if isinstance(sound, Path) else sound.name or 'the sound'}: {SILENT}")
    library = update_library(folder, progress, workers)
    if not library.count:
        first = next((f" that can be used ({path}: {cause})" for path, cause in library.skipped.items()), "")
        raise ScatterError(f"{folder}: holds no sound files{first}")
    return rank(library, powers), library.skipped


def _powers(sound: Sound | Path, progress: Progress = no_progress) -> np.ndarray:
    if isinstance(sound, Sound):
        if not np.isfinite(sound.samples).all():
            raise ScatterError(f"{sound.name or 'the sound'} has samples that are NaN or infinite")
        return powers_of(blocks_of(sound), progress)
    if is_project(sound):
        project = load_project(sound, progress)
        return powers_of_score(Score(project.analysis, project.chain), 0, math.inf, progress)
    return powers_of(stream_sound(sound), progress)
