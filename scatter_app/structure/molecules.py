"""Molecules: atoms that together make one partial or one attack.

Clustering is agglomerative, on the magnitude of the atoms' analytic correlation. Single linkage alone would chain a
dense sound into one lump, so it goes in two passes. First, correlated atoms join if they lie on the same carrier track
or at the same attack. Then a cluster joins a much stronger one that most of its energy is correlated with: these are
the atoms that correct the stronger one's edges.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import Book, Kind
from scatter_app.atoms.envelopes import WIDTH, Shape
from scatter_app.atoms.inner_products import centroids, sigmas
from scatter_app.pursuit.settings import Settings
from scatter_app.runtime.jit import inline, kernel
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
_ATOMS_AT_ONCE = 2**18
_FEWEST_ATOMS = 4
_NOTABLE = 1e-3
"""A cluster of fewer atoms is still a molecule if it has this part of the strongest one's energy."""


def attack_of(time: np.ndarray, onsets: np.ndarray) -> np.ndarray:
    """The index of the onset that each time belongs to, or -1."""
    latest = np.searchsorted(onsets, time - ATTACK_SECONDS[0], side="right") - 1
    return np.where(time <= np.r_[onsets, -np.inf][latest] + ATTACK_SECONDS[1], latest, -1)


def kinds_of(book: Book, carriers: Carriers, settings: Settings) -> np.ndarray:
    """Where the dictionary has nothing short, an attack is made of its shortest atoms that sound then."""
    shortest = min(block.sizes[0] for block in settings.atoms.blocks) / book.sample_rate
    kinds = np.empty(len(book), np.uint8)
    for first in range(0, len(book), _ATOMS_AT_ONCE):
        part = book.take(slice(first, first + _ATOMS_AT_ONCE))
        brief = (_lengths(part) <= TRANSIENT_SECONDS) | (part.duration <= 1.01 * shortest)
        struck = brief & (attacks_under(part, carriers.onsets) >= 0)
        kinds[first : first + len(part)] = np.where(struck, Kind.TRANSIENT, Kind.TONAL)
    return kinds


def attacks_under(book: Book, onsets: np.ndarray) -> np.ndarray:
    """As `attack_of`, for transient atoms. One that is longer than an attack belongs to any that it sounds through."""
    time, spare = centroids(book), np.maximum(_lengths(book) - TRANSIENT_SECONDS, 0) / 2
    if not (len(onsets) and spare.any()):
        return attack_of(time, onsets)
    middles = onsets + np.mean(ATTACK_SECONDS)
    nearest = middles[np.searchsorted((middles[1:] + middles[:-1]) / 2, time)]
    return attack_of(np.clip(nearest, time - spare, time + spare), onsets)


def _lengths(book: Book) -> np.ndarray:
    """Their durations, but for the long and faint tail of a damped atom."""
    return book.duration * np.minimum(WIDTH / WIDTH[Shape.GAUSS], 1)[book.shape]


def components(count: int, one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Label the groups that these links make."""
    roots = np.arange(count, dtype=np.int32)
    _join(roots, one.astype(np.int32), other.astype(np.int32))
    return _labels(roots)


@inline
def _root(roots: np.ndarray, member: int) -> int:
    while roots[member] != member:
        roots[member] = roots[roots[member]]
        member = roots[member]
    return member


@kernel
def _join(roots: np.ndarray, one: np.ndarray, other: np.ndarray) -> None:
    """Each entry of `roots` leads, through others, to the first member of its group."""
    for link in range(len(one)):
        first, second = _root(roots, one[link]), _root(roots, other[link])
        roots[max(first, second)] = min(first, second)


@kernel
def _labels(roots: np.ndarray) -> np.ndarray:
    """Turn `roots` into the number of each member's group, counting in the order of their first members."""
    count = 0
    for member in range(len(roots)):
        if roots[member] == member:
            roots[member] = count
            count += 1
        else:
            roots[member] = roots[roots[member]]
    return roots


def strongest_of_each(labels: np.ndarray, strength: np.ndarray, count: int) -> np.ndarray:
    """For each label up to `count`, the index of its strongest member, or -1."""
    best, rows = np.zeros(count), np.full(count, -1, np.int32)
    np.maximum.at(best, labels, strength)
    winners = np.flatnonzero(strength == best[labels])
    rows[labels[winners]] = winners
    return rows


class Owners(NamedTuple):
    """For some tracks or attacks, in order, the molecule of the strongest atom there."""

    places: np.ndarray
    molecules: np.ndarray

    @classmethod
    def among(cls, book: Book, eligible: np.ndarray, place: np.ndarray) -> Owners:
        places = np.unique(place[eligible])
        energy = book.replace().energy[eligible]  # Of a view, so that it is not kept.
        strongest = strongest_of_each(np.searchsorted(places, place[eligible]), energy, len(places))
        return cls(np.append(places, np.int32(2**31 - 1)), np.append(book.molecule[eligible][strongest], np.int32(-1)))

    def of(self, places: np.ndarray) -> np.ndarray:
        """-1 where there is no atom."""
        index = np.searchsorted(self.places, places)
        return np.where(self.places[index] == places, self.molecules[index], -1)


def cluster(book: Book, carriers: Carriers, threshold: float) -> np.ndarray:
    """Each atom's molecule, numbered from the strongest, or -1. `book` has its kinds and carriers."""
    if not len(book):
        return np.zeros(0, np.int32)
    transient = book.kind == Kind.TRANSIENT
    line = carriers.track[book.carrier]
    line[transient] = -1 - attacks_under(book.take(transient), carriers.onsets)
    roots, across = np.arange(len(book), dtype=np.int32), []
    for one, other, strength in correlated_pairs(book, threshold, transient, _ATTACK_SQUEEZE):
        same = line[one] == line[other]
        _join(roots, one[same], other[same])
        alike = ~same & (transient[one] == transient[other])
        across.append((one[alike], other[alike], strength[alike]))
    labels = _labels(roots)
    energy = np.bincount(labels, book.energy)

    covered, pulls, hosts = np.zeros(len(book), bool), np.zeros(len(energy)), np.zeros(len(energy), np.int32)
    while across:
        _note_pulls(*across.pop(), labels, book.energy, energy, covered, pulls, hosts)
    joins = np.flatnonzero(np.bincount(labels[covered], book.energy[covered], len(energy)) > 0.5 * energy)
    labels = components(len(energy), joins, hosts[joins])[labels]

    energy = np.bincount(labels, book.energy)
    counts = (np.bincount(labels) >= _FEWEST_ATOMS) | (energy >= _NOTABLE * energy.max())
    numbers = np.argsort(np.argsort(-energy * counts, kind="stable"))
    return np.where(counts, numbers, -1).astype(np.int32)[labels]


@kernel
def _note_pulls(
    one: np.ndarray,
    other: np.ndarray,
    strength: np.ndarray,
    labels: np.ndarray,
    of_atoms: np.ndarray,
    of_clusters: np.ndarray,
    covered: np.ndarray,
    pulls: np.ndarray,
    hosts: np.ndarray,
) -> None:
    """Mark the atoms that a much stronger cluster covers, and keep each cluster's strongest pull and its source.

    `of_atoms` and `of_clusters` are energies.
    """
    for pair in range(len(one)):
        weak, strong = one[pair], other[pair]
        if of_clusters[labels[weak]] > of_clusters[labels[strong]]:
            weak, strong = strong, weak
        if of_clusters[labels[strong]] > _MUCH_STRONGER * of_clusters[labels[weak]]:
            pull = strength[pair] ** 2 * of_atoms[strong]
            covered[weak] |= pull > 0.25 * of_atoms[weak]
            if pull * of_atoms[weak] >= pulls[labels[weak]]:
                pulls[labels[weak]], hosts[labels[weak]] = pull * of_atoms[weak], labels[strong]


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
        count = int(book.molecule.max(initial=-1)) + 1
        level, start, end = np.full(count, -np.inf), np.full(count, np.inf), np.full(count, -np.inf)
        atoms, energy, transient, hz = np.zeros((4, count))
        for part in _members(book):
            np.maximum.at(level, part.molecule, part.level)
        for part in _members(book):
            loud = part.level > level[part.molecule] - 30
            np.minimum.at(start, part.molecule[loud], part.time[loud])
            np.maximum.at(end, part.molecule[loud], (part.time + sigmas(part))[loud])
            atoms += np.bincount(part.molecule, minlength=count)
            for total, column in ((energy, 1), (transient, part.kind == Kind.TRANSIENT), (hz, part.frequency)):
                total += np.bincount(part.molecule, part.energy * column, count)
        energy += 1e-300
        number = np.flatnonzero(atoms)
        columns = (transient / energy > 0.5, start, end, hz / energy, level, energy)
        return cls(number, *(column[number] for column in columns))


def _members(book: Book) -> Iterator[Book]:
    """The atoms that are in a molecule, some at a time."""
    for first in range(0, len(book), _ATOMS_AT_ONCE):
        yield book.take(first + np.flatnonzero(book.molecule[first : first + _ATOMS_AT_ONCE] >= 0))
