"""Molecules: atoms that together make one partial or one attack.

Clustering is agglomerative, on the magnitude of the atoms' analytic correlation. Single linkage alone would chain a
dense sound into one lump, so it goes in two passes. First, correlated atoms join if they lie on the same carrier track
or at the same attack. Then a cluster joins a much stronger one that most of its energy is correlated with: these are
the atoms that correct the stronger one's edges.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.inner_products import sigmas
from scatter_app.structure.carriers import Carriers
from scatter_app.structure.neighbours import correlated_pairs

THRESHOLD = 0.1
THRESHOLD_RANGE = (0.02, 0.95)
ATTACK_SECONDS = (-0.012, 0.03)
"""Atoms centred this near an onset, and no longer than `TRANSIENT_SECONDS`, are transient."""
TRANSIENT_SECONDS = 0.03
_ATTACK_SQUEEZE = 0.4
"""Attack atoms are correlated as if this much closer in frequency: a pursuit tiles a click with gaps between them."""
_MUCH_STRONGER = 8.0
_FEWEST_ATOMS = 4
_NOTABLE = 1e-3
"""A cluster of fewer atoms is still a molecule if it has this part of the strongest one's energy."""


def attack_of(time: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    """The index of the onset that each time belongs to, or -1."""
    latest = np.searchsorted(onsets, time - ATTACK_SECONDS[0], side="right") - 1
    return np.where(time <= np.r_[onsets, -np.inf][latest] + ATTACK_SECONDS[1], latest, -1)


def kinds_of(book: Book, carriers: Carriers) -> np.ndarray:
    struck = (attack_of(book.time, carriers.onsets) >= 0) & (book.duration <= TRANSIENT_SECONDS)
    return np.where(struck, Kind.TRANSIENT, Kind.TONAL)


def components(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Label the groups that these links make."""
    return connected_components(coo_array((np.ones(len(one), bool), (one, other)), (count, count)), directed=False)[1]


def strongest_of_each(labels: np.ndarray, strength: np.ndarray, count: int) -> np.ndarray:
    """For each label up to `count`, the index of its strongest member, or -1."""
    best, rows = np.zeros(count), np.full(count, -1, np.int32)
    np.maximum.at(best, labels, strength)
    winners = np.flatnonzero(strength == best[labels])
    rows[labels[winners]] = winners
    return rows


def cluster(book: Book, carriers: Carriers, threshold: float) -> np.ndarray:
    """Each atom's molecule, numbered from the strongest, or -1. `book` has its kinds and carriers."""
    if not len(book):
        return np.zeros(0, np.int32)
    transient = book.kind == Kind.TRANSIENT
    hz = np.where(transient, book.frequency * _ATTACK_SQUEEZE, book.frequency)
    one, other, strength = correlated_pairs(book.replace(frequency=hz), threshold)
    line = np.where(transient, -1 - attack_of(book.time, carriers.onsets), carriers.track[book.carrier])
    same = line[one] == line[other]
    labels = components(len(book), one[same], other[same])
    energy = np.bincount(labels, book.energy)

    across = ~same & (transient[one] == transient[other])
    one, other, strength = one[across], other[across], strength[across]
    swap = energy[labels[one]] > energy[labels[other]]
    weak, strong = np.where(swap, other, one), np.where(swap, one, other)
    held = energy[labels[strong]] > _MUCH_STRONGER * energy[labels[weak]]
    weak, strong, pull = weak[held], strong[held], strength[held] ** 2 * book.energy[strong[held]]
    covered = np.zeros(len(book))
    covered[weak[pull > 0.25 * book.energy[weak]]] = 1
    joins = np.flatnonzero(np.bincount(labels, book.energy * covered) > 0.5 * energy)
    host = strong[strongest_of_each(labels[weak], pull * book.energy[weak], len(energy))[joins]]
    labels = components(len(energy), joins, labels[host])[labels]

    energy = np.bincount(labels, book.energy)
    counts = (np.bincount(labels) >= _FEWEST_ATOMS) | (energy >= _NOTABLE * energy.max())
    numbers = np.argsort(np.argsort(-energy * counts, kind="stable"))
    return np.where(counts, numbers, -1)[labels].astype(np.int32)


@dataclass(frozen=True)
class Survey:
    """A column for each molecule that has atoms in a book, in order of number."""

    number: np.ndarray
    transient: np.ndarray
    start: np.ndarray
    end: np.ndarray
    hz: np.ndarray
    level: np.ndarray
    """Of the loudest atom, in dB."""
    energy: np.ndarray

    @classmethod
    def of(cls, book: Book) -> Survey:
        # Label 0 gathers the atoms that are in no molecule.
        labels = book.molecule + 1
        counts, energy = np.bincount(labels, minlength=1), np.bincount(labels, book.energy, 1) + 1e-300
        level, start, end = np.full(len(counts), -np.inf), np.full(len(counts), np.inf), np.full(len(counts), -np.inf)
        np.maximum.at(level, labels, book.level)
        loud = book.level > level[labels] - 30
        np.minimum.at(start, labels[loud], book.time[loud])
        np.maximum.at(end, labels[loud], (book.time + sigmas(book))[loud])
        transient, hz = (
            np.bincount(labels, book.energy * column, 1) / energy
            for column in (book.kind == Kind.TRANSIENT, book.frequency)
        )
        number = np.flatnonzero(counts[1:])
        return cls(number, *(column[number + 1] for column in (transient > 0.5, start, end, hz, level, energy)))
