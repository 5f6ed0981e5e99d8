"""How the residual's energy falls as atoms are added."""

from collections.abc import Callable

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.sound import Sound
from scatter_app.atoms.synthesis import synthesize
from scatter_app.pursuit.time_index import TimeIndex
from scatter_app.runtime.progress import Progress, no_progress

Trace = Callable[[int, float], None]
"""Told, as a pursuit goes, a number of atoms and the part of the sound's energy that they leave."""

_POINTS = 40
_BLOCK = 2**17


def no_trace(atoms: int, left: float) -> None:
    """Keep no record."""


def left_by(sound: Sound, book: Book) -> float | None:
    """The part of the sound's energy that the atoms leave, by resynthesis. None for silence."""
    index, signal, residual = TimeIndex(book), 0.0, 0.0
    for start in range(0, sound.frames, _BLOCK):
        samples = sound.samples[start : start + _BLOCK].astype(np.float64)
        near = book.take(index.sounding(start, start + len(samples)))
        signal += float(np.square(samples).sum())
        residual += float(np.square(samples - synthesize(near, start, len(samples))).sum())
    return residual / signal if signal else None


def measured_decay(sound: Sound, book: Book, progress: Progress = no_progress) -> list[tuple[int, float]]:
    """The part of the energy that the first atoms of `book` leave, by resynthesis, for some numbers of them.

    For MP this follows the pursuit's own course. Other methods have since changed the early atoms to suit the later.
    """
    counts = np.unique(np.ceil(len(book) * np.linspace(0, 1, _POINTS + 1) ** 2).astype(int)).tolist()
    index, left = TimeIndex(book), np.zeros(len(counts))
    for start in range(0, sound.frames, _BLOCK):
        progress(start / sound.frames)
        residual = sound.samples[start : start + _BLOCK].astype(np.float64)
        rows = np.sort(index.sounding(start, start + _BLOCK))
        for number, part in enumerate(np.split(rows, np.searchsorted(rows, counts))[:-1]):
            residual -= synthesize(book.take(part), start, len(residual))
            left[number] += np.einsum("ij,ij", residual, residual)
    return list(zip(counts[1:], (left[1:] / max(left[0], 1e-300)).tolist(), strict=True))
