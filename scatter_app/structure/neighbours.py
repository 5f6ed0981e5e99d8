"""All pairs of strongly correlated atoms, found through a grid so that the cost grows with the number of atoms."""

import math

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.inner_products import sigmas
from scatter_app.runtime.jit import kernel

_OCTAVES = 5
"""Atoms whose lengths are further apart than this are not paired."""
_CELL = 4.0
"""A cell's length, in the σ of its atoms."""


def correlated_pairs(book: Book, threshold: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rows of the two atoms, and the magnitude of their analytic correlation, for pairs at or above `threshold`."""
    sigma = sigmas(book)
    if not len(book):
        return np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.float32)
    # One grid for each octave of length. Within a cell, atoms are in order of frequency.
    shortest, time = sigma.min(), book.time - book.time.min()
    octave = np.floor(np.log2(sigma / shortest) + 1e-6).astype(np.int64)
    cell_seconds = _CELL * shortest * 2.0 ** np.arange(octave.max() + 1)
    first_cell = np.r_[0, np.cumsum(np.floor(time.max() / cell_seconds).astype(np.int64) + 1)]
    cell = first_cell[octave] + np.floor(time / cell_seconds[octave]).astype(np.int64)
    order = np.lexsort((book.frequency, cell)).astype(np.int32)
    widest = np.zeros(len(cell_seconds))
    np.maximum.at(widest, octave, sigma)
    starts = np.searchsorted(cell[order], np.arange(first_cell[-1] + 1))
    atoms = (time[order], book.frequency[order], sigma[order], octave[order])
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
