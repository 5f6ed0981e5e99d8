"""Rewrite atoms of any envelope as rows of Gaussian ones, which can then be split in time and in frequency.

The Gaussians have the atom's frequency and chirp. They stand on a ladder: from one in the middle, each lies nearer to
an end by a fixed ratio and is shorter by the same, down to half a sample. So a sudden start is as sudden as before. No
weight is negative by more than rounding, so nothing depends on their cancelling each other once they are moved.
"""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from scatter_app.atoms.book import Book
from scatter_app.atoms.envelopes import DAMPING, GAUSS_WIDTH, Shape, envelope
from scatter_app.atoms.split import fragments_in_time

_POINTS_A_RUNG = 12


class Ladder(NamedTuple):
    ratio: float
    """Between one rung's distance from the end and the next one's."""
    width: float
    """A rung's σ as a part of that distance."""
    negligible: float
    """Rungs with less than this part of the energy are left out."""


COARSE = Ladder(1.55, 0.31, 3e-5)
"""To about 40 dB, in 7 Gaussians for a Hann envelope of 4096 samples, 20 for a damped one and 35 for a rectangle."""
FINE = Ladder(1.27, 0.24, 1e-9)
"""To about 65 dB for a damped envelope, in twice as many."""


def as_mixtures(book: Book, ladder: Ladder) -> tuple[Book, np.ndarray]:
    """The Gaussians, with the row that each came from."""
    octaves = np.clip(np.ceil(np.log2(book.duration * book.sample_rate) - 1e-6), 1, 24).astype(np.int64)
    kinds, kind = np.unique(octaves * len(Shape) + book.shape, return_inverse=True)
    mixtures = [_mixture(Shape(each % len(Shape)), 2 ** (each // len(Shape)), ladder) for each in kinds.tolist()]
    sizes = np.array([len(mixture) for mixture in mixtures])
    counts = sizes[kind]
    rows = np.repeat(np.arange(len(book)), counts)
    rungs = np.arange(len(rows)) + (np.cumsum(sizes)[kind] - np.cumsum(counts))[rows]
    centre, sigma, height = np.concatenate(mixtures)[rungs].T
    whole = book.take(rows).replace(shape=Shape.GAUSS)
    return fragments_in_time(whole, centre * whole.duration, sigma / GAUSS_WIDTH * whole.duration, height), rows


def started_between_samples(book: Book) -> Book:
    """Damped atoms with the same samples, and their jumps half way between two, where a ladder expects them."""
    rate, side = book.sample_rate, np.where(book.shape == Shape.DAMPED, -1, 1)
    jump = side * (book.time + side * book.duration * (0.5 - 1e-9)) * rate
    outward = (np.ceil(jump) - 0.5 - jump) / rate
    return fragments_in_time(book, side * outward, book.duration, np.exp(DAMPING * outward / book.duration))


@cache
def _mixture(shape: Shape, samples: int, ladder: Ladder) -> np.ndarray:
    """A row for each Gaussian: its centre and σ in durations, and its height, by least squares."""
    rungs = math.ceil(math.log(samples) / math.log(ladder.ratio))
    distance = np.geomspace(0.5, 0.5 / samples, rungs + 1)
    centre = np.r_[distance[::-1] - 0.5, 0.5 - distance[1:]]
    sigma = ladder.width * np.r_[distance[::-1], distance[1:]]
    # The fit is judged on both sides of each end, but not within the half sample where no sample lies.
    bounds = np.geomspace(0.5 / samples, 0.5, _POINTS_A_RUNG * rungs + 1)
    away, scale = np.sqrt(bounds[1:] * bounds[:-1]), np.sqrt(np.tile(np.diff(bounds), 4))
    x = np.r_[-0.5 - away, away - 0.5, 0.5 - away, 0.5 + away]
    wanted = envelope(shape, x) * scale
    gaussians = envelope(Shape.GAUSS, (x[:, None] - centre) / sigma * GAUSS_WIDTH) * scale[:, None]
    height = np.linalg.lstsq(gaussians, wanted)[0]
    kept = height**2 * np.square(gaussians).sum(axis=0) > ladder.negligible * (wanted @ wanted)
    return np.c_[centre[kept], sigma[kept], np.linalg.lstsq(gaussians[:, kept], wanted)[0]]
