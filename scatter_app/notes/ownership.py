"""Which note each atom, and each grain of the residual, belongs to."""

from collections.abc import Iterator, Sequence

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.inner_products import sigmas
from scatter_app.notes.partials import Partials
from scatter_app.rendering.material import material_of
from scatter_app.runtime.progress import Progress
from scatter_app.structure.analysis import Analysis

EARLY_SECONDS = 0.15
"""How long before a note its atoms may lie."""
_LOUDER = 300.0
"""An atom with this much more power than a note has around it is part of some other sound."""
_GRAIN_HZ = 10.0
"""Grains are wide, so each is judged by its carrier, which is known about this well."""


def owners(book: Book, notes: Sequence[Partials]) -> np.ndarray:
    """For each atom of the source, the place in `notes` of the one with most energy under it, or -1."""
    order = np.argsort(book.time, kind="stable")
    time, sigma = book.time[order], sigmas(book)[order]
    grain = book.kind[order] == Kind.RESIDUAL
    hz = np.where(grain, book.carrier_frequency[order], book.frequency[order])
    width = np.where(grain, _GRAIN_HZ, 1 / (2 * np.pi * sigma))
    power = book.power[order] / book.channels
    owner, best = np.full(len(book), -1), np.zeros(len(book))
    for number, note in enumerate(notes):
        part = slice(*np.searchsorted(time, [note.start - EARLY_SECONDS, note.end]))
        if part.start < part.stop:
            measured, trusted = _energy_under(note, time[part], sigma[part], hz[part], width[part])
            wins = (trusted > best[part]) & (power[part] < _LOUDER * measured)
            owner[order[part][wins]], best[part] = number, np.where(wins, trusted, best[part])
    return owner


def owned_grains(
    analysis: Analysis, notes: Sequence[Partials], wanted: Sequence[int], progress: Progress
) -> Iterator[tuple[Book, np.ndarray]]:
    """The residual a group at a time, wherever one of the `wanted` notes sounds, with its `owners`."""
    grains = material_of(analysis)[1]
    starts, ends = np.array([(note.start - EARLY_SECONDS, note.end) for note in notes]).reshape(-1, 2).T
    groups = sorted({int(group) for at in wanted for group in grains.reach.sounding(starts[at], ends[at])})
    for done, group in enumerate(groups):
        progress(done / len(groups))
        if len(book := grains.group(group)):
            near = np.flatnonzero((starts <= book.time.max()) & (ends >= book.time.min()))
            yield book, np.r_[near, -1][owners(book, [notes[at] for at in near.tolist()])]


def _energy_under(
    note: Partials, time: np.ndarray, sigma: np.ndarray, hz: np.ndarray, width: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The power of the note's partials at each point: as measured, and as far as it is trusted."""
    frame = note.frames_at(time)
    fundamental, ratios = note.hz[frame], note.ratios
    bend = np.abs(np.gradient(np.log(note.hz)))[frame]
    width = width + 3 + hz * (0.003 + bend)
    ratio = np.minimum(hz / fundamental, ratios[-1] + 0.5 + width / fundamental)
    above = np.searchsorted(ratios, ratio)
    stride = np.maximum(np.rint(width / fundamental / 2).astype(int), 1)
    measured, trusted = np.zeros(len(time)), np.zeros(len(time))
    for step in (-2, -1, 0, 1):
        partial = above + step * stride
        known = np.clip(partial, 0, len(ratios) - 1)
        near = (partial == known) * stride / (1 + ((ratio - ratios[known]) * fundamental / width) ** 2) ** 2
        power = near * note.amplitude[np.maximum(frame, 2), known] ** 2
        measured, trusted = measured + power, trusted + power * note.trust[frame, known] ** 2
    begun = np.exp(-0.5 * (np.maximum(note.start - time, 0) / (sigma + 0.005)) ** 2)
    return measured * begun, trusted * begun
