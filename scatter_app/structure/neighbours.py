"""All pairs of strongly correlated atoms, found through a grid so that the cost grows with the number of atoms."""

import bisect
import math
from collections.abc import Iterator

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import WIDTH
from scatter_app.atoms.inner_products import sigmas
from scatter_app.runtime.jit import kernel

_OCTAVES = 5
"""Atoms whose lengths are further apart than this are not paired."""
_CELL = 4.0
"""A cell's length, in the σ of its atoms."""
_ATOMS_AT_ONCE = 2**16

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]
"""The rows of two atoms, and the magnitude of their analytic correlation."""


def correlated_pairs(
    book: Book, threshold: float, squeezed: np.ndarray | None = None, squeeze: float = 1.0
) -> Iterator[Pairs]:
    """Pairs at or above `threshold`, a stretch of time at once.

    The frequencies of the atoms in the mask `squeezed` are first multiplied by `squeeze`.
    """
    order = np.argsort(book.time).astype(np.int32)
    reach = math.sqrt(-4 * math.log(threshold)) * sigmas(book).max(initial=0)
    for first in range(0, len(book), _ATOMS_AT_ONCE):
        own = min(_ATOMS_AT_ONCE, len(book) - first)
        end = bisect.bisect(order, book.time[order[first + own - 1]] + reach, key=book.time.__getitem__)
        rows = order[first:end]
        hz = book.frequency[rows] * (1 if squeezed is None else np.where(squeezed[rows], squeeze, 1))
        sigma = book.duration[rows] * WIDTH[book.shape[rows]]
        one, other, strength = _pairs(book.time[rows], hz, sigma, threshold)
        here = np.minimum(one, other) < own
        yield rows[one[here]], rows[other[here]], strength[here]


def _pairs(time: np.ndarray, frequency: np.ndarray, sigma: np.ndarray, threshold: float) -> Pairs:
    """There is one grid for each octave of length. Within a cell, atoms are in order of frequency."""
    shortest, time = sigma.min(), time - time[0]
    octave = np.floor(np.log2(sigma / shortest) + 1e-6).astype(np.int64)
    cell_seconds = _CELL * shortest * 2.0 ** np.arange(octave.max() + 1)
    first_cell = np.r_[0, np.cumsum(np.floor(time.max() / cell_seconds).astype(np.int64) + 1)]
    cell = first_cell[octave] + np.floor(time / cell_seconds[octave]).astype(np.int64)
    order = np.argsort(cell * (np.ptp(frequency) + 1) + frequency).astype(np.int32)
    widest = np.zeros(len(cell_seconds))
    np.maximum.at(widest, octave, sigma)
    starts = np.searchsorted(cell[order], np.arange(first_cell[-1] + 1))
    atoms = (time[order], frequency[order], sigma[order], octave[order])
    one, other, strength = _search(*atoms, starts, first_cell, cell_seconds, widest, threshold)
    return order[one], order[other], strength


@kernel
def _search(
    time: np.ndarray,
    frequency: np.ndarray,
    sigma: np.ndarray,
    octave: np.ndarray,
    starts: np.ndarray,
    first_cell: np.ndarray,
    cell_seconds: np.ndarray,
    widest: np.ndarray,
    threshold: float,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each atom looks among those of its own length and longer."""
    ones, others, strengths = [np.int32(0)][:0], [np.int32(0)][:0], [np.float32(0)][:0]
    radius = math.sqrt(-2 * math.log(threshold))
    for atom in range(len(time)):
        for level in range(octave[atom], min(octave[atom] + _OCTAVES + 1, len(widest))):
            seconds = radius * math.sqrt(sigma[atom] ** 2 + widest[level] ** 2)
            hz = radius * math.sqrt(1 / sigma[atom] ** 2 + (_CELL / cell_seconds[level]) ** 2) / (2 * math.pi)
            first = first_cell[level] + int(max(time[atom] - seconds, 0.0) / cell_seconds[level])
            last = min(first_cell[level] + int((time[atom] + seconds) / cell_seconds[level]), first_cell[level + 1] - 1)
            for cell in range(first, last + 1):
                low, high = starts[cell], starts[cell + 1]
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if frequency[middle] < frequency[atom] - hz else (low, middle)
                for other in range(max(low, atom + 1), starts[cell + 1]):
                    if frequency[other] > frequency[atom] + hz:
                        break
                    variance, product = sigma[atom] ** 2 + sigma[other] ** 2, sigma[atom] * sigma[other]
                    apart = (time[atom] - time[other]) ** 2 + (
                        2 * math.pi * (frequency[atom] - frequency[other]) * product
                    ) ** 2
                    if apart < radius * radius * variance:
                        strength = math.sqrt(2 * product / variance) * math.exp(-apart / (2 * variance))
                        if strength >= threshold:
                            ones.append(np.int32(atom))
                            others.append(np.int32(other))
                            strengths.append(np.float32(strength))
    return np.array(ones), np.array(others), np.array(strengths)
